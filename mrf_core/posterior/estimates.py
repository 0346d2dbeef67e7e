"""The coefficients of one clustering, and their intervals.

The paper's own clusters keep the sampler's medians. Any other clustering is refitted with its
clusters fixed. Intervals allow for shared shocks (regression/least_squares.py), and reach back
toward the pooled fit by as much of a difference as did not come back in held-out periods.

Arrays with a first axis of 3 hold the estimate and the ends of its 95% interval.
"""

from __future__ import annotations

import numpy as np
from scipy.special import stdtrit

from mrf_core.caching import cached
from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.layout import (
    ALPHA,
    COEFFICIENTS,
    ERROR_PARAMETERS,
    INTERCEPT,
    SIGMA2,
    SLOPES,
)
from mrf_core.posterior import summaries
from mrf_core.posterior.effects import Effects, effects_of
from mrf_core.posterior.groups.choice import Choice
from mrf_core.posterior.groups.grouping import Grouping, drawn_groups
from mrf_core.posterior.partitions import Labels
from mrf_core.regression.cells import RESPONSE
from mrf_core.regression.least_squares import group_means
from mrf_core.regression.linear import Refit

_QUANTILES = (0.5, 0.025, 0.975)
_Z = 1.96


class Estimates:
    def __init__(self, choice: Choice, grouping: Grouping, own: bool) -> None:
        """`own` says that the clusters are the sampler's, and not a summary of them."""
        self.choice, self.reading, self.own = choice, choice.reading, own
        self.dataset, self.settings = self.reading.run.dataset, self.reading.run.settings
        self.labels, self.membership, _ = grouping
        self.count = self.membership.shape[1]
        self.from_draws = self.reading.posterior_only or (own and self.reading.papers_model)

    @cached
    def refit(self) -> Refit:
        return self.reading.linear.refit(self.labels)

    @cached
    def traces(self) -> Floats:
        """(draws, clusters, a row of model/layout.py)."""
        if self.own:
            return summaries.cluster_traces(self.choice.draws, self.labels)
        sample = self.choice.sample
        return sample.group_traces(sample.parameters, self.labels)

    @cached
    def partitions(self) -> Labels:
        """(draws, N): the draws as partitions into these clusters, or the sampler's own."""
        if self.own:
            return self.choice.draws.partitions
        return drawn_groups(self.choice.sample, self.labels)

    @cached
    def common(self) -> Floats:
        """(3, controls)."""
        if not self.dataset.controls:
            return np.empty((3, 0))
        first = 1 + len(self.dataset.x_names)
        draws = np.quantile(np.concatenate(self.choice.draws.common), _QUANTILES, axis=0)
        if self.reading.posterior_only:
            return draws
        refit = _around(self.refit.coefficients[0, first:], self.refit.margins[0, first:])
        return _widened(draws, self.refit.margins[0, first:]) if self.from_draws else refit

    @cached
    def slopes(self) -> Floats:
        """(3, clusters, covariates)."""
        if self.reading.posterior_only:
            return self._posterior[:, :, SLOPES]
        place = self.refit.cells.slopes
        margins = self.refit.margins[:, place]
        slopes = _around(self.refit.coefficients[:, place], margins)
        if self.from_draws:
            slopes = _widened(self._posterior[:, :, SLOPES], margins)
        return self._toward_pooled(slopes, self.sizes)

    @cached
    def effects(self) -> Effects:
        """About the clusters' slopes."""
        return self._effects(self.slopes[0, self.labels])

    @cached
    def intercepts(self) -> Floats:
        """(3, clusters)."""
        if self.reading.posterior_only:
            return self._posterior[:, :, INTERCEPT]
        return self.lines_at(np.zeros(self.dataset.regressors.shape[2]))

    @cached
    def typical(self) -> Floats:
        """The pooled mean of each covariate and control."""
        return np.nanmean(self.dataset.regressors, axis=(0, 1))

    def lines_at(self, point: Floats) -> Floats:
        """(3, clusters): each line at these values of the covariates and controls."""
        x, controls = np.split(point, [len(self.dataset.x_names)])
        heights = self.slopes[0] @ x + self.common[0] @ controls
        if self.from_draws:
            drawn = self.traces[:, :, COEFFICIENTS] @ np.r_[1.0, x] + self.common[0] @ controls
            lines = np.quantile(drawn, _QUANTILES, axis=0)
            lines[0] = np.clip(heights + self._posterior[0, :, INTERCEPT], *lines[1:])
            if self.reading.posterior_only:
                return lines
            lines = _widened(lines, self._line_margins(x, with_shocks=True))
        else:
            margins = self._line_margins(x, with_shocks=True)
            lines = _around(heights + self.effects.cluster_levels, margins)
        return lines

    def _line_margins(self, x: Floats, with_shocks: bool) -> Floats:
        """From the scatter of the regions' levels, and the slopes' doubt away from their data."""
        effects = self.effects
        gaps = effects.levels - effects.cluster_levels[self.labels]
        # The second term makes up for the degree of freedom that a cluster's mean takes.
        scatter = self._mean(gaps**2) + self._mean(effects.level_errors**2) / self.sizes
        margins = stdtrit(np.maximum(self.sizes - 1, 3), 0.975) * np.sqrt(scatter / self.sizes)
        centres = group_means(np.nanmean(self.dataset.x, axis=1), self.labels)
        margins = np.hypot(margins, np.linalg.norm(_half(self.slopes) * (x - centres), axis=1))
        return np.hypot(margins, _Z * effects.shock_error * with_shocks)

    @cached
    def error_parameters(self) -> Floats:
        """(3, clusters, 3): σ², α and ℓ."""
        values = self._posterior[:, :, ERROR_PARAMETERS].copy()
        if self.settings.noise == "region" and self.reading.run.errors is not None:
            own = self.region_sigma2
            mean = self._mean(own)
            error = np.sqrt(self._mean((own - mean[self.labels]) ** 2) / self.sizes)
            values[:, :, 0] = _around(mean, _Z * error).clip(0)
        return values

    @cached
    def region_sigma2(self) -> Floats:
        values, errors = self.choice.region_means[:, SIGMA2], self.reading.run.errors
        if self.reading.papers_model or errors is None:
            return values
        return values * errors.noise**2 / np.mean(errors.noise**2)

    @cached
    def region_coefficients(self) -> Floats:
        """(3, N, 1 + covariates)."""
        means, deviation = self.choice.region_means[:, COEFFICIENTS], self._region_deviation
        if self.reading.posterior_only:
            return np.r_[means[None], summaries.region_intervals(self.choice.draws)]
        clusters = np.dstack([self.intercepts, self.slopes])[:, self.labels]
        margins = np.hypot(_half(clusters), _Z * deviation)
        if self.reading.papers_model and (self.own or self.count > 1):
            values = _around(means, margins)
        else:
            within = (means - group_means(means, self.labels)[self.labels])[:, 1:] * self._carry
            # One cluster has one slope. What it hides then shows only in the intervals.
            shown = within * (self.count > 1)
            centres = clusters[0, :, 1:] + shown
            added = self._own_gaps(centres) * (self.count > 1)
            spread = _Z * np.sqrt(np.mean(added**2, axis=0))
            slopes = _around(centres + added, np.hypot(margins[:, 1:], spread))
            slopes = _reaching(slopes, within - shown)
            values = np.dstack([self._region_intercepts(slopes, clusters, margins), slopes])
        values[:, :, 1:] = self._toward_pooled(values[:, :, 1:], None)
        return values

    @cached
    def region_effects(self) -> Effects:
        """About the regions' own slopes."""
        return self._effects(self.region_coefficients[0, :, 1:])

    @cached
    def differences(self) -> tuple[str, ...]:
        """What comes back in held-out periods, and also sets two of these clusters apart."""
        if self.count == 1:
            return ()
        holds, names = self.reading.check["holds"], self.reading.column_names
        heights = self.lines_at(self.typical)[0]
        # Shocks that all regions share cancel in a difference.
        margins = self._line_margins(self.typical[: len(self.dataset.x_names)], with_shocks=False)
        by_level = (heights[:, None] - heights > np.hypot(margins[:, None], margins)).any()
        apart = zip(names, (by_level, *self.refit.slopes_differ()), strict=False)
        found = [name for name, differ in apart if differ and holds.get(name, False)]
        if self.settings.paths and holds.iloc[-1]:
            found.append(holds.index[-1])
        if self.settings.noise == "cluster" and self.settings.family == "gaussian":
            noise = self.traces[:, :, SIGMA2] * (1 + np.nan_to_num(self.traces[:, :, ALPHA]))
            if self.reading.held_out.done and _apart(np.quantile(noise, _QUANTILES, axis=0)):
                found.append("noise")
        return tuple(found)

    @cached
    def sizes(self) -> Ints:
        return np.bincount(self.labels)

    @cached
    def _posterior(self) -> Floats:
        return summaries.quantiles(self.traces, self.labels, self.dataset.x)

    @cached
    def _region_deviation(self) -> Floats:
        """Of each region's coefficients over the draws, apart from what all regions share."""
        sample = self.choice.sample
        values = sample.centred(sample.parameters[:, COEFFICIENTS])
        return np.sqrt((sample.region_means(values**2) - sample.region_means(values) ** 2).clip(0))

    @cached
    def _carry(self) -> Floats:
        """By covariate: the share of a fitted difference that is taken as real."""
        check = self.reading.check.loc[
            list(self.reading.column_names[1:][: self.dataset.x.shape[2]])
        ]
        return (check["carry"].clip(0, 1).fillna(0) * check["holds"]).to_numpy(dtype=float)

    def _own_gaps(self, slopes: Floats) -> Floats:
        """Clusters flatten smooth differences. This gives back as much as held-out periods do."""
        pooled = self.reading.linear.pooled
        cells, place = pooled.cells, pooled.cells.slopes
        own = self.reading.space.own_slopes * cells.spread[RESPONSE] / cells.spread[place]
        gaps = pooled.coefficients[0, place] + own - slopes
        share = self.reading.held_out.own_share() * (self._carry > 0)
        return share * (gaps - gaps.mean(axis=0))

    def _toward_pooled(self, slopes: Floats, weights: Ints | None) -> Floats:
        pooled = np.average(slopes[0], axis=0, weights=weights) if slopes.size else slopes[0]
        return _reaching(slopes, (1 - self._carry) * (pooled - slopes[0]))

    def _region_intercepts(self, slopes: Floats, clusters: Floats, margins: Floats) -> Floats:
        own_x = np.nanmean(self.dataset.x, axis=1)
        if not self.settings.region_effects:
            turned = ((clusters[0, :, 1:] - slopes[0]) * own_x).sum(axis=1)
            return _around(clusters[0, :, INTERCEPT] + turned, margins[:, INTERCEPT])
        effects = self._effects(slopes[0])
        by_slopes = np.linalg.norm(_half(slopes) * own_x, axis=1)
        return _around(effects.levels, np.hypot(_Z * effects.level_errors, by_slopes))

    def _effects(self, slopes: Floats) -> Effects:
        refit = None if self.reading.papers_model else self.refit
        return effects_of(self.reading.linear, refit, self.labels, slopes, self.common[0])

    def _mean(self, values: Floats) -> Floats:
        return np.bincount(self.labels, values) / self.sizes


def _around(values: Floats, margins: Floats) -> Floats:
    return np.stack([values, values - margins, values + margins])


def _half(values: Floats) -> Floats:
    return (values[2] - values[1]) / 2


def _widened(values: Floats, margins: Floats) -> Floats:
    low, high = (
        np.minimum(values[1], values[0] - margins),
        np.maximum(values[2], values[0] + margins),
    )
    return np.stack([values[0], low, high])


def _reaching(values: Floats, shift: Floats) -> Floats:
    """Intervals that also hold themselves moved by `shift`."""
    return np.stack([values[0], values[1] + np.minimum(shift, 0), values[2] + np.maximum(shift, 0)])


def _apart(values: Floats) -> bool:
    return bool(values[1].max() > values[2].min())
