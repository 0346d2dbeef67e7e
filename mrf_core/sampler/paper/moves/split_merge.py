"""Splits a cluster in two, or merges two, by Metropolis-Hastings with β and σ² integrated out.

With φ = (α, ℓ), and t clusters before a split,

    ratio = V(t + 1)/V(t) · h(n₀)h(n₁)/h(n) · exp(-λ · cut edges) · m(y₀|φ₀)m(y₁|φ₁)/m(y|φ)
            · p(φ₀)/p(φ) · Jacobian · p(φ₁)/q(φ₁) / ((t + 1) · q(sides))

where t + 1 is the ordered pairs that a merge picks from, over the clusters that a split does.
A merge has the inverse ratio. β and σ² are stale until their next update.
"""

import math

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.graph import Graph
from mrf_core.model.layout import ALPHA
from mrf_core.model.partition import PartitionPrior
from mrf_core.model.scale import BaseMeasure
from mrf_core.sampler.jit import inner
from mrf_core.sampler.linalg import add_scaled, copy
from mrf_core.sampler.moves.allocation import (
    count_ones,
    deal_either_way,
    is_divided,
    log_prior_gain,
    members_and_sides,
    subgraph,
)
from mrf_core.sampler.paper.conjugate import log_evidence
from mrf_core.sampler.paper.moments import plain_moments, region_moments, summed_moments
from mrf_core.sampler.paper.moves.division import (
    WHOLE,
    draw_stretches,
    log_persistence_ratio,
    propose_sides,
)
from mrf_core.sampler.paper.moves.launch import launch
from mrf_core.sampler.paper.moves.names import MERGE, SPLIT
from mrf_core.sampler.paper.panel import Panel
from mrf_core.sampler.paper.precision import SMALLEST_ALPHA
from mrf_core.sampler.record import Record, tally
from mrf_core.sampler.state import State, close_empty_slots, pick

_PLAIN_SHARE = 1 / 3


@inner
def split_or_merge(
    rng: Generator,
    panel: Panel,
    base: BaseMeasure,
    graph: Graph,
    prior: PartitionPrior,
    state: State,
    record: Record,
) -> None:
    labels, sizes, clusters = state.labels, state.sizes, state.slots[0]
    splitting, kept = rng.random() < 0.5, pick(rng, clusters)
    if (sizes[kept] if splitting else clusters) < 2:
        return
    move = SPLIT if splitting else MERGE
    tally(record, move, 1, 0)
    if splitting:
        other, sizes[clusters] = clusters, 0
    else:
        other = (kept + 1 + pick(rng, clusters - 1)) % clusters
    members, sides = members_and_sides(labels, kept, other)
    persistence = np.empty((3, 2))
    copy(persistence[WHOLE if splitting else 0], state.theta[kept, ALPHA:])
    if not splitting:
        copy(persistence[1], state.theta[other, ALPHA:])
        stretches = draw_stretches(rng, base, panel, members, sides)
        for which in range(2):
            persistence[WHOLE, which] = persistence[0, which] / stretches[0, which]
        if persistence[WHOLE, 0] < SMALLEST_ALPHA:
            return
    moments = region_moments(
        panel, members, persistence[WHOLE, 0], persistence[WHOLE, 1], np.empty(0)
    )
    inside = subgraph(graph, members)
    # Under the (α, ℓ) of the whole, a gap in levels passes for error. Least squares does see it.
    guide = plain_moments(panel, members) if rng.random() < _PLAIN_SHARE else moments
    log_dealt = 0.0
    if splitting:
        start = launch(rng, base, inside, prior, guide)
        log_dealt = deal_either_way(rng, inside, prior.lam, start, sides, splitting)
        if not is_divided(sides):
            return
        stretches = draw_stretches(rng, base, panel, members, sides)
        propose_sides(rng, base, persistence, stretches, count_ones(sides))
        if min(persistence[0, 0], persistence[1, 0]) < SMALLEST_ALPHA:
            return
    fewer = clusters if splitting else clusters - 1
    log_ratio = log_prior_gain(inside, prior, sides, fewer) - math.log(fewer + 1)
    log_ratio += _log_evidence_gain(panel, base, members, sides, moments, persistence)
    if panel.correlated:
        log_ratio += log_persistence_ratio(base, persistence, stretches, count_ones(sides))
    slack = -math.log(1.0 - rng.random())
    # q(sides) is at most 1, so most merges can be refused without a launch.
    if not splitting and log_ratio < slack:
        start = launch(rng, base, inside, prior, guide)
        log_dealt = deal_either_way(rng, inside, prior.lam, start, sides, splitting)
    log_ratio -= log_dealt
    if (log_ratio if splitting else -log_ratio) > -slack:
        for position in range(len(members)):
            labels[members[position]] = other if splitting and sides[position] else kept
        sizes[other] = count_ones(sides) if splitting else 0
        sizes[kept] = len(members) - sizes[other]
        copy(state.theta[kept, ALPHA:], persistence[0 if splitting else WHOLE])
        copy(state.theta[other, ALPHA:], persistence[1])
        state.slots[0] += splitting
        close_empty_slots(state)
        tally(record, move, 0, 1)


@inner
def _log_evidence_gain(
    panel: Panel,
    base: BaseMeasure,
    members: Ints,
    sides: Ints,
    moments: Floats,
    persistence: Floats,
) -> float:
    """`moments` are the members' at the (α, ℓ) of the whole."""
    factor, own = np.empty((panel.width, panel.width)), np.empty(len(members), np.int64)
    sums, gain = np.zeros((2, moments.shape[1])), 0.0
    for side in range(2):
        count = 0
        for position in range(len(members)):
            if sides[position] == side:
                add_scaled(sums[side], 1.0, moments[position])
                own[count] = members[position]
                count += 1
        apart = sums[side]
        if panel.correlated and (side or persistence[0, 0] != persistence[WHOLE, 0]):
            apart = summed_moments(panel, own[:count], persistence[side, 0], persistence[side, 1])
        gain += log_evidence(base, apart, factor)
    add_scaled(sums[0], 1.0, sums[1])
    return gain - log_evidence(base, sums[0], factor)
