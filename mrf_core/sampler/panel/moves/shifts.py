"""Gibbs steps that shift one coefficient of many regions together.

Where neighbours share errors, each region is pinned to its neighbours while a whole patch is free.
Neither single regions nor the collapsed moves, which lean on each region's own information, then
move far. These shift a few clusters' means and a few of the basis's weights with u fixed, and u
along a few of its shapes.
"""

import math

from numpy.random import Generator

from mrf_core.model.arrays import Floats
from mrf_core.sampler.jit import leaf
from mrf_core.sampler.linalg import add_scaled, dot
from mrf_core.sampler.panel.arrays import (
    CoefficientPrior,
    Likelihood,
    Position,
    fill_pull,
    fill_slopes,
)
from mrf_core.sampler.state import State, pick

_CLUSTERS, _WEIGHTS, _SHAPES = 3, 4, 3


@leaf
def shift_together(
    rng: Generator,
    likelihood: Likelihood,
    prior: CoefficientPrior,
    state: State,
    position: Position,
    scatter_precision: Floats,
    a: int,
    weights: Floats,
    variances: Floats,
    room: Floats,
    gathered: Floats,
) -> None:
    """`weights` and their `variances` are coefficient a's. The last two are room to work in."""
    coefficients, field, labels = position.coefficients, position.field, state.labels
    clusters, shapes = state.slots[0], len(prior.frequency)
    direction, slopes, pulled = room[0], room[1], room[2]
    fill_slopes(likelihood, coefficients, a, gathered, slopes)
    first = pick(rng, clusters)
    for step in range(-min(clusters, _CLUSTERS) if clusters > 1 else 0, _WEIGHTS + _SHAPES):
        slot, shape = (first - step) % clusters, int(shapes ** rng.random()) % shapes * (step > 0)
        for region in range(len(labels)):
            direction[region] = labels[region] == slot if step < 0 else prior.basis[region, shape]
        if step < _WEIGHTS:
            precision = 1.0 / (prior.cluster_variance[a] if step < 0 else variances[shape])
            pull = -precision * (state.theta[slot, a] if step < 0 else weights[shape])
        else:
            precision = pull = 0.0
            for region in range(len(labels)):
                own = coefficients[region, a] - field[region, a] - state.theta[labels[region], a]
                precision += scatter_precision[region, a] * direction[region] ** 2
                pull -= scatter_precision[region, a] * direction[region] * own
        fill_pull(likelihood, a, direction, gathered, pulled)
        precision += max(dot(direction, pulled), 1e-100)
        shift = (dot(direction, slopes) + pull) / precision
        shift += rng.standard_normal() / math.sqrt(precision)
        add_scaled(slopes, -shift, pulled)
        for region in range(len(labels)):
            coefficients[region, a] += shift * direction[region]
            field[region, a] += shift * direction[region] * (0 <= step < _WEIGHTS)
        if step < 0:
            state.theta[slot, a] += shift
        elif step < _WEIGHTS:
            weights[shape] += shift
