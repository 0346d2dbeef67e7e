"""The field's spreads and the partition with μ and f integrated out (collapsed.py), and then those.

It is a kernel of its own, so that it and the rest of the sweep compile side by side.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.graph import Graph
from mrf_core.model.partition import PartitionPrior
from mrf_core.sampler.jit import as_int, by_reference, compact_kernel, leaf
from mrf_core.sampler.linalg import add_products, copy
from mrf_core.sampler.panel.arrays import (
    FIELD,
    CoefficientPrior,
    Likelihood,
    Plan,
    Position,
    Shrinkage,
)
from mrf_core.sampler.panel.collapsed import System, factorise_field, update_system
from mrf_core.sampler.panel.evidence import (
    Sums,
    factorise_clusters,
    fill_means,
    solve,
    sum_clusters,
)
from mrf_core.sampler.panel.moves.field import fill_variances, propose_spreads
from mrf_core.sampler.panel.moves.split_merge import split_or_merge
from mrf_core.sampler.state import State, pick


class Work(NamedTuple):
    """All that a sweep works on."""

    likelihood: Likelihood
    prior: CoefficientPrior
    graph: Graph
    cuts: Ints
    plan: Plan
    state: State
    position: Position
    shrinkage: Shrinkage
    system: System


@compact_kernel
def update_means(
    rng: Generator, work: Work, partition_prior: PartitionPrior, tallies: Ints
) -> None:
    graph, work = work.graph, by_reference(work)
    likelihood, prior, cuts, plan = work.likelihood, work.prior, work.cuts, work.plan
    state, position, shrinkage, system = work.state, work.position, work.shrinkage, work.system
    update_system(likelihood, prior, position, shrinkage, system)
    spreads, size = position.spreads, len(system.overlap)
    width, has_field, trial = len(spreads), spreads.shape[1] > 2, np.empty(spreads.shape[1])
    variances, field = np.empty(size), np.empty((size + 1, size + 1))
    chosen, log_prior = pick(rng, width), 0.0
    for a in range(width):
        density = fill_variances(prior, a, spreads[a], variances)
        log_prior = density if a == chosen else log_prior
    evidence, unknown = (
        factorise_field(system.gram, variances, field),
        Sums(state.labels, field[:0]),
    )
    sums = sum_clusters(system, prior.basis, state.labels, state.slots[0], unknown)
    clusters = factorise_clusters(sums, prior.cluster_variance, field)
    if has_field:
        propose_spreads(rng, spreads[chosen], trial)
        log_ratio, other = fill_variances(prior, chosen, trial, variances), np.empty(field.shape)
        log_ratio += factorise_field(system.gram, variances, other) - log_prior - evidence
        proposed = factorise_clusters(sums, prior.cluster_variance, other)
        accepted = log_ratio + proposed.evidence - clusters.evidence > math.log(1.0 - rng.random())
        if accepted:
            field, clusters = other, proposed
            copy(spreads[chosen], trial)
        tallies[FIELD, 0] += 1
        tallies[FIELD, 1] += accepted
    for _ in range(plan.split_merges):
        splitting, before = rng.random() < 0.5 and not plan.tension, len(clusters.cross)
        clusters = split_or_merge(
            rng,
            system,
            prior,
            field,
            clusters,
            graph,
            partition_prior,
            splitting,
            cuts,
            plan.tension,
        )
        tallies[as_int(splitting), 0] += 1
        tallies[as_int(splitting), 1] += len(clusters.cross) != before
    (means, weights), labels = solve(rng, field, clusters, 1.0), clusters.sums.labels
    state.slots[0] = len(means) // width
    for slot in range(state.slots[0]):
        copy(state.theta[slot], means[slot * width :])
        state.sizes[slot] = 0
    for region in range(len(labels)):
        state.labels[region] = labels[region]
        state.sizes[labels[region]] += 1
    fill_means(prior.shapes, labels, means, weights, position.scatter)
    copy(position.weights.reshape(-1), weights)
    _follow_means(system.held, shrinkage.carry, position)


@leaf
def _follow_means(held: Floats, carry: Floats, position: Position) -> None:
    """β = v + Rm, and u = β - m. Before, m stands in place of u."""
    coefficients, scatter = position.coefficients.reshape(-1), position.scatter.reshape(-1)
    copy(coefficients, held.reshape(-1))
    for a in range(len(held)):
        for b in range(len(held)):
            add_products(position.coefficients[a], 1.0, carry[a, b], position.scatter[b])
    for place in range(len(scatter)):
        scatter[place] = coefficients[place] - scatter[place]
