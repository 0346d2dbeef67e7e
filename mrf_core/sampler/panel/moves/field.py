"""The amplitudes and roughnesses of one coefficient's fields.

The weight of the shape with frequency e has variance ∝ (e + roughness)⁻², scaled so that its
field's variance averages amplitude² over the map. One with no frequency has variance amplitude².
"""

import math

from numpy.random import Generator

from mrf_core.model.arrays import Floats
from mrf_core.sampler.jit import leaf
from mrf_core.sampler.linalg import copy
from mrf_core.sampler.panel.arrays import AMPLITUDE, ROUGHNESS, CoefficientPrior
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
def propose_spreads(rng: Generator, spreads: Floats, size: float, trial: Floats) -> None:
    """A random walk on the logs of one field's."""
    copy(trial, spreads)
    first = 2 * pick(rng, len(spreads) // 2 - 1)
    trial[first + AMPLITUDE] *= math.exp(size * rng.standard_normal())
    trial[first + ROUGHNESS] *= math.exp(size * rng.standard_normal())


@leaf
def update_given_weights(
    rng: Generator,
    prior: CoefficientPrior,
    a: int,
    weights: Floats,
    spreads: Floats,
    trial: Floats,
    variances: Floats,
) -> None:
    """Needs no factorisation, and moves well where the data show the field clearly."""
    current = _log_density(prior, a, weights, spreads, variances)
    for _ in range(_STEPS):
        propose_spreads(rng, spreads, 2.0 / math.sqrt(len(weights)), trial)
        proposed = _log_density(prior, a, weights, trial, variances)
        if proposed - current > math.log(1.0 - rng.random()):
            copy(spreads, trial)
            current = proposed


@leaf
def _log_density(
    prior: CoefficientPrior, a: int, weights: Floats, spreads: Floats, variances: Floats
) -> float:
    total, own = fill_variances(prior, a, spreads, variances), variances[a * len(weights) :]
    for shape in range(len(weights)):
        total -= (weights[shape] ** 2 / own[shape] + math.log(own[shape])) / 2
    return total
