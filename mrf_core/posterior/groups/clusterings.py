"""The clusterings on offer from one posterior, and the one that is shown unless the user chooses.

They are the sampler's clusters where those can be read, and otherwise bands: k-means on the
regions' posterior means. Membership of a band is how often a region's draws lie nearest its centre.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrf_core.caching import Recent, cached
from mrf_core.errors import InputError
from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.coefficients import smallest_regime
from mrf_core.posterior import summaries
from mrf_core.posterior.checks.diagnostics import LEAST_AGREEMENT, agreement
from mrf_core.posterior.findings import Findings
from mrf_core.posterior.groups.estimate import likeliest_clusters, point_estimate, without_misfits
from mrf_core.posterior.groups.fixed_count import best_partition
from mrf_core.posterior.partitions import Labels, by_size
from mrf_core.regression import kmeans
from mrf_core.regression.error_model import residuals_by_time
from mrf_core.regression.least_squares import group_means

VIEWABLE = 12
_UNCONFIRMED = 0.25  # how much a coefficient whose differences do not hold counts in the bands
_FEW = 8
_DETERMINED, _DETERMINED_MANY = 0.5, 0.85  # the probability of the likeliest number of clusters
_FEWEST_BANDS, _MOST_BANDS = 3, 6  # two would look like a border, unless they leave nothing out
_BANDS_KEEP, _ALL = 0.75, 0.95  # of the variance of the regions' estimates
_VALUES_AT_ONCE = 200_000


class Grouping(NamedTuple):
    labels: Ints  # from 0
    membership: Floats  # (N, groups)


class Clusterings:
    def __init__(self, findings: Findings) -> None:
        self.findings, self.context, self.draws = findings, findings.context, findings.draws
        self._nearest = Recent(1)

    @cached
    def auto(self) -> int | str:
        context, pattern = self.context, self.findings.pattern
        if context.saved_auto and context.saved_auto[0] == self.draws.lam:
            return context.saved_auto[1]
        if context.run.settings.sampler == "paper" or context.run.held_out is None:
            return "all"
        if context.papers_model and self._readable:  # those can differ in noise alone
            return "all"
        is_refuted = context.held_out.done and not context.check["holds"].any()
        if pattern.name == "none" if pattern else is_refuted:
            return 1
        if self._readable:
            return self._readable.membership.shape[1] if pattern else "all"
        enough = np.where(np.arange(len(self.kept)) + 1 < _FEWEST_BANDS, _ALL, _BANDS_KEEP)
        return 1 + int(np.argmax(np.r_[(self.kept >= enough)[:-1][: _MOST_BANDS - 1], True]))

    @property
    def by_degrees(self) -> bool:
        pattern = self.findings.pattern
        return pattern is not None and pattern.name in ("gradual", "scattered")

    @cached
    def kept(self) -> Floats:
        return np.array([self.keeps(labels) for labels in self._ladder])

    def keeps(self, labels: Ints) -> float:
        """The share of the variance of the regions' estimates that lies between these groups."""
        between = (group_means(self._means, labels)[labels] ** 2).sum()
        return float(between / ((self._means**2).sum() + 1e-100))

    def resolve(self, clusters: int | str) -> int | str:
        """A number of groups, or "all" for every cluster that the sampler holds."""
        clusters = self.auto if clusters == "auto" else clusters
        if self.findings.pattern or (self.draws.lam, clusters) in self.context.saved:
            return clusters
        own = self._own if self.auto == "all" else self._readable
        is_all = own and clusters == own.membership.shape[1]
        return "all" if is_all and (clusters != 1 or self.context.papers_model) else clusters

    def is_own(self, clusters: int | str) -> bool:
        """Whether these are the sampler's clusters, and not bands."""
        regimes = self.findings.pattern and self._readable
        return clusters == "all" or bool(regimes and clusters == regimes.membership.shape[1])

    def is_beyond_the_draws(self, clusters: int | str) -> bool:
        """Without spread: one cluster for all, more than the sampler holds, or a few paths."""
        settings = self.context.run.settings
        if settings.spread or isinstance(clusters, str):
            return False
        return bool(
            clusters == 1 or settings.paths or clusters > np.median(self.draws.cluster_counts)
        )

    @property
    def most(self) -> int:
        return len(self.kept) if self.findings.pattern else min(VIEWABLE, len(self._means))

    def grouping(self, clusters: int | str) -> Grouping:
        if saved := self.context.saved.get((self.draws.lam, clusters)):
            return Grouping(*saved)
        if isinstance(clusters, str):
            return self._own
        if self.is_own(clusters) and self._readable:
            return self._readable
        units, afresh = self.context.units, clusters > 1 and self.is_beyond_the_draws(clusters)
        ladder = self._ladder
        if afresh or clusters > VIEWABLE:
            ladder = [*kmeans.ladder(units.own @ units.metric if afresh else self._means, clusters)]
        if clusters > len(ladder):
            raise InputError(
                f"These regions can be told apart in at most {len(ladder)} clusters, and not in "
                f"{clusters}.",
                "Ask for fewer.",
            )
        labels = by_size(ladder[clusters - 1])
        if afresh:
            pooled, edges = self.context.linear.pooled.fit, self.findings.edges
            # Any λ suits draws with one cluster, so one that was chosen for them means nothing.
            has_borders, run = np.median(self.draws.cluster_counts) > 1, self.context.run
            lam = self.draws.lam if has_borders or len(run.curve) == 1 else 0.0
            found, shares = best_partition(pooled, edges, labels, lam or 0.0)
            labels = by_size(found)
            return Grouping(labels, shares[:, found[np.unique(labels, return_index=True)[1]]])
        if self.by_degrees:  # steps along a range are numbered from its low end
            leading = self._means.var(axis=0).argmax()
            labels = group_means(self._means, labels)[:, leading].argsort().argsort()[labels]
        drawn = self.nearest(labels)
        by_band = [(drawn == band).mean(axis=0) for band in range(labels.max() + 1)]
        return Grouping(labels, np.column_stack(by_band))

    def nearest(self, labels: Ints) -> Labels:
        """(draws, N): the group whose centre is nearest to each region in each draw."""
        return self._nearest.get(labels.tobytes(), partial(self._find_nearest, labels))

    def _find_nearest(self, labels: Ints) -> Labels:
        centres, draws = group_means(self._means, labels), self.findings.sample.coefficients
        parts = np.array_split(draws, 1 + draws.size // _VALUES_AT_ONCE)
        return np.vstack([kmeans.nearest(self._points(p), centres).astype(np.int16) for p in parts])

    @cached
    def _own(self) -> Grouping:
        run, partitions = self.context.run, self.draws.partitions
        refine = run.settings.sampler != "paper"
        labels = point_estimate(partitions, refine)
        if refine and run.reassigns:
            labels = likeliest_clusters(partitions, labels)
        if refine and run.held_out is not None:
            labels = without_misfits(partitions, labels)
        return Grouping(labels, summaries.membership(self.draws, labels))

    @cached
    def _readable(self) -> Grouping | None:
        """The regimes, or without spread the clusters, if the chains leave little doubt of them."""
        if pattern := self.findings.pattern:
            return self._regimes() if pattern.name == "regimes" else None
        count = int(np.bincount(self.draws.cluster_counts.ravel()).argmax())
        judged, least = [self.draws], _DETERMINED
        if count > _FEW:  # many clusters can be the prior's doing, and then follow λ
            place = self.context.run.draws.index(self.draws)
            judged = [*self.context.run.draws[max(place - 1, 0) : place + 1]]
            least = _DETERMINED_MANY
        is_unsure = min((draws.cluster_counts == count).mean() for draws in judged) < least
        if is_unsure or (count > VIEWABLE and len(judged) == 1):
            return None
        return None if agreement(self.draws.labels) < LEAST_AGREEMENT else self._own

    def _regimes(self) -> Grouping | None:
        """From the draws with borders. An outlying region joins the regime that it is most like."""
        findings, sides = self.findings, self.findings.dataset.sides
        drawn = findings.sample.labels
        if findings.sample.basis is not None:
            drawn = drawn[findings.reading.is_border.any(axis=(1, 2))]
        if 2 * len(drawn) < len(findings.sample.labels) and sides is not None:
            labels = by_size(pd.factorize(sides)[0])  # the border is the one that was named
            count = labels.max() + 1
            return Grouping(labels, np.eye(count)[labels]) if count <= _FEW else None
        labels = likeliest_clusters(drawn, point_estimate(drawn, refine=True))
        count = int((np.bincount(labels) >= smallest_regime(len(labels))).sum())
        if count < 2:  # the draws have borders, and do not agree on where
            return None
        nearest = kmeans.nearest(self._means, group_means(self._means, labels)[:count])
        labels = by_size(np.where(labels < count, labels, nearest))
        return Grouping(labels, summaries.membership(self.draws, labels))

    @cached
    def _ladder(self) -> list[Ints]:
        return list(kmeans.ladder(self._means, min(VIEWABLE, len(self._means))))

    @cached
    def _means(self) -> Floats:
        return self._points(self.findings.sample.means)

    def _points(self, coefficients: NDArray[np.floating]) -> Floats:
        units, holds = self.context.units, self.context.check["holds"].to_numpy()
        emphasis = np.where(holds[units.term] | ~holds.any(), 1.0, _UNCONFIRMED)
        columns = coefficients.mT.astype(float, order="C")  # sums along short rows are slow
        centred = (columns - columns.mean(axis=-1, keepdims=True)).mT
        if not self.context.papers_model:
            return centred * emphasis @ units.metric
        levels, metric = self._own_levels
        level = np.broadcast_to(levels[:, None], (*centred.shape[:-1], 1))
        return np.concatenate([level, centred * emphasis @ metric], axis=-1)

    @cached
    def _own_levels(self) -> tuple[Floats, Floats]:
        """The paper's errors last, and take up whatever of a region's level its cluster does not.

        So bands follow each region's mean about the pooled line, and slopes within regions.
        """
        pooled = self.context.linear.pooled
        seen = pooled.cells.weights[:, :, None]
        x = pooled.cells.values[:, :, : 1 + pooled.cells.covariates]
        within = x - seen * x.sum(axis=1, keepdims=True) / seen.sum(axis=1, keepdims=True)
        levels = residuals_by_time(pooled.cells, pooled.fit).sum(axis=1) / seen.sum(axis=(1, 2))
        metric = np.linalg.qr(np.concatenate(within)).R.T / np.sqrt(seen.sum())
        return levels - levels.mean(), metric
