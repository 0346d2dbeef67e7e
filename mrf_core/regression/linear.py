"""A dataset's model as a linear one, fitted with the clusters given, in the data's units.

A family with a link is made linear by iterated weighted least squares.
"""

from dataclasses import dataclass

import numpy as np

from mrf_core.caching import cached
from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.dataset import Dataset
from mrf_core.model.settings import Settings
from mrf_core.regression.cells import ONES, RESPONSE, Cells, effect_columns, effect_count
from mrf_core.regression.error_model import ErrorModel, residuals_by_time
from mrf_core.regression.generalised import MOST_STEPS, SETTLED, Expansion, Outcome, fit_with_own
from mrf_core.regression.least_squares import LeastSquares
from mrf_core.regression.whitening import INDEPENDENT, whiten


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

    def _solved(self, cells: Cells, labels: Ints) -> LeastSquares:
        errors, settings = self.errors, self.settings
        persistence = errors.persistence if errors else INDEPENDENT
        noise, by_time = errors.noise_in(cells) if errors else 1.0, settings.time_effects
        data = whiten(cells, persistence, effect_count(settings), noise, bool(by_time))
        return LeastSquares(data, labels, cells.varying(settings), cells.controls, by_time)

    def refit(self, labels: Ints) -> Refit:
        if self.settings.outcome.has_errors:
            return Refit(self._cells, self._solved(self._cells, labels))
        outcome, effects = self.outcome, effect_count(self.settings)
        at, before = self._pooled_expansion, np.array(np.inf)
        for _ in range(MOST_STEPS):
            cells = outcome.cells(at)
            refit = Refit(cells, self._solved(cells, labels), at.dispersion)
            left = cells.less_own_effects(residuals_by_time(cells, refit.fit), effects)
            step = cells.values[:, :, RESPONSE] - left - at.predictor
            # Regions with no events drift down for ever, with less and less weight.
            is_still = np.all(np.abs(refit.fit.coefficients - before) < SETTLED)
            if is_still or np.mean(cells.weights * step**2) < SETTLED**2:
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
            response = at.predictor + residuals
            fitted = fit_with_own(response, weights, own, np.zeros(count), columns, by_time).fitted
            at, before = outcome.stepped(at, fitted - at.predictor, count), at
            moved = float(np.mean(weights * (at.predictor - before.predictor) ** 2))
            if max(moved, abs(at.dispersion - before.dispersion)) < SETTLED**2 * 100:
                break
        return at
