"""The amplitudes and roughnesses of one coefficient's fields.

The weight of the shape with frequency e has variance ∝ (e + roughness)⁻², scaled so that its
field's variance averages amplitude² over the map. One with no frequency has variance amplitude².
"""

import math

from numpy.random import Generator

from mrf_core.model.arrays import Floats
from mrf_core.sampler.jit import leaf
from mrf_core.sampler.linalg import add_scaled, back_solve, copy, dot
from mrf_core.sampler.panel.arrays import AMPLITUDE, ROUGHNESS, CoefficientPrior, Position, Room
from mrf_core.sampler.panel.collapsed import factorise_field
from mrf_core.sampler.panel.moves.scatter import log_spread_prior
from mrf_core.sampler.state import pick

ROUGHNESS_RANGE = (0.3, 50.0)  # log-uniform: from one slope across the map to a few hills
_STEPS = 3
NAMED_SCALES = 5.0  # the prior standard deviation of a variable's effect, or of one of a few sides


@leaf
def fill_variances(prior: CoefficientPrior, a: int, spreads: Floats, variances: Floats) -> float:
    """Fills coefficient a's part of `variances`. Gives the log prior of its `spreads`."""
    frequency, log_prior = prior.frequency, 0.0
    own = variances[a * len(frequency) :]
    for shape in range(len(frequency)):
        own[shape] = (NAMED_SCALES * prior.scale[a]) ** 2 if shape else prior.mean_variance[a]
    for field in range(len(spreads) // 2 - 1):
        amplitude, roughness = spreads[AMPLITUDE + 2 * field], spreads[ROUGHNESS + 2 * field]
        total = 0.0
        for shape in range(len(frequency)):
            if prior.amplitude[shape] == field and frequency[shape]:
                total += 1.0 / (frequency[shape] + roughness) ** 2
        for shape in range(len(frequency)):
            if prior.amplitude[shape] == field:
                share = 1.0 / (frequency[shape] + roughness) ** 2 / total
                own[shape] = amplitude**2 * (share if frequency[shape] else 1.0)
        if not ROUGHNESS_RANGE[0] <= roughness <= ROUGHNESS_RANGE[1]:
            log_prior = -math.inf
        log_prior += log_spread_prior(amplitude, (prior.scale[a], prior.power))
    return log_prior


@leaf
def propose_spreads(rng: Generator, spreads: Floats, trial: Floats) -> None:
    """A random walk on the logs of one field's, in steps of many sizes."""
    copy(trial, spreads)
    first, size = 2 * pick(rng, len(spreads) // 2 - 1), math.exp(1.0 - 2.5 * rng.random())
    trial[first + AMPLITUDE] *= math.exp(size * rng.standard_normal())
    trial[first + ROUGHNESS] *= math.exp(size * rng.standard_normal())


@leaf
def update_field(
    rng: Generator, prior: CoefficientPrior, position: Position, a: int, room: Room
) -> None:
    """The spreads with the weights integrated out, and then those. μ and u stay, and β follows."""
    weights, spreads, curvature = position.weights[a], position.spreads[a], prior.curvature[a]
    gram, factor, other = room.equations[0], room.equations[1], room.equations[2]
    gradient, variances, trial, size = room.gradient, room.variances, room.trial, len(weights)
    own = variances[a * size : (a + 1) * size]
    for shape in range(size):
        copy(gram[shape, :size], curvature[shape])
        gram[shape, shape] = max(gram[shape, shape], 0.0)
        gram[size, shape] = gradient[shape] + dot(weights, curvature[shape])
    current = fill_variances(prior, a, spreads, variances) + factorise_field(gram, own, factor)
    for _ in range(_STEPS):
        propose_spreads(rng, spreads, trial)
        proposed = fill_variances(prior, a, trial, variances) + factorise_field(gram, own, other)
        if proposed - current > math.log(1.0 - rng.random()):
            copy(spreads, trial)
            current, factor, other = proposed, other, factor
    drawn = gram[size, :size]
    for shape in range(size):
        drawn[shape] = factor[size, shape] + rng.standard_normal()
    back_solve(factor, drawn)
    for shape in range(size):
        add_scaled(position.coefficients[a], drawn[shape] - weights[shape], prior.shapes[shape])
    copy(weights, drawn)
