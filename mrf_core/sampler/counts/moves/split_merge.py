"""Splits a cluster in two, or merges two, by Metropolis-Hastings.

With W = likelihood × prior / q for a cluster's own coefficients, and t clusters before a split,

    ratio = V(t + 1)/V(t) · h(n₀)h(n₁)/h(n) · exp(-λ · cut edges) · W₀W₁/W / ((t + 1) · q(sides))

Each q is a Laplace approximation: the sides' are found from the whole's coefficients, and the
whole's from the mean of the sides'. A merge has the inverse ratio.
"""

import math

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.graph import Graph
from mrf_core.model.partition import PartitionPrior
from mrf_core.sampler.counts.arrays import Panel
from mrf_core.sampler.counts.expansion import laplace_weight
from mrf_core.sampler.counts.moves.launch import launch
from mrf_core.sampler.jit import as_int, inner
from mrf_core.sampler.linalg import add_scaled, copy
from mrf_core.sampler.moves.allocation import (
    deal_either_way,
    log_prior_gain,
    members_and_sides,
    subgraph,
)
from mrf_core.sampler.state import State, close_empty_slots, group_members, pick

_WHOLE, _BLEND = 2, 3  # `rows` has the two sides, then these


@inner
def split_or_merge(
    rng: Generator,
    panel: Panel,
    effects: Floats,
    graph: Graph,
    prior: PartitionPrior,
    state: State,
    splitting: bool,
) -> bool:
    """Gives whether it did. Each direction must be asked for equally often."""
    labels, sizes, theta, clusters = state.labels, state.sizes, state.theta, state.slots[0]
    kept = pick(rng, clusters)
    if (sizes[kept] if splitting else clusters) < 2:
        return False
    if splitting:
        other, sizes[clusters] = clusters, 0
    else:
        other = (kept + 1 + pick(rng, clusters - 1)) % clusters
    members, sides = members_and_sides(labels, kept, other, sizes[kept] + sizes[other])
    inside, rows = subgraph(graph, members), np.empty((_BLEND + 1, theta.shape[1]))
    log_ratio = 0.0
    if splitting:
        copy(rows[_WHOLE], theta[kept])
        start = launch(rng, panel, effects, members, rows[_WHOLE], inside, prior)
        log_ratio -= deal_either_way(rng, inside, prior.lam, start, sides, splitting)
        if not 0 < sides.sum() < len(sides):
            return False
    else:
        copy(rows[0], theta[kept])
        copy(rows[1], theta[other])
    fewer = clusters if splitting else clusters - 1
    log_ratio += log_prior_gain(inside, prior, sides, fewer) - math.log(fewer + 1)
    log_ratio += _log_weight_gain(rng, panel, effects, members, sides, rows, splitting)
    slack = -math.log(1.0 - rng.random())
    # q(sides) is at most 1, so most merges can be refused without a launch.
    if not splitting and log_ratio < slack:
        start = launch(rng, panel, effects, members, rows[_WHOLE], inside, prior)
        log_ratio -= deal_either_way(rng, inside, prior.lam, start, sides, splitting)
    if not (log_ratio if splitting else -log_ratio) > -slack:
        return False
    for position in range(len(members)):
        labels[members[position]] = other if splitting and sides[position] else kept
    sizes[other] = sides.sum() if splitting else 0
    sizes[kept] = len(members) - sizes[other]
    copy(theta[kept], rows[0 if splitting else _WHOLE])
    copy(theta[other], rows[1])
    state.slots[0] += splitting
    close_empty_slots(state)
    return True


@inner
def _log_weight_gain(
    rng: Generator,
    panel: Panel,
    effects: Floats,
    members: Ints,
    sides: Ints,
    rows: Floats,
    splitting: bool,
) -> float:
    """log W₀W₁/W. Draws the rows that the move would bring into being."""
    ordered, start = group_members(sides, as_int(2))
    for position in range(len(ordered)):
        ordered[position] = members[ordered[position]]
    whole, blend, own, gain = rows[_WHOLE], rows[_BLEND], panel.own, 0.0
    for stage in range(2):  # what is drawn comes first, as the other's q starts from it
        if (stage == 0) == splitting:
            for side in range(2):
                part = ordered[start[side] : start[side + 1]]
                gain += laplace_weight(rng, panel, effects, part, whole, rows[side], splitting)
        else:
            share = start[1] / len(members)
            copy(blend, rows[1])
            add_scaled(blend[:own], share, rows[0])
            add_scaled(blend[:own], -share, rows[1])
            gain -= laplace_weight(rng, panel, effects, members, blend, whole, not splitting)
    return gain
