"""The sums of the held-out check (held_out.py), from fits that each lack a part of the data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from mrf_core.caching import cached
from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.dataset import Dataset
from mrf_core.posterior.checks.held_out import FEWEST_PERIODS, UNCHECKED, HeldOut
from mrf_core.regression import kmeans
from mrf_core.regression.cells import RESPONSE, effect_count
from mrf_core.regression.error_model import estimate_errors, residuals_by_time
from mrf_core.regression.field.basis import graph_shapes
from mrf_core.regression.regional import Regional
from mrf_core.regression.whitening import Whitened, group_sums, inverse_root, precisions, whiten
from mrf_core.regression.working import WorkingModel

_LONGEST_STRETCH = 40  # of held-out times that are taken together, given all the others
_MOST_BLOCKS, _SMALLEST_BLOCK = 20, 3


def map_blocks(model: WorkingModel) -> Ints | None:
    """Each region's part of the map, where the periods are too few to be the replicates."""
    regions, length = model.cells.weights.shape
    if length - effect_count(model.settings) >= FEWEST_PERIODS:
        return None
    places = np.c_[graph_shapes(regions, model.edges, 4)[0], np.arange(regions) / regions**2]
    *_, blocks = kmeans.ladder(places, min(_MOST_BLOCKS, regions // _SMALLEST_BLOCK))
    return blocks


def one_period_sums(
    unseen: Sequence[WorkingModel], fits: Sequence[Floats], blocks: Ints
) -> HeldOut:
    """All the coefficients are judged together, on the regions or events that each fit lacked."""
    sums = []
    for model, means in zip(unseen, fits, strict=True):
        regional, pooled = Regional.of(model), model.pooled.fit
        terms = np.eye(regional.units.term[-1] + 1)[regional.units.term]
        values = np.dstack([(regional.x * means[:, None]) @ terms, pooled.residuals])
        shared = np.dstack([regional.x, pooled.data.values[:, :, :RESPONSE]])
        if model.settings.time_effects:
            values, shared = map(pooled.data.less_time_effects, (values, shared))
        sums.append(_products(_less_fit(values, shared, regional.x), blocks))
    return HeldOut(np.sum(sums, axis=0), UNCHECKED.level)


@dataclass(frozen=True, eq=False)
class FoldScorer:
    """Slopes are judged within regions and less each time's shock, whatever the model.

    A held-out value is first taken less what the region's fitted times predict of it, so that
    persistent errors cannot pass for differences that come back.
    """

    model: WorkingModel
    blocks: Ints | None

    def held_out(self, unseen: Sequence[Dataset], fits: Sequence[Floats]) -> HeldOut:
        times = (np.flatnonzero(np.isin(self.model.cells.times, part.times)) for part in unseen)
        folds = [self._fold(*fold) for fold in zip(times, fits, strict=True)]
        join: Any = np.concatenate if self.blocks is None else sum
        return HeldOut(*(join(parts) for parts in zip(*folds, strict=True)))

    @cached
    def _judge(self) -> WorkingModel:
        """The check allows for errors that persist within regions, even if the model does not."""
        model, settings = self.model, self.model.settings
        if settings.errors == "gp" and not settings.cluster_levels:
            return model
        full = replace(
            settings,
            errors="gp",
            region_effects=settings.region_effects or not settings.paths,
            time_effects=settings.time_effects or True,
            noise="region" if settings.outcome.has_errors else "common",
        )
        return replace(model, errors=estimate_errors(model.cells, model.edges, full))

    @cached
    def _data(self) -> Whitened:
        settings, cells, errors = self.model.settings, self.model.cells, self._judge.errors
        effects = effect_count(settings) or int(not settings.paths)
        return whiten(cells, errors.persistence, effects, errors.noise_in(cells))

    @cached
    def _columns(self) -> Floats:
        return self._data.less_time_effects(self._data.values)

    def _fold(self, block: Ints, means: Floats) -> tuple[Floats, Floats]:
        cells, settings, data = self.model.cells, self.model.settings, self._data
        first, means = int(settings.cluster_levels), means - means.mean(axis=0)
        slopes, loadings = np.hsplit(means[:, first:], [cells.covariates])
        x = data.values[:, :, cells.slopes]
        columns = np.dstack([data.less_time_effects(x * slopes[:, None]), self._columns])
        held, weights = self._in_block(columns, block)
        by_term, own = np.split(held, [cells.covariates], axis=2)
        values = _less_fit(np.dstack([by_term, own[:, :, RESPONSE]]), own[:, :, 1:RESPONSE], x)
        if settings.paths:
            # What neighbours share in any one period is an error, and no path.
            spatial = self.model.spatial
            fresh = (spatial @ values.reshape(len(values), -1)).reshape(values.shape)
            left = fresh[:, :, -1] - fresh[:, :, :-1].sum(axis=2)
            values = np.insert(fresh, -1, _from_others(left, weights, loadings, spatial), axis=2)
        level = _products(self._levels(block, means), self.blocks) if first else UNCHECKED.level
        return _products(values, self.blocks), level

    def _levels(self, block: Ints, means: Floats) -> Floats:
        """d of the level at each region's own covariates, and r, as a map shows them."""
        cells = self.model.cells
        shares = cells.weights / np.maximum(cells.weights.sum(axis=1, keepdims=True), 1e-100)
        level = np.einsum("nt,ntc,nc->n", shares, cells.values[:, :, : means.shape[1]], means)
        residuals = residuals_by_time(cells, self._judge.pooled.fit)[:, block]
        columns = cells.values[:, block, 1:RESPONSE]
        values = np.dstack([level[:, None] + 0 * residuals, residuals, columns])
        weights = cells.weights[:, block, None]
        values = (values - (values * weights).sum(axis=0) / weights.sum(axis=0)) * np.sqrt(weights)
        return _less_fit(values[:, :, :2], values[:, :, 2:], cells.values)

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


def _products(values: Floats, blocks: Ints | None) -> Floats:
    """Summed within each period, or within each of the map's `blocks`."""
    if blocks is None:
        return values.transpose(1, 2, 0) @ values.transpose(1, 0, 2)
    return group_sums(values.transpose(0, 2, 1) @ values, blocks, blocks.max() + 1)
