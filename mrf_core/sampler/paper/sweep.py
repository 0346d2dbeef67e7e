"""Sweeps: the moves in order, and what is kept from them."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from mrf_core.model.graph import Graph
from mrf_core.model.partition import PartitionPrior
from mrf_core.model.scale import BaseMeasure
from mrf_core.sampler.jit import borrowed, kernel
from mrf_core.sampler.moves.blocks import update_blocks
from mrf_core.sampler.paper.likelihood import fill_likelihood
from mrf_core.sampler.paper.moves.controls import Controls, update_controls
from mrf_core.sampler.paper.moves.labels import update_labels
from mrf_core.sampler.paper.moves.names import PATCH
from mrf_core.sampler.paper.moves.parameters import update_parameters
from mrf_core.sampler.paper.moves.split_merge import split_or_merge
from mrf_core.sampler.paper.newcomers import Newcomers
from mrf_core.sampler.paper.panel import Panel
from mrf_core.sampler.record import Record, keep, tally
from mrf_core.sampler.state import State, close_empty_slots

PAPER_CANDIDATES, CANDIDATES = 10, 3


class Moves(NamedTuple):
    as_published: bool
    split_merges: int  # attempts in each sweep
    adaptation: float  # how fast the steps adapt; 0 once burn-in is over


@kernel
def run_sweeps(
    rng: Generator,
    panel: Panel,
    base: BaseMeasure,
    graph: Graph,
    prior: PartitionPrior,
    newcomers: Newcomers,
    controls: Controls,
    state: State,
    moves: Moves,
    record: Record,
    sweeps: int,
) -> int:
    """Gives the sweeps done: fewer than asked if `record.theta` might run out of room.

    With controls, `panel` must be the chain's own: its response changes.
    """
    panel, base, graph, prior, state, record = borrowed((panel, base, graph, prior, state, record))
    regions = len(state.labels)
    predictive, likelihood = np.empty(regions), np.empty((0, regions))
    candidates = PAPER_CANDIDATES if moves.as_published else CANDIDATES
    for sweep in range(sweeps):
        if record.thin and record.filled[1] + regions > len(record.theta):
            return sweep
        if len(controls.slopes):
            update_controls(rng, controls, state, panel)
        for _ in range(moves.split_merges):
            split_or_merge(rng, panel, base, graph, prior, state, record)
        update_parameters(rng, panel, base, state, moves.as_published, moves.adaptation, record)
        if len(likelihood) <= state.slots[0]:
            likelihood = np.empty((state.slots[0] + 4, regions))
        for slot in range(state.slots[0]):
            fill_likelihood(panel, state.theta[slot], likelihood[slot])
        if not moves.as_published and prior.lam > 0.0:
            tried, moved = update_blocks(rng, graph, prior, state, likelihood)
            tally(record, PATCH, tried, moved)
        log_likelihood = update_labels(
            rng,
            panel,
            base,
            graph,
            prior,
            newcomers,
            state,
            likelihood,
            candidates,
            predictive,
            record,
        )
        close_empty_slots(state)
        if record.thin:
            keep(record, graph, state, controls.slopes, log_likelihood, predictive)
    return sweeps
