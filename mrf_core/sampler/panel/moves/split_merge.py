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
from mrf_core.sampler.linalg import add_scaled, clear, dot
from mrf_core.sampler.moves.allocation import (
    Launch,
    blank_launch,
    deal_either_way,
    is_divided,
    log_prior_gain,
    members_and_sides,
    propagate,
    random_patch,
    subgraph,
)
from mrf_core.sampler.panel.arrays import CoefficientPrior, fill_slopes, gather_shared
from mrf_core.sampler.panel.collapsed import System
from mrf_core.sampler.panel.evidence import (
    Clusters,
    factorise_clusters,
    fill_means,
    solve,
    sum_clusters,
)
from mrf_core.sampler.state import cut_links, pick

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
    splitting: bool,
    cuts: Ints,
    tension: float,
) -> Clusters:
    """Gives the partition that it leaves."""
    labels, width = current.sums.labels, len(system.held)
    basis, variance = coefficient_prior.basis, coefficient_prior.cluster_variance
    count = len(current.cross) // width
    kept = pick(rng, count)
    other = count if splitting else (kept + 1 + pick(rng, count - 1)) % count
    members, sides = members_and_sides(labels, kept, other)
    size, fewer, slack = len(members), count - (not splitting), -math.log(1.0 - rng.random())
    if (size if splitting else count) < 2:
        return current
    inside, whole, log_ratio = subgraph(graph, members), current, 0.0
    if not splitting:
        merged = np.empty(len(labels), np.int64)
        for region in range(len(labels)):
            label = kept if labels[region] == other else labels[region]
            merged[region] = other if label == fewer else label  # the last fills the gap
        sums = sum_clusters(system, basis, merged, fewer, current.sums)
        whole = factorise_clusters(sums, variance, field)
        log_ratio = log_prior_gain(inside, prior, sides, fewer) - math.log(fewer + 1)
        log_ratio += current.evidence - whole.evidence
        if log_ratio > slack:  # q(sides) is at most 1, so most merges need no launch
            return current
        if tension:
            earned = current.evidence - whole.evidence > tension * cut_links(inside, sides)
            return current if earned else whole
    shapes = coefficient_prior.shapes
    if len(cuts) and rng.random() < 0.5:
        cut, guess = cuts[int(len(cuts) * rng.random() ** 2)], np.empty(size, np.int64)
        for position in range(size):
            guess[position] = cut[members[position]]
        if not is_divided(guess):
            return current
        fit = _divided(system, basis, variance, field, whole, members, guess)
        moments, means = _moments(rng, system, shapes, field, fit, members, 0.0)
        gap = means[fewer * width :]
        add_scaled(gap, -1.0, means[whole.sums.labels[members[0]] * width :])
        start = _launch_from(inside, prior, moments, gap, guess)
    else:
        # The field may have taken up the step that a split would explain.
        given_back = 1.0 if rng.random() < 0.5 else 0.0
        moments, _ = _moments(rng, system, shapes, field, whole, members, given_back)
        start = _launch(rng, inside, prior, moments, variance)
    log_ratio -= deal_either_way(rng, inside, prior.lam, start, sides, splitting)
    if not splitting:
        return whole if log_ratio < slack else current
    if not is_divided(sides):
        return current
    proposed = _divided(system, basis, variance, field, whole, members, sides)
    log_ratio += log_prior_gain(inside, prior, sides, fewer) - math.log(fewer + 1)
    return proposed if log_ratio + proposed.evidence - current.evidence > -slack else current


@inner
def _divided(
    system: System,
    basis: Floats,
    variance: Floats,
    field: Floats,
    whole: Clusters,
    members: Ints,
    sides: Ints,
) -> Clusters:
    """Side 1 becomes the last cluster."""
    labels, count = np.empty(len(basis), np.int64), len(whole.cross) // len(variance)
    for region in range(len(labels)):
        labels[region] = whole.sums.labels[region]
    for position in range(len(members)):
        if sides[position]:
            labels[members[position]] = count
    sums = sum_clusters(system, basis, labels, count + 1, whole.sums)
    return factorise_clusters(sums, variance, field)


@inner
def _moments(
    rng: Generator,
    system: System,
    shapes: Floats,
    field: Floats,
    clusters: Clusters,
    members: Ints,
    given_back: float,
) -> tuple[Floats, Floats]:
    """Rows of the members' scores about this partition's fit, and of their information. Then μ.

    With all of the fit `given_back`, the scores are about the members' mean.
    """
    about, width, slopes = system.about, len(system.held), system.room[0]
    means, weights = solve(rng, field, clusters, 0.0)
    fitted, gathered = np.empty(system.held.shape), np.empty(about.shared.shape[2])
    fill_means(shapes, clusters.sums.labels, means, weights, fitted)
    gather_shared(about.shared, fitted, gathered)
    moments = np.empty((2 * width, len(members)))
    for a in range(width):
        fill_slopes(about, fitted, a, gathered, slopes)
        centre = 0.0
        for position in range(len(members)):
            centre += fitted[a, members[position]] / len(members)
        for position in range(len(members)):
            region = members[position]
            information = moments[width + a, position] = max(about.own[a, a, region], 1e-100)
            back = given_back * information * (fitted[a, region] - centre)
            moments[a, position] = slopes[region] + back
    return moments, means


@inner
def _launch_from(
    graph: Graph, prior: PartitionPrior, moments: Floats, gap: Floats, sides: Ints
) -> Launch:
    """`moments` are about the fit of these `sides`, and `gap` is side 1's mean less side 0's."""
    width, start = len(gap), blank_launch(graph)
    log_odds, share = np.empty(len(sides)), np.empty(len(sides))
    for region in range(len(sides)):
        share[region], log_odds[region] = sides[region], 0.0
        for a in range(width):
            back = (sides[region] - 0.5) * moments[width + a, region] * gap[a]
            log_odds[region] += gap[a] * (moments[a, region] + back)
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
    count, width, total = moments.shape[1], len(variance), 0.0
    share, start = random_patch(rng, graph), blank_launch(graph)
    rest, unscaled, log_odds = np.empty(count), np.empty(count), np.empty(count)
    for a in range(width):
        for position in range(count):
            total += moments[a, position] ** 2 / (moments[width + a, position] + 1.0 / variance[a])
    for _ in range(2 + int(math.log(count))):
        for position in range(count):
            rest[position], unscaled[position] = 1.0 - share[position], 0.0
        left = total
        for a in range(width):
            for side in range(2):
                shares, sign = share if side else rest, 2.0 * side - 1.0
                score = dot(shares, moments[a])
                mean = score / (dot(shares, moments[width + a]) + 1.0 / variance[a])
                add_scaled(unscaled, sign * mean, moments[a])
                add_scaled(unscaled, -sign * mean * mean / 2, moments[width + a])
                left -= mean * score
        # What two means leave unexplained is noise too, as far as the sides are concerned.
        clear(log_odds)
        add_scaled(log_odds, 1.0 / max(left / (count * width), 1.0), unscaled)
        propagate(graph, prior, log_odds, start, share)
    return start
