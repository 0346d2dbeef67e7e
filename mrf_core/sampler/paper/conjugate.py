"""The normal-inverse-gamma posterior of (β, σ²) given moments, and the prior of (α, ℓ)."""

import math

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats
from mrf_core.model.layout import SIGMA2
from mrf_core.model.scale import BaseMeasure
from mrf_core.sampler.jit import inner, leaf
from mrf_core.sampler.linalg import back_solve, cholesky
from mrf_core.sampler.paper.moments import CELLS, LOG_2PI, LOG_DET
from mrf_core.sampler.paper.precision import SMALLEST_ALPHA


@inner
def blank_theta(base: BaseMeasure) -> Floats:
    """Room for one cluster's parameters."""
    coefficients = len(base.products) - 1
    return np.empty(coefficients - SIGMA2)


@leaf
def factorise(base: BaseMeasure, moments: Floats, factor: Floats) -> tuple[float, float, float]:
    """Gives the shape and rate of 1/σ², and log |Λₙ|.

    `factor` becomes the Cholesky factor of prior plus data. It holds that of Λₙ, L, and below
    it L'μₙ. Its last entry is the root of the residual sum of squares.
    """
    products, width, pair = base.products, len(factor), 0
    for a in range(width):
        for b in range(a + 1):
            factor[a, b] = products[a, b] + moments[pair]
            pair += 1
    log_det = cholesky(factor, width)
    squares = factor[width - 1, width - 1] ** 2
    return base.a0 + moments[CELLS] / 2, base.b0 + squares / 2, log_det - math.log(squares)


@leaf
def log_evidence(base: BaseMeasure, moments: Floats, factor: Floats) -> float:
    """log m(y | α, ℓ), with β and σ² integrated out. `factor` is scratch space."""
    shape, rate, log_det = factorise(base, moments, factor)
    normal = base.log_det - log_det - moments[LOG_DET] - moments[CELLS] * LOG_2PI
    prior = base.a0 * math.log(base.b0) - math.lgamma(base.a0)
    return normal / 2 + prior - shape * math.log(rate) + math.lgamma(shape)


@leaf
def draw_regression(
    rng: Generator, base: BaseMeasure, moments: Floats, factor: Floats, theta: Floats
) -> None:
    """Draws β and σ² into `theta`."""
    shape, rate, _ = factorise(base, moments, factor)
    theta[SIGMA2] = rate / rng.standard_gamma(shape)
    for row in range(len(factor) - 1):
        theta[row] = factor[-1, row] + math.sqrt(theta[SIGMA2]) * rng.standard_normal()
    back_solve(factor, theta[: len(factor) - 1])


@leaf
def estimate_regression(base: BaseMeasure, moments: Floats, factor: Floats, theta: Floats) -> None:
    """Writes the posterior mean of β, and one over that of 1/σ², into `theta`."""
    shape, rate, _ = factorise(base, moments, factor)
    theta[SIGMA2] = rate / shape
    for row in range(len(factor) - 1):
        theta[row] = factor[-1, row]
    back_solve(factor, theta[: len(factor) - 1])


@leaf
def likelihood_weights(theta: Floats, out: Floats) -> None:
    """The vector whose inner product with moments is their log likelihood at (β, σ²)."""
    beta, sigma2, pair = theta[:SIGMA2], theta[SIGMA2], 0
    for a in range(len(beta) + 1):
        left = beta[a] if a < len(beta) else -1.0
        for b in range(a):
            out[pair] = -left * beta[b] / sigma2
            pair += 1
        out[pair] = -0.5 * left * left / sigma2
        pair += 1
    out[CELLS] = -0.5 * (LOG_2PI + math.log(sigma2))
    out[LOG_DET] = -0.5


@leaf
def draw_persistence(rng: Generator, base: BaseMeasure) -> tuple[float, float]:
    """(α, ℓ) from the prior."""
    alpha = max(rng.standard_gamma(base.a1) / base.b1, SMALLEST_ALPHA)
    return alpha, max(rng.standard_gamma(base.a2) / base.b2, 1e-100)


@leaf
def log_persistence_prior(base: BaseMeasure, alpha: float, ell: float) -> float:
    """The prior density of (α, ℓ), up to a constant."""
    if alpha < SMALLEST_ALPHA or ell <= 0.0:
        return -math.inf
    of_alpha = (base.a1 - 1.0) * math.log(alpha) - base.b1 * alpha
    return of_alpha + (base.a2 - 1.0) * math.log(ell) - base.b2 * ell
