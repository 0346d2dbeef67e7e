"""The posterior of m = μ[z] + f, and the evidence of a partition with m integrated out.

A border and the field can explain the same step, and so can the scatter. So these moves hold
fixed neither u nor β, but v = β - Rm (partial non-centring), which with independent errors is
independent of m. With S = I - R, the log posterior of m is then its prior's plus

    m'[R'(score - Av) + S'Λv] - m'Pm/2,        P = R'AR + S'ΛS

and P is as sparse as A. The field's D = p · K weights are factorised first, and the clusters'
means after them (evidence.py), so that another partition costs little.
"""

import math
from typing import NamedTuple

import numpy as np

from mrf_core.model.arrays import Floats
from mrf_core.sampler.jit import inner, leaf
from mrf_core.sampler.linalg import add_products, add_scaled, clear, copy, dot, factorise
from mrf_core.sampler.panel.arrays import (
    CoefficientPrior,
    Likelihood,
    Places,
    Position,
    Shrinkage,
    fill_slopes,
    gather_shared,
)


class System(NamedTuple):
    held: Floats  # (p, N) v
    about: Likelihood  # the linear term and P, laid out like the likelihood
    overlap: Floats  # (D, shared terms): the shapes times `about.shared`
    gram: Floats  # (D + 1, D + 1): the shapes under P, above the linear term
    room: Floats  # (p · p, N)
    pushed: Floats  # room for (N, K)


@inner
def update_system(
    likelihood: Likelihood,
    prior: CoefficientPrior,
    position: Position,
    shrinkage: Shrinkage,
    system: System,
) -> None:
    held, about, room = system.held, system.about, system.room
    carry, information, (width, regions) = shrinkage.carry, shrinkage.information, held.shape
    copy(held.reshape(-1), position.coefficients.reshape(-1))
    for a in range(width):
        for b in range(width):
            add_products(held[a], -1.0, carry[a, b], position.coefficients[b])
            add_products(held[a], 1.0, carry[a, b], position.scatter[b])
    gathered, shared, source = np.empty(likelihood.shared.shape[2]), about.shared, likelihood.shared
    gather_shared(source, held, gathered)
    for a in range(width):
        fill_slopes(likelihood, held, a, gathered, room[a])
    for a in range(width):
        clear(about.score[a])
        clear(shared[a].reshape(-1))
        for b in range(width):
            add_products(about.score[a], 1.0, carry[b, a], room[b])
            add_products(about.score[a], 1.0, information[a, b], held[b])  # S'Λ = A_i R
            for region in range(regions * (len(gathered) > 0)):
                add_scaled(shared[a, region], carry[b, a, region], source[b, region])
    # The sparse part of P is R'(AR - A_i R) + A_i R, and AR is the transpose of R'A.
    entries, pairs, own_place = about.entries, about.mirrored, about.own_place
    flattened = entries.reshape(-1)
    copy(flattened, likelihood.entries.reshape(-1))
    for step in range(2):
        _carry_rows(carry, about.start, entries, room.reshape(-1))
        for pair in range(0 if step else len(pairs)):
            one, other = pairs[pair, 0], pairs[pair, 1]
            flattened[one], flattened[other] = flattened[other], flattened[one]
        for a in range(width):
            for b in range(width):
                for region in range(regions):
                    entries[a, own_place[b, region]] += (2 * step - 1) * information[a, b, region]
    _fill_gram(prior.basis, prior.shapes, system)


@leaf
def _carry_rows(carry: Floats, start: Places, entries: Floats, room: Floats) -> None:
    """entries ← R' entries."""
    width = len(entries)
    for region in range(len(start) - 1):
        first, last = np.int64(start[region]), np.int64(start[region + 1])
        count = last - first
        for a in range(width):
            copy(room[a * count : (a + 1) * count], entries[a, first:])
        for a in range(width):
            row = entries[a, first:last]
            clear(row)
            for b in range(width):
                add_scaled(row, carry[b, a, region], room[b * count :])


@inner
def _fill_gram(basis: Floats, shapes: Floats, system: System) -> None:
    """Only its lower triangle."""
    about, pushed, gram, overlap = system.about, system.pushed, system.gram, system.overlap
    start, column, entries = about.start, about.column, about.entries
    width, count, size = len(entries), len(shapes), len(overlap)
    for a in range(width):
        for b in range(a + 1):
            for region in range(len(basis)):
                near = np.int64((start[region + 1] - start[region]) // np.uint32(width))
                own = entries[a, start[region] + b * near :]
                _combine_rows(pushed[region], own[:near], column[start[region] :], basis)
            block = np.dot(shapes, pushed)
            for shape in range(count):
                copy(gram[a * count + shape, b * count : (b + 1) * count], block[shape])
        block = np.dot(shapes, about.shared[a])
        for shape in range(count):
            copy(overlap[a * count + shape], block[shape])
            gram[size, a * count + shape] = dot(shapes[shape], about.score[a])
    for row in range(size):
        for other in range(row + 1):
            gram[row, other] -= dot(overlap[row], overlap[other])


@leaf
def _combine_rows(target: Floats, weights: Floats, rows: Places, table: Floats) -> None:
    """Four at a time, since loading and storing the target is most of the cost."""
    whole = len(weights) // 4 * 4
    clear(target)
    for at in range(0, whole, 4):
        a, b, c, d = weights[at], weights[at + 1], weights[at + 2], weights[at + 3]
        p, q, r, s = table[rows[at]], table[rows[at + 1]], table[rows[at + 2]], table[rows[at + 3]]
        for index in range(len(target)):
            target[index] += a * p[index] + b * q[index] + c * r[index] + d * s[index]
    for at in range(whole, len(weights)):
        add_scaled(target, weights[at], table[rows[at]])


@leaf
def factorise_field(gram: Floats, variances: Floats, factor: Floats) -> float:
    """Gives the log evidence of the field alone, whose weights have these prior `variances`."""
    log_prior = 0.0
    copy(factor.reshape(-1), gram.reshape(-1))
    for row in range(len(variances)):
        factor[row, row] += 1.0 / variances[row]
        log_prior -= math.log(variances[row]) / 2
    return log_prior + factorise(factor)
