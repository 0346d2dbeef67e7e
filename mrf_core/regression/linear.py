"""A dataset's model as a linear one, fitted with the clusters given, in the data's units.

Counts are made linear by iterated weighted least squares.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from mrf_core.caching import cached
from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.dataset import Dataset
from mrf_core.model.settings import Settings
from mrf_core.regression.cells import ONES, RESPONSE, Cells, effect_count, own_effects
from mrf_core.regression.error_model import ErrorModel, residuals_by_time
from mrf_core.regression.least_squares import LeastSquares
from mrf_core.regression.whitening import INDEPENDENT, Whitened, whiten

_MOST_COMPARED = 12  # the largest clusters
_MOST_STEPS = 25
_LARGEST_STEP = 3.0  # in a log mean
_SMALLEST_MEAN = 1e-6
_DISPERSIONS = np.log([1e-7, 100.0])


@dataclass(frozen=True, eq=False)
class Refit:
    cells: Cells  # for counts, the working response and weights at the solution
    fit: LeastSquares
    dispersion: float = np.nan

    @cached
    def coefficients(self) -> Floats:
        """(clusters, 1 + covariates + controls). A model without an intercept has NaN there."""
        values = self._contrasts @ self.fit.coefficients
        values[:, ONES] += self.cells.centre[RESPONSE] if ONES in self.fit.varying else np.nan
        return values

    @cached
    def margins(self) -> Floats:
        return self._margins(self._contrasts)

    def slopes_differ(self) -> NDArray[np.bool_]:
        """By covariate: whether the interval of some two clusters' difference excludes 0."""
        rows = self._contrasts[:, self.cells.slopes]
        first, second = np.triu_indices(min(len(rows), _MOST_COMPARED), 1)
        gaps = rows[first] - rows[second]
        return (np.abs(gaps @ self.fit.coefficients) > self._margins(gaps)).sum(axis=0) > 0

    @cached
    def time_effects(self) -> Floats:
        """(clusters, T), up to the constant or trend that other terms take up."""
        fit = self.fit
        effects = (fit.data.to_times @ fit.effects).T * self.cells.spread[RESPONSE]
        shape = (fit.clusters, len(self.cells.times))
        return np.broadcast_to(effects, shape) if len(effects) else np.zeros(shape)

    @cached
    def _contrasts(self) -> Floats:
        fit, mapping = self.fit, self.cells.to_data_units()
        picked = np.eye(len(fit.coefficients))[fit.places]
        return mapping[:, np.r_[fit.varying, fit.common]] @ picked

    def _margins(self, contrasts: Floats) -> Floats:
        if not contrasts.size:
            return np.zeros(contrasts.shape[:-1])
        flat = contrasts.reshape(-1, contrasts.shape[-1])
        return self.fit.margins(flat).reshape(contrasts.shape[:-1])


@dataclass(frozen=True, eq=False)
class Linear:
    dataset: Dataset
    settings: Settings
    errors: ErrorModel | None = None  # None for independent errors of one size, and for counts

    @cached
    def pooled(self) -> Refit:
        """All regions in one cluster."""
        return self._refit(np.zeros(len(self.dataset.ids), np.int64), None)

    def refit(self, labels: Ints) -> Refit:
        return self._refit(labels, self.pooled) if labels.any() else self.pooled

    @cached
    def _cells(self) -> Cells:
        return Cells.of(self.dataset)

    @cached
    def _whitened(self) -> Whitened:
        return self._whiten(self._cells)

    def _whiten(self, cells: Cells) -> Whitened:
        errors, settings = self.errors, self.settings
        persistence, noise = (
            (errors.persistence, errors.noise_in(cells)) if errors else (INDEPENDENT, 1.0)
        )
        return whiten(
            cells, persistence, effect_count(settings), noise, bool(settings.time_effects)
        )

    def _least_squares(self, data: Whitened, labels: Ints) -> LeastSquares:
        cells, settings = self._cells, self.settings
        varying = cells.varying(settings)
        return LeastSquares(data, labels, varying, cells.controls, settings.time_effects)

    def _refit(self, labels: Ints, start: Refit | None) -> Refit:
        if self.settings.family == "count":
            return self._count_refit(labels, start)
        return Refit(self._cells, self._least_squares(self._whitened, labels))

    def _count_refit(self, labels: Ints, start: Refit | None) -> Refit:
        seen, effects = self._cells.weights > 0, effect_count(self.settings)
        counts, offset = np.nan_to_num(self.dataset.y), log_exposure(self.dataset)
        log_scale = replace(
            self._cells,
            centre=np.r_[self._cells.centre[:RESPONSE], 0.0],
            spread=np.r_[self._cells.spread[:RESPONSE], 1.0],
        )

        def fitted(refit: Refit) -> Floats:
            cells, left = refit.cells, residuals_by_time(refit.cells, refit.fit)
            left -= own_effects(left, cells.weights, cells.times, effects)[1]
            return offset + cells.values[:, :, RESPONSE] - left

        if start is None:
            exposed = (np.exp(offset) * seen).sum(axis=1)  # 0 for a region outside a fold
            rate = (counts.sum(axis=1) + 0.1) / np.where(exposed > 0, exposed, 1.0)
            log_mean, dispersion = np.log((counts + rate[:, None] * np.exp(offset)) / 2), 0.1
        else:
            log_mean, dispersion = fitted(start), start.dispersion
        before = np.inf
        for _ in range(_MOST_STEPS):
            mean = np.maximum(np.exp(log_mean), _SMALLEST_MEAN)
            weights = seen * mean / (1 + dispersion * mean)
            response = np.log(mean) - offset + (counts - mean) / mean
            cells = replace(log_scale.with_response(response), weights=weights)
            refit = Refit(cells, self._least_squares(self._whiten(cells), labels), dispersion)
            step = np.where(seen, fitted(refit) - np.log(mean), 0.0)
            log_mean = np.log(mean) + np.clip(step, -_LARGEST_STEP, _LARGEST_STEP)
            dispersion = _dispersion(counts, np.exp(log_mean), seen, effects)
            # Regions with no events drift down for ever, with less and less weight.
            now = np.r_[refit.fit.coefficients, dispersion, (weights * step**2).sum() / seen.sum()]
            if np.abs(now - before).max() < 1e-4:
                break
            before = now
        return refit


def log_exposure(dataset: Dataset) -> Floats:
    if dataset.exposure is None:
        return np.zeros(dataset.y.shape)
    return np.log(np.nan_to_num(dataset.exposure, nan=1.0))


def _dispersion(counts: Floats, mean: Floats, seen: np.ndarray, effects: int) -> float:
    """By likelihood, with Cox and Reid's allowance for the regions' own effects."""
    from scipy.optimize import minimize_scalar

    y, m = counts[seen], mean[seen]
    values, repeats = np.unique(y, return_counts=True)

    def loss(log_dispersion: float) -> float:
        size = np.exp(-log_dispersion)
        fit = repeats @ (gammaln(values + size) - gammaln(size) - values * np.log(size))
        fit -= (y + size) @ np.log1p(m / size)
        information = (seen * mean / (1 + mean / size)).sum(axis=1)
        return float(effects * np.log(information + 1e-100).sum() / 2 - fit)

    found = minimize_scalar(loss, bounds=_DISPERSIONS, method="bounded", options={"xatol": 1e-4})
    return float(np.exp(found.x))
