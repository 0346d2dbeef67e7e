"""The posterior of a cluster's parameters, given its regions and everything outside it.

*Equations* are the lower triangle of Z'ΩZ for Z = (path, X, y), where y is less the shared offset
and what the neighbours outside predict.
"""

import math

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.graph import Graph
from mrf_core.sampler.effects.design import VARIANCE, Design, gather_effects
from mrf_core.sampler.jit import inner, leaf
from mrf_core.sampler.linalg import add_scaled, dot


@leaf
def fill_pull(design: Design, graph: Graph, residuals: Floats, region: int, out: Floats) -> None:
    """The region's row of Ω times `residuals`."""
    diagonal, link = design.diagonal, design.link
    for period in range(len(out)):
        out[period] = diagonal[region, period] * residuals[region, period]
    if link:
        for place in range(graph.start[region], graph.start[region + 1]):
            other = graph.neighbour[place]
            for period in range(len(out)):
                out[period] -= link * residuals[other, period]


@inner
def equations_of(
    design: Design, graph: Graph, residuals: Floats, labels: Ints, members: Ints
) -> tuple[Floats, float]:
    """Also gives the number of periods. `members` have one label, and no fit in `residuals`."""
    path, size = design.path, design.path + design.width
    equations, pull = np.zeros((size + 1, size + 1)), np.empty(residuals.shape[1])
    columns, grams, link_grams, periods = design.columns, design.grams, design.link_grams, 0.0
    for region in members:
        fill_pull(design, graph, residuals, region, pull)
        periods += design.periods[region]
        equations[size, size] += dot(pull, residuals[region])
        for a in range(design.width):
            equations[size, path + a] += dot(columns[region, a], pull)
            for b in range(a + 1):
                equations[path + a, path + b] += grams[region, a, b]
        if design.link:
            for place in range(graph.start[region], graph.start[region + 1]):
                if labels[graph.neighbour[place]] == labels[region]:
                    for a in range(design.width):
                        for b in range(a + 1):
                            equations[a, b] += link_grams[place, a, b]
        if path:
            _add_path(design, region, pull, equations)
    return equations, periods


@leaf
def _add_path(design: Design, region: int, pull: Floats, equations: Floats) -> None:
    path, pattern, weight = design.path, design.pattern[region], design.gain[region] ** 2
    gather_effects(design, region, pull, equations[-1, :path])
    for a in range(design.width):
        gather_effects(design, region, design.columns[region, a], equations[path + a, :path])
    for period in range(path):
        if pattern == 0:
            equations[period, period] += weight
        else:
            add_scaled(equations[period, : period + 1], weight, design.basis_grams[pattern, period])


@leaf
def factorise(equations: Floats, precision: Floats) -> tuple[float, float]:
    """Adds the prior, and leaves Cholesky's L above L'μ. Gives log |Λ|/|Λₙ| and the squares left.

    A path's rows are diagonal when no cell is missing, so each row starts at its first non-zero.
    """
    size, log_ratio, first_full = len(precision), 0.0, 0
    for row in range(size + 1):
        own, first = equations[row], 0
        while first < row and own[first] == 0.0:
            first += 1
        if first == row and first_full == row:
            first_full += 1
        for column in range(first, row):
            if column >= first_full:
                own[column] -= dot(own[first:column], equations[column, first:column])
            own[column] /= equations[column, column]
        own[row] -= dot(own[first:row], own[first:row])
        if row < size:
            pivot = max(own[row], 0.0) + precision[row]
            own[row] = math.sqrt(pivot)
            log_ratio += math.log(precision[row] / pivot)
    return log_ratio, equations[size, size]


@leaf
def draw_normal(rng: Generator, factor: Floats, variance: float, out: Floats) -> None:
    """From what `factorise` leaves."""
    size = len(factor) - 1
    for row in range(size):
        out[row] = factor[size, row] + math.sqrt(variance) * rng.standard_normal()
    for row in range(size - 1, -1, -1):
        out[row] /= factor[row, row]
        add_scaled(out[:row], -out[row], factor[row])


@leaf
def draw_cluster(
    rng: Generator, design: Design, equations: Floats, periods: float, theta: Floats
) -> float:
    """Draws into `theta`, overwriting `equations`. Gives the log evidence, up to a constant."""
    log_ratio, squares = factorise(equations, design.precision)
    shape, evidence, theta[VARIANCE] = design.shape, -squares / 2, 1.0
    if shape:
        after, rate = shape + periods / 2, shape + max(squares, 0.0) / 2
        theta[VARIANCE] = rate / rng.standard_gamma(after)
        evidence = shape * math.log(shape) - after * math.log(rate)
        evidence += math.lgamma(after) - math.lgamma(shape)
    draw_normal(rng, equations, theta[VARIANCE], theta)
    return evidence + log_ratio / 2


@leaf
def draw_from_base(rng: Generator, design: Design, theta: Floats) -> None:
    shape = design.shape
    theta[VARIANCE] = shape / max(rng.standard_gamma(shape), 1e-100) if shape else 1.0
    for row in range(len(design.precision)):
        theta[row] = math.sqrt(theta[VARIANCE] / design.precision[row]) * rng.standard_normal()
