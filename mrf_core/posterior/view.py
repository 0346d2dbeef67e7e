"""A run as it is reported."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from mrf_core.errors import InputError
from mrf_core.memory import available_memory
from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.dataset import Dataset
from mrf_core.model.priors import is_number
from mrf_core.model.settings import Settings
from mrf_core.posterior import summaries
from mrf_core.posterior.diagnostics import Diagnostics, diagnose
from mrf_core.posterior.estimate import likeliest_clusters, point_estimate
from mrf_core.posterior.partitions import coclustering
from mrf_core.posterior.run import Run

_ERROR_PARAMETERS = ("sigma2", "alpha", "ell")
_SUFFIXES = ("", "_low", "_high")


class View:
    """A fit, seen at one λ. Each table is worked out on first use. See docs/python.md."""

    def __init__(self, run: Run, lam: float | None = None) -> None:
        self.run = run
        self.lam = run.chosen_lam if lam is None else _on_curve(run, lam)
        self._draws = next(draws for draws in run.draws if draws.lam == self.lam)
        self._views: dict[float, Self] = {}

    def __repr__(self) -> str:
        return (
            f"<Result: {len(self.dataset.ids):,} regions in {len(self.clusters)} clusters at "
            f"λ = {self.lam:g}. {self.diagnostics.headline}>"
        )

    @property
    def dataset(self) -> Dataset:
        return self.run.dataset

    @property
    def settings(self) -> Settings:
        return self.run.settings

    @property
    def curve(self) -> pd.DataFrame:
        """By λ: log_marginal, predictive and their standard errors."""
        return self.run.curve.copy()

    def at(self, lam: float) -> Self:
        """The result at another λ of the curve, with no new sampling."""
        lam = _on_curve(self.run, lam)
        self._views[self.lam] = self
        if lam not in self._views:
            self._views[lam] = type(self)(self.run, lam)
            self._views[lam]._views = self._views
        return self._views[lam]

    @cached_property
    def coefficient_names(self) -> tuple[str, ...]:
        """The intercept and each covariate. One named like another column gets " (x)" added."""
        taken = {"id", "cluster", "certainty", "size"}
        taken |= {name + suffix for name in _ERROR_PARAMETERS for suffix in _SUFFIXES}
        names = []
        for name in ("intercept", *self.dataset.x_names):
            while any(name + suffix in taken for suffix in _SUFFIXES):
                name += " (x)"
            taken |= {name + suffix for suffix in _SUFFIXES}
            names.append(name)
        return tuple(names)

    @property
    def regions(self) -> pd.DataFrame:
        """By id: cluster (1 is the largest), certainty, and posterior-mean coefficients."""
        membership = self._clusters.membership
        columns = {
            "cluster": self._estimate + 1,
            "certainty": membership[np.arange(len(membership)), self._estimate],
        }
        columns |= dict(zip(self.coefficient_names, self._region_means.T, strict=False))
        return pd.DataFrame(columns, index=self.dataset.ids)

    @property
    def clusters(self) -> pd.DataFrame:
        """By cluster: size, and each parameter's posterior median and 95% interval."""
        columns: dict[str, Floats | Ints] = {"size": np.bincount(self._estimate)}
        for index, name in enumerate((*self.coefficient_names, *_ERROR_PARAMETERS)):
            for suffix, values in zip(_SUFFIXES, self._clusters.quantiles, strict=True):
                columns[name + suffix] = values[:, index]
        return pd.DataFrame(columns, index=self._cluster_index)

    @property
    def membership(self) -> pd.DataFrame:
        """Id by cluster. What a row lacks of 1 belongs to clusters that are not reported."""
        return pd.DataFrame(self._clusters.membership, self.dataset.ids, self._cluster_index)

    @property
    def region_sigma2(self) -> pd.Series:
        return pd.Series(self._region_means[:, -3], self.dataset.ids, name="sigma2")

    @property
    def cluster_count(self) -> pd.Series:
        """The posterior probability of each number of clusters."""
        counts, times = np.unique(self._draws.cluster_counts, return_counts=True)
        return pd.Series(times / times.sum(), pd.Index(counts, name="clusters"), name="probability")

    @property
    def fitted(self) -> pd.DataFrame:
        """Id by time: the regression line of the region's cluster. NaN at missing cells."""
        beta = self._clusters.quantiles[0, self._estimate, :-3]
        line = beta[:, :1] + np.einsum("ntp,np->nt", self.dataset.x, beta[:, 1:])
        line[np.isnan(self.dataset.y)] = np.nan
        return pd.DataFrame(line, self.dataset.ids, list(self.dataset.time_labels))

    @property
    def residual_sd(self) -> pd.Series:
        """By cluster: the standard deviation of one observation about the line."""
        sigma2, alpha, _ = self._clusters.quantiles[0, :, -3:].T
        spread = np.sqrt(sigma2 * (1 + np.nan_to_num(alpha)))
        return pd.Series(spread, self._cluster_index, name="residual_sd")

    @cached_property
    def traces(self) -> dict[str, Floats]:
        return summaries.traces(self._draws)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return diagnose(self.run, self._draws, self.traces, self._estimate)

    def coclustering(self, ids: Iterable[Hashable] | None = None) -> pd.DataFrame:
        """Id by id: the probability of sharing a cluster, for all regions or for `ids`."""
        chosen = np.arange(len(self.dataset.ids)) if ids is None else self._positions(ids)
        if 20 * len(chosen) ** 2 > available_memory():
            raise InputError(
                f"The co-clustering of {len(chosen):,} regions does not fit in memory. "
                "Pass the ids that you need, or use shared_with(id)."
            )
        index = self.dataset.ids[chosen]
        together = coclustering(self._draws.partitions[:, chosen])
        return pd.DataFrame(together, index, index, copy=False)

    def shared_with(self, id: Hashable) -> pd.Series:
        """The probability that each region shares a cluster with this one."""
        partitions = self._draws.partitions
        together = (partitions == partitions[:, self._positions([id])]).mean(axis=0)
        return pd.Series(together, self.dataset.ids, name="probability")

    @cached_property
    def _estimate(self) -> Ints:
        partitions, refine = self._draws.partitions, self.settings.sampler != "paper"
        labels = point_estimate(partitions, refine)
        return likeliest_clusters(partitions, labels) if refine and self.run.reassigns else labels

    @cached_property
    def _clusters(self) -> summaries.ClusterSummary:
        return summaries.summarise_clusters(self._draws, self._estimate, self.dataset.x)

    @cached_property
    def _region_means(self) -> Floats:
        return summaries.region_means(self._draws).mean(axis=0)

    @property
    def _cluster_index(self) -> pd.Index:
        return pd.RangeIndex(1, int(self._estimate.max()) + 2, name="cluster")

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


def _on_curve(run: Run, lam: float) -> float:
    for draws in run.draws:
        if is_number(lam) and abs(draws.lam - lam) < 1e-7:
            return draws.lam
    known = ", ".join(f"{draws.lam:g}" for draws in run.draws)
    raise InputError(f"λ = {lam!r} was not fitted. Use one of {known}, or fit again with it.")
