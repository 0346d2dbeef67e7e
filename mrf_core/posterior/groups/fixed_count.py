"""The best partition into a given number of clusters, where draws without spread cannot give it.

They may hold fewer, and merging many paths is a poor guide to a few. Coefficients and labels are
improved in turn, from many starts side by side.
Time effects in a region with missing cells are only approximate here. The refit's are exact.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, softmax

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.graph import adjacency
from mrf_core.regression.least_squares import LeastSquares

_WORK = 1.5e6  # starts × regions × clusters × values in a region
_MOST_STARTS, _PASSES = 200, 30
_STRENGTHS = np.linspace(0, 1, 11)


def best_partition(
    pooled: LeastSquares, edges: NDArray[np.integer], start: Ints, lam: float
) -> tuple[Ints, Floats]:
    """Labels, and each region's probabilities given the others' labels and the coefficients."""
    clusters, regions = int(start.max()) + 1, len(start)
    model, rng = _Model(pooled), np.random.default_rng(0)
    links = adjacency(regions, edges)
    # The same λ pulls harder among fewer clusters. So it is as strong as the start is smooth.
    near = links @ np.eye(clusters)[start]
    own = near[np.arange(regions), start]
    fits = [own * pull - logsumexp(near * pull, axis=1) for pull in lam * _STRENGTHS]
    lam *= _STRENGTHS[np.argmax(np.sum(fits, axis=1))]

    count = int(np.clip(_WORK / (regions * clusters * model.size), 1, _MOST_STARTS))
    shuffled = rng.permuted(np.tile(np.arange(regions) % clusters, (count, 1)), axis=1)
    labels = np.vstack([start, shuffled[:-1]])
    for step in range(_PASSES + 1):
        members = np.eye(clusters)[labels.T]  # (N, starts, clusters)
        squares = model.squares(members)
        variance = np.maximum((squares * members).sum(axis=(0, 2)) / model.periods, 1e-100)
        near = (links @ members.reshape(regions, -1)).reshape(members.shape)
        weights = lam * near - squares / (2 * variance[:, None])
        moved = weights.argmax(axis=2).T
        if step == _PASSES or (moved == labels).all():
            break
        # Some regions wait, or neighbours could swap for ever. No cluster may be left empty.
        moved = np.where(rng.random(labels.shape) < 0.7, moved, labels)
        emptied = ~np.eye(clusters, dtype=bool)[moved].any(axis=1)
        moved = np.where(np.take_along_axis(emptied, labels, axis=1), labels, moved)
        whole = np.eye(clusters)[moved].max(axis=1).min(axis=1) > 0
        labels = np.where(whole[:, None], moved, labels)
    best = np.argmax(lam * (near * members).sum(axis=(0, 2)) - model.periods * np.log(variance))
    # A region that has to stay, to keep its cluster alive, is judged by its data alone.
    held = moved[best] != labels[best]
    weights = weights[:, best] - held[:, None] * lam * near[:, best]
    return labels[best], softmax(weights, axis=1)


class _Model:
    """Each region's sums, about the pooled fit."""

    def __init__(self, pooled: LeastSquares) -> None:
        data, self._width = pooled.data, len(pooled.varying)
        fitted = np.r_[pooled.varying, pooled.common]
        columns = np.dstack([data.values[:, :, fitted], pooled.residuals])
        paths = pooled.time_effects == "cluster"
        if pooled.time_effects:
            shared = slice(0 if paths else self._width, None)
            columns[:, :, shared] = data.less_time_effects(columns)[:, :, shared]
        self._grams = columns.transpose(0, 2, 1) @ columns
        gain = (data.gain[:, None] * data.present)[:, : None if paths else 0]
        self._sums, self._weights = gain[:, :, None] * columns[:, : gain.shape[1]], gain**2
        self.periods, self.size = int(data.present.sum()), self._grams[0].size + self._sums[0].size

    def squares(self, members: Floats) -> Floats:
        """(N, starts, clusters): squared errors under each cluster's least-squares fit."""
        grams, sums, weights = (
            np.tensordot(members, values, (0, 0))
            for values in (self._grams, self._sums, self._weights)
        )
        effects = sums / (weights[..., None] + 1e-9 * (weights.max(initial=0.0) + 1e-100))
        grams = grams - sums.swapaxes(2, 3) @ effects
        own, rest = slice(self._width), slice(self._width, None)
        ridge = 1e-9 * np.diag(np.diagonal(self._grams.sum(axis=0)) + 1e-100)
        slopes = np.linalg.solve((grams + ridge)[..., own, own], grams[..., own, rest])
        left = (grams[..., rest, rest] - grams[..., rest, own] @ slopes).sum(axis=1)
        left += ridge[rest, rest]
        common = np.linalg.solve(left[:, :-1, :-1], left[:, :-1, -1:])
        tail = np.concatenate([-common, np.ones((len(common), 1, 1))], axis=1)[:, None]
        tail = np.broadcast_to(tail, (*slopes.shape[:2], *tail.shape[2:]))
        line = np.concatenate([-slopes @ tail, tail], axis=2)
        path, both = effects @ line, ((1, 2), (2, 3))
        return (
            np.tensordot(self._grams, line * line.swapaxes(2, 3), both)
            - 2 * np.tensordot(self._sums, path * line.swapaxes(2, 3), both)
            + np.tensordot(self._weights, path[..., 0] ** 2, (1, 2))
        )
