"""Each region's level and each time's effect, given the slopes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.settings import Settings
from mrf_core.regression.cells import effect_columns, effect_count, own_effects
from mrf_core.regression.filters import fading_sums
from mrf_core.regression.generalised import Expansion, Outcome
from mrf_core.regression.least_squares import group_means
from mrf_core.regression.linear import Linear, Refit
from mrf_core.regression.whitening import INDEPENDENT, group_sums

_NEWTON_STEPS = 30


class Effects(NamedTuple):
    """In the data's units, or on the scale of the link. Time effects average 0."""

    own: Floats  # (N, 1 or 2): each region's level, and its trend if it has one
    own_covariance: Floats  # (N, 1 or 2, 1 or 2)
    cluster_levels: Floats
    by_time: Floats  # (clusters, T)
    lines: Floats  # (N, T): what the covariates and controls come to. NaN at missing cells.
    shock_error: float  # of a level, from the shocks that all regions share

    @property
    def levels(self) -> Floats:
        return self.own[:, 0]

    @property
    def level_errors(self) -> Floats:
        return np.sqrt(self.own_covariance[:, 0, 0])


def effects_of(
    linear: Linear, refit: Refit | None, labels: Ints, slopes: Floats, common: Floats
) -> Effects:
    """`slopes` are by region. Without `refit` there are no time effects."""
    dataset, settings = linear.dataset, linear.settings
    times, count, seen = dataset.times, max(effect_count(settings), 1), np.isfinite(dataset.y)
    coefficients = np.c_[slopes, np.broadcast_to(common, (len(slopes), len(common)))]
    lines = np.where(seen, np.einsum("ntc,nc->nt", dataset.regressors, coefficients), np.nan)
    by_time = np.zeros((int(labels.max()) + 1, len(times))) if refit is None else refit.time_effects
    by_time = by_time - own_effects(by_time, np.ones(by_time.shape), times, count)[1]
    known = np.nan_to_num(lines) + by_time[labels]
    if refit is not None and not settings.outcome.has_errors:
        outcome, everyone = linear.outcome, np.zeros(len(labels), np.int64)
        # Paths that are nearly empty at some times leave their clusters' levels far apart.
        groups = labels if settings.paths else everyone
        own, covariance = _smoothed_levels(
            outcome, Expansion(known, refit.dispersion), groups, count
        )
        centres = group_means(own[:, :1], labels)[:, 0]
        if not settings.region_effects:
            centres = outcome.shifts(known, labels[:, None], pseudo=0.1)
            if settings.cluster_levels and not settings.time_effects:
                centres = refit.coefficients[:, 0]
        whole = known + own @ effect_columns(times, count).T
        shocks = outcome.shifts(whole, np.arange(len(times)), pseudo=0.5)
        return Effects(own, covariance, centres, by_time, lines, _error(shocks, settings))
    weights = seen * (1.0 if dataset.weights is None else np.nan_to_num(dataset.weights))
    left = np.nan_to_num(dataset.y) - known
    own, fitted = own_effects(left, weights, times, count)
    totals = weights.sum(axis=1)
    centres = group_means(own[:, :1], labels, None if settings.region_effects else totals)[:, 0]
    squares, degrees = (weights * (left - fitted) ** 2).sum(axis=1), seen.sum(axis=1) - count
    variance = (squares + squares.sum() / max(degrees.sum(), 1)) / (degrees.clip(0) + 1)
    # Persistent errors average out more slowly.
    share, reach = linear.errors.persistence if linear.errors else INDEPENDENT
    alike = (weights + 2 * share * fading_sums(weights, times, reach)[0]) * weights
    alike = alike.sum(axis=1) / totals**2
    covariance = np.zeros((len(own), count, count))
    covariance[:, 0, 0] = variance * seen.sum(axis=1) / totals * alike / np.maximum(1 - alike, 0.1)
    shocks = (weights * (left - fitted)).sum(axis=0) / weights.sum(axis=0)
    return Effects(own, covariance, centres, by_time, lines, _error(shocks, settings))


def _error(shocks: Floats, settings: Settings) -> float:
    """With time effects, a level is that of the times fitted, and so has none."""
    return 0.0 if settings.time_effects else float(shocks.std() / np.sqrt(max(len(shocks) - 1, 1)))


def _smoothed_levels(
    outcome: Outcome, at: Expansion, groups: Ints, count: int
) -> tuple[Floats, Floats]:
    """Regions' levels (and trends), each shrunk toward its group's by empirical Bayes."""
    columns = effect_columns(outcome.dataset.times, count)
    own = np.zeros((len(groups), count))
    own[:, 0] = outcome.shifts(at.predictor, np.arange(len(groups))[:, None], pseudo=0.5)
    doubt, sizes = np.full(count, 0.25), np.bincount(groups)
    for _ in range(_NEWTON_STEPS):
        gaps = own - group_means(own, groups)[groups]
        variance = (gaps**2).mean(axis=0) + doubt
        residuals, weights = outcome.working(at._replace(predictor=at.predictor + own @ columns.T))
        information = np.einsum("nt,ta,tb->nab", weights, columns, columns)
        covariance = np.linalg.inv(information + np.diag(1 / variance))
        score = (weights * residuals) @ columns - gaps / variance
        step, carry = (covariance @ score[:, :, None])[:, :, 0], covariance / variance
        # The groups' means move too, or with rare events they would hardly move at all.
        left = np.eye(count) - group_sums(carry, groups, len(sizes)) / sizes[:, None, None]
        shift = np.linalg.pinv(left) @ group_means(step, groups)[:, :, None]
        own += np.clip(step + (carry @ shift[groups])[:, :, 0], -1, 1)
        doubt = np.diagonal(covariance, axis1=1, axis2=2).mean(axis=0)
    return own, covariance
