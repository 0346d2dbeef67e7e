"""Splits a cluster in two, or merges two, by Metropolis-Hastings with β and σ² integrated out.

In a split, side 0 keeps the cluster's (α, ℓ) and side 1 draws its own. With t clusters before,

    ratio = V(t + 1)/V(t) · h(n₀)h(n₁)/h(n) · exp(-λ · cut edges) · m(y₀)m(y₁)/m(y)
            · p(α₁, ℓ₁)/q(α₁, ℓ₁) / ((t + 1) · q(sides))

where t + 1 is the ordered pairs that a merge picks from, over the clusters that a split does.
A merge has the inverse ratio. β and σ² are stale afterwards, until the parameter update.
"""

import math

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.graph import Graph
from mrf_core.model.panel import Panel
from mrf_core.model.partition import PartitionPrior
from mrf_core.model.scale import BaseMeasure
from mrf_core.sampler.allocation import Launch, deal, launch, subgraph
from mrf_core.sampler.conjugate import ALPHA, ELL, draw_kernel, log_evidence, log_kernel_prior
from mrf_core.sampler.jit import inner, leaf
from mrf_core.sampler.labels import log_add
from mrf_core.sampler.linalg import add_scaled, copy
from mrf_core.sampler.moments import region_moments, summed_moments
from mrf_core.sampler.precision import SMALLEST_ALPHA
from mrf_core.sampler.state import State, close_empty_slots, pick


@inner
def split_or_merge(
    rng: Generator,
    panel: Panel,
    base: BaseMeasure,
    graph: Graph,
    prior: PartitionPrior,
    state: State,
) -> None:
    labels, sizes, clusters = state.labels, state.sizes, state.slots[0]
    splitting, kept = rng.random() < 0.5, pick(rng, clusters)
    if (sizes[kept] if splitting else clusters) < 2:
        return
    if splitting:
        other, sizes[clusters] = clusters, 0
    else:
        other = (kept + 1 + pick(rng, clusters - 1)) % clusters
    members, sides = _members_and_sides(labels, kept, other, sizes[kept] + sizes[other])
    parent, child = state.theta[kept], state.theta[other]
    moments = region_moments(panel, members, parent[ALPHA], parent[ELL], np.empty(0))
    inside = subgraph(graph, members)
    log_dealt = 0.0
    if splitting:
        start = launch(rng, base, inside, prior, moments)
        log_dealt = _deal_either_way(rng, inside, prior.lam, start, sides, splitting)
        if not 0 < sides.sum() < len(sides):
            return
        copy(child, parent)
        _propose_kernel(rng, base, child, sides.sum())
        if child[ALPHA] < SMALLEST_ALPHA:
            return
    fewer = clusters if splitting else clusters - 1
    log_ratio = _log_prior_gain(inside, prior, sides, fewer) - math.log(fewer + 1)
    log_ratio += _log_evidence_gain(panel, base, members, sides, moments, child)
    log_ratio -= _log_proposal_over_prior(base, parent, child, sides.sum())
    slack = -math.log(1.0 - rng.random())
    # q(sides) is at most 1, so most merges can be refused without a launch.
    if not splitting and log_ratio < slack:
        start = launch(rng, base, inside, prior, moments)
        log_dealt = _deal_either_way(rng, inside, prior.lam, start, sides, splitting)
    log_ratio -= log_dealt
    if (log_ratio if splitting else -log_ratio) > -slack:
        for position in range(len(members)):
            labels[members[position]] = other if splitting and sides[position] else kept
        sizes[other] = sides.sum() if splitting else 0
        sizes[kept] = len(members) - sizes[other]
        state.slots[0] += splitting
        close_empty_slots(state)


@inner
def _members_and_sides(labels: Ints, kept: int, other: int, count: int) -> tuple[Ints, Ints]:
    members, sides = np.empty(count, np.int64), np.empty(count, np.int64)
    position = 0
    for region in range(len(labels)):
        if labels[region] == kept or labels[region] == other:
            members[position], sides[position] = region, labels[region] == other
            position += 1
    return members, sides


@leaf
def _deal_either_way(
    rng: Generator, graph: Graph, lam: float, start: Launch, sides: Ints, draw: bool
) -> float:
    """log q(sides) when a coin decides which of the launch's halves is side 0."""
    straight = deal(rng, graph, lam, start, sides, draw)
    _flip(sides)
    flipped = deal(rng, graph, lam, start, sides, False)
    if not draw or rng.random() < 0.5:
        _flip(sides)
    return log_add(straight, flipped) - math.log(2.0)


@leaf
def _flip(sides: Ints) -> None:
    for position in range(len(sides)):
        sides[position] = 1 - sides[position]


@leaf
def _log_prior_gain(graph: Graph, prior: PartitionPrior, sides: Ints, fewer: int) -> float:
    cut = 0
    for region in range(len(sides)):
        for link in range(graph.start[region], graph.start[region + 1]):
            cut += sides[region] > sides[graph.neighbour[link]]
    ones, log_h = sides.sum(), prior.log_h
    cohesion = log_h[ones] + log_h[len(sides) - ones] - log_h[len(sides)]
    return prior.log_v[fewer + 1] - prior.log_v[fewer] + cohesion - prior.lam * cut


@inner
def _log_evidence_gain(
    panel: Panel, base: BaseMeasure, members: Ints, sides: Ints, moments: Floats, child: Floats
) -> float:
    sums = np.zeros((2, moments.shape[1]))
    moved, count = np.empty(len(members), np.int64), 0
    for position in range(len(members)):
        add_scaled(sums[sides[position]], 1.0, moments[position])
        moved[count] = members[position]
        count += sides[position]
    add_scaled(sums[1], 1.0, sums[0])
    factor = np.empty((panel.width, panel.width))
    own = summed_moments(panel, moved[:count], child[ALPHA], child[ELL])
    apart = log_evidence(base, sums[0], factor) + log_evidence(base, own, factor)
    return apart - log_evidence(base, sums[1], factor)


@leaf
def _spread(size: int) -> float:
    return 2.0 / math.sqrt(size + 3.0)


@leaf
def _propose_kernel(rng: Generator, base: BaseMeasure, theta: Floats, size: int) -> None:
    """Half the time from the prior, and half log-normal about the values in `theta`."""
    if rng.random() < 0.5:
        theta[ALPHA], theta[ELL] = draw_kernel(rng, base)
    else:
        theta[ALPHA] *= math.exp(_spread(size) * rng.standard_normal())
        theta[ELL] *= math.exp(_spread(size) * rng.standard_normal())


@leaf
def _log_proposal_over_prior(base: BaseMeasure, parent: Floats, child: Floats, size: int) -> float:
    alpha, ell, variance = child[ALPHA], child[ELL], _spread(size) ** 2
    distance = math.log(alpha / parent[ALPHA]) ** 2 + math.log(ell / parent[ELL]) ** 2
    log_near = -distance / (2 * variance) - math.log(2 * math.pi * variance * alpha * ell)
    constant = base.a1 * math.log(base.b1) - math.lgamma(base.a1)
    constant += base.a2 * math.log(base.b2) - math.lgamma(base.a2)
    return log_add(0.0, log_near - log_kernel_prior(base, alpha, ell) - constant) - math.log(2.0)
