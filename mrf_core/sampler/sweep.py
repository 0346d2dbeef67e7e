"""Sweeps: the moves in order, and what is kept from them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.graph import Graph
from mrf_core.model.panel import Panel
from mrf_core.model.partition import PartitionPrior
from mrf_core.model.scale import BaseMeasure
from mrf_core.sampler.blocks import update_blocks
from mrf_core.sampler.jit import kernel, leaf
from mrf_core.sampler.labels import update_labels
from mrf_core.sampler.likelihood import fill_likelihood
from mrf_core.sampler.linalg import copy
from mrf_core.sampler.newcomers import Newcomers
from mrf_core.sampler.parameters import update_parameters
from mrf_core.sampler.split_merge import split_or_merge
from mrf_core.sampler.state import State, close_empty_slots

PAPER_CANDIDATES, CANDIDATES = 10, 3


class Moves(NamedTuple):
    as_published: bool
    split_merges: int  # attempts in each sweep
    adaptation: float  # how fast the steps adapt; 0 once burn-in is over


class Record(NamedTuple):
    """Every `thin`-th sweep is kept. The predictive sums take in every sweep."""

    thin: int
    filled: Ints  # sweeps seen, and rows of theta used
    labels: NDArray[np.int32]
    theta: Floats  # the clusters of each kept sweep in turn
    log_likelihood: Floats
    inner_edges: Ints
    lowest: Floats  # each region's lowest log predictive density so far
    inverse_sum: Floats  # Σ exp(lowest - log predictive density)


@kernel
def run_sweeps(
    rng: Generator,
    panel: Panel,
    base: BaseMeasure,
    graph: Graph,
    prior: PartitionPrior,
    newcomers: Newcomers,
    state: State,
    moves: Moves,
    record: Record,
    sweeps: int,
) -> int:
    """Gives the sweeps done: fewer than asked if `record.theta` might run out of room."""
    regions = len(state.labels)
    predictive, likelihood = np.empty(regions), np.empty((0, regions))
    candidates = PAPER_CANDIDATES if moves.as_published else CANDIDATES
    for sweep in range(sweeps):
        if record.thin and record.filled[1] + regions > len(record.theta):
            return sweep
        for _ in range(moves.split_merges):
            split_or_merge(rng, panel, base, graph, prior, state)
        update_parameters(rng, panel, base, state, moves.as_published, moves.adaptation)
        if len(likelihood) <= state.slots[0]:
            likelihood = np.empty((state.slots[0] + 4, regions))
        for slot in range(state.slots[0]):
            fill_likelihood(panel, state.theta[slot], likelihood[slot])
        if not moves.as_published and prior.lam > 0.0:
            update_blocks(rng, graph, prior, state, likelihood)
        log_likelihood = update_labels(
            rng, panel, base, graph, prior, newcomers, state, likelihood, candidates, predictive
        )
        close_empty_slots(state)
        if record.thin:
            _keep(record, graph, state, log_likelihood, predictive)
    return sweeps


@leaf
def _keep(
    record: Record, graph: Graph, state: State, log_likelihood: float, predictive: Floats
) -> None:
    labels, lowest, inverse_sum = state.labels, record.lowest, record.inverse_sum
    for region in range(len(labels)):
        if predictive[region] < lowest[region]:
            inverse_sum[region] *= math.exp(predictive[region] - lowest[region])
            lowest[region] = predictive[region]
        inverse_sum[region] += math.exp(lowest[region] - predictive[region])
    record.filled[0] += 1
    if record.filled[0] % record.thin:
        return
    draw, inside = record.filled[0] // record.thin - 1, 0
    for region in range(len(labels)):
        record.labels[draw, region] = labels[region]
        for link in range(graph.start[region], graph.start[region + 1]):
            inside += labels[graph.neighbour[link]] == labels[region]
    record.inner_edges[draw], record.log_likelihood[draw] = inside // 2, log_likelihood
    for slot in range(state.slots[0]):
        copy(record.theta[record.filled[1]], state.theta[slot])
        record.filled[1] += 1
