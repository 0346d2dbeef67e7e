"""A dataset's model as a linear one, fitted with the clusters given, in the data's units.

A family with a link is made linear by iterated weighted least squares.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mrf_core.caching import cached
from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.dataset import Dataset
from mrf_core.model.settings import Settings
from mrf_core.regression.cells import (
    ONES,
    RESPONSE,
    Cells,
    effect_columns,
    effect_count,
    own_effects,
)
from mrf_core.regression.error_model import ErrorModel, residuals_by_time
from mrf_core.regression.generalised import MOST_STEPS, SETTLED, Expansion, Outcome, fit_with_own
from mrf_core.regression.least_squares import LeastSquares
from mrf_core.regression.whitening import INDEPENDENT, Whitened, whiten


@dataclass(frozen=True, eq=False)
class Refit:
    cells: Cells  # under a link, the working response and weights at the solution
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
        if not self._contrasts.size:
            return np.zeros(self._contrasts.shape[:-1])
        return self.fit.margins(np.concatenate(self._contrasts)).reshape(self._contrasts.shape[:-1])

    @cached
    def _contrasts(self) -> Floats:
        fit, mapping = self.fit, self.cells.to_data_units()
        picked = np.eye(len(fit.coefficients))[fit.places]
        return mapping[:, np.r_[fit.varying, fit.common]] @ picked


@dataclass(frozen=True, eq=False)
class Linear:
    dataset: Dataset
    settings: Settings
    errors: ErrorModel | None = None  # None for independent errors of one size, and under a link

    @cached
    def pooled(self) -> Refit:
        """All regions in one cluster."""
        return self.refit(np.zeros(len(self.dataset.ids), np.int64))

    @cached
    def _cells(self) -> Cells:
        return Cells.of(self.dataset)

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

    def refit(self, labels: Ints) -> Refit:
        if self.settings.outcome.has_errors:
            return Refit(self._cells, self._least_squares(self._whiten(self._cells), labels))
        outcome, effects = self.outcome, effect_count(self.settings)
        at, before = self._pooled_expansion, np.array(np.inf)
        for _ in range(MOST_STEPS):
            cells = outcome.cells(at)
            refit = Refit(cells, self._least_squares(self._whiten(cells), labels), at.dispersion)
            left = residuals_by_time(cells, refit.fit)
            left -= own_effects(left, cells.weights, cells.times, effects)[1]
            step = cells.values[:, :, RESPONSE] - left - at.predictor
            # Regions with no events drift down for ever, with less and less weight.
            if np.mean(cells.weights * step**2) < SETTLED**2 or np.all(
                np.abs(refit.fit.coefficients - before) < SETTLED
            ):
                break
            at, before = outcome.stepped(at, step, effects), refit.fit.coefficients
        return refit

    @cached
    def outcome(self) -> Outcome:
        return Outcome(self.dataset, self.settings.outcome)

    @cached
    def _pooled_expansion(self) -> Expansion:
        """Where every refit starts. These steps are far cheaper than those with intervals."""
        outcome, cells, count = self.outcome, self._cells, effect_count(self.settings)
        own = np.broadcast_to(effect_columns(cells.times, count), (*cells.weights.shape, count))
        columns, by_time = cells.values[:, :, :RESPONSE], bool(self.settings.time_effects)
        at = outcome.start()
        for _ in range(MOST_STEPS):
            residuals, weights = outcome.working(at)
            fit = fit_with_own(
                at.predictor + residuals, weights, own, np.zeros(count), columns, by_time
            )
            at, before = outcome.stepped(at, fit.fitted - at.predictor, count), at
            moved = float(np.mean(weights * (at.predictor - before.predictor) ** 2))
            if max(moved, abs(at.dispersion - before.dispersion)) < SETTLED**2 * 100:
                break
        return at
