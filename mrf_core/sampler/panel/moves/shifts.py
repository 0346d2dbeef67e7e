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
    Room,
    fill_pull,
    fill_slopes,
    gather_shared,
)
from mrf_core.sampler.panel.moves.field import fill_variances
from mrf_core.sampler.panel.moves.scatter import Scale, log_spread_prior
from mrf_core.sampler.state import State, pick

_RESCALINGS = 12


@leaf
def rescale_scatter(
    rng: Generator, likelihood: Likelihood, scale: Scale, position: Position, a: int, room: Room
) -> None:
    """It comes first, since it fills `room.slopes`."""
    scatter, precision, slopes = position.scatter[a], position.precision[a], room.slopes
    gather_shared(likelihood.shared, position.coefficients, room.gathered)
    fill_slopes(likelihood, position.coefficients, a, room.gathered, slopes)
    fill_pull(likelihood, a, scatter, room.gathered, room.pulled)
    fit = dot(scatter, slopes), dot(scatter, room.pulled)
    factor = _rescaling(rng, scale, position.spreads[a, SCATTER], fit)
    position.spreads[a, SCATTER] *= factor
    add_scaled(position.coefficients[a], factor - 1.0, scatter)
    add_scaled(slopes, 1.0 - factor, room.pulled)
    for region in range(len(scatter)):
        scatter[region] *= factor
        precision[region] *= 1.0 / factor**2


@leaf
def shift_cluster(
    rng: Generator,
    likelihood: Likelihood,
    variance: float,
    state: State,
    position: Position,
    a: int,
    room: Room,
) -> None:
    slot, direction = pick(rng, state.slots[0]), room.direction
    for region in range(len(direction)):
        direction[region] = state.labels[region] == slot
    fill_pull(likelihood, a, direction, room.gathered, room.pulled)
    fit = dot(direction, room.slopes), dot(direction, room.pulled)
    mean, scatter, precision = state.theta[slot, a], position.scatter[a], position.precision[a]
    whole, state.theta[slot, a] = _shift(rng, direction, fit, (mean, variance), scatter, precision)
    add_scaled(position.coefficients[a], whole, direction)
    add_scaled(room.slopes, -whole, room.pulled)


@leaf
def shift_shapes(
    rng: Generator, prior: CoefficientPrior, position: Position, a: int, room: Room
) -> None:
    """It comes last, since it leaves `room.slopes` behind, and fills `room.gradient` instead."""
    scatter, precision, weights = position.scatter[a], position.precision[a], position.weights[a]
    gradient, curvature = room.gradient, prior.curvature[a]
    fill_variances(prior, a, position.spreads[a], room.variances)
    clear(gradient)
    for shape in range(len(weights)):
        direction = prior.shapes[shape]
        gradient[shape] += dot(direction, room.slopes)
        fit = gradient[shape], curvature[shape, shape]
        weight = weights[shape], room.variances[a * len(weights) + shape]
        whole, weights[shape] = _shift(rng, direction, fit, weight, scatter, precision)
        add_scaled(position.coefficients[a], whole, direction)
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
