"""What is kept from a chain's sweeps."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.graph import Graph
from mrf_core.sampler.jit import leaf
from mrf_core.sampler.linalg import copy
from mrf_core.sampler.state import State, cut_links


class Record(NamedTuple):
    """Every `thin`-th sweep is kept. The predictive sums take in every sweep."""

    thin: int
    filled: Ints  # sweeps seen, and rows of theta used
    labels: NDArray[np.int32]
    theta: Floats  # the clusters of each kept sweep in turn
    common: Floats  # (kept, controls)
    log_likelihood: Floats
    inner_edges: Ints
    lowest: Floats  # each region's lowest log predictive density so far
    inverse_sum: Floats  # Σ exp(lowest - log predictive density)
    moves: Ints  # for each kind of move: how often it was tried, and accepted


@leaf
def tally(record: Record, move: int, tried: int, accepted: int) -> None:
    record.moves[move, 0] += tried
    record.moves[move, 1] += accepted


@leaf
def keep(
    record: Record,
    graph: Graph,
    state: State,
    common: Floats,
    log_likelihood: float,
    predictive: Floats,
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
    draw = record.filled[0] // record.thin - 1
    for region in range(len(labels)):
        record.labels[draw, region] = labels[region]
    record.inner_edges[draw] = len(graph.neighbour) // 2 - cut_links(graph, labels)
    record.log_likelihood[draw] = log_likelihood
    copy(record.common[draw], common)
    for slot in range(state.slots[0]):
        copy(record.theta[record.filled[1]], state.theta[slot])
        record.filled[1] += 1
