"""A new observation: its region's line, its own level and persistent error, and the shared shock.

Every model is predicted with these parts, whether or not it was fitted with them.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from mrf_core.caching import cached
from mrf_core.model.arrays import Floats, Ints
from mrf_core.posterior.effects import Effects, effects_of
from mrf_core.posterior.prediction.drift import Drift
from mrf_core.posterior.prediction.kriging import krige
from mrf_core.posterior.prediction.shocks import shocks_at
from mrf_core.regression.cells import RESPONSE, Cells, effect_columns, effect_count
from mrf_core.regression.error_model import ErrorModel, estimate_errors
from mrf_core.regression.linear import Linear

_TIMES_AT_ONCE = 2_000_000  # regions × new times
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(9)
_WIDEST = 9.0  # the variance of a predictor: a rate known only to a factor of 400


class Rows(NamedTuple):
    region: Ints
    times: Floats
    regressors: Floats  # (rows, covariates + controls)
    size: Floats  # the weight, or the exposure


@dataclass(frozen=True, eq=False)
class Predictor:
    linear: Linear
    coefficients: Floats  # (N, covariates + controls)
    errors: Floats  # their standard errors
    effects: Effects
    dispersion: float

    def predict(self, rows: Rows) -> Floats:
        """(rows, 3): the mean, and the ends of a 95% interval for an observation."""
        predicted, new = np.empty((len(rows.region), 3)), np.unique(rows.times)
        parts = -(-len(new) * len(np.unique(rows.region)) // _TIMES_AT_ONCE)
        family = self._with_errors if self.linear.settings.outcome.has_errors else self._linked
        for times in np.array_split(new, max(min(parts, len(new)), 1)):
            chosen = np.isin(rows.times, times)
            part = Rows._make(values[chosen] for values in rows)
            place = np.searchsorted(times, part.times)
            shocks, group = self._shocks
            mean, variance = shocks_at(shocks, self.linear.dataset.times, times)
            at = group[part.region], place
            line = (part.regressors * self.coefficients[part.region]).sum(axis=1) + mean[at]
            predicted[chosen] = family(part, times, place, line, variance[at])
        return predicted

    @cached
    def _shocks(self) -> tuple[Floats, Ints]:
        """(series, T), and which series each region follows."""
        dataset, settings, effects = self.linear.dataset, self.linear.settings, self.effects
        if settings.paths:
            return effects.by_time, np.arange(len(effects.own))
        everyone = np.zeros(len(effects.own), np.int64)
        if settings.time_effects or len(dataset.ids) < 2 or len(dataset.times) < 3:
            return effects.by_time, everyone
        lines = np.nan_to_num(effects.lines)
        if not settings.outcome.has_errors:
            known, times = lines + effects.own_at(dataset.times), np.arange(len(dataset.times))
            return self.linear.outcome.shifts(known, times, pseudo=0.5)[None], everyone
        own_levels = settings.region_effects or True
        two_way = replace(settings, region_effects=own_levels, time_effects=True)
        linear = replace(self.linear, settings=two_way)
        return effects_of(linear, self.coefficients, 0 * lines, self.dispersion).by_time, everyone

    @cached
    def _left(self) -> tuple[Cells, ErrorModel]:
        """What the lines and the shocks leave, and the model of its errors."""
        dataset, settings, (shocks, group) = self.linear.dataset, self.linear.settings, self._shocks
        left = dataset.y - self.effects.lines - shocks[group]
        cells = Cells.of(replace(dataset, y=left, x=dataset.x[:, :, :0], x_names=(), controls={}))
        effects = settings.region_effects or True
        model = replace(settings, region_effects=effects, time_effects=False, noise="region")
        return cells, estimate_errors(cells, dataset.edges, model)

    @cached
    def _drift(self) -> Drift:
        dataset, (shocks, group) = self.linear.dataset, self._shocks
        known = self.effects.lines + self.effects.own_at(dataset.times) + shocks[group]
        return Drift.of(dataset.y, self.linear.outcome.mean(known), dataset.times)

    def _with_errors(
        self, rows: Rows, times: Floats, place: Ints, line: Floats, variance: Floats
    ) -> Floats:
        dataset, (cells, errors) = self.linear.dataset, self._left
        regions, region = np.unique(rows.region, return_inverse=True)
        left = cells.values[regions, :, RESPONSE] * cells.spread[RESPONSE] + cells.centre[RESPONSE]
        series = np.dstack([np.nan_to_num(dataset.regressors[regions]), left])
        effects = max(effect_count(self.linear.settings), 1)
        weights, persistence = cells.weights[regions], errors.persistence
        found = krige(series, weights, cells.times, times, persistence, effects)
        level, error, spread = (values[region, place] for values in found)
        usual = 1.0 if dataset.weights is None else np.nanmean(dataset.weights)
        scale = np.sqrt(usual / rows.size)
        expected = level + error * scale[:, None]
        own = errors.noise[rows.region] ** 2 * (spread * scale[:, None] ** np.arange(3)).sum(axis=1)
        # An error in a slope matters as far as the covariate is not what its past would suggest.
        own += (((rows.regressors - expected[:, :RESPONSE]) * self.errors[rows.region]) ** 2).sum(1)
        degrees = (cells.weights[rows.region] > 0).sum(axis=1) + 8 - effects
        margin = np.sqrt(stdtrit(degrees, 0.975) ** 2 * own + 1.96**2 * variance)
        mean = line + expected[:, RESPONSE]
        return np.c_[mean, mean - margin, mean + margin]

    def _linked(
        self, rows: Rows, times: Floats, place: Ints, line: Floats, variance: Floats
    ) -> Floats:
        fitted, region = self.linear.dataset.times, rows.region
        columns = effect_columns(fitted, self.effects.own.shape[1], at=rows.times)
        usual = np.nanmean(self.linear.dataset.regressors, axis=1)[region]
        variance = variance + (((rows.regressors - usual) * self.errors[region]) ** 2).sum(axis=1)
        variance += (columns**2 * self.effects.own_variance[region]).sum(axis=1)
        centre = line + (columns * self.effects.own[region]).sum(axis=1)
        centre += np.log(self._drift.at(times)[region, place])
        family, scatter = self.linear.settings.outcome, self.linear.outcome.scatter
        nodes = centre + np.sqrt(np.minimum(variance, _WIDEST)) * _NODES[:, None]
        means, shares = rows.size * family.inverse_link(nodes.clip(max=100)), _NODE_WEIGHTS
        mean = np.average(means, axis=0, weights=shares)
        each = scatter.variance(means, np.asarray(self.dispersion), rows.size) + (means - mean) ** 2
        # The doubt about the mean is carried as more dispersion, in which the variance is linear.
        plain, more = (scatter.variance(mean, np.asarray(d), rows.size) for d in (0.0, 0.5))
        excess = np.average(each, axis=0, weights=shares) - plain
        dispersion = 0.5 * excess.clip(0) / np.maximum(more - plain, 1e-100)
        return np.c_[mean, np.nan_to_num(scatter.interval(mean, dispersion, rows.size)).T]
