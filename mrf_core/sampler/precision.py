"""K⁻¹ and log |K| for K = R(ℓ) + αI, with missing cells integrated out."""

import math

import numpy as np

from mrf_core.model.arrays import Floats, Ints
from mrf_core.sampler.jit import inner
from mrf_core.sampler.linalg import add_scaled, cholesky, dot, forward_solve

# Below this, K is singular in double precision. The prior of α is cut off here.
SMALLEST_ALPHA = 1e-7


@inner
def _correlation(lag: float, ell: float) -> float:
    exponent = lag * lag / (2.0 * ell)
    return math.exp(-exponent) if exponent < 80.0 else 0.0


@inner
def invert_covariance(times: Floats, even: bool, alpha: float, ell: float, out: Floats) -> float:
    """Writes K⁻¹ to `out` and gives log |K|."""
    if even:
        return _invert_toeplitz(times, alpha, ell, out)
    size = len(times)
    factor = np.empty((size, size))
    for row in range(size):
        for column in range(row + 1):
            factor[row, column] = _correlation(times[row] - times[column], ell)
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


@inner
def _invert_toeplitz(times: Floats, alpha: float, ell: float, out: Floats) -> float:
    """Durbin's recursion for the best linear predictor, then Gohberg and Semencul's formula."""
    size = len(times)
    work = np.zeros((3, size))
    lagged, predictor, mirrored = work[0], work[1], work[2]
    for lag in range(1, size):
        lagged[lag] = _correlation(times[lag] - times[0], ell)
    predictor[0] = 1.0
    variance = 1.0 + alpha
    log_det, product = 0.0, variance
    for order in range(1, size):
        error = 0.0
        for k in range(order):
            error += predictor[np.uint64(k)] * lagged[np.uint64(order - k)]
        reflection = -error / variance
        for k in range(order // 2 + 1):
            near, far = np.uint64(k), np.uint64(order - k)
            first, second = predictor[near], predictor[far]
            predictor[near] = first + reflection * second
            predictor[far] = second + reflection * first
        variance = max(variance * (1.0 - reflection * reflection), alpha)
        product *= variance
        if not 1e-100 < product < 1e100:
            log_det, product = log_det + math.log(product), 1.0
    for k in range(size):
        mirrored[k] = predictor[size - k] if k else 0.0
        out[0, k] = out[k, 0] = predictor[k] / variance
    for row in range(1, size):
        plus, minus = predictor[row] / variance, mirrored[row] / variance
        above, here = out[row - 1], out[row]
        for k in range(size - 1):
            step = np.uint64(k + 1)
            here[step] = above[k] + plus * predictor[step] - minus * mirrored[step]
    return log_det + math.log(product)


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
