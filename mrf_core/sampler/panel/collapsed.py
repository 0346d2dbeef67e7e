"""The posterior of m = μ[z] + f, and the evidence of a partition with m integrated out.

A border and the field can explain the same step, and so can the scatter. So these moves hold
fixed neither u nor β, but v = β - Rm (partial non-centring), which with independent errors is
independent of m. With S = I - R, the log posterior of m is then its prior's plus

    m'[R'(score - Av) + S'Λv] - m'Pm/2,        P = R'AR + S'ΛS

and P is as sparse as A. The field's D = p · K weights are factorised first, and the clusters'
means after them, so that another partition costs little.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mrf_core.model.arrays import Floats, Ints
from mrf_core.sampler.jit import inner, leaf
from mrf_core.sampler.linalg import add_scaled, back_solve, clear, copy, dot, factorise
from mrf_core.sampler.panel.arrays import (
    CoefficientPrior,
    Likelihood,
    Position,
    Shrinkage,
    fill_gradient,
    gather_shared,
)
from mrf_core.sampler.state import State


class System(NamedTuple):
    held: Floats  # (N, p) v
    about: Likelihood  # the linear term and P, laid out like the likelihood
    pushed: Floats  # (p, N, D): the sparse part of P times the field's shapes
    overlap: Floats  # (D, shared terms): the shapes times `about.shared`
    gram: Floats  # (D + 1, D + 1): the shapes under P, above the linear term


class Clusters(NamedTuple):
    """The rows of the factor that follow the field's."""

    cross: Floats  # (clusters · p, D)
    factor: Floats  # (clusters · p + 1,) * 2
    evidence: float


@inner
def update_system(
    likelihood: Likelihood,
    prior: CoefficientPrior,
    state: State,
    position: Position,
    shrinkage: Shrinkage,
    system: System,
) -> None:
    held, about, carry = system.held, system.about, shrinkage.carry
    regions, width = held.shape
    for region in range(regions):
        for a in range(width):
            total = position.coefficients[region, a]
            for b in range(width):
                mean = state.theta[state.labels[region], b] + position.field[region, b]
                total -= carry[region, a, b] * mean
            held[region, a] = total
    gathered, gradient = np.empty(likelihood.shared.shape[2]), np.empty(width)
    gather_shared(likelihood.shared, held, gathered)
    for region in range(regions):
        fill_gradient(likelihood, held, gathered, region, gradient)
        for a in range(width):
            total = 0.0
            clear(about.shared[region, a])
            for b in range(width):
                # S'Λ = A_i R
                total += carry[region, b, a] * gradient[b]
                total += shrinkage.information[region, a, b] * held[region, b]
                add_scaled(
                    about.shared[region, a], carry[region, b, a], likelihood.shared[region, b]
                )
            about.score[region, a] = total
        _fill_blocks(likelihood, shrinkage, region, about.blocks, gradient)
    _fill_gram(prior.basis, system)


@leaf
def _fill_blocks(
    likelihood: Likelihood, shrinkage: Shrinkage, region: int, out: Floats, row: Floats
) -> None:
    carry, blocks, width = shrinkage.carry, likelihood.blocks, len(row)
    for place in range(likelihood.start[region], likelihood.start[region + 1]):
        other = likelihood.column[place]
        if width == 1 and other != region:  # the usual case, where the loops cost ten times this
            out[place, 0, 0] = carry[region, 0, 0] * blocks[place, 0, 0] * carry[other, 0, 0]
            continue
        if other < region:  # P is symmetric, and the other region's blocks are done
            mirror = np.int64(likelihood.start[other])
            while likelihood.column[mirror] != region:
                mirror += 1
            for a in range(width):
                for b in range(width):
                    out[place, a, b] = out[mirror, b, a]
            continue
        for a in range(width):  # by whole rows, which vector instructions can take
            clear(row)
            clear(out[place, a])
            for k in range(width):
                add_scaled(row, carry[region, k, a], blocks[place, k])
            if other == region:
                add_scaled(row, -1.0, shrinkage.information[region, a])
                copy(out[place, a], shrinkage.information[region, a])
            for k in range(width):
                add_scaled(out[place, a], row[k], carry[other, k])


