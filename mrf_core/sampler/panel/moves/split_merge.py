"""Splits a cluster in two, or merges two, with the means and the field integrated out.

With t clusters before a split,

    ratio = V(t + 1)/V(t) · h(n₀)h(n₁)/h(n) · exp(-λ · cut edges) · evidence(split)/evidence(whole)
            / ((t + 1) · q(sides))

A merge has the inverse ratio. q is launched (moves/allocation.py) either from the fit of the whole,
or from the fit of one of the `cuts`: lines along which the regions' own estimates differ most. The
field takes up a border that the partition lacks, so only such a line can bring it back.

On a large map no launch comes near the wandering edge of a needless cluster, so it would never
merge. With a `tension`, which only a new chain is given, two clusters merge outright unless their
evidence pays that much for each link between them. That chooses where sampling starts.
"""

import math

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.graph import Graph
from mrf_core.model.partition import PartitionPrior
from mrf_core.sampler.jit import inner
from mrf_core.sampler.linalg import add_scaled, copy, dot
from mrf_core.sampler.moves.allocation import (
    Launch,
    blank_launch,
    deal_either_way,
    log_prior_gain,
    members_and_sides,
    propagate,
    random_patch,
    subgraph,
)
from mrf_core.sampler.panel.arrays import CoefficientPrior, fill_gradient, gather_shared
from mrf_core.sampler.panel.collapsed import (
    Clusters,
    System,
    factorise_clusters,
    fill_field,
    solve,
)
from mrf_core.sampler.state import State, pick

_LOCAL_PASSES = 3  # of belief propagation from a cut


@inner
def split_or_merge(
    rng: Generator,
    system: System,
    coefficient_prior: CoefficientPrior,
    field: Floats,
    current: Clusters,
    graph: Graph,
    prior: PartitionPrior,
    state: State,
    splitting: bool,
    cuts: Ints,
    tension: float,
) -> tuple[Clusters, bool]:
    """Gives the factor of the partition that it leaves. `state.theta` is then out of date."""
    labels, sizes, count = state.labels, state.sizes, state.slots[0]
    kept = pick(rng, count)
    if (sizes[kept] if splitting else count) < 2:
        return current, False
    other = count if splitting else (kept + 1 + pick(rng, count - 1)) % count
    size = sizes[kept] + (0 if splitting else sizes[other])
    members, sides = members_and_sides(labels, kept, other, size)
    inside, trial = subgraph(graph, members), labels.copy()
    fewer, slack = count - (not splitting), -math.log(1.0 - rng.random())
    if splitting:
        whole, whole_labels, log_ratio = current, labels, 0.0
    else:
        for region in range(len(labels)):
            label = kept if labels[region] == other else labels[region]
            trial[region] = label - (label > other)
        whole, whole_labels = (
            factorise_clusters(system, coefficient_prior, field, trial, fewer),
            trial,
        )
        log_ratio = log_prior_gain(inside, prior, sides, fewer) - math.log(fewer + 1)
        log_ratio += current.evidence - whole.evidence
        if log_ratio > slack:  # q(sides) is at most 1, so most merges need no launch
            return current, False
        if tension:
            links = 0
            for position in range(size):
                for link in range(inside.start[position], inside.start[position + 1]):
                    links += sides[position] > sides[inside.neighbour[link]]
            if current.evidence - whole.evidence > tension * links:
                return current, False
            return whole, _relabel(state, trial, fewer)
    basis, width = coefficient_prior.basis, len(system.pushed)
    if len(cuts) and rng.random() < 0.5:
        cut, guess, guessed = cuts[int(len(cuts) * rng.random() ** 2)], sides.copy(), trial.copy()
        for position in range(size):
            guess[position] = cut[members[position]]
        if not 0 < guess.sum() < size:
            return current, False
        joined = whole_labels[members[0]]
        for position in range(size):
            guessed[members[position]] = fewer if guess[position] else joined
        fit = factorise_clusters(system, coefficient_prior, field, guessed, fewer + 1)
        moments, means = _moments(rng, system, basis, field, fit, guessed, members, size < 0)
        gap = np.empty(width)
        copy(gap, means[fewer * width :])
        add_scaled(gap, -1.0, means[joined * width :])
        start = _launch_from(inside, prior, moments, gap, guess)
    else:
        # The field may have taken up the step that a split would explain.
        given_back = rng.random() < 0.5
        moments, _ = _moments(rng, system, basis, field, whole, whole_labels, members, given_back)
        start = _launch(rng, inside, prior, moments, coefficient_prior.cluster_variance)
    log_ratio -= deal_either_way(rng, inside, prior.lam, start, sides, splitting)
    proposed = whole
    if splitting:
        if not 0 < sides.sum() < size:
            return current, False
        for position in range(size):
            trial[members[position]] = other if sides[position] else kept
        proposed = factorise_clusters(system, coefficient_prior, field, trial, count + 1)
        log_ratio += log_prior_gain(inside, prior, sides, fewer) - math.log(fewer + 1)
        log_ratio += proposed.evidence - current.evidence
    if not (log_ratio if splitting else -log_ratio) > -slack:
        return current, False
    return proposed, _relabel(state, trial, count + 1 if splitting else fewer)


