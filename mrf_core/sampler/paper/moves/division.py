"""How a cluster's φ = (α, ℓ) is handed to its two sides in a split, and taken back in a merge.

A cluster that mixes two levels explains their gap by a larger σ², and so has a smaller α and a
larger ℓ than either side. So each side's φ is usually *stretched* to (α·s, ℓ/s^u), where s is how
much its least-squares variance falls and u is uniform. Side 0 takes exactly that. Side 1 draws
about it or from the prior. s does not depend on φ, so a merge can undo it.
"""

import math

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.layout import SIGMA2
from mrf_core.model.scale import BaseMeasure
from mrf_core.sampler.jit import inner, leaf
from mrf_core.sampler.linalg import add_scaled, log_add
from mrf_core.sampler.paper.conjugate import (
    blank_theta,
    draw_persistence,
    estimate_regression,
    log_persistence_prior,
)
from mrf_core.sampler.paper.panel import Panel

WHOLE = 2  # `persistence` has a row of (α, ℓ) for side 0, side 1 and the whole
_STRETCH_SHARE = 2 / 3


@inner
def draw_stretches(
    rng: Generator, base: BaseMeasure, panel: Panel, members: Ints, sides: Ints
) -> Floats:
    """For each side, the factors on α and ℓ."""
    stretches, width = np.empty((2, 2)), len(base.products)
    plain_moments = panel.plain_moments
    if not panel.correlated or rng.random() >= _STRETCH_SHARE:
        stretches.fill(1.0)
        return stretches
    sums = np.zeros((3, plain_moments.shape[1]))
    for position in range(len(members)):
        add_scaled(sums[sides[position]], 1.0, plain_moments[members[position]])
        add_scaled(sums[WHOLE], 1.0, plain_moments[members[position]])
    factor, theta = np.empty((width, width)), blank_theta(base)
    estimate_regression(base, sums[WHOLE], factor, theta)
    variance, power = theta[SIGMA2], rng.random()
    for side in range(2):
        estimate_regression(base, sums[side], factor, theta)
        stretches[side, 0] = variance / theta[SIGMA2]
        stretches[side, 1] = stretches[side, 0] ** -power
    return stretches


@leaf
def _spread(size: int) -> float:
    return 2.0 / math.sqrt(size + 3.0)


@leaf
def propose_sides(
    rng: Generator, base: BaseMeasure, persistence: Floats, stretches: Floats, size: int
) -> None:
    """Fills both sides' rows from the whole's. `size` is that of side 1."""
    for which in range(2):
        noise = math.exp(_spread(size) * rng.standard_normal())
        persistence[0, which] = persistence[WHOLE, which] * stretches[0, which]
        persistence[1, which] = persistence[WHOLE, which] * stretches[1, which] * noise
    if rng.random() < 0.5:
        persistence[1, 0], persistence[1, 1] = draw_persistence(rng, base)


@leaf
def log_persistence_ratio(
    base: BaseMeasure, persistence: Floats, stretches: Floats, size: int
) -> float:
    """log of p(φ₀)/p(φ) · Jacobian · p(φ₁)/q(φ₁)."""
    alpha, ell, variance = persistence[1, 0], persistence[1, 1], _spread(size) ** 2
    log_near = -math.log(2 * math.pi * variance * alpha * ell)
    for which in range(2):
        distance = math.log(persistence[1, which] / persistence[WHOLE, which] / stretches[1, which])
        log_near -= distance * distance / (2 * variance)
    log_prior = log_persistence_prior(base, alpha, ell)
    log_prior += base.a1 * math.log(base.b1) - math.lgamma(base.a1)
    log_prior += base.a2 * math.log(base.b2) - math.lgamma(base.a2)
    of_side_0 = log_persistence_prior(base, persistence[0, 0], persistence[0, 1])
    of_side_0 -= log_persistence_prior(base, persistence[WHOLE, 0], persistence[WHOLE, 1])
    jacobian = stretches[0, 0] * stretches[0, 1]
    return of_side_0 + math.log(2 * jacobian) - log_add(0.0, log_near - log_prior)
