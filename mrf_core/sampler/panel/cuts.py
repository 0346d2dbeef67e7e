"""Lines across the map at which the regions' own estimates step: where chains start and split.

Clusters of like estimates would follow a gradient in a staircase, and miss a border that stands on
it. So the lines tried are level sets: of the smoothest shapes on a graph whose links are weak where
neighbours differ much, and of the smoothed estimates. Each is scored by its step net of the field.

How many lines to start from is judged by the evidence of all of them together. In a flight of
steps no single one gains much, since the field must still climb the others.
"""

from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.coefficients import Basis, CoefficientUnits, smallest_regime
from mrf_core.regression.field.basis import lowest_shapes
from mrf_core.regression.field.smoothing import Smoothed, smooth

_SHAPES, _MOST_CUTS, _SPARE_CUTS = 12, 12, 3
_WEAKEST = 1e-3  # a link, so that a lone outlier gets no shape of its own
_COST = 0.3  # nats for each link cut: half of what a border must earn, since these lines are rough
_LUCK = 7.0  # nats that the best of so many lines gains by chance


class Cuts(NamedTuple):
    sides: Ints  # (cuts, N), 0 or 1, the best first
    partitions: list[Ints]  # after none of them, one, and so on
    likely: int  # how many pay for themselves


def find_cuts(units: CoefficientUnits, basis: Basis, edges: Ints) -> Cuts:
    labels = np.zeros(len(units.own), np.int64)
    partitions: list[Ints] = [labels]
    sides: list[Ints] = []
    orders: list[Ints] = []
    scores: list[float] = []
    fits: list[Smoothed] = []
    while True:
        clusters = labels[:, None] == np.arange(1, labels.max() + 1)
        flat = np.zeros(labels.max(), np.int64)
        wider = Basis(
            *(np.hstack(pair) for pair in zip(basis, (clusters, flat, flat), strict=True))
        )
        each = zip_longest(units.own.T, units.own_variance.T, fits)
        fits = [smooth(values, variance, wider, like) for values, variance, like in each]
        cost = _COST * np.count_nonzero(np.diff(labels[edges])) + _LUCK * len(sides)
        scores.append(sum(fit.evidence for fit in fits) - cost)
        likely = int(np.argmax(scores))
        if len(sides) == min(_MOST_CUTS, likely + _SPARE_CUTS):
            break
        orders = orders or list(_orders(units, edges, fits))
        tried = [
            _best_level(order[labels[order] == cluster], edges, fits)
            for order in orders
            for cluster in range(labels.max() + 1)
        ]
        gain, members = max(tried, key=lambda pair: pair[0])
        if gain == -np.inf:
            break
        sides.append(np.bincount(members, minlength=len(labels)))
        labels = np.where(sides[-1], labels.max() + 1, labels)
        partitions.append(labels)
    return Cuts(np.array(sides, np.int64).reshape(-1, len(labels)), partitions, likely)


def _orders(units: CoefficientUnits, edges: Ints, fits: list[Smoothed]) -> Iterator[Ints]:
    yield from (np.argsort(fit.fitted, kind="stable") for fit in fits)
    if len(edges):
        errors = np.sqrt(units.own_variance[edges].sum(axis=1))
        gaps = np.linalg.norm(np.diff(units.own[edges], axis=1)[:, 0] / errors, axis=1)
        strength = _WEAKEST + 1 / (1 + (gaps / (2 * np.median(gaps) + 1e-100)) ** 4)
        links = coo_array((strength, tuple(edges.T)), (len(units.own),) * 2).tocsr()
        shapes, _ = lowest_shapes(links + links.T, 1, _SHAPES)
        yield from np.argsort(shapes.round(9), axis=0, kind="stable").T


def _best_level(order: Ints, edges: Ints, fits: list[Smoothed]) -> tuple[float, Ints]:
    """The first so many of `order` that best stand apart from the rest of it, and their gain."""
    fewest = smallest_regime(len(fits[0].score))
    if len(order) < 2 * fewest:
        return -np.inf, order
    rank = np.full(len(fits[0].score), -1)
    rank[order] = np.arange(len(order))
    early, late = (end(*rank[edges.T]) for end in (np.minimum, np.maximum))
    opened, closed = (np.bincount(end[early >= 0], minlength=len(order)) for end in (early, late))
    gains: Floats = -_COST * np.cumsum(opened - closed)
    for fit in fits:
        taken = fit.taken.take(order, axis=0)
        information = fit.precision[order].cumsum() - np.vecdot(taken.cumsum(0, out=taken), taken)
        gains += fit.score[order].cumsum() ** 2 / (2 * information.clip(1e-9 * information.max()))
    count = fewest + int(gains[fewest - 1 : len(order) - fewest].argmax())
    return float(gains[count - 1]), order[:count]
