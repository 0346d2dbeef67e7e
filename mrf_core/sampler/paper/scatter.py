"""Moments of many complete regions at any (α, ℓ), at a cost that is the same for any number.

For columns a and b, Σ_i z_ia' K⁻¹ z_ib is the inner product of K⁻¹ with S = Σ_i z_ia z_ib'.
With evenly spaced times it is also a quadratic form in the linear predictor, whose matrix is
S summed along its diagonals, so K⁻¹ need not be built. Both are stored as lower triangles.
"""

import numpy as np

from mrf_core.model.arrays import Floats, Ints
from mrf_core.sampler.jit import inner, leaf
from mrf_core.sampler.linalg import add_scaled, dot
from mrf_core.sampler.paper.moments import BATCH, CELLS, LOG_DET, gather, moment_count
from mrf_core.sampler.paper.panel import Panel
from mrf_core.sampler.paper.precision import linear_predictor


@inner
def scatter_of(panel: Panel, members: Ints) -> Floats:
    """A row for each pair of columns, and one more as scratch space."""
    length, width = panel.time_start[1], panel.width
    block = width * length
    products, total = np.empty((block, block)), np.zeros(block * block)
    for first in range(0, len(members), BATCH):
        batch = members[first : first + BATCH]
        rows = gather(panel.values, panel.value_start, batch, block, 1, total[:0])
        np.dot(rows.T, rows, products)
        add_scaled(total, 1.0, products.reshape(products.size))
    scatter = np.empty((moment_count(width) - 1, length * (length + 1) // 2))
    _pack(total.reshape((block, block)), length, panel.evenly_spaced[0], scatter)
    return scatter


@leaf
def _pack(products: Floats, length: int, even: bool, scatter: Floats) -> None:
    pair = 0
    for top in range(0, len(products), length):
        for left in range(0, top + 1, length):
            square = products[top : top + length, left : left + length]
            if even:
                for i in range(length - 2, -1, -1):
                    for j in range(length - 1):
                        square[i, j] += square[i + 1, j + 1]
            entry = 0
            for i in range(length):
                for j in range(i + 1):
                    value = square[i, j] + square[j, i]
                    if even and j:
                        value -= square[length - i, length - j] + square[length - j, length - i]
                    scatter[pair, entry] = value if j < i else value / 2
                    entry += 1
            pair += 1


@leaf
def add_even_moments(
    scatter: Floats, count: int, times: Floats, alpha: float, ell: float, work: Floats, out: Floats
) -> None:
    variance, log_det = linear_predictor(times, alpha, ell, work)
    predictor, weights, entry = work[0], scatter[-1], np.uint64(0)
    for i in range(len(times)):
        scaled, j = predictor[i] / variance, np.uint64(0)
        while j <= np.uint64(i):
            weights[entry] = scaled * predictor[j]
            entry, j = entry + np.uint64(1), j + np.uint64(1)
    _add_moments(scatter, count * len(times), count * log_det, out)


@leaf
def add_uneven_moments(
    scatter: Floats, count: int, precision: Floats, log_det: float, out: Floats
) -> None:
    entry = 0
    for i in range(len(precision)):
        for j in range(i + 1):
            scatter[-1, entry] = precision[i, j]
            entry += 1
    _add_moments(scatter, count * len(precision), count * log_det, out)


@leaf
def _add_moments(scatter: Floats, cells: int, log_det: float, out: Floats) -> None:
    for pair in range(len(scatter) - 1):
        out[pair] += dot(scatter[-1], scatter[pair])
    out[CELLS] += cells
    out[LOG_DET] += log_det
