"""Moments of many complete regions at any (α, ℓ), at a cost that is the same for any number.

For columns a and b, Σ_i z_ia' K⁻¹ z_ib is the inner product of K⁻¹ with S = Σ_i z_ia z_ib'.
With evenly spaced times that is a quadratic form in the linear predictor, whose matrix is
S summed along its diagonals, so K⁻¹ need not be built. It is stored as a lower triangle.
"""

import numpy as np

from mrf_core.model.arrays import Floats, Ints
from mrf_core.sampler.jit import inner, leaf
from mrf_core.sampler.linalg import add_scaled, copy, dot
from mrf_core.sampler.paper.moments import CELLS, LOG_DET, moment_count
from mrf_core.sampler.paper.panel import Panel
from mrf_core.sampler.paper.precision import linear_predictor

_BATCH = 128  # regions in one matrix product: few enough to stay in cache


@inner
def scatter_of(panel: Panel, members: Ints) -> Floats:
    """A row for each pair of columns, and one more as scratch space."""
    length, width = panel.time_start[1], panel.width
    # One of the intercept's ones stands for them all.
    values, block = panel.values[length - 1 :], (width - 1) * length + 1
    total, products = np.zeros(block * block), np.empty((block, block))
    for first in range(0, len(members), _BATCH):
        rows = np.empty((min(_BATCH, len(members) - first), block))
        for row in range(len(rows)):
            copy(rows[row], values[panel.value_start[members[first + row]] :])
        np.dot(rows.T, rows, products)
        add_scaled(total, 1.0, products.reshape(len(total)))
    scatter = np.empty((moment_count(width) - 1, length * (length + 1) // 2))
    square, pair = np.empty((length, length)), 0
    for a in range(width):
        for b in range(a + 1):
            _symmetrised(total.reshape(block, block), a, b, square)
            _pack(square, scatter[pair])
            pair += 1
    return scatter


@leaf
def _symmetrised(products: Floats, a: int, b: int, square: Floats) -> None:
    """S + S' for columns a ≥ b."""
    length = len(square)
    top, left = np.uint64(max((a - 1) * length + 1, 0)), np.uint64(max((b - 1) * length + 1, 0))
    for i in range(np.uint64(length)):
        if b:
            for j in range(np.uint64(length)):
                square[i, j] = products[top + i, left + j] + products[left + i, top + j]
        else:
            for j in range(np.uint64(length)):
                square[i, j] = (
                    products[0, top + i] + products[0, top + j] if a else 2 * products[0, 0]
                )


@leaf
def _pack(square: Floats, out: Floats) -> None:
    length, one, entry = np.uint64(len(square)), np.uint64(1), np.uint64(0)
    for i in range(len(square) - 1, 0, -1):
        above, below = square[i - 1], square[i]
        for j in range(length - one):
            above[j] += below[j + one]
    for i in range(length):
        for j in range(i + one):
            out[entry + j] = square[i, j]
        for j in range(i):
            out[entry + j + one] -= square[length - i, length - one - j]
        out[entry + i] /= 2
        entry += i + one


@leaf
def add_moments(
    scatter: Floats, count: int, times: Floats, alpha: float, ell: float, work: Floats, out: Floats
) -> None:
    variance, log_det, _ = linear_predictor(times, alpha, ell, work)
    predictor, weights, entry = work[0], scatter[-1], np.uint64(0)
    for i in range(len(times)):
        scaled, j = predictor[i] / variance, np.uint64(0)
        while j <= np.uint64(i):
            weights[entry] = scaled * predictor[j]
            entry, j = entry + np.uint64(1), j + np.uint64(1)
    for pair in range(len(scatter) - 1):
        out[pair] += dot(weights, scatter[pair])
    out[CELLS] += count * len(times)
    out[LOG_DET] += count * log_det
