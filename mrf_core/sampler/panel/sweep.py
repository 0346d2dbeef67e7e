"""A sweep: the moves in order."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.graph import Graph
from mrf_core.model.partition import PartitionPrior
from mrf_core.sampler.jit import as_int, borrowed, inner, kernel
from mrf_core.sampler.linalg import copy, dot
from mrf_core.sampler.panel.arrays import (
    CoefficientPrior,
    Likelihood,
    Position,
    PriorGrid,
    Shrinkage,
    fill_gradient,
    gather_shared,
)
from mrf_core.sampler.panel.collapsed import (
    System,
    factorise_clusters,
    factorise_field,
    fill_field,
    solve,
    update_system,
)
from mrf_core.sampler.panel.moves.field import (
    fill_variances,
    propose_spreads,
    update_given_weights,
)
from mrf_core.sampler.panel.moves.regions import update_regions
from mrf_core.sampler.panel.moves.scatter import update_scatter
from mrf_core.sampler.panel.moves.shifts import ROOM, shift_together
from mrf_core.sampler.panel.moves.split_merge import split_or_merge
from mrf_core.sampler.panel.shrinkage import update_shrinkage
from mrf_core.sampler.record import Record, keep, tally
from mrf_core.sampler.state import State, choose, exponentiate, pick

MOVES = ("merge", "split", "relabel", "field")
_RELABEL, _FIELD, _ONCE = as_int(2), as_int(3), as_int(1)
_PASSES = 2


class Plan(NamedTuple):
    collapsing: float  # the share of sweeps that begin with the costly collapsed moves
    split_merges: int  # in each of those
    tension: float  # see moves/split_merge.py


@kernel
def run_sweeps(
    rng: Generator,
    likelihood: Likelihood,
    coefficient_prior: CoefficientPrior,
    graph: Graph,
    grid: PriorGrid,
    state: State,
    position: Position,
    shrinkage: Shrinkage,
    system: System,
    cuts: Ints,
    plan: Plan,
    record: Record,
    sweeps: int,
) -> int:
    """Gives the sweeps done: fewer than asked if `record.theta` might run out of room.

    `record.common` gets β, the basis's weights, the spreads and λ.
    """
    likelihood, coefficient_prior, graph, grid = borrowed(
        (likelihood, coefficient_prior, graph, grid)
    )
    state, position, shrinkage, system = borrowed((state, position, shrinkage, system))
    record, cuts = borrowed((record, cuts))
    (regions, width), spread = position.field.shape, coefficient_prior.spread
    predictive, gathered = np.empty(regions), np.empty(likelihood.shared.shape[2])
    room, variances = np.empty((ROOM, regions)), np.empty(len(system.overlap))
    kept, trial = np.empty(record.common.shape[1]), np.empty(position.spreads.shape[1])
    if spread:
        update_shrinkage(likelihood, position, shrinkage)
    for sweep in range(sweeps):
        if record.thin and record.filled[1] + regions > len(record.theta):
            return sweep
        prior = _draw_lambda(rng, grid, graph, state)
        if rng.random() < plan.collapsing:
            update_system(likelihood, coefficient_prior, state, position, shrinkage, system)
            partition = (graph, prior, state, cuts, plan)
            _update_means(rng, system, coefficient_prior, partition, position, record)
            for region in range(regions):
                for a in range(width):
                    total = system.held[region, a]
                    for b in range(width):
                        mean = state.theta[state.labels[region], b] + position.field[region, b]
                        total += shrinkage.carry[region, a, b] * mean
                    position.coefficients[region, a] = total
        for a in range(width if spread else 0):
            weights, spreads = position.weights[a], position.spreads[a]
            if len(spreads) > 2:
                update_given_weights(rng, coefficient_prior, a, weights, spreads, trial, variances)
            fill_variances(coefficient_prior, a, spreads, variances)
            shift_together(
                rng,
                likelihood,
                coefficient_prior,
                state,
                position,
                shrinkage.precision,
                a,
                variances[a * len(weights) :],
                room,
                gathered,
            )
        for _ in range(_PASSES if spread else 1):
            moved = update_regions(
                rng,
                likelihood,
                coefficient_prior.cluster_variance,
                graph,
                prior,
                state,
                position,
                shrinkage,
                predictive,
            )
            tally(record, _RELABEL, regions, moved)
            if spread:
                for a in range(width):
                    scale = coefficient_prior.scale[a], coefficient_prior.power
                    update_scatter(rng, likelihood, scale, state, position, a, room, gathered)
                update_shrinkage(likelihood, position, shrinkage)
        if record.thin:
            first = regions * width + len(variances)
            copy(kept[: regions * width], position.coefficients.reshape(regions * width))
            copy(kept[regions * width : first], position.weights.reshape(len(variances)))
            copy(kept[first:-1], position.spreads.reshape(position.spreads.size))
            kept[-1] = prior.lam
            fit = _log_likelihood(likelihood, position.coefficients, gathered)
            keep(record, graph, state, kept, fit, predictive)
    return sweeps


@inner
def _draw_lambda(rng: Generator, grid: PriorGrid, graph: Graph, state: State) -> PartitionPrior:
    """Given the partition, each λ of the grid has weight exp(λE) · V(t)."""
    weights, inside = np.empty(len(grid.lams)), 0
    for region in range(len(state.labels) * (len(weights) > 1)):
        for link in range(graph.start[region], graph.start[region + 1]):
            inside += state.labels[graph.neighbour[link]] == state.labels[region]
    for place in range(len(weights)):
        weights[place] = grid.lams[place] * inside / 2 + grid.log_v[place, state.slots[0]]
    place = choose(weights, len(weights), exponentiate(weights, len(weights))[1] * rng.random())
    return PartitionPrior(grid.lams[place], grid.log_v[place], grid.log_h)


@inner
def _update_means(
    rng: Generator,
    system: System,
    prior: CoefficientPrior,
    partition: tuple[Graph, PartitionPrior, State, Ints, Plan],
    position: Position,
    record: Record,
) -> None:
    """The field's spreads and the partition with μ and f integrated out, and then those."""
    spreads, size = position.spreads, len(system.overlap)
    graph, partition_prior, state, cuts, plan = partition
    width, has_field, trial = len(spreads), spreads.shape[1] > 2, np.empty(spreads.shape[1])
    variances, field = np.empty(size), np.empty((size + 1, size + 1))
    chosen, log_prior = pick(rng, width), 0.0
    for a in range(width):
        density = fill_variances(prior, a, spreads[a], variances)
        log_prior = density if a == chosen else log_prior
    evidence = factorise_field(system, variances, field)
    clusters = factorise_clusters(system, prior, field, state.labels, state.slots[0])
    if has_field:
        propose_spreads(rng, spreads[chosen], math.exp(1.0 - 2.5 * rng.random()), trial)
        log_ratio, other = fill_variances(prior, chosen, trial, variances), np.empty(field.shape)
        log_ratio += factorise_field(system, variances, other) - log_prior - evidence
        proposed = factorise_clusters(system, prior, other, state.labels, state.slots[0])
        accepted = log_ratio + proposed.evidence - clusters.evidence > math.log(1.0 - rng.random())
        if accepted:
            field, clusters = other, proposed
            copy(spreads[chosen], trial)
        tally(record, _FIELD, _ONCE, as_int(accepted))
    for _ in range(plan.split_merges):
        splitting = rng.random() < 0.5 and not plan.tension
        clusters, accepted = split_or_merge(
            rng,
            system,
            prior,
            field,
            clusters,
            graph,
            partition_prior,
            state,
            splitting,
            cuts,
            plan.tension,
        )
        tally(record, as_int(splitting), _ONCE, as_int(accepted))
    means, weights = solve(rng, field, clusters, 1.0)
    for slot in range(state.slots[0]):
        copy(state.theta[slot], means[slot * width :])
    fill_field(prior.basis, weights, position.field)
    copy(position.weights.reshape(size), weights)


@inner
def _log_likelihood(likelihood: Likelihood, coefficients: Floats, gathered: Floats) -> float:
    gather_shared(likelihood.shared, coefficients, gathered)
    gradient, total = np.empty(coefficients.shape[1]), 0.0
    for region in range(len(coefficients)):
        fill_gradient(likelihood, coefficients, gathered, region, gradient)
        total += dot(coefficients[region], gradient)
        total += dot(coefficients[region], likelihood.score[region])
    return total / 2
