"""Comparing partitions through contingency tables, in time linear in the number of regions."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mrf_core.model.arrays import Floats, Ints

Labels = NDArray[np.signedinteger]
_CELLS_AT_ONCE = 2_000_000


def contingency(first: Labels, second: Labels) -> Ints:
    """Both are labels from 0."""
    rows, columns = int(first.max()) + 1, int(second.max()) + 1
    cells = first.astype(np.int64) * columns + second
    return np.bincount(cells, minlength=rows * columns).reshape(rows, columns)


def _codes(labels: ArrayLike) -> Ints:
    return np.unique(np.asarray(labels), return_inverse=True)[1]


def _pair_counts(first: ArrayLike, second: ArrayLike) -> list[float]:
    """Pairs together in both, in the first, in the second, and all pairs."""
    a, b = _codes(first), _codes(second)
    both = np.unique(a * len(a) + b, return_counts=True)[1]
    sizes = (both, np.bincount(a), np.bincount(b), np.array([len(a)]))
    return [float(n @ (n - 1)) / 2 for n in sizes]


def rand_index(first: ArrayLike, second: ArrayLike) -> float:
    in_both, in_first, in_second, pairs = _pair_counts(first, second)
    return 1 - (in_first + in_second - 2 * in_both) / pairs if pairs else 1.0


def adjusted_rand_index(first: ArrayLike, second: ArrayLike) -> float:
    in_both, in_first, in_second, pairs = _pair_counts(first, second)
    if in_first == in_second == in_both:
        return 1.0
    by_chance = in_first * in_second / pairs
    return (in_both - by_chance) / ((in_first + in_second) / 2 - by_chance)


def pair_overlaps(first: Labels, second: Labels) -> Floats:
    """Row by row, the share of together-pairs that both have (Dice's coefficient)."""

    def together(labels: Labels) -> Floats:
        ordered, places = np.sort(labels, axis=1), np.arange(labels.shape[1])
        starts = np.where(np.diff(ordered, axis=1, prepend=-1) > 0, places, 0)
        return (places - np.maximum.accumulate(starts, axis=1)).sum(axis=1, dtype=float)

    both = together(first.astype(np.int64) * first.shape[1] + second)
    either = together(first) + together(second)
    return np.where(either > 0, 2 * both / np.maximum(either, 1), 1.0)


def match_clusters(table: Ints) -> Ints:
    """For each column, the row that it is paired with for the most overlap, or -1."""
    best = table.argmax(axis=0)
    if len(set(best.tolist())) == len(best):
        return best
    # Imported here: it is slow to load, and most draws never get this far.
    from scipy.optimize import linear_sum_assignment

    rows, columns = linear_sum_assignment(table, maximize=True)
    overlapping = table[rows, columns] > 0
    matched = np.full(table.shape[1], -1)
    matched[columns[overlapping]] = rows[overlapping]
    return matched


def follow_clusters(labels: Ints, draws: Labels) -> Ints:
    """(N, clusters): in how many draws each region is in each cluster, pairing them one to one."""
    counts = np.zeros((len(labels), int(labels.max()) + 2), np.int64)  # the last: none of them
    for draw in draws:
        counts[np.arange(len(labels)), match_clusters(contingency(labels, draw))[draw]] += 1
    return counts[:, :-1]


def align_labels(reference: ArrayLike, labels: ArrayLike) -> Ints:
    """`labels` renamed to overlap `reference` most. Unmatched clusters get unused numbers."""
    names, codes = np.unique(np.asarray(reference), return_inverse=True)
    own = _codes(labels)
    matched = match_clusters(contingency(codes, own))
    unmatched = matched < 0
    return np.where(unmatched, names.max() + unmatched.cumsum(), names[matched])[own]


def by_size(labels: Labels) -> Ints:
    """Labels from 0, largest cluster first. Of equals, the one with the earliest region leads."""
    _, first, codes, sizes = np.unique_all(labels)
    return np.argsort(np.lexsort((first, -sizes)))[codes]


def evenly(rows: np.ndarray, most: int) -> np.ndarray:
    """At most `most` rows, evenly spread."""
    return rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).round().astype(int)]


def coclustering(partitions: Labels) -> Floats:
    """How often each pair of columns shares a label."""
    draws, regions = partitions.shape
    clusters = int(partitions.max()) + 1
    together = np.zeros((regions, regions))
    step = max(1, _CELLS_AT_ONCE // (regions * clusters))
    for first in range(0, draws, step):
        member = partitions[first : first + step].T[:, :, None] == np.arange(clusters)
        indicators = member.reshape(regions, -1).astype(np.float32)
        together += indicators @ indicators.T
    return together / draws
