"""Turns each region's series into uncorrelated *periods*, free of the region's own effects.

A period is what is new at one time: the value less what the region's earlier values predict,
over its standard deviation. A missing cell has no period, nor has a region's first cell for
each of its effects. Periods that a region lacks are 0.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mrf_core.model.arrays import Floats, Ints
from mrf_core.regression.cells import Cells, effect_columns
from mrf_core.regression.filters import Filter, carried

_COLUMNS_AT_ONCE = 8  # each takes several arrays of the panel's size


class Persistence(NamedTuple):
    """Errors a time d apart have correlation share · exp(-d / reach)."""

    share: float = 0.0
    reach: float = 1.0

    def correlation(self, first: Floats, second: Floats) -> Floats:
        lags = np.abs(first[:, None] - second)
        return np.where(lags == 0, 1.0, self.share * np.exp(-lags / self.reach))

    def doubt(self, seen: NDArray[np.bool_], times: Floats) -> Floats:
        """(N, T): the share of the persistent part's variance that the earlier cells leave."""
        doubt, signal = np.ones(seen.shape[::-1]), seen.T * self.share / (1 - self.share)
        for time, kept in enumerate(np.exp(-2 * np.abs(np.diff(times)) / self.reach)):
            doubt[time + 1] = kept / (1 / doubt[time] + signal[time]) + (1 - kept)
        return doubt.T


INDEPENDENT = Persistence()


@dataclass(frozen=True, eq=False)
class Whitened:
    """Region i's periods are gain[i] times what the filter of pattern[i] makes of its series."""

    values: Floats  # (N, periods, columns)
    present: NDArray[np.bool_]  # (N, periods)
    gain: Floats  # (N,)
    pattern: Ints  # (N,)
    shapes: Floats  # (patterns, T): the weights, over a region's largest
    filter: Filter  # by pattern
    filter_for: Callable[[Floats], Filter]  # other weights

    def of(self, regions: Ints) -> Whitened:
        used, pattern = np.unique(self.pattern[regions], return_inverse=True)
        own = self.values[regions], self.present[regions], self.gain[regions], pattern
        return Whitened(*own, self.shapes[used], self.filter.of(used), self.filter_for)

    def spread_out(self, effects: Floats) -> Floats:
        """(T, columns) of effects by time, as each region's periods."""
        return self.gain[:, None, None] * self.filter(effects[None])[self.pattern]

    def time_effects(self, values: Floats) -> Floats:
        """(T, columns): the least-squares effects in `values`."""
        sums = group_sums(self.gain[:, None, None] * values, self.pattern, len(self.shapes))
        pulls = self.filter.transposed(sums).sum(axis=0)
        squares = np.bincount(self.pattern, self.gain**2).repeat(values.shape[1])
        root = self.time_root(sparse.diags_array(squares), pulls)
        return root @ (root.T @ pulls)

    def less_time_effects(self, values: Floats) -> Floats:
        return values - self.spread_out(self.time_effects(values))

    def time_root(self, gram: sparse.sparray, pulls: Floats, tolerance: float = 1e-12) -> Floats:
        """`root_for` effects by time, given the Gram matrix of all patterns' periods.

        They are sought as a typical region's periods, in which the equations are nearly solved.
        """
        squares = np.bincount(self.pattern, self.gain**2)
        typical = (squares @ self.shapes + 1e-100) / (squares @ (self.shapes > 0) + 1e-100)
        to_times = self.filter_for(typical[None]).inverse

        def product(effects: Floats) -> Floats:
            each = self.filter(to_times(effects[None]))
            each = (gram @ each.reshape(-1, each.shape[2])).reshape(each.shape)
            return to_times.transposed(self.filter.transposed(each).sum(axis=0)[None])[0]

        return to_times(root_for(product, to_times.transposed(pulls[None])[0], tolerance)[None])[0]


def whiten(
    cells: Cells,
    persistence: Persistence,
    effects: int,
    noise: Floats | float = 1.0,
    by_time: bool = True,
) -> Whitened:
    """`noise` is each region's standard deviation. With `by_time`, like regions share a pattern."""
    weights = cells.weights / np.reshape(noise, (-1, 1)) ** 2
    top, pattern = weights.max(axis=1), np.arange(len(weights))
    shapes = weights / np.where(top > 0, top, 1)[:, None]
    if (shapes == 1).all():
        shapes, pattern = shapes[:1], 0 * pattern
    elif by_time:
        _, first, pattern = np.unique(shapes.round(12), True, True, axis=0)
        shapes = shapes[first]
    filter_for = partial(whitening, times=cells.times, persistence=persistence, effects=effects)
    by_pattern, gain = filter_for(shapes), np.sqrt(top)
    values = np.ascontiguousarray(gain[:, None, None] * by_pattern.of(pattern)(cells.values))
    present = by_pattern.diagonal[pattern, effects:] > 0
    return Whitened(values, present, gain, pattern, shapes, by_pattern, filter_for)


