"""K⁻¹ and log |K| for K = R(ℓ) + αI, with missing cells integrated out."""

import math

import numpy as np

from mrf_core.model.arrays import Floats, Ints
from mrf_core.sampler.jit import inner, leaf
from mrf_core.sampler.linalg import add_scaled, cholesky, dot, forward_solve

# Below this, K is singular in double precision. The prior of α is cut off here.
SMALLEST_ALPHA = 1e-7
_RESTART = 12


@leaf
def _correlation(lag: float, ell: float) -> float:
    exponent = lag * lag / (2.0 * ell)
    return math.exp(-exponent) if exponent < 80.0 else 0.0


@inner
def invert_covariance(
    times: Floats, loadings: Floats, even: bool, alpha: float, ell: float, out: Floats
) -> float:
    """Writes K⁻¹ to `out` and gives log |K|. Evenly spaced times have loadings of 1."""
    size = len(times)
    if even:
        work = np.empty((2, size))
        variance, log_det = linear_predictor(times, alpha, ell, work)
        _expand_predictor(work, variance, out)
        return log_det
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
    np.dot(inverse.T, inverse, out)
    return log_det


@leaf
def linear_predictor(times: Floats, alpha: float, ell: float, work: Floats) -> tuple[float, float]:
    """Durbin's recursion for evenly spaced times. Gives the innovation variance v and log |K|.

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
    error = lagged[1] if size > 1 else 0.0
    for order in range(1, size):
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
        variance *= 1.0 - reflection * reflection
        if variance < alpha:  # only by rounding
            variance = alpha
        product *= variance
        if not 1e-100 < product < 1e100:
            log_det, product = log_det + math.log(product), 1.0
    return variance, log_det + math.log(product)


@leaf
def _expand_predictor(work: Floats, variance: float, out: Floats) -> None:
    size, predictor, mirrored = len(out), work[0], work[1]
    for k in range(size):
        mirrored[k] = predictor[size - k] if k else 0.0
        out[0, k] = out[k, 0] = predictor[k] / variance
    for row in range(1, size):
        plus, minus = predictor[row] / variance, mirrored[row] / variance
        above, here = out[row - 1], out[row]
        for k in range(size - 1):
            step = np.uint64(k + 1)
            here[step] = above[k] + plus * predictor[step] - minus * mirrored[step]


@inner
def integrate_holes(precision: Floats, holes: Ints, weighted: Floats, removed: Floats) -> float:
    """What to take from Z P Z' and to add to log |K| when the cells `holes` are missing.

    With P = K⁻¹ of the whole frame, Z zero in the holes m, and `weighted` = Z P:
    Z_o K_oo⁻¹ Z_o' = Z P Z' - (ZP)_m P_mm⁻¹ (ZP)_m', and |K_oo| = |K| |P_mm|.
    """
    count, rows = len(holes), len(weighted)
    work = np.empty((count + rows, count))
    for a in range(count):
        for b in range(a + 1):
            work[a, b] = precision[holes[a], holes[b]]
    log_det = cholesky(work, count)
    for row in range(rows):
        solved = work[count + row]
        for a in range(count):
            solved[a] = weighted[row, holes[a]]
        forward_solve(work, solved)
        for other in range(row + 1):
            removed[row, other] = dot(solved, work[count + other])
    return log_det
