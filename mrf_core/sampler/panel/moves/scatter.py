"""The size and the tails of the regions' own scatter in one coefficient, given that scatter.

u_i is Student's t with scale σ and ν degrees of freedom. This moves well where the data pin u down.
Where σ is near 0, it moves with u/σ fixed, in moves/shifts.py.
"""

import math

from numpy.random import Generator

from mrf_core.model.arrays import Floats
from mrf_core.sampler.jit import leaf
from mrf_core.sampler.panel.arrays import SCATTER, TAILS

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
    rng: Generator, scale: Scale, own: Floats, spreads: Floats, precision: Floats
) -> None:
    """Random walks on log σ and 1/ν with ω integrated out, and then ω."""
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
    degrees = 1.0 / spreads[TAILS]
    for region in range(len(own)):
        rate = (degrees * spreads[SCATTER] ** 2 + own[region] ** 2) / 2
        precision[region] = rng.standard_gamma((degrees + 1.0) / 2) / rate


@leaf
def _log_density(scale: Scale, own: Floats, scatter: float, tails: float) -> float:
    half, weight = 0.5 / tails, tails / scatter**2
    logs, product = 0.0, 1.0
    for region in range(len(own)):
        product *= 1.0 + weight * own[region] * own[region]
        if product > 1e100:
            logs, product = logs + math.log(product), 1.0
    each = math.lgamma(half + 0.5) - math.lgamma(half) + math.log(weight) / 2
    fit = len(own) * each - (half + 0.5) * (logs + math.log(product))
    return fit + log_spread_prior(scatter, scale)
