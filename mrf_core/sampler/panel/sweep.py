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
    fill_slopes,
    gather_shared,
)
from mrf_core.sampler.panel.moves.field import fill_variances, update_field
from mrf_core.sampler.panel.moves.means import Work, update_means
from mrf_core.sampler.panel.moves.regions import update_regions
from mrf_core.sampler.panel.moves.scatter import update_scatter
from mrf_core.sampler.panel.moves.shifts import ROOM, shift_together
from mrf_core.sampler.panel.shrinkage import update_shrinkage
from mrf_core.sampler.record import Record, keep, tally
from mrf_core.sampler.state import State, choose, cut_links, exponentiate

_PASSES = 2
_update_means = by_address(update_means)


@compact_kernel
def run_sweeps(
    rng: Generator, work: Work, address: int, grid: PriorGrid, record: Record, sweeps: int
) -> int:
    """Gives the sweeps done: fewer than asked if `record.theta` might run out of room.

    `address` is that of `update_means`. `record.common` gets β, the weights, the spreads and λ.
    """
    (whole, grid), work, record = borrowed((work, grid)), by_reference(work), by_reference(record)
    likelihood, prior, graph, state = work.likelihood, work.prior, whole.graph, work.state
    position, shrinkage, (width, shapes) = (
        work.position,
        work.shrinkage,
        work.position.weights.shape,
    )
    regions, spread = len(state.labels), prior.spread
    predictive, gathered = np.empty(regions), np.empty(likelihood.shared.shape[2])
    room, row = np.empty((ROOM, regions + shapes + position.spreads.shape[1])), np.empty(regions)
    kept, equations = np.empty(record.common.shape[1]), np.zeros((3, shapes + 1, shapes + 1))
    variances = np.empty(width * shapes)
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
                fill_variances(prior, a, position.spreads[a], variances)
                own = variances[a * shapes :]
                shift_together(rng, likelihood, prior, state, position, a, own, room, gathered)
                if turn == 0 and position.spreads.shape[1] > 2:
                    update_field(rng, prior, a, position, room[1], variances, equations)
            if spread:
                update_shrinkage(likelihood.own, position.precision, shrinkage, row, predictive)
            variance = prior.cluster_variance
            moved = update_regions(
                rng, likelihood, variance, graph, at, state, position, shrinkage, predictive
            )
            tally(record, RELABEL, regions, moved)
            for a in range(width if spread else 0):
                scale, spreads = (prior.scale[a], prior.power), position.spreads[a]
                update_scatter(rng, scale, position.scatter[a], spreads, position.precision[a])
        if record.thin:
            first = regions * width + len(variances)
            copy(kept[: regions * width], position.coefficients.reshape(-1))
            copy(kept[regions * width : first], position.weights.reshape(-1))
            copy(kept[first:-1], position.spreads.reshape(-1))
            kept[-1] = at.lam
            fit = _log_likelihood(likelihood, position.coefficients, gathered, row)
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
