"""A dataset under any family as the linear model that our sampler fits.

A family with a link is expanded to second order (Laplace's method) about a pilot fit in which each
region has its own shrunk coefficients. Its working errors may then persist, and be shared by
neighbours, like any others.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from mrf_core.caching import cached
from mrf_core.model.arrays import Floats
from mrf_core.model.dataset import Dataset
from mrf_core.model.settings import Settings
from mrf_core.regression.cells import RESPONSE, Cells, effect_columns, effect_count
from mrf_core.regression.curves import shared_axes
from mrf_core.regression.error_model import ErrorModel, estimate_errors, residuals_by_time
from mrf_core.regression.generalised import Expansion, Outcome, fit_with_own
from mrf_core.regression.least_squares import LeastSquares
from mrf_core.regression.linear import Refit
from mrf_core.regression.neighbour_errors import NeighbourErrors
from mrf_core.regression.whitening import INDEPENDENT, Whitened, whiten

_PILOT_STEPS = 8
_PILOT_CURVES = 4


@dataclass(frozen=True, eq=False)
class WorkingModel:
    dataset: Dataset
    settings: Settings
    cells: Cells
    errors: ErrorModel
    dispersion: tuple[float, float] | None = None  # its square root, and that one's standard error

    @classmethod
    def of(cls, dataset: Dataset, settings: Settings) -> WorkingModel:
        if settings.outcome.has_errors:
            cells = Cells.of(dataset)
            return cls(dataset, settings, cells, estimate_errors(cells, dataset.edges, settings))
        outcome = Outcome(dataset, settings.outcome)
        at, spent = _pilot(outcome, settings)
        cells = left = outcome.cells(at)
        errors = ErrorModel(INDEPENDENT, np.ones(len(cells.values)), NeighbourErrors())
        # Where the level is a coefficient, errors that last or are shared would take up the rates.
        if not settings.cluster_levels:
            if settings.paths:  # the pilot has found them already
                left = cells.with_response(outcome.working(at)[0])
            plain = replace(settings, noise="common", time_effects=bool(settings.time_effects))
            errors = estimate_errors(left, dataset.edges, plain)
            # Regions with hardly any events have residuals near 0, which say nothing of the noise.
            errors = replace(errors, noise=np.maximum(errors.noise, 1.0))
        dispersion = np.sqrt(at.dispersion), _root_dispersion_error(outcome, at, spent)
        return cls(dataset, settings, cells, errors, dispersion)

    @property
    def edges(self) -> NDArray[np.int32]:
        return self.dataset.edges

    @cached
    def spatial(self) -> csr_array:
        """Filters one period's whitened errors."""
        return self.errors.spatial.filter(self.errors.noise_in(self.cells), self.edges)

    def seeing(self, part: Dataset) -> WorkingModel:
        """In the same units and with the same errors, but expanded about a fit to `part` alone."""
        cells = self.cells.at_times(np.flatnonzero(np.isin(self.cells.times, part.times)))
        response, weights = cells.values[:, :, RESPONSE], cells.weights * np.isfinite(part.y)
        if not self.settings.outcome.has_errors:
            outcome = Outcome(part, self.settings.outcome)
            at, _ = _pilot(outcome, self.settings)
            residuals, weights = outcome.working(at)
            response = at.predictor + residuals
        return replace(self, cells=replace(cells, weights=weights).with_response(response))

    def about(self, means: Floats) -> WorkingModel:
        """Expanded afresh, about these departures of the regions' levels and slopes."""
        assert self.dispersion is not None
        cells, outcome = self.cells, Outcome(self.dataset, self.settings.outcome)
        left = residuals_by_time(cells, self.pooled.fit)
        left -= np.einsum("ntc,nc->nt", cells.values[:, :, : means.shape[1]], means)
        at = Expansion(cells.values[:, :, RESPONSE] - left, self.dispersion[0] ** 2)
        return replace(self, cells=outcome.cells(at))

    def whitened(self, cells: Cells, by_time: bool) -> Whitened:
        noise = self.errors.noise_in(cells)
        return whiten(cells, self.errors.persistence, effect_count(self.settings), noise, by_time)

    @cached
    def pooled(self) -> Refit:
        """All regions in one cluster."""
        cells, by_time = self.cells, bool(self.settings.time_effects)
        data, labels = self.whitened(cells, by_time), np.zeros(len(cells.values), np.int64)
        varying = cells.varying(self.settings)
        return Refit(cells, LeastSquares(data, labels, varying, cells.controls, by_time))


def _pilot(outcome: Outcome, settings: Settings) -> tuple[Expansion, Floats]:
    """Also gives how many parameters each region spent. Their spread is found by EM."""
    at = outcome.start()
    cells, count = outcome.cells(at), effect_count(settings)
    columns, shape = cells.values[:, :, :RESPONSE], cells.weights.shape
    effects = np.broadcast_to(effect_columns(cells.times, count), (*shape, count))
    varying = columns[:, :, cells.varying(settings)]
    curves = np.empty((*shape, min(_PILOT_CURVES, *shape) if settings.paths else 0))
    variance = np.ones(varying.shape[2] + curves.shape[2])
    for _ in range(_PILOT_STEPS):
        residuals, weights = outcome.working(at)
        response = at.predictor + residuals
        if settings.paths:
            shared = fit_with_own(response, weights, effects, np.zeros(count), columns, True)
            left = response - shared.fitted
            axes = shared_axes(left * weights, weights, outcome.dataset.edges)[: curves.shape[2]]
            curves = np.broadcast_to(axes.T * np.sqrt(shape[1]), curves.shape)
        own, ridge = np.dstack([effects, varying, curves]), np.r_[np.zeros(count), 1 / variance]
        fit = fit_with_own(response, weights, own, ridge, columns, bool(settings.time_effects))
        doubt = np.diagonal(fit.covariance, axis1=1, axis2=2)
        spent = 1 - doubt * ridge
        # MacKay's form of the step, which converges faster than EM's own.
        variance = (fit.own**2).sum(axis=0)[count:] / spent.sum(axis=0)[count:].clip(1e-6) + 1e-8
        at = outcome.stepped(at, fit.fitted - at.predictor, spent.sum(axis=1))
        if shape[1] == 1 and settings.spread:  # the regions' own scatter is all the dispersion
            at = at._replace(dispersion=0.0)
    return at, spent.sum(axis=1)


def _root_dispersion_error(outcome: Outcome, at: Expansion, spent: Floats) -> float:
    """Half of the rise in √φ that costs two nats, found on a ladder."""
    root, top = np.sqrt(at.dispersion), outcome.log_likelihood(at, spent)
    for step in np.geomspace(max(root, 0.01) / 300, 3.0, 24):
        cost = top - outcome.log_likelihood(at._replace(dispersion=(root + step) ** 2), spent)
        if cost > 1.0:
            return float(step / np.sqrt(2 * cost))
    return 0.0  # the data say nothing of it, as with one trial in each cell