@inner
def _relabel(state: State, labels: Ints, count: int) -> bool:
    state.slots[0] = count
    for slot in range(count + 1):
        state.sizes[slot] = 0
    for region in range(len(labels)):
        state.labels[region] = labels[region]
        state.sizes[labels[region]] += 1
    return True


@inner
def _moments(
    rng: Generator,
    system: System,
    basis: Floats,
    field: Floats,
    clusters: Clusters,
    labels: Ints,
    members: Ints,
    given_back: bool,
) -> tuple[Floats, Floats]:
    """For each member, its scores about this partition's fit and their information. Then μ.

    With `given_back`, the scores are about the members' mean.
    """
    about, width = system.about, len(system.pushed)
    means, weights = solve(rng, field, clusters, 0.0)
    fitted, gathered = np.empty(system.held.shape), np.empty(about.shared.shape[2])
    fill_field(basis, weights, fitted)
    for region in range(len(labels)):
        add_scaled(fitted[region], 1.0, means[labels[region] * width :])
    gather_shared(about.shared, fitted, gathered)
    moments, centre = np.empty((len(members), 2 * width)), np.zeros(width)
    for region in members:
        add_scaled(centre, 1.0 / len(members), fitted[region])
    for position in range(len(members)):
        region, own = members[position], moments[position]
        fill_gradient(about, fitted, gathered, region, own[:width])
        for a in range(width):
            own[width + a] = max(about.own[region, a, a], 1e-100)
            own[a] += given_back * own[width + a] * (fitted[region, a] - centre[a])
    return moments, means


@inner
def _launch_from(
    graph: Graph, prior: PartitionPrior, moments: Floats, gap: Floats, sides: Ints
) -> Launch:
    """`moments` are about the fit of these `sides`, and `gap` is side 1's mean less side 0's."""
    width, start = len(gap), blank_launch(graph)
    log_odds, share = np.zeros(len(sides)), np.empty(len(sides))
    for region in range(len(sides)):
        share[region] = sides[region]
        for a in range(width):
            back = (sides[region] - 0.5) * moments[region, width + a] * gap[a]
            log_odds[region] += gap[a] * (moments[region, a] + back)
    for link in range(len(graph.neighbour)):
        start.incoming[link] = math.exp(prior.lam * (2 * sides[graph.neighbour[link]] - 1))
    for _ in range(_LOCAL_PASSES):
        propagate(graph, prior, log_odds, start, share)
    return start


@inner
def _launch(
    rng: Generator, graph: Graph, prior: PartitionPrior, moments: Floats, variance: Floats
) -> Launch:
    """It is only a proposal, so it takes regions and coefficients as independent."""
    count, width = len(moments), len(variance)
    share, start = random_patch(rng, graph), blank_launch(graph)
    sums, contrast, log_odds = np.empty((2, 2 * width)), np.empty(2 * width), np.empty(count)
    total = 0.0
    for position in range(count):
        for a in range(width):
            total += moments[position, a] ** 2 / (moments[position, width + a] + 1.0 / variance[a])
    for _ in range(2 + int(math.log(count))):
        sums.fill(0.0)
        contrast.fill(0.0)
        for position in range(count):
            add_scaled(sums[0], 1.0 - share[position], moments[position])
            add_scaled(sums[1], share[position], moments[position])
        left = total
        for side in range(2):
            for a in range(width):
                mean = sums[side, a] / (sums[side, width + a] + 1.0 / variance[a])
                contrast[a] += (2.0 * side - 1.0) * mean
                contrast[width + a] -= (2.0 * side - 1.0) * mean**2 / 2
                left -= mean * sums[side, a]
        # What two means leave unexplained is noise too, as far as the sides are concerned.
        excess = max(left / (count * width), 1.0)
        for position in range(count):
            log_odds[position] = dot(contrast, moments[position]) / excess
        propagate(graph, prior, log_odds, start, share)
    return start
