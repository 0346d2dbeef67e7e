"""The size and the tails of the regions' own scatter, for one coefficient.

u_i is Student's t with scale σ and ν degrees of freedom. σ is drawn twice: with u fixed, which
moves well where the data pin u down, and with u/σ fixed, which moves well where σ is near 0.
"""

import math

from numpy.random import Generator

from mrf_core.model.arrays import Floats
from mrf_core.sampler.jit import leaf
from mrf_core.sampler.linalg import dot
from mrf_core.sampler.panel.arrays import (
    SCATTER,
    TAILS,
    Likelihood,
    Position,
    fill_pull,
    fill_slopes,
)
from mrf_core.sampler.state import State

Scale = tuple[float, float]  # a spread over the first is Gamma(the second, 1)
LEAST_SPREAD = 1e-3  # of the scale: it is cut off where it can no longer matter
TAILS_RANGE = (0.01, 0.4)  # 1/ν is uniform: from all but normal, to a variance that barely exists
_STEPS = 4


@leaf
def log_spread_prior(spread: float, scale: Scale) -> float:
    """Of its log."""
    if spread < LEAST_SPREAD * scale[0]:
        return -math.inf
    return scale[1] * math.log(spread) - spread / scale[0]


@leaf
def update_scatter(
    rng: Generator,
    likelihood: Likelihood,
    scale: Scale,
    state: State,
    position: Position,
    a: int,
    room: Floats,
    gathered: Floats,
) -> None:
    """`room` is for three rows of N values, and `gathered` for the shared terms."""
    own, slopes, pulled = room[0], room[1], room[2]
    coefficients, spreads = position.coefficients, position.spreads[a]
    for region in range(len(own)):
        mean = state.theta[state.labels[region], a] + position.field[region, a]
        own[region] = coefficients[region, a] - mean
    _given_scatter(rng, scale, own, spreads)
    degrees = 1.0 / spreads[TAILS]
    for region in range(len(own)):
        rate = (degrees + (own[region] / spreads[SCATTER]) ** 2) / 2
        position.stretch[region, a] = rate / rng.standard_gamma((degrees + 1.0) / 2)
    fill_slopes(likelihood, coefficients, a, gathered, slopes)
    fill_pull(likelihood, a, own, gathered, pulled)
    factor = _rescaling(rng, scale, spreads[SCATTER], dot(own, slopes), dot(own, pulled))
    spreads[SCATTER] *= factor
    for region in range(len(own)):
        coefficients[region, a] += (factor - 1.0) * own[region]


@leaf
def _given_scatter(rng: Generator, scale: Scale, own: Floats, spreads: Floats) -> None:
    """Random walks on log σ and 1/ν, with ω integrated out."""
    size = 1.5 / math.sqrt(len(own))
    current = _log_density(scale, own, spreads[SCATTER], spreads[TAILS])
    for step in range(_STEPS):
        change = size * rng.standard_normal()
        # Heavier tails go with a smaller scale.
        scatter = spreads[SCATTER] * math.exp(-change)
        tails = spreads[TAILS] + step % 2 * change
        if TAILS_RANGE[0] <= tails <= TAILS_RANGE[1]:
            proposed = _log_density(scale, own, scatter, tails)
            if proposed - current > math.log(1.0 - rng.random()):
                spreads[SCATTER], spreads[TAILS], current = scatter, tails, proposed


@leaf
def _log_density(scale: Scale, own: Floats, scatter: float, tails: float) -> float:
    half, weight = 0.5 / tails, tails / scatter**2
    logs, product = 0.0, 1.0
    for value in own:
        product *= 1.0 + weight * value * value
        if product > 1e100:
            logs, product = logs + math.log(product), 1.0
    each = math.lgamma(half + 0.5) - math.lgamma(half) + math.log(weight) / 2
    fit = len(own) * each - (half + 0.5) * (logs + math.log(product))
    return fit + log_spread_prior(scatter, scale)


@leaf
def _rescaling(
    rng: Generator, scale: Scale, scatter: float, slope: float, curvature: float
) -> float:
    """The factor for both σ and u. Steps are of many sizes, since its posterior's width varies."""
    factor, current = 1.0, log_spread_prior(scatter, scale)
    for _ in range(3 * _STEPS):
        trial = factor * math.exp(math.exp(1.0 - 5.0 * rng.random()) * rng.standard_normal())
        fit = (trial - 1.0) * slope - (trial - 1.0) ** 2 * curvature / 2
        proposed = fit + log_spread_prior(trial * scatter, scale)
        if proposed - current > math.log(1.0 - rng.random()):
            factor, current = trial, proposed
    return factor
