"""What one posterior says of each region. Nothing here depends on the clusters on show.

Arrays with a first axis of 3 hold the estimate and the ends of its 95% interval.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from mrf_core.caching import Recent, cached
from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.graph import edge_array
from mrf_core.model.layout import ERROR_NAMES, INTERCEPT, SIGMA2
from mrf_core.posterior.borders import links, named
from mrf_core.posterior.borders.reading import Reading, read_borders
from mrf_core.posterior.context import RunContext
from mrf_core.posterior.effects import Effects, effects_of
from mrf_core.posterior.pattern import Pattern, read_pattern
from mrf_core.posterior.prediction.predictor import Predictor
from mrf_core.posterior.run import Draws
from mrf_core.posterior.sample import Sample
from mrf_core.posterior.summaries import summary
from mrf_core.regression.cells import ONES, RESPONSE
from mrf_core.regression.least_squares import Z

_GIVEN_DRAWS = 101


class Findings:
    def __init__(self, context: RunContext, draws: Draws) -> None:
        self.context, self.draws, run = context, draws, context.run
        self.dataset, self.settings = run.dataset, run.settings
        self.edges = edge_array(run.dataset.edges)
        self.sample = Sample(draws, context.units, run.basis, run.dataset)
        self.derived = Recent(20)  # room for all the tables of its borders and rates

    def given(self, labels: Ints) -> Findings:
        """Without spread, clusters that the sampler does not hold have an ordinary regression.

        Its estimates and robust intervals stand in as draws, at evenly spaced normal quantiles.
        """
        refit, typical = self.context.linear.refit(labels), self.sample.typical
        count, margins = 1 + len(self.dataset.x_names), refit.margins.copy()
        margins[:, INTERCEPT] = 0.0
        if self.settings.cluster_levels:
            levels = np.eye(len(refit.fit.coefficients))[refit.fit.places[:, ONES]]
            margins[:, INTERCEPT] = refit.fit.margins(levels) * refit.cells.spread[RESPONSE]
        normal = ndtri(np.linspace(0, 1, _GIVEN_DRAWS + 2)[1:-1])
        steps = np.multiply.outer(normal / np.quantile(normal, 0.975), margins)
        steps = np.random.default_rng(0).permuted(steps, axis=0)
        steps[:, :, count:] = steps[:, :1, count:]
        steps[:, :, INTERCEPT] -= steps[:, :, 1:] @ typical
        lines = np.nan_to_num(refit.coefficients) + steps
        errors = np.zeros((_GIVEN_DRAWS * refit.fit.clusters, len(ERROR_NAMES)))
        draws = replace(
            self.draws,
            labels=np.tile(labels, (1, _GIVEN_DRAWS, 1)),
            parameters=np.c_[np.concatenate(lines[:, :, :count]), errors],
            log_likelihood=np.zeros((1, _GIVEN_DRAWS)),
            common=lines[None, :, 0, count:],
            means=None,
        )
        found = Findings(self.context, draws)
        found.shared_error, found.dispersion = np.zeros(1 + len(typical)), refit.dispersion
        if self.settings.paths:
            found.paths = refit.fit.effects.T[labels] * refit.cells.spread[RESPONSE]
        return found

    @cached
    def shared_error(self) -> Floats:
        """Of the level at typical covariates, the slopes and the controls, beyond the draws'."""
        if self.context.posterior_only:
            return np.zeros(1 + len(self.sample.typical))
        return np.r_[self.effects.shock_error, self.sample.units.shared_error]

    @cached
    def dispersion(self) -> float:
        return float(self.draws.parameters[:, SIGMA2].mean())

    def slope_draws(self, covariate: int) -> Floats:
        """(draws, N)."""
        units, column = self.sample.units, 1 + covariate
        return units.offset[column] + self.sample.coefficients @ units.mapping[:, column]

    def height_draws(self, point: Floats, with_errors: bool = False) -> Floats:
        """(draws, N): each region's line at these values of the covariates and controls.

        `with_errors` adds the mean of its errors, which can hold much of its level if they last.
        """
        sample, units = self.sample, self.sample.units
        x, controls = np.split(point, [len(self.dataset.x_names)])
        if self.settings.cluster_levels and not with_errors:
            moved = sample.controls @ (controls - sample.typical[len(x) :])
            line = np.r_[1.0, x]
            departures = sample.coefficients @ (units.mapping @ line)
            return units.offset @ line + departures + moved[:, None]
        # A region's own level keeps its line through its data, whatever slopes are drawn.
        away = point - np.nanmean(self.dataset.regressors, axis=1)
        levers = away[:, : len(x)] @ units.mapping[:, 1:].T
        turned = np.einsum("dnp,np->dn", sample.coefficients, levers)
        turned += sample.controls @ away[:, len(x) :].T
        levels = self.effects.own[:, 0] + self._slopes @ point
        if with_errors:
            levels += np.nanmean(self.dataset.y - self.effects.fitted(self.dataset.times), axis=1)
        return turned - turned.mean(axis=0) + levels

    def height_error(self, point: Floats, own_variance: Floats) -> Floats:
        """What `height_draws` leaves out, where the regions' own levels have this variance."""
        shared = np.linalg.norm(self.shared_error * np.r_[1.0, point - self.sample.typical])
        return np.sqrt(shared**2 + own_variance * (not self.settings.cluster_levels))

    @cached
    def region_coefficients(self) -> Floats:
        """(3, N, 1 + covariates)."""
        zero, count = np.zeros(len(self.sample.typical)), len(self.dataset.x_names)
        error = self.height_error(zero, self.effects.own_variance[:, 0])
        slopes = [summary(self.slope_draws(c), self.shared_error[1 + c]) for c in range(count)]
        return np.dstack([summary(self.height_draws(zero), error), *slopes])

    @cached
    def common(self) -> Floats:
        """(3, controls)."""
        return summary(self.sample.controls, self.shared_error[1 + len(self.dataset.x_names) :])

    def exceeding(self, value: float, covariate: int | None) -> Floats:
        """(N,): the probability that a slope, or else the level, is above `value`."""
        if covariate is None:
            draws = self.height_draws(self.sample.typical)
            error = self.height_error(self.sample.typical, self.effects.own_variance[:, 0])
        else:
            draws, error = self.slope_draws(covariate), self.shared_error[1 + covariate]
        return ndtr((draws - value) / (error + 1e-100)).mean(axis=0)

    @cached
    def paths(self) -> Floats:
        """(N, T): each region's intercept or its path, where the draws hold one."""
        sample, units = self.sample, self.sample.units
        known = sample.means[:, units.first_curve :] @ units.curves.T
        if self.settings.cluster_levels:
            known += self.height_draws(np.zeros(len(sample.typical))).mean(axis=0)[:, None]
        return known

    @cached
    def effects(self) -> Effects:
        found = effects_of(self.context.linear, self._slopes, self.paths, self.dispersion)
        if self.settings.cluster_levels:
            found.own_variance[:, 0] = self.height_draws(self.sample.typical).var(axis=0)
        return found

    @cached
    def predictor(self) -> Predictor:
        """The mean is linear in the slopes, so their posterior means average it over the draws."""
        common = np.broadcast_to(self.common[:, None], (3, len(self.paths), self.common.shape[1]))
        values, low, high = np.dstack([self.region_coefficients[:, :, 1:], common])
        errors = (high - low) / (2 * Z)
        return Predictor(self.context.linear, values, errors, self.effects, self.dispersion)

    @cached
    def reading(self) -> Reading:
        return read_borders(self.sample, self.edges)

    @cached
    def pairs(self) -> list[named.Pair]:
        return [] if self.dataset.sides is None else named.touching(self.dataset.sides, self.edges)

    @cached
    def pair_steps(self) -> list[Floats]:
        return [named.pair_steps(self.sample, pair, self.reading.is_border) for pair in self.pairs]

    @cached
    def is_border(self) -> NDArray[np.bool_]:
        """(draws, links, terms). A named line is one where its step stands clear of 0."""
        found = self.reading.is_border.copy()
        for pair, steps in zip(self.pairs, self.pair_steps, strict=True):
            clear = steps * np.sign(steps.mean(axis=0)) > Z * steps.std(axis=0)
            found[:, pair.links] |= (clear & (clear.mean(axis=0) > 0.5))[:, None]
        return found

    @cached
    def regimes(self) -> Ints:
        """(draws,): how many clusters have a border, or 1."""
        draw, link = np.nonzero(np.any(self.is_border, axis=2))
        rows = np.unique(self.sample.rows[draw[:, None], self.edges[link]])
        found = np.diff(np.searchsorted(rows, np.r_[self.sample.rows.min(axis=1), np.inf]))
        return np.maximum(found, 1 + self.is_border.any(axis=(1, 2)))

    @cached
    def stretches(self) -> list[links.Stretch]:
        return links.stretches(self.sample, self.edges, self.is_border)

    @cached
    def pattern(self) -> Pattern | None:
        """None without spread: such a model has not tested for borders."""
        saved = self.context.saved_patterns.get(self.draws.lam)
        if saved or self.sample.basis is None:
            return saved
        bordered = np.column_stack([term.any(axis=0) for term in self.is_border.T])
        return read_pattern(self.sample, bordered, self.edges, self.context.check)

    @cached
    def _slopes(self) -> Floats:
        """(N, covariates + controls)."""
        sample, units = self.sample, self.sample.units
        controls = np.tile(sample.controls.mean(axis=0), (len(sample.means), 1))
        return np.c_[(units.offset + sample.means @ units.mapping)[:, 1:], controls]
