"""The sums of the held-out check (held_out.py), from draws that each lack a block of times."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mrf_core.caching import cached
from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.settings import Settings
from mrf_core.posterior.checks.held_out import FEWEST_PERIODS, HeldOut
from mrf_core.posterior.groups.grouping import VIEWABLE
from mrf_core.regression.cells import ONES, RESPONSE, Cells, effect_count
from mrf_core.regression.error_model import residuals_by_time
from mrf_core.regression.least_squares import group_means
from mrf_core.regression.linear import Refit
from mrf_core.regression.whitening import (
    Persistence,
    Whitened,
    group_sums,
    inverse_root,
    precisions,
    whiten,
)

_FOLDS = 5
_LONGEST_STRETCH = 40  # of held-out times that are taken together, given all the others


def blocks_of(length: int, settings: Settings) -> list[Ints]:
    """The times that each fold leaves out. None if there are too few."""
    if length - effect_count(settings) < FEWEST_PERIODS:
        return []
    return np.array_split(np.arange(length), _FOLDS)


class FoldFit(NamedTuple):
    """What was learned without one block of times."""

    lines: Floats  # (N, 1 + covariates): the level and slopes less the map's, in the units of Cells
    groups: list[Ints]  # the regions in 1, 2, ... groups
    paths: Floats  # (N, any): regions with like rows have like paths


@dataclass(frozen=True, eq=False)
class FoldScorer:
    """Slopes are judged within regions and less each time's shock, whatever the model.

    A held-out value is first taken less what the region's fitted times predict of it, so that
    persistent errors cannot pass for differences that come back.
    """

    pooled: Refit
    settings: Settings
    persistence: Persistence
    noise: Floats | float
    spatial: csr_array  # filters one period's errors

    def held_out(self, blocks: Sequence[Ints], fits: Sequence[FoldFit]) -> HeldOut:
        folds = [self._fold(block, fit) for block, fit in zip(blocks, fits, strict=True)]
        return HeldOut(*(np.concatenate(parts) for parts in zip(*folds, strict=True)))

    @cached
    def _cells(self) -> Cells:
        return self.pooled.cells

    @cached
    def _data(self) -> Whitened:
        effects = effect_count(self.settings) or int(not self.settings.paths)
        return whiten(self._cells, self.persistence, effects, self.noise)

    @cached
    def _columns(self) -> Floats:
        return self._data.less_time_effects(self._data.values)

    def _fold(self, block: Ints, fit: FoldFit) -> tuple[Floats, ...]:
        cells, lines = self._cells, fit.lines
        found = fit.groups + fit.groups[-1:] * (VIEWABLE - len(fit.groups))
        grouped = np.dstack([group_means(lines, labels)[labels] for labels in found])

        data, x = self._data, self._data.values[:, :, cells.slopes]
        by_term, by_groups = x * lines[:, None, 1:], x @ grouped[:, 1:]
        both = np.dstack([by_term, by_groups])
        held, weights = self._in_block(
            np.dstack([data.less_time_effects(both), self._columns]), block
        )
        both, own = np.split(held, [both.shape[2]], axis=2)
        both = _less_fit(np.dstack([both, own[:, :, RESPONSE]]), own[:, :, 1:RESPONSE], x)
        by_term, by_groups, r = np.split(both, [cells.covariates, -1], axis=2)
        by_terms = np.dstack([by_term, r])
        if self.settings.paths:
            left = r[:, :, 0] - by_term.sum(axis=2)
            # What neighbours share in any one period is an error, and no path.
            fresh = (self.spatial @ by_terms.reshape(len(r), -1)).reshape(by_terms.shape)
            path = _from_others(self.spatial @ left, weights, fit.paths, self.spatial)
            by_terms = np.dstack([fresh[:, :, :-1], path, fresh[:, :, -1]])
            paths = [_others_path(left, weights, labels) * labels.any() for labels in found]
            by_groups = by_groups + np.dstack(paths)
        terms, level = _products(by_terms), np.empty((0, 2, 2))
        if ONES in self.pooled.fit.varying:
            by_level, by_groups, r = self._with_levels(block, lines, grouped)
            level = _products(np.dstack([by_level, r]))
        each = [_products(np.dstack([by_groups[:, :, k], r])) for k in range(VIEWABLE)]
        return terms, level, np.stack(each, axis=-1)

    def _with_levels(
        self, block: Ints, lines: Floats, grouped: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """d of the level, d of each number of groups, and r, as a map of the data shows them."""
        cells = self._cells
        x, weights = cells.values[:, :, : 1 + cells.covariates], cells.weights
        seen = np.maximum(weights.sum(axis=1, keepdims=True), 1e-100)
        pooled = residuals_by_time(cells, self.pooled.fit)
        centres = (x * weights[:, :, None]).sum(axis=1) / seen
        x = x - (centres * (np.arange(x.shape[2]) != ONES))[:, None]
        level = np.broadcast_to(lines[:, :1], pooled.shape)
        values = np.dstack([level[:, block], x[:, block] @ grouped, pooled[:, block]])
        weights = weights[:, block, None]
        values -= (values * weights).sum(axis=0) / weights.sum(axis=0)
        values *= np.sqrt(weights)
        columns = cells.values[:, block, 1:RESPONSE]
        columns = (columns - (columns * weights).sum(axis=0) / weights.sum(axis=0)) * np.sqrt(
            weights
        )
        values = _less_fit(values, columns, cells.values)
        return values[:, :, :1], values[:, :, 1:-1], values[:, :, -1:]

    def _in_block(self, values: Floats, block: Ints) -> tuple[Floats, Floats]:
        """Periods as held-out values, and (N, times): how much each moves with its own cell."""
        data, stretches = self._data, np.array_split(block, -(-len(block) // _LONGEST_STRETCH))
        pulls, held, weights = data.filter.of(data.pattern).transposed(values), [], []
        for times, gram in zip(stretches, precisions(data.filter, stretches), strict=True):
            root = inverse_root(gram, 1e-8) * (np.einsum("ptt->p", gram) > 1e-12)[:, None, None]
            held.append(root[data.pattern] @ pulls[:, times])
            weights.append((root * gram).sum(axis=2)[data.pattern])
        return np.hstack(held), data.gain[:, None] * np.hstack(weights)


def _less_fit(values: Floats, columns: Floats, before: Floats) -> Floats:
    """Residuals from `columns`. Those that are rounding error beside `before` are left out."""
    rows, flat = columns.reshape(values[:, :, 0].size, -1), values.reshape(-1, values.shape[2])
    rows = rows[:, (rows**2).mean(axis=0) > 1e-16 * (before**2).sum() / max(before.size, 1)]
    if not rows.size:
        return values
    return (flat - rows @ np.linalg.lstsq(rows, flat)[0]).reshape(values.shape)


def _from_others(values: Floats, weights: Floats, paths: Floats, spatial: csr_array) -> Floats:
    """A path cannot be foreseen, so each period's is fitted to all regions but the one judged."""
    found = np.zeros(values.shape)
    for period, own in enumerate(values.T):
        columns = spatial @ (weights[:, [period]] * np.c_[np.ones(len(paths)), paths])
        columns = columns / (np.linalg.norm(columns, axis=0) + 1e-100)
        axes = columns @ inverse_root(columns.T @ columns + np.eye(columns.shape[1]) / len(paths))
        leverage = (axes**2).sum(axis=1)
        found[:, period] = (axes @ (own @ axes) - leverage * own) / (1 - leverage)
    return found


def _others_path(values: Floats, weights: Floats, labels: Ints) -> Floats:
    """Each region gets the path of the others in its group."""
    groups = int(labels.max()) + 1
    sums = group_sums(weights * values, labels, groups)[labels] - weights * values
    totals = group_sums(weights**2, labels, groups)[labels] - weights**2
    return weights * sums / (totals + np.mean(weights**2) / 10)


def _products(values: Floats) -> Floats:
    return values.transpose(1, 2, 0) @ values.transpose(1, 0, 2)
