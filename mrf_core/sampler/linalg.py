"""Linear algebra for matrices too small for LAPACK's overhead."""

import math

import numpy as np

from mrf_core.model.arrays import Floats
from mrf_core.sampler.jit import inner, leaf

SMALLEST_PIVOT = 1e-15  # as a share of the diagonal: less is rounding error


@leaf
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total


@leaf
def add_scaled(target: Floats, weight: float, source: Floats) -> None:
    for index in range(len(target)):
        target[index] += weight * source[index]


@leaf
def add_products(target: Floats, weight: float, left: Floats, right: Floats) -> None:
    for index in range(len(target)):
        target[index] += weight * left[index] * right[index]


@leaf
def copy(target: Floats, source: Floats) -> None:
    """Slice assignment does the same, but is slow to compile and to run."""
    for index in range(len(target)):
        target[index] = source[index]


@leaf
def clear(target: Floats) -> None:
    for index in range(len(target)):
        target[index] = 0.0


@leaf
def cholesky(matrix: Floats, size: int) -> float:
    """Factorises the leading block's lower triangle in place, and gives its log determinant."""
    log_det, product = 0.0, 1.0
    for row in range(size):
        for column in range(row + 1):
            value = matrix[row, column]
            for k in range(column):
                value -= matrix[row, k] * matrix[column, k]
            if column < row:
                matrix[row, column] = value / matrix[column, column]
            else:
                pivot = max(value, SMALLEST_PIVOT * matrix[row, row], 1e-100)
                matrix[row, row] = math.sqrt(pivot)
                product *= pivot
        if not 1e-100 < product < 1e100:
            log_det, product = log_det + math.log(product), 1.0
    return log_det + math.log(product)


@leaf
def forward_solve(factor: Floats, vector: Floats) -> None:
    """vector ← L⁻¹ vector."""
    for row in range(len(vector)):
        value = vector[row]
        for k in range(row):
            value -= factor[row, k] * vector[k]
        vector[row] = value / factor[row, row]


@leaf
def back_solve(factor: Floats, vector: Floats) -> None:
    """vector ← L'⁻¹ vector."""
    for row in range(len(vector) - 1, -1, -1):
        vector[row] /= factor[row, row]
        add_scaled(vector[:row], -vector[row], factor[row])


@leaf
def factorise(equations: Floats) -> float:
    """A precision's lower triangle above a linear term b becomes L above L⁻¹b.

    Gives the log of the normal integral, without its 2π: (|L⁻¹b|² - log |LL'|) / 2.
    """
    size = len(equations) - 1
    log_det = cholesky(equations, size)
    last = equations[size, :size]
    forward_solve(equations, last)
    return (dot(last, last) - log_det) / 2


@leaf
def log_add(first: float, second: float) -> float:
    high, low = max(first, second), min(first, second)
    return high + math.log1p(math.exp(low - high)) if low > high - 37.0 else high


@inner
def with_room(table: Floats, rows: int) -> Floats:
    if rows <= len(table):
        return table
    larger = np.empty((rows + rows // 2, table.shape[1]))
    for row in range(len(table)):
        copy(larger[row], table[row])
    return larger