@inner
def _fill_gram(basis: Floats, system: System) -> None:
    about, pushed, gram, overlap = system.about, system.pushed, system.gram, system.overlap
    (regions, shapes), width, size = basis.shape, len(pushed), len(overlap)
    clear(gram[size])
    clear(overlap.reshape(overlap.size))
    for a in range(width):
        own = slice(a * shapes, (a + 1) * shapes)
        for region in range(regions):
            clear(pushed[a, region])
            for b in range(width):
                links = slice(about.start[region], about.start[region + 1])
                part = pushed[a, region, b * shapes : (b + 1) * shapes]
                _add_rows(part, about.blocks[links, a, b], about.column[links], basis)
            add_scaled(gram[size, own], about.score[region, a], basis[region])
        rows = np.dot(basis.T, pushed[a])
        for shape in range(shapes):
            copy(gram[a * shapes + shape, :size], rows[shape])
    terms = overlap.shape[1]
    if terms:
        rows = np.dot(basis.T, about.shared.reshape(regions, width * terms))
        for row in range(size):
            copy(overlap[row], rows[row % shapes, row // shapes * terms :])
            for column in range(row + 1):
                gram[row, column] -= dot(overlap[row], overlap[column])


@leaf
def _add_rows(target: Floats, weights: Floats, rows: NDArray[np.uint32], table: Floats) -> None:
    """Four at a time, since loading and storing the target is most of the cost."""
    whole = len(rows) // 4 * 4
    for at in range(0, whole, 4):
        a, b, c, d = weights[at], weights[at + 1], weights[at + 2], weights[at + 3]
        p, q, r, s = table[rows[at]], table[rows[at + 1]], table[rows[at + 2]], table[rows[at + 3]]
        for index in range(len(target)):
            target[index] += a * p[index] + b * q[index] + c * r[index] + d * s[index]
    for at in range(whole, len(rows)):
        add_scaled(target, weights[at], table[rows[at]])


@leaf
def factorise_field(system: System, variances: Floats, factor: Floats) -> float:
    """Gives the log evidence of the field alone, whose weights have these prior `variances`."""
    size, log_prior = len(variances), 0.0
    for row in range(size + 1):
        copy(factor[row, : row + 1], system.gram[row])
        if row < size:
            factor[row, row] += 1.0 / variances[row]
            log_prior -= math.log(variances[row]) / 2
    return log_prior + factorise(factor)


@inner
def factorise_clusters(
    system: System, prior: CoefficientPrior, field: Floats, labels: Ints, clusters: int
) -> Clusters:
    """`field` is the factor of the field. The evidence is what the clusters add to the field's."""
    about, width, size = system.about, len(system.pushed), len(system.overlap)
    rows = clusters * width
    cross, factor = np.zeros((rows, size)), np.zeros((rows + 1, rows + 1))
    shared = np.zeros((rows, about.shared.shape[2]))
    for region in range(len(labels)):
        for a in range(width):
            row = labels[region] * width + a
            add_scaled(cross[row], 1.0, system.pushed[a, region])
            add_scaled(shared[row], 1.0, about.shared[region, a])
            factor[rows, row] += about.score[region, a]
            for b in range(width):
                for place in range(about.start[region], about.start[region + 1]):
                    column = labels[about.column[place]] * width + b
                    factor[row, column] += about.blocks[place, a, b]
    log_prior = 0.0
    for row in range(rows):
        own, variance = cross[row], prior.cluster_variance[row % width]
        for column in range(size):
            value = own[column] - dot(shared[row], system.overlap[column])
            own[column] = (value - dot(own[:column], field[column])) / field[column, column]
        for column in range(row + 1):
            factor[row, column] -= dot(shared[row], shared[column]) + dot(own, cross[column])
        factor[row, row] = max(factor[row, row], 0.0) + 1.0 / variance
        factor[rows, row] -= dot(own, field[size])
        log_prior -= math.log(variance) / 2
    return Clusters(cross, factor, log_prior + factorise(factor))


@inner
def solve(rng: Generator, field: Floats, clusters: Clusters, noise: float) -> tuple[Floats, Floats]:
    """The clusters' means and the field's weights: a draw if `noise` is 1, their mean if 0."""
    rows, size = clusters.cross.shape
    means, weights = np.empty(rows), np.empty(size)
    for row in range(rows):
        means[row] = clusters.factor[rows, row] + noise * rng.standard_normal()
    back_solve(clusters.factor, means)
    for row in range(size):
        weights[row] = field[size, row] + noise * rng.standard_normal()
    for row in range(rows):
        add_scaled(weights, -means[row], clusters.cross[row])
    back_solve(field, weights)
    return means, weights


@leaf
def fill_field(basis: Floats, weights: Floats, out: Floats) -> None:
    for region in range(len(basis)):
        for a in range(out.shape[1]):
            out[region, a] = dot(basis[region], weights[a * basis.shape[1] :])
