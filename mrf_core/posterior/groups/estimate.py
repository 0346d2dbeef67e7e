"""One partition to report: the least-squares fit to the co-clustering probabilities (Dahl 2006).

The loss of a partition C is Σ_ij (1[i ~ j in C] - p_ij)². Up to a constant that is
Σ_c |c|² - 2 · mean over draws of Σ (contingency table of C with the draw)², so no N × N matrix
is needed.
"""

import numpy as np

from mrf_core.model.arrays import Floats, Ints
from mrf_core.posterior.partitions import Labels, by_size, evenly, follow_clusters

_WORK = 2e7  # candidates × draws × regions
_FEWEST_DRAWS, _MOST_DRAWS = 100, 2000
_FEWEST_CANDIDATES = 20
_MOST_PASSES = 20
_SELDOM, _MISFIT_ROUNDS = 0.1, 4


def point_estimate(partitions: Labels, refine: bool) -> Ints:
    """The draw with the least loss. With `refine`, regions then move while that lowers it.

    One draw of a large map misplaces many regions just by chance, which refining undoes.
    """
    draws = _Clusters(_affordable(partitions))
    candidates = evenly(partitions, max(_FEWEST_CANDIDATES, int(_WORK / draws.numbers.size)))
    distinct = {labels.tobytes(): labels for labels in candidates}
    best = min(distinct.values(), key=draws.loss).astype(np.int64)
    return by_size(_refined(draws, best) if refine else best)


def likeliest_clusters(partitions: Labels, labels: Ints) -> Ints:
    """Moves each region to the cluster that it is most often in, until none wants to move.

    Least squares puts a region that is in much doubt into the smallest cluster, however badly
    it fits there, since that makes the fewest wrong pairs.
    """
    draws, regions = _affordable(partitions), np.arange(len(labels))
    for _ in range(_MOST_PASSES):
        counts = follow_clusters(labels, draws)
        likeliest = counts.argmax(axis=1)
        moves = counts[regions, likeliest] > counts[regions, labels]
        labels = by_size(np.where(moves, likeliest, labels))
        if moves.sum() <= len(labels) // 1000:
            break
    return labels


def without_misfits(partitions: Labels, labels: Ints) -> Ints:
    """Regions that are seldom in any of the clusters get new ones: together, and at last alone."""
    draws, regions = _affordable(partitions), np.arange(len(labels))
    for round_ in range(_MISFIT_ROUNDS, -1, -1):
        misfits = follow_clusters(labels, draws)[regions, labels] < _SELDOM * len(draws)
        if not misfits.any():
            break
        new = labels.max() + (1 if round_ else misfits.cumsum())
        labels = likeliest_clusters(partitions, by_size(np.where(misfits, new, labels)))
    return labels


def _affordable(partitions: Labels) -> Labels:
    room = np.clip(_WORK / 100 / partitions.shape[1], _FEWEST_DRAWS, _MOST_DRAWS)
    return evenly(partitions, int(room))


class _Clusters:
    """The clusters of many draws, numbered straight through."""

    def __init__(self, partitions: Labels) -> None:
        counts = partitions.max(axis=1).astype(np.int64) + 1
        self.draws, self.count = len(partitions), int(counts.sum())
        self.numbers = np.ascontiguousarray(partitions.T + (counts.cumsum() - counts))  # (N, draws)

    def table(self, labels: Labels, clusters: int) -> Ints:
        cells = self.numbers + labels.astype(np.int64)[:, None] * self.count
        return np.bincount(cells.ravel(), minlength=clusters * self.count).reshape(clusters, -1)

    def loss(self, labels: Labels) -> float:
        sizes = np.bincount(labels)
        table = self.table(labels, len(sizes)).ravel()
        return float(sizes @ sizes - 2 * (table @ table) / self.draws)


def _refined(draws: _Clusters, labels: Ints) -> Ints:
    """Moves one region at a time to the cluster with the largest Σ_j (p_ij - ½)."""
    sizes = np.bincount(labels)
    table = np.ascontiguousarray(draws.table(labels, len(sizes)).T)

    def gains(region: int) -> Floats:
        gain = table[draws.numbers[region]].sum(axis=0) / draws.draws - sizes / 2
        gain[labels[region]] -= 0.5  # its pair with itself
        return np.where(sizes > 0, gain, -np.inf)

    for _ in range(_MOST_PASSES):
        moved = 0
        for region in range(len(labels)):
            gain, old = gains(region), labels[region]
            new = gain.argmax()
            if gain[new] > gain[old] + 1e-9:
                table[draws.numbers[region], old] -= 1
                table[draws.numbers[region], new] += 1
                sizes[old], sizes[new], labels[region] = sizes[old] - 1, sizes[new] + 1, new
                moved += 1
        if moved <= len(labels) // 1000:
            break
    return labels
