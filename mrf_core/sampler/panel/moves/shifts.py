"""Gibbs steps that shift one coefficient of many regions together.

Where neighbours share errors, each region is pinned to its neighbours while a whole patch is free.
Neither single regions nor the collapsed moves, which lean on each region's own information, then
move far. Along each shape of the basis, and one cluster, these draw two shifts at once: one of
its weight, and one of u. The data see only their sum. Along u itself, σ moves with it.
"""

import math

from numpy.random import Generator

from mrf_core.model.arrays import Floats
from mrf_core.sampler.jit import leaf
from mrf_core.sampler.linalg import add_scaled, clear, dot
from mrf_core.sampler.panel.arrays import (
    SCATTER,
    CoefficientPrior,
    Likelihood,
    Position,
    fill_pull,
    fill_slopes,
    gather_shared,
)
from mrf_core.sampler.panel.moves.scatter import Scale, log_spread_prior
from mrf_core.sampler.state import State, pick

ROOM = 3  # rows, as long as the regions or the shapes
_RESCALINGS = 12


@leaf
def shift_together(
    rng: Generator,
    likelihood: Likelihood,
    prior: CoefficientPrior,
    state: State,
    position: Position,
    a: int,
    variances: Floats,
    room: Floats,
    gathered: Floats,
) -> None:
    """`variances` are those of coefficient a's weights. The last two are room to work in.

    Leaves the log likelihood's gradient in those weights in `room[1]`.
    """
    own, scatter, precision = position.coefficients[a], position.scatter[a], position.precision[a]
    labels, weights, clusters = state.labels, position.weights[a], state.slots[0]
    slopes, pulled, direction = room[0, : len(own)], room[1, : len(own)], room[2, : len(own)]
    gather_shared(likelihood.shared, position.coefficients, gathered)
    fill_slopes(likelihood, position.coefficients, a, gathered, slopes)

    fill_pull(likelihood, a, scatter, gathered, pulled)
    fit, scale = (dot(scatter, slopes), dot(scatter, pulled)), (prior.scale[a], prior.power)
    factor = _rescaling(rng, scale, position.spreads[a, SCATTER], fit)
    position.spreads[a, SCATTER] *= factor
    add_scaled(own, factor - 1.0, scatter)
    add_scaled(slopes, 1.0 - factor, pulled)
    for region in range(len(own)):
        scatter[region] *= factor
        precision[region] *= 1.0 / factor**2

    if clusters > 1:
        slot = pick(rng, clusters)
        for region in range(len(own)):
            direction[region] = labels[region] == slot
        fill_pull(likelihood, a, direction, gathered, pulled)
        fit = dot(direction, slopes), dot(direction, pulled)
        mean = state.theta[slot, a], prior.cluster_variance[a]
        whole, state.theta[slot, a] = _shift(rng, direction, fit, mean, scatter, precision)
        add_scaled(own, whole, direction)
        add_scaled(slopes, -whole, pulled)

    gradient, curvature = room[1, : len(weights)], prior.curvature[a]
    clear(gradient)
    for shape in range(len(weights)):
        direction, weight = prior.shapes[shape], (weights[shape], variances[shape])
        gradient[shape] += dot(direction, slopes)
        fit = gradient[shape], curvature[shape, shape]
        whole, weights[shape] = _shift(rng, direction, fit, weight, scatter, precision)
        add_scaled(own, whole, direction)
        add_scaled(gradient, -whole, curvature[shape])


@leaf
def _shift(
    rng: Generator,
    direction: Floats,
    fit: tuple[float, float],
    term: tuple[float, float],
    scatter: Floats,
    precision: Floats,
) -> tuple[float, float]:
    """Moves u, and gives the shift of β and the new weight.

    `fit` is the log likelihood's slope and curvature along the direction, and `term` is its weight
    and that one's prior variance.
    """
    (slope, curvature), (weight, variance), stiffness, strain = fit, term, 0.0, 0.0
    for region in range(len(direction)):
        held = precision[region] * direction[region]
        stiffness += held * direction[region]
        strain += held * scatter[region]
    # First their sum, whose prior is that of the two together, and then its division.
    give = 1.0 / (stiffness + 1e-100)
    together, rest = variance + give, weight + strain * give
    information = max(curvature, 0.0) + 1.0 / together
    whole = (slope - rest / together) / information + rng.standard_normal() / math.sqrt(information)
    drawn = (whole + rest) * variance / together
    drawn += rng.standard_normal() * math.sqrt(variance * give / together)
    add_scaled(scatter, whole + weight - drawn, direction)
    return whole, drawn


@leaf
def _rescaling(rng: Generator, scale: Scale, scatter: float, fit: tuple[float, float]) -> float:
    """The factor for both σ and u. Steps are of many sizes, since its posterior's width varies."""
    (slope, curvature), factor, current = fit, 1.0, log_spread_prior(scatter, scale)
    for _ in range(_RESCALINGS):
        trial = factor * math.exp(math.exp(1.0 - 5.0 * rng.random()) * rng.standard_normal())
        proposed = (trial - 1.0) * slope - (trial - 1.0) ** 2 * curvature / 2
        proposed += log_spread_prior(trial * scatter, scale)
        if proposed - current > math.log(1.0 - rng.random()):
            factor, current = trial, proposed
    return factor
