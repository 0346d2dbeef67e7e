"""A partition under the collapsed system (collapsed.py): its evidence, and its means' posterior."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats, Ints
from mrf_core.sampler.jit import inner, leaf
from mrf_core.sampler.linalg import (
    add_scaled,
    back_solve,
    clear,
    copy,
    dot,
    factorise,
    forward_solve,
)
from mrf_core.sampler.panel.collapsed import System


class Sums(NamedTuple):
    """Under P, with a row for each coefficient of each cluster."""

    labels: Ints
    # Its products with the D shapes, its shared terms, its linear term, and the sparse part of its
    # products with all the rows.
    rows: Floats


class Clusters(NamedTuple):
    sums: Sums
    cross: Floats  # (clusters · p, D). These are the rows of the factor that follow the field's.
    factor: Floats  # (clusters · p + 1,) * 2
    evidence: float  # what the clusters add to the field's


@inner
def sum_clusters(system: System, basis: Floats, labels: Ints, count: int, known: Sums) -> Sums:
    """Only clusters that differ from the `known` ones are summed afresh."""
    width, head = len(system.held), len(system.overlap) + system.overlap.shape[1] + 1
    rows, stale = np.empty((count * width, head + count * width)), np.zeros(count + 1, np.int64)
    for region in range(len(labels)):
        if not len(known.rows) or labels[region] != known.labels[region]:
            stale[labels[region]] = stale[known.labels[region]] = 1
    for row in range(min(len(rows), len(known.rows))):
        copy(rows[row, : known.rows.shape[1]], known.rows[row])
    for cluster in range(count):
        if stale[cluster]:
            own = rows[cluster * width : (cluster + 1) * width]
            _sum_cluster(system, basis, labels, cluster, own)
            for a in range(width):
                for row in range(len(rows)):
                    rows[row, head + cluster * width + a] = own[a, head + row]
    return Sums(labels, rows)


@inner
def _sum_cluster(system: System, basis: Floats, labels: Ints, cluster: int, out: Floats) -> None:
    about, room, overlap = system.about, system.room, system.overlap
    start, column, entries = about.start, about.column, about.entries
    (width, regions), (size, terms), count = about.score.shape, overlap.shape, basis.shape[1]
    clear(room.reshape(-1))
    clear(out.reshape(-1))
    for a in range(width):
        pushed, shared = room.reshape(-1)[a * width * regions :], out[a, size : size + terms]
        for region in range(regions):
            if labels[region] == cluster:
                row, columns = (
                    entries[a, start[region] : start[region + 1]],
                    column[start[region] :],
                )
                for place in range(len(row)):
                    pushed[columns[place]] += row[place]
                add_scaled(shared, 1.0, about.shared[a, region])
                out[a, size + terms] += about.score[a, region]
    along = np.dot(room, basis)
    for a in range(width):
        shared, among = out[a, size : size + terms], out[a, size + terms + 1 :]
        for b in range(width):
            for shape in range(count):
                place = b * count + shape
                out[a, place] = along[a * width + b, shape] - dot(shared, overlap[place])
            pushed = room[a * width + b]
            for region in range(regions):
                if pushed[region]:
                    among[labels[region] * width + b] += pushed[region]


@inner
def factorise_clusters(sums: Sums, variances: Floats, field: Floats) -> Clusters:
    """`field` is the factor of the field, and `variances` are the prior's of μ."""
    rows, count, size = sums.rows, len(sums.rows), len(field) - 1
    cross, factor, head = np.empty((count, size)), np.empty((count + 1, count + 1)), -count
    log_prior = 0.0
    for row in range(count):
        own, variance = cross[row], variances[row % len(variances)]
        copy(own, rows[row])
        forward_solve(field, own)
        for other in range(row + 1):
            shared = dot(rows[row, size : head - 1], rows[other, size:])
            factor[row, other] = rows[row, head + other] - shared - dot(own, cross[other])
        factor[row, row] = max(factor[row, row], 0.0) + 1.0 / variance
        factor[count, row] = rows[row, head - 1] - dot(own, field[size])
        log_prior -= math.log(variance) / 2
    return Clusters(sums, cross, factor, log_prior + factorise(factor))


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
def fill_means(shapes: Floats, labels: Ints, means: Floats, weights: Floats, out: Floats) -> None:
    """out ← m = μ[z] + f."""
    for a in range(len(out)):
        for region in range(len(labels)):
            out[a, region] = means[labels[region] * len(out) + a]
        for shape in range(len(shapes)):
            add_scaled(out[a], weights[a * len(shapes) + shape], shapes[shape])
