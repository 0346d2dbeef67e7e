"""A sweep: the moves in order."""

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats
from mrf_core.model.graph import Graph
from mrf_core.model.partition import PartitionPrior
from mrf_core.sampler.jit import borrowed, by_address, by_reference, compact_kernel, inner, leaf
from mrf_core.sampler.linalg import copy, dot
from mrf_core.sampler.panel.arrays import (
    RELABEL,
    Likelihood,
    PriorGrid,
    Room,
    fill_slopes,
    gather_shared,
)
from mrf_core.sampler.panel.moves.field import update_field
from mrf_core.sampler.panel.moves.means import Work, update_means
from mrf_core.sampler.panel.moves.regions import update_regions
from mrf_core.sampler.panel.moves.scatter import update_scatter
from mrf_core.sampler.panel.moves.shifts import rescale_scatter, shift_cluster, shift_shapes
from mrf_core.sampler.panel.shrinkage import update_shrinkage
from mrf_core.sampler.record import Record, keep, tally
from mrf_core.sampler.state import State, choose, cut_links, exponentiate

_PASSES = 2
_update_means = by_address(update_means)


@compact_kernel
def run_sweeps(
    rng: Generator,
    work: Work,
    room: Room,
    address: int,
    grid: PriorGrid,
    record: Record,
    sweeps: int,
) -> int:
    """Gives the sweeps done: fewer than asked if `record.theta` might run out of room.

    `address` is that of `update_means`. `record.common` gets β, the weights, the spreads and λ.
    """
    (whole, grid), work, record = borrowed((work, grid)), by_reference(work), by_reference(record)
    likelihood, prior, graph, state = work.likelihood, work.prior, whole.graph, work.state
    position, shrinkage, room = work.position, work.shrinkage, by_reference(room)
    (width, regions), spread = position.coefficients.shape, prior.spread
    predictive, kept, row = np.empty(regions), np.empty(record.common.shape[1]), room.direction
    for sweep in range(sweeps):
        if record.thin and record.filled[1] + regions > len(record.theta):
            return sweep
        at = _draw_lambda(rng, grid, graph, state)
        if rng.random() < work.plan.collapsing:
            if spread:
                update_shrinkage(likelihood.own, position.precision, shrinkage, row, predictive)
            _update_means(address, (rng, whole, at, record.moves))
        for turn in range(_PASSES if spread else 1):
            for a in range(width if spread else 0):
                rescale_scatter(rng, likelihood, (prior.scale[a], prior.power), position, a, room)
                if state.slots[0] > 1:
                    variance = prior.cluster_variance[a]
                    shift_cluster(rng, likelihood, variance, state, position, a, room)
                if turn == 0:
                    shift_shapes(rng, prior, position, a, room)
                    if position.spreads.shape[1] > 2:
                        update_field(rng, prior, position, a, room)
            if spread:
                update_shrinkage(likelihood.own, position.precision, shrinkage, row, predictive)
            variances = prior.cluster_variance
            moved = update_regions(
                rng, likelihood, variances, graph, at, state, position, shrinkage, predictive
            )
            tally(record, RELABEL, regions, moved)
            for a in range(width if spread else 0):
                scale, spreads = (prior.scale[a], prior.power), position.spreads[a]
                update_scatter(rng, scale, position.scatter[a], spreads, position.precision[a])
        if record.thin:
            first = regions * width + position.weights.size
            copy(kept[: regions * width], position.coefficients.reshape(-1))
            copy(kept[regions * width : first], position.weights.reshape(-1))
            copy(kept[first:-1], position.spreads.reshape(-1))
            kept[-1] = at.lam
            fit = _log_likelihood(likelihood, position.coefficients, room.gathered, row)
            keep(record, graph, state, kept, fit, predictive)
    return sweeps


@inner
def _draw_lambda(rng: Generator, grid: PriorGrid, graph: Graph, state: State) -> PartitionPrior:
    """Given the partition, each λ of the grid has weight exp(λE) · V(t)."""
    weights = np.empty(len(grid.lams))
    inside = len(graph.neighbour) // 2 - cut_links(graph, state.labels) if len(weights) > 1 else 0
    for place in range(len(weights)):
        weights[place] = grid.lams[place] * inside + grid.log_v[place, state.slots[0]]
    place = choose(weights, len(weights), exponentiate(weights, len(weights))[1] * rng.random())
    return PartitionPrior(grid.lams[place], grid.log_v[place], grid.log_h)


@leaf
def _log_likelihood(
    likelihood: Likelihood, values: Floats, gathered: Floats, room: Floats
) -> float:
    gather_shared(likelihood.shared, values, gathered)
    total = dot(values.reshape(-1), likelihood.score.reshape(-1))
    for a in range(len(values)):
        fill_slopes(likelihood, values, a, gathered, room)
        total += dot(values[a], room)
    return total / 2
