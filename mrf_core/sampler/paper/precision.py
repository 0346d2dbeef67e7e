"""K⁻¹ and log |K| for K = R(ℓ) + αI, with missing cells integrated out.

K⁻¹ is kept as a *band*: band[i, d] = K⁻¹[i, i - d]. Where errors are soon forgotten, only the
first few lags d are above rounding error, and the work is linear in the times.
"""

import math

import numpy as np

from mrf_core.model.arrays import Floats, Ints
from mrf_core.sampler.jit import inner, leaf
from mrf_core.sampler.linalg import add_scaled, cholesky, dot, forward_solve

# Below this, K is singular in double precision. The prior of α is cut off here.
SMALLEST_ALPHA = 1e-7
_RESTART = 12
_NEGLIGIBLE = 1e-14  # partial autocorrelation


@leaf
def _correlation(lag: float, ell: float) -> float:
    exponent = lag * lag / (2.0 * ell)
    return math.exp(-exponent) if exponent < 80.0 else 0.0


@inner
def invert_covariance(
    times: Floats, loadings: Floats, even: bool, alpha: float, ell: float
) -> tuple[Floats, float]:
    """Gives the band of K⁻¹, and log |K|. Evenly spaced times have loadings of 1."""
    size = len(times)
    if even:
        work = np.empty((2, size))
        variance, log_det, lags = linear_predictor(times, alpha, ell, work)
        band = np.zeros((size, lags))
        _expand_predictor(work, variance, band)
        return band, log_det
    factor = np.empty((size, size))
    for row in range(size):
        for column in range(row + 1):
            scale = loadings[row] * loadings[column]
            factor[row, column] = scale * _correlation(times[row] - times[column], ell)
        factor[row, row] += alpha
    log_det = cholesky(factor, size)
    # Row by row, K⁻¹ = L⁻ᵀ L⁻¹.
    inverse = np.zeros((size, size))
    for row in range(size):
        inverse[row, row] = 1.0 / factor[row, row]
        for k in range(row):
            add_scaled(inverse[row, : k + 1], -factor[row, k] / factor[row, row], inverse[k])
    np.dot(inverse.T, inverse, factor)
    for row in range(size):
        for lag in range(row + 1):
            inverse[row, lag] = factor[row, row - lag]
    return inverse, log_det


@leaf
def linear_predictor(
    times: Floats, alpha: float, ell: float, work: Floats
) -> tuple[float, float, int]:
    """Durbin's recursion for even times: the innovation variance v, log |K|, and the band's lags.

    work[0] receives the error filter a of the last value given all before. With b_k = a_(T-k)
    and b_0 = 0, K⁻¹[i, j] = K⁻¹[i - 1, j - 1] + (a_i a_j - b_i b_j) / v (Gohberg and Semencul).
    """
    size, predictor, lagged = len(times), work[0], work[1]
    spacing = times[1] - times[0] if size > 1 else 0.0
    unit, value, ratio = _correlation(spacing, ell), 1.0, 1.0
    for lag in range(size):
        # r(k + 1) = r(k) · r(1)^(2k + 1), restarted often so that rounding cannot build up.
        if lag % _RESTART == 0:
            value = _correlation(lag * spacing, ell)
            ratio = math.exp(-(lag + 0.5) * spacing * spacing / ell)
        lagged[lag], predictor[lag] = value, 0.0
        value, ratio = (value * ratio if value > 1e-35 else 0.0), ratio * unit * unit
    predictor[0] = 1.0
    variance = 1.0 + alpha
    log_det, product = 0.0, variance
    error, reflection, order = lagged[1] if size > 1 else 0.0, 1.0, 1
    # Reflections swing through 0 as they die away, so one small one is not enough.
    while order < size and abs(reflection) + abs(error / variance) > _NEGLIGIBLE:
        reflection = -error / variance
        error, ahead = 0.0, np.uint64(order + 1 if order + 1 < size else order)
        near, far = np.uint64(0), np.uint64(order)
        while near < far:
            first = predictor[near] + reflection * predictor[far]
            second = predictor[far] + reflection * predictor[near]
            predictor[near], predictor[far] = first, second
            error += first * lagged[ahead - near] + second * lagged[ahead - far]
            near, far = near + np.uint64(1), far - np.uint64(1)
        if near == far:
            predictor[near] *= 1.0 + reflection
            error += predictor[near] * lagged[ahead - near]
        variance = max(variance * (1.0 - reflection * reflection), alpha)  # less only by rounding
        product, order = product * variance, order + 1
        if not 1e-100 < product < 1e100:
            log_det, product = log_det + math.log(product), 1.0
    return variance, log_det + math.log(product) + (size - order) * math.log(variance), order


@leaf
def _expand_predictor(work: Floats, variance: float, band: Floats) -> None:
    size, predictor, backward = len(band), work[0], work[1]
    for k in range(size):
        backward[k] = predictor[size - 1 - k]
    for row in range(size):
        here, above = band[row, : row + 1], band[max(row - 1, 0)]
        own, mirrored = backward[size - 1 - row :], predictor[size - row :]
        plus = own[0] / variance
        for lag in range(len(here)):
            here[lag] = above[lag] + plus * own[lag]
        add_scaled(here[:row], -mirrored[0] / variance if row else 0.0, mirrored)


@leaf
def integrate_holes(
    band: Floats, holes: Ints, tables: Floats, lane: int, work: Floats, moments: Floats
) -> float:
    """Corrects one lane's `moments` for its missing cells, and gives what to add to log |K|.

    `tables` has Z, zero in the holes m, and then its halves (lanes.py). With P = K⁻¹ of the frame,
    Z_o K_oo⁻¹ Z_o' = Z P Z' - (ZP)_m P_mm⁻¹ (ZP)_m', and |K_oo| = |K| |P_mm|.
    """
    count, width, lags, pair = len(holes), len(tables) // 2, band.shape[1], 0
    for a in range(count):
        for b in range(a + 1):
            work[a, b] = band[holes[a], holes[a] - holes[b]] if holes[a] - holes[b] < lags else 0.0
    log_det = cholesky(work, count)
    for row in range(width):
        solved = work[count + row, :count]
        for a in range(count):
            below, later = band[holes[a] :], tables[row, holes[a] :, lane]
            total = tables[width + row, holes[a], lane]
            for lag in range(min(lags, len(later))):
                total += below[lag, lag] * later[lag]
            solved[a] = total
        forward_solve(work, solved)
        for other in range(row + 1):
            moments[pair] -= dot(solved, work[count + other])
            pair += 1
    return log_det
