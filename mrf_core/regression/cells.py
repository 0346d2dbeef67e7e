"""A dataset as one array of centred and scaled columns, with a weight for each cell."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.dataset import Dataset
from mrf_core.model.scale import Scale
from mrf_core.model.settings import Settings

ONES, RESPONSE = 0, -1


@dataclass(frozen=True, eq=False)
class Cells:
    values: Floats  # (N, T, columns): 1, the covariates, the controls and y. 0 where missing.
    weights: Floats  # (N, T), 0 where missing
    times: Floats
    covariates: int
    centre: Floats  # by column
    spread: Floats

    @classmethod
    def of(cls, dataset: Dataset) -> Cells:
        columns = np.dstack([dataset.regressors, dataset.y])
        scale, seen = Scale.of(columns), np.isfinite(dataset.y)
        values = np.dstack([seen, np.nan_to_num(scale.standardised(columns))])
        weights = seen.astype(float)
        if dataset.weights is not None:
            weights = np.nan_to_num(dataset.weights / np.nanmean(dataset.weights))
        centre, spread = np.r_[0.0, scale.centre], np.r_[1.0, scale.spread]
        times = np.asarray(dataset.times, dtype=float)
        return cls(values, weights, times, len(dataset.x_names), centre, spread)

    @property
    def slopes(self) -> Ints:
        """The columns of the covariates."""
        return np.arange(1, 1 + self.covariates)

    @property
    def controls(self) -> Ints:
        return np.arange(1 + self.covariates, self.values.shape[2] - 1)

    def varying(self, settings: Settings) -> Ints:
        """The columns whose coefficients differ between clusters."""
        return np.r_[ONES, self.slopes] if settings.cluster_levels else self.slopes

    def at_times(self, kept: Ints) -> Cells:
        values, weights = self.values[:, kept], self.weights[:, kept]
        return replace(self, values=values, weights=weights, times=self.times[kept])

    def with_response(self, response: Floats) -> Cells:
        values = self.values.copy()
        values[:, :, RESPONSE] = np.where(self.weights > 0, response, 0.0)
        return replace(self, values=values)

    def less_own_effects(self, values: Floats, count: int) -> Floats:
        return values - own_effects(values, self.weights, self.times, count)[1]

    def to_data_units(self) -> Floats:
        """The matrix that takes coefficients of all columns but y to the data's units.

        The intercept then lacks only y's centre.
        """
        mapping = np.diag(1 / self.spread[:RESPONSE])
        mapping[ONES, 1:] = -self.centre[1:RESPONSE] / self.spread[1:RESPONSE]
        return mapping * self.spread[RESPONSE]


def effect_count(settings: Settings) -> int:
    """How many effects each region has: none, a level, or a level and a trend."""
    return 2 if settings.region_effects == "trend" else int(settings.region_effects)


def effect_columns(times: Floats, count: int, at: Floats | None = None) -> Floats:
    """(T, count), or the same columns `at` other times."""
    centred = (times if at is None else at) - times.mean()
    return np.vander(centred / (np.ptp(times) or 1.0), count, increasing=True)


def own_effects(
    values: Floats, weights: Floats, times: Floats, count: int
) -> tuple[Floats, Floats]:
    """Each region's least-squares level (and trend): (N, count), and what they come to, (N, T)."""
    columns = effect_columns(times, count)
    grams = np.einsum("nt,ta,tb->nab", weights, columns, columns)
    sums = (weights * np.nan_to_num(values)) @ columns
    effects = (np.linalg.pinv(grams) @ sums[:, :, None])[:, :, 0] if count else sums
    return effects, effects @ columns.T
