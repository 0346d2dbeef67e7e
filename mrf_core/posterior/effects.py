"""Each region's level and each time's effect, given the coefficients."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mrf_core.model.arrays import Floats
from mrf_core.regression.cells import effect_columns, effect_count, own_effects
from mrf_core.regression.field.basis import basis_of
from mrf_core.regression.field.smoothing import smooth
from mrf_core.regression.generalised import Expansion, fit_with_own
from mrf_core.regression.linear import Linear

_NEWTON_STEPS = 6


class Effects(NamedTuple):
    """In the data's units, or on the scale of the link. The three parts add up to the fit."""

    lines: Floats  # (N, T): what the covariates and controls come to. NaN at missing cells.
    own: Floats  # (N, 1 or 2): each region's level, and its trend if it has one
    by_time: Floats  # (1, T), or (N, T) for paths. Each row averages 0.
    own_variance: Floats  # like `own`
    shock_error: float  # of a level, from the shocks that all regions share

    def fitted(self, times: Floats) -> Floats:
        return self.lines + self.own_at(times) + self.by_time

    def own_at(self, times: Floats) -> Floats:
        return self.own @ effect_columns(times, self.own.shape[1]).T


def effects_of(linear: Linear, slopes: Floats, known: Floats, dispersion: float) -> Effects:
    """`slopes` are by region, with the controls'. `known` is (N, T): its intercept or its path."""
    dataset, settings = linear.dataset, linear.settings
    times, seen, count = dataset.times, np.isfinite(dataset.y), max(effect_count(settings), 1)
    lines = np.where(seen, np.einsum("ntc,nc->nt", dataset.regressors, slopes), np.nan)
    solve = _least_squares if settings.outcome.has_errors else _linked
    found, variance, shocks = solve(linear, np.nan_to_num(lines) + known, dispersion)
    own, straight = own_effects(known + found, np.ones(seen.shape), times, count)
    by_time = (known + found - straight)[: None if settings.paths else 1]
    # With time effects, a level is that of the times fitted, and so has no such error.
    error = 0.0 if settings.time_effects else shocks.std() / np.sqrt(max(len(shocks) - 1, 1))
    return Effects(lines, own, by_time, variance, float(error))


def _least_squares(linear: Linear, known: Floats, _: float) -> tuple[Floats, Floats, Floats]:
    """The effects as (N, T), the variance of the regions' own, and what is left at each time."""
    dataset, settings, count = linear.dataset, linear.settings, effect_count(linear.settings)
    seen, left = np.isfinite(dataset.y), np.nan_to_num(dataset.y) - known
    weights = seen * (1.0 if dataset.weights is None else np.nan_to_num(dataset.weights))
    weights = weights / weights.mean()
    own = np.broadcast_to(effect_columns(dataset.times, count), (*seen.shape, count))
    ones, by_time = np.ones((*seen.shape, 1)), bool(settings.time_effects)
    found = np.zeros(seen.shape)
    if count or by_time:
        found = fit_with_own(left, weights, own, np.zeros(count), ones, by_time).fitted
    residuals, totals = seen * (left - found), weights.sum(axis=1)
    squares, degrees = (weights * residuals**2).sum(axis=1), seen.sum(axis=1) - count
    noise = (squares + squares.sum() / max(degrees.sum(), 1)) / (degrees.clip(0) + 1)
    # Persistent errors average out more slowly.
    share, reach = linear.errors.persistence if linear.errors else (0.0, 1.0)
    span = (np.ptp(dataset.times) + 1e-100) / reach
    lasting = share * 2 * (span + np.expm1(-span)) / span**2 if share else 0.0
    alike = lasting + (1 - share) * (weights**2).sum(axis=1) / totals**2
    alike = np.maximum(alike, 1 / seen.sum(axis=1))
    variance = np.zeros((len(seen), max(count, 1)))
    variance[:, 0] = noise * seen.sum(axis=1) / totals * alike / np.maximum(1 - alike, 0.1)
    return found, variance, (weights * residuals).sum(axis=0) / weights.sum(axis=0)


def _linked(linear: Linear, known: Floats, dispersion: float) -> tuple[Floats, Floats, Floats]:
    """The same. A region's level (and trend) with few events borrows from neighbours."""
    dataset, outcome, count = linear.dataset, linear.outcome, effect_count(linear.settings)
    columns, (regions, length) = effect_columns(dataset.times, count), known.shape
    own, variance = np.zeros((regions, count)), np.zeros((regions, max(count, 1)))
    by_time, each_time = np.zeros(length), np.arange(length)
    if count:
        own[:, 0] = outcome.shifts(known, np.arange(regions)[:, None], pseudo=0.5)
        basis = basis_of(replace(dataset, sides=None, explanatory=None), 2)
    for _ in range(_NEWTON_STEPS if count else 1):
        shocks = outcome.shifts(known + own @ columns.T, each_time, pseudo=0.1)
        by_time = shocks * bool(linear.settings.time_effects)
        for place, column in enumerate(columns.T):
            at = Expansion(known + own @ columns.T + by_time, dispersion)
            residuals, weights = outcome.working(at)
            information = weights @ column**2 + 1e-12
            values = own[:, place] + (weights * residuals) @ column / information
            fit = smooth(values, 1 / information, basis)
            own[:, place] += np.clip(fit.fitted - own[:, place], -2, 2)
            variance[:, place] = fit.variance
    return own @ columns.T + by_time, variance, shocks
