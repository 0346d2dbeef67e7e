"""Gaussian proposals from a gradient g and a curvature H.

A *system* holds H in its upper triangle and g in its last column. Factoring turns them into U
and f, with U'U = H and U'f = g. A step Δ of pace h is then drawn from

    UΔ ~ N(h·f, h(2 - h)·I),

which leaves a Gaussian target as it is. At h = 1 it is a draw from the Laplace approximation.
Rows can be factored in stages: what is left below the finished ones is their Schur complement.
"""

import math

from numpy.random import Generator

from mrf_core.model.arrays import Floats
from mrf_core.sampler.jit import leaf
from mrf_core.sampler.linalg import add_scaled, dot

_SMALLEST_PIVOT = 1e-8  # the prior adds more than this, so less is rounding error


@leaf
def factor(system: Floats, first: int, last: int) -> None:
    for row in range(first, last):
        line = system[row, row:]
        root = math.sqrt(max(line[0], _SMALLEST_PIVOT))
        line[0] = root
        for index in range(1, len(line)):
            line[index] /= root
        for below in range(row + 1, len(system)):
            add_scaled(system[below, below:], -system[row, below], system[row, below:])


@leaf
def solve(system: Floats, first: int, last: int, step: Floats) -> None:
    """Turns UΔ into Δ in these rows of `step`, given Δ in the later ones."""
    size = len(system)
    for row in range(last - 1, first - 1, -1):
        later = dot(system[row, row + 1 : size], step[row + 1 : size])
        step[row] = (step[row] - later) / system[row, row]


@leaf
def draw_step(
    rng: Generator, system: Floats, first: int, last: int, pace: float, step: Floats
) -> None:
    spread = math.sqrt(pace * (2.0 - pace))
    for row in range(first, last):
        step[row] = pace * system[row, -1] + spread * rng.standard_normal()
    solve(system, first, last, step)


@leaf
def log_step_density(
    system: Floats, first: int, last: int, pace: float, start: Floats, end: Floats
) -> float:
    """Of these rows of end - start, without the constant that depends only on the pace."""
    total, variance = 0.0, pace * (2.0 - pace)
    for row in range(first, last):
        whitened = -pace * system[row, -1]
        for column in range(row, len(system)):
            whitened += system[row, column] * (end[column] - start[column])
        total += math.log(system[row, row]) - whitened * whitened / (2.0 * variance)
    return total


@leaf
def log_volume(system: Floats) -> float:
    """What Laplace's method adds to the log density, without the 2π."""
    total = 0.0
    for row in range(len(system)):
        total += system[row, -1] ** 2 / 2.0 - math.log(system[row, row])
    return total
