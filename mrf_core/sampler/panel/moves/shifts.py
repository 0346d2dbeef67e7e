"""Gibbs steps that shift one coefficient of many regions together.

Where neighbours share errors, each region is pinned to its neighbours while a whole patch is free.
Neither single regions nor the collapsed moves, which lean on each region's own information, then
move far. Along each shape of the basis, and a few clusters, these draw two shifts at once: one of
its weight, and one of u. The data see only their sum.
"""

import math

from numpy.random import Generator

from mrf_core.model.arrays import Floats
from mrf_core.sampler.jit import leaf
from mrf_core.sampler.linalg import add_scaled, clear, copy
from mrf_core.sampler.panel.arrays import (
    CoefficientPrior,
    Likelihood,
    Position,
    fill_pull,
    fill_slopes,
)
from mrf_core.sampler.state import State, pick

_CLUSTERS = 2
# The rows of `room`: the likelihood's gradient, u, its precision, and how far β has moved.
_SLOPES, _SCATTER, _PRECISION, _MOVED, _DIRECTION, _PULLED = range(6)
ROOM = _PULLED + 1


@leaf
def shift_together(
    rng: Generator,
    likelihood: Likelihood,
    prior: CoefficientPrior,
    state: State,
    position: Position,
    scatter_precision: Floats,
    a: int,
    variances: Floats,
    room: Floats,
    gathered: Floats,
) -> None:
    """`variances` are those of coefficient a's weights. The last two are room to work in."""
    coefficients, field, weights = (
        position.coefficients[:, a],
        position.field[:, a],
        position.weights[a],
    )
    labels, means, clusters = state.labels, state.theta[:, a], state.slots[0]
    fill_slopes(likelihood, position.coefficients, a, gathered, room[_SLOPES])
    copy(room[_PRECISION], scatter_precision[:, a])
    clear(room[_MOVED])
    for region in range(len(labels)):
        room[_SCATTER, region] = coefficients[region] - field[region] - means[labels[region]]
    for shape in range(len(weights)):
        direction, pulled = prior.shapes[shape], prior.pulled[a, shape]
        weights[shape] += _shift(rng, direction, pulled, weights[shape], variances[shape], room)
    first, direction, pulled = pick(rng, clusters), room[_DIRECTION], room[_PULLED]
    for step in range(min(clusters, _CLUSTERS) if clusters > 1 else 0):
        slot = (first + step) % clusters
        for region in range(len(labels)):
            direction[region] = labels[region] == slot
        fill_pull(likelihood, a, direction, gathered, pulled)
        means[slot] += _shift(rng, direction, pulled, means[slot], prior.cluster_variance[a], room)
    for region in range(len(labels)):
        coefficients[region] += room[_MOVED, region]
        field[region] = coefficients[region] - room[_SCATTER, region] - means[labels[region]]


@leaf
def _shift(
    rng: Generator, direction: Floats, pulled: Floats, weight: float, variance: float, room: Floats
) -> float:
    """Gives the shift of the weight. `pulled` is the likelihood's precision times `direction`."""
    slopes, scatter, precision = room[_SLOPES], room[_SCATTER], room[_PRECISION]
    slope = curvature = stiffness = strain = 0.0
    for region in range(len(direction)):
        slope += direction[region] * slopes[region]
        curvature += direction[region] * pulled[region]
        stiffness += precision[region] * direction[region] ** 2
        strain += precision[region] * direction[region] * scatter[region]
    # First their sum, whose prior is that of the two together, and then its division.
    give = 1.0 / (stiffness + 1e-100)
    together, rest = variance + give, weight + strain * give
    information = max(curvature, 0.0) + 1.0 / together
    whole = (slope - rest / together) / information + rng.standard_normal() / math.sqrt(information)
    own = (whole + rest) * variance / together - weight
    own += rng.standard_normal() * math.sqrt(variance * give / together)
    add_scaled(slopes, -whole, pulled)
    add_scaled(room[_MOVED], whole, direction)
    add_scaled(scatter, whole - own, direction)
    return own