def whitening(weights: Floats, times: Floats, persistence: Persistence, effects: int = 0) -> Filter:
    """From series to periods. Its first stage is Kalman's, for an autoregression plus noise."""
    root, seen, (share, reach) = np.sqrt(weights), weights > 0, persistence
    decay = np.exp(-np.diff(times, append=np.inf) / reach)
    variance = share * persistence.doubt(seen, times) if share else 0.0
    scale = seen / np.sqrt(variance + 1 - share)
    gain = decay * variance * scale**2
    stages = np.array([[root * scale, -scale, decay - gain, root * gain]])
    for column in effect_columns(times, effects).T:
        # Recursive residuals: each row less its least-squares prediction from the earlier rows.
        effect, ones = Filter(stages)(column[None, :, None])[:, :, 0], np.ones(root.shape)
        squares = carried(effect**2, ones)
        reading = effect / np.where(squares > 0, squares, np.inf)
        shrink = (squares > 0) / np.sqrt(1 + effect * reading)
        stages = np.r_[stages, [[shrink, -shrink * reading, ones, effect]]]
    return Filter(stages, effects)


def precisions(whitened: Filter, stretches: list[Ints]) -> list[Floats]:
    """For each stretch of times: (N, times, times), its block of W'W for a `whitening` W."""
    (direct, reading, carry, gain), *of_effects = stages = whitened.stages
    later = carried(reading[:, ::-1] ** 2, carry[:, ::-1] ** 2)[:, ::-1]
    # The errors' part is a recursion plus its transpose. Each effect takes a square off it.
    onward = direct * reading + gain * carry * later
    half = np.array([[(direct**2 + gain**2 * later) / 2, onward, carry, gain]])
    taken = np.zeros((*gain.shape, len(of_effects)))
    for count, (*_, effect) in enumerate(of_effects):
        unit = effect / (np.linalg.norm(effect, axis=1, keepdims=True) + 1e-100)
        taken[:, :, [count]] = Filter(stages[: count + 1]).transposed(unit[:, :, None])
    halves = ((Filter(half[..., at])(np.eye(len(at))[None]), taken[:, at]) for at in stretches)
    return [lower + lower.mT - own @ own.mT for lower, own in halves]


def root_for(
    product: Callable[[Floats], Floats], pulls: Floats, tolerance: float = 1e-12
) -> Floats:
    """R, such that RR' · pulls solves product(x) = pulls, for a positive semidefinite product.

    Block conjugate gradients: the equations are solved within a basis, which grows by what that
    leaves of them. Few columns of a long series need a small basis, and at worst it is complete.
    """
    left = pulls = pulls / (np.linalg.norm(pulls, axis=0) + 1e-100)
    basis, images, half = pulls[:, :0], pulls[:, :0], np.empty((0, 0))
    while basis.shape[1] < len(pulls):
        axes, sizes, _ = np.linalg.svd(left - basis @ (basis.T @ left), full_matrices=False)
        new = axes[:, sizes > tolerance]
        if not new.size:
            break
        new -= basis @ (basis.T @ new)
        parts = np.array_split(new, -(-new.shape[1] // _COLUMNS_AT_ONCE), axis=1)
        basis, images = np.c_[basis, new], np.hstack([images, *map(product, parts)])
        half = inverse_root(basis.T @ images)
        left = pulls - images @ (half @ (half @ (basis.T @ pulls)))
    return basis @ half


def inverse_root(matrices: Floats, smallest: float = 1e-11) -> Floats:
    """The symmetric root of the pseudo-inverse."""
    values, vectors = np.linalg.eigh(matrices)
    usable = values > smallest * np.abs(values[..., -1:])
    scales = usable / np.sqrt(np.where(usable, values, 1.0))
    return (vectors * scales[..., None, :]) @ vectors.swapaxes(-1, -2)


def group_sums(values: Floats, labels: NDArray[np.integer], groups: int) -> Floats:
    """Sums over the first axis."""
    width = int(np.prod(values.shape[1:]))
    cells = labels.astype(np.int64)[:, None] * width + np.arange(width)
    sums = np.bincount(cells.ravel(), values.ravel(), groups * width)
    return sums.reshape(groups, *values.shape[1:]).astype(float, copy=False)
