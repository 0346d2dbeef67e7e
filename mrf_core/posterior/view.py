"""A run as it is reported: at one λ, with one number of clusters."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

from mrf_core.caching import cached
from mrf_core.errors import InputError
from mrf_core.memory import available_memory
from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.covariance import error_covariance, unit_times
from mrf_core.model.dataset import Dataset
from mrf_core.model.layout import ERROR_NAMES
from mrf_core.model.priors import is_number
from mrf_core.model.settings import Settings, parse_clusters
from mrf_core.posterior import summaries
from mrf_core.posterior.atlas import Atlas
from mrf_core.posterior.checks.concerns import Concern, baseline_notes, concerns
from mrf_core.posterior.checks.diagnostics import Diagnostics
from mrf_core.posterior.context import SUFFIXES, Key, RunContext
from mrf_core.posterior.estimates import Estimates
from mrf_core.posterior.findings import Findings
from mrf_core.posterior.groups.clusterings import Clusterings
from mrf_core.posterior.partitions import coclustering
from mrf_core.posterior.pattern import PARTS
from mrf_core.posterior.prediction.backtest import Backtest, backtest
from mrf_core.posterior.prediction.tables import forecast_table, predict_table
from mrf_core.posterior.run import Run

_INTERVAL = ["estimate", "low", "high"]


class View(Atlas):
    """Each table is worked out on first use."""

    def __init__(
        self,
        run: Run,
        lam: float | None = None,
        clusters: int | str | None = None,
        context: RunContext | None = None,
    ) -> None:
        self.run, self.context = run, context or RunContext(run)
        self.lam = run.chosen_lam if lam is None else _on_curve(run, lam)
        self.asked = run.settings.clusters if clusters is None else parse_clusters(clusters)
        self._draws = run.draws_at(run.reported if lam is None else self.lam)

    def __repr__(self) -> str:
        count = self.estimates.count
        where = ", averaged over lambda" if self.fixed_lam is None else f" at lambda = {self.lam:g}"
        return (
            f"<Result: {len(self.dataset.ids):,} regions in {count} cluster{'s' * (count > 1)}"
            f"{where}. {self.diagnostics.headline}>"
        )

    @property
    def dataset(self) -> Dataset:
        """The data as fitted. Its `notes` list each guess, repair and omission."""
        return self.run.dataset

    @property
    def settings(self) -> Settings:
        return self.run.settings

    @property
    def curve(self) -> pd.DataFrame:
        """By λ: log_marginal, predictive and their standard errors."""
        return self.run.curve.copy()

    @property
    def fixed_lam(self) -> float | None:
        """None for the average over λ, whose `lam` is only where the curve is highest."""
        return self._draws.lam

    @property
    def findings(self) -> Findings:
        return self._clusterings.findings

    def at(self, lam: float | None) -> Self:
        """The result at one λ of the curve, with no new sampling. None gives the fit's own."""
        lam = self.run.reported if lam is None else _on_curve(self.run, lam)
        return self._view(lam, self.asked)

    def with_clusters(self, clusters: int | str) -> Self:
        """The result in so many `clusters`, with no new sampling.

        "auto" is the fewest that keep the real differences, and "all" every one in the sampler.
        """
        view = self._view(self._draws.lam, parse_clusters(clusters))
        _ = view.estimates  # refuses now, and not when a table is first read
        return view

    @property
    def auto_clusters(self) -> int:
        return self.with_clusters("auto").estimates.count

    @property
    def most_clusters(self) -> int:
        return max(self._clusterings.most, self.estimates.count)

    @property
    def kept(self) -> pd.Series:
        """By number of clusters: its share of the regions' differences. Empty if none holds."""
        found, shares = self.estimates, self._clusterings.kept.copy()
        shares[found.count - 1 : found.count] = self._clusterings.keeps(found.labels)
        shares = shares if self.context.check["holds"].any() else shares[:0]
        return pd.Series(shares, pd.RangeIndex(1, len(shares) + 1, name="clusters"), name="kept")

    @property
    def by_degrees(self) -> bool:
        """Whether the fit has tested for borders and found none, so that its clusters are bands."""
        return self._clusterings.by_degrees

    @property
    def pattern(self) -> str | None:
        """One of "regimes", "gradual", "scattered" and "none". None without spread."""
        return self.findings.pattern and self.findings.pattern.name

    @property
    def regime_probability(self) -> float | None:
        """The posterior probability of at least one border. None without spread."""
        return self.findings.pattern and self.findings.pattern.regime_probability

    @property
    def spread(self) -> pd.DataFrame | None:
        """By coefficient: standard deviations between regimes, of the smooth field, of the regions'
        own scatter, and with `explain` or `border` of those too. None without spread."""
        pattern, terms, dataset = self.findings.pattern, self.context.check.index, self.dataset
        shown = 3 if dataset.sides is None and dataset.explanatory is None else len(PARTS)
        parts = list(PARTS[:shown])
        return pattern and pd.DataFrame(pattern.sizes[:shown].T, terms, parts, copy=True)

    @property
    def verdicts(self) -> pd.DataFrame:
        """By coefficient: its pattern, its probability of a border, and whether the check
        confirms its differences. A model without spread has only the last."""
        pattern, check = self.findings.pattern, self.context.check
        names, chances = (list(pattern.names), pattern.probabilities) if pattern else (None, np.nan)
        columns = {"pattern": names, "probability": chances, "confirmed": check["holds"]}
        return pd.DataFrame(columns, check.index, copy=True)

    @property
    def in_doubt(self) -> bool:
        """Whether the pattern is "none" only because the held-out check could not decide."""
        return bool(self.findings.pattern and self.findings.pattern.in_doubt)

    @property
    def outliers(self) -> pd.Index:
        """The ids of regions that stand far from their cluster and their neighbours."""
        return self.dataset.ids[self.findings.pattern.outliers if self.findings.pattern else []]

    @property
    def names(self) -> dict[int, str]:
        """By cluster: the names given with `rename`."""
        return dict(self.context.names.get(self.key, {}))

    def rename(self, names: Mapping[int, str]) -> None:
        """Names these clusters, in every output and the saved run. Empty text undoes it."""
        given = _texts(names, list(self._cluster_index), "cluster")
        self.context.names[self.key] = {k: v for k, v in (self.names | given).items() if v}

    @property
    def labels(self) -> dict[str, str]:
        """By variable: the short labels given with `relabel`."""
        return dict(self.context.labels)

    def relabel(self, labels: Mapping[str, str]) -> None:
        """Labels these variables, in every output and the saved run. Empty text undoes it."""
        given = _texts(labels, list(self.dataset.variable_names), "variable")
        self.context.labels = {k: v for k, v in (self.labels | given).items() if v}

    @property
    def coefficient_names(self) -> tuple[str, ...]:
        """The intercept and each covariate. One named like another column gets " (x)" added."""
        return self.context.column_names[: 1 + len(self.dataset.x_names)]

    @property
    def regions(self) -> pd.DataFrame:
        """By id: cluster, certainty, and each coefficient with its interval.

        A slope is NaN where the region's data cannot speak to it.
        """
        found, names = self.estimates, self.coefficient_names
        columns = {
            "cluster": found.labels + 1,
            "certainty": found.membership[np.arange(len(found.labels)), found.labels].clip(max=1),
        }
        values = found.region_coefficients.copy()
        values[:, :, 1:][:, ~self.context.known] = np.nan
        columns |= dict(zip(names, values[0].T, strict=True))
        return pd.DataFrame(columns | _with_ends(names, values), self.dataset.ids)

    @property
    def clusters(self) -> pd.DataFrame:
        """By cluster: size, and each parameter with its 95% interval."""
        found = self.estimates
        slopes = np.where(found.known_in_cluster, found.slopes, np.nan)
        values = np.dstack([found.intercepts, slopes, found.error_parameters])
        columns = _with_ends((*self.coefficient_names, *ERROR_NAMES), values)
        return pd.DataFrame({"size": found.sizes} | columns, self._cluster_index)

    @property
    def levels(self) -> pd.DataFrame:
        """By cluster: its line at the mean of the covariates, with a 95% interval."""
        return pd.DataFrame(self.estimates.levels.T, self._cluster_index, _INTERVAL, copy=True)

    @property
    def region_levels(self) -> pd.Series:
        found = self.estimates
        x, controls = np.split(found.typical, [len(self.dataset.x_names)])
        lines = found.region_coefficients[0] @ np.r_[1.0, x] + found.common[0] @ controls
        return pd.Series(lines, self.dataset.ids, name="level")

    @property
    def common(self) -> pd.DataFrame:
        """By control: its slope and 95% interval, as estimate, low and high."""
        index = pd.Index(list(self.dataset.controls), name="covariate")
        return pd.DataFrame(self.estimates.common.T, index, _INTERVAL)

    @property
    def time_effects(self) -> pd.DataFrame:
        """Time by cluster, averaging 0, and NaN without data. Empty without time effects."""
        if not self.settings.time_effects:
            never = pd.Index([], name="time")
            return pd.DataFrame(index=never, columns=self._cluster_index, dtype=float)
        times = pd.Index(self.dataset.time_labels, name="time")
        return pd.DataFrame(self.estimates.time_effects.T, times, self._cluster_index, copy=True)

    @property
    def check(self) -> pd.DataFrame:
        """By coefficient: the share of its differences that comes back in held-out data.

        Columns carry, carry_low, carry_high and holds. NaN and False if it could not be checked.
        """
        return self.context.check.copy()

    @property
    def check_gain(self) -> float:
        """The share of one regression's squared error that this fit saves on the held-out data."""
        return self.context.held_out.gain

    @property
    def differences(self) -> tuple[str, ...]:
        """What these clusters really differ in: coefficients, "path" or "noise"."""
        return self.estimates.differences

    @property
    def baselines(self) -> pd.DataFrame:
        """Ordinary regressions (pooled, region, two-way, differences) with robust intervals."""
        return self.context.baselines.copy()

    @property
    def baseline_notes(self) -> tuple[str, ...]:
        return baseline_notes(self.estimates)

    @property
    def concerns(self) -> tuple[Concern, ...]:
        """Signs that the model does not suit the data: text, remedy, and changes to `fit`."""
        found = self.estimates
        return found.concerns.get(tuple(self.labels.items()), lambda: concerns(found))

    @property
    def membership(self) -> pd.DataFrame:
        """Id by cluster. What a row lacks of 1 belongs to clusters that are not reported."""
        shares = self.estimates.membership
        return pd.DataFrame(shares, self.dataset.ids, self._cluster_index, copy=True)

    @property
    def region_sigma2(self) -> pd.Series:
        return pd.Series(self.estimates.region_sigma2, self.dataset.ids, name="sigma2", copy=True)

    @property
    def cluster_count(self) -> pd.Series:
        """The posterior probability of each number of clusters in the sampler."""
        counts, times = np.unique(self._draws.cluster_counts, return_counts=True)
        return pd.Series(times / times.sum(), pd.Index(counts, name="clusters"), name="probability")

    @property
    def fitted(self) -> pd.DataFrame:
        """Id by time: the region's own line, with any effects. NaN at missing cells."""
        dataset = self.dataset
        values = self.estimates.findings.effects.fitted(dataset.times)
        if not self.settings.outcome.has_errors:
            values = self.context.linear.outcome.mean(values)
        return pd.DataFrame(values, dataset.ids, list(dataset.time_labels))

    @property
    def residual_sd(self) -> pd.Series:
        """By cluster: the standard deviation of one observation about the line."""
        sigma2, alpha, _ = self.estimates.error_parameters[0].T
        spread = np.sqrt(sigma2 * (1 + np.nan_to_num(alpha)))
        if self.settings.region_effects and self.settings.outcome.has_errors:
            # The regions' own effects take up part of a persistent error.
            squares, labels = (self.dataset.y - self.fitted.to_numpy()) ** 2, self.estimates.labels
            cells = np.bincount(labels, np.isfinite(squares).sum(axis=1))
            spread = np.sqrt(np.bincount(labels, np.nansum(squares, axis=1)) / cells)
        return pd.Series(spread, self._cluster_index, name="residual_sd")

    def error_covariance(self, cluster: int) -> Floats:
        """Time by time, of the errors of one region in this `cluster`."""
        sigma2, alpha, ell = self.estimates.error_parameters[0, cluster - 1]
        times, errors = self.dataset.times, self.run.errors
        if np.isnan(alpha):
            return sigma2 * np.eye(len(times))
        if self.context.papers_model or errors is None:
            return error_covariance(unit_times(times), sigma2, alpha, ell)
        return sigma2 * (1 + alpha) * errors.persistence.correlation(times, times)

    @cached
    def traces(self) -> dict[str, Floats]:
        return summaries.traces(self._draws)

    @property
    def diagnostics(self) -> Diagnostics:
        """Whether the clusters and coefficients on show have converged, and advice."""
        return self.estimates.diagnostics

    def predict(self, table: pd.DataFrame) -> pd.DataFrame:
        """For each row of `table`: the mean, and low and high, a 95% interval for an observation.

        `table` has the fit's columns for the region, the time and the covariates. Its rows may be
        missing cells, other values of the covariates, or future times.
        """
        return predict_table(self.estimates.findings.predictor, table)

    def forecast(self, steps: int = 1, covariates: pd.DataFrame | None = None) -> pd.DataFrame:
        """Columns id, time, mean, low and high for the next `steps` times, and any exposure.

        Covariates keep their last values, unless `covariates` is a table as for `predict`.
        """
        return forecast_table(self.estimates.findings.predictor, steps, covariates)

    @cached
    def backtest(self) -> Backtest | None:
        """How `forecast(1)` would have done on the last times. None if the series are too short."""
        return backtest(self.estimates.findings, hold=True)

    @cached
    def informed_backtest(self) -> Backtest | None:
        """The same for a forecast that is given the covariates."""
        return backtest(self.estimates.findings, hold=False)

    def coclustering(self, ids: Iterable[Hashable] | None = None) -> pd.DataFrame:
        """Id by id: the probability of sharing a cluster, for all regions or for `ids`."""
        chosen = np.arange(len(self.dataset.ids)) if ids is None else self._positions(ids)
        if 20 * len(chosen) ** 2 > available_memory():
            raise InputError(
                f"The co-clustering of {len(chosen):,} regions does not fit in memory. "
                "Pass the ids that you need, or use shared_with(id)."
            )
        index = self.dataset.ids[chosen]
        together = coclustering(self.estimates.partitions[:, chosen])
        return pd.DataFrame(together, index, index, copy=False)

    def shared_with(self, id: Hashable) -> pd.Series:
        """The probability that each region shares a cluster with the region `id`."""
        partitions = self.estimates.partitions
        together = (partitions == partitions[:, self._positions([id])]).mean(axis=0)
        return pd.Series(together, self.dataset.ids, name="probability")

    @cached
    def key(self) -> Key:
        """The same for views that show the same clusters."""
        return self._draws.lam, self._clusterings.resolve(self.asked)

    @cached
    def estimates(self) -> Estimates:
        return self.context.estimates.get(self.key, self._new_estimates)

    def _new_estimates(self) -> Estimates:
        estimates = Estimates(self._clusterings, self.key[1])
        vars(estimates).update(self.context.saved_tables.get(self.key, {}))
        return estimates

    @cached
    def _clusterings(self) -> Clusterings:
        context, draws = self.context, self._draws
        return context.clusterings.get(draws.lam, lambda: Clusterings(Findings(context, draws)))

    @property
    def _cluster_index(self) -> pd.Index:
        return pd.RangeIndex(1, self.estimates.count + 1, name="cluster")

    def _view(self, lam: float | None, clusters: int | str) -> Self:
        if (lam, clusters) == (self._draws.lam, self.asked):
            return self
        return type(self)(self.run, lam, clusters, self.context)

    def _positions(self, ids: Iterable[Hashable]) -> Ints:
        wanted = [ids] if isinstance(ids, str) else list(ids)
        positions = self.dataset.ids.get_indexer(wanted)
        if not wanted or positions.min() < 0:
            unknown = wanted[positions.argmin()] if wanted else wanted
            raise InputError(
                f"There is no fitted region {unknown!r}. Use ids from result.regions.index, "
                f"such as {self.dataset.ids.tolist()[0]!r}."
            )
        return positions


def _with_ends(names: Iterable[str], values: Floats) -> dict[str, Floats]:
    return {
        name + suffix: part[:, place]
        for place, name in enumerate(names)
        for suffix, part in zip(SUFFIXES, values, strict=True)
    }


def _texts(given: Mapping[Any, str], known: list[Any], kind: str) -> dict[Any, str]:
    if not isinstance(given, Mapping) or not all(isinstance(text, str) for text in given.values()):
        example = {known[0]: "A"}
        raise InputError(f"Give a mapping from each {kind} to its text, such as {example}.")
    for key in given:
        if key not in known:
            raise InputError(f"There is no {kind} {key!r}. Use: {', '.join(map(str, known))}.")
    return {known[known.index(key)]: " ".join(text.split()) for key, text in given.items()}


def _on_curve(run: Run, lam: float) -> float:
    for fitted in run.curve.index:
        if is_number(lam) and abs(fitted - lam) < 1e-7:
            return float(fitted)
    known = ", ".join(f"{fitted:g}" for fitted in run.curve.index)
    raise InputError(f"λ = {lam!r} was not fitted. Use one of {known}, or fit again with it.")
