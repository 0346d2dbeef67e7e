"""The estimates of one clustering, from the draws.

A cluster's coefficient is the mean over its regions, draw by draw. The sampler's own clusters,
without spread, have coefficients of their own, and those are given by their medians.
"""

import numpy as np
from numpy.typing import NDArray

from mrf_core.caching import Recent, cached
from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.layout import ALPHA, ERROR_PARAMETERS, SIGMA2
from mrf_core.posterior.checks.diagnostics import Diagnostics, diagnose
from mrf_core.posterior.groups.clusterings import Clusterings
from mrf_core.posterior.partitions import Labels, contingency, evenly
from mrf_core.posterior.summaries import summary, traces
from mrf_core.regression.least_squares import Z, group_means

_MOST_COMPARED = 12  # the first clusters
_IN_DOUBT = 0.05
_DRAWS = 200


class Estimates:
    def __init__(self, clusterings: Clusterings, clusters: int | str) -> None:
        self.clusterings, self.context = clusterings, clusterings.context
        self.dataset, self.settings = self.context.run.dataset, self.context.run.settings
        self.labels, self.membership = clusterings.grouping(clusters)
        self.own, self.count = clusterings.is_own(clusters), self.membership.shape[1]
        self.sizes, self.findings = np.bincount(self.labels), clusterings.findings
        self.typical = self.findings.sample.typical
        self._hosted = self.own and not self.settings.spread
        if clusterings.is_beyond_the_draws(clusters) and not self.context.posterior_only:
            self.findings = self.findings.given(self.labels)
        self.concerns = Recent(1)  # by the labels of the variables

    @cached
    def region_coefficients(self) -> Floats:
        return self.findings.region_coefficients

    @cached
    def common(self) -> Floats:
        return self.findings.common

    @cached
    def partitions(self) -> Labels:
        """(draws, N): the draws as partitions into these clusters, or the sampler's own."""
        if self.own and self.dataset.sides is None:
            return self.findings.draws.partitions
        return self.clusterings.nearest(self.labels)

    @cached
    def slopes(self) -> Floats:
        """(3, clusters, covariates)."""
        draws, errors = self._slope_draws, self.findings.shared_error
        centre = np.median(draws, axis=0) if self._hosted else None
        return summary(draws, errors[1 : 1 + draws.shape[2]], centre)

    @cached
    def intercepts(self) -> Floats:
        """(3, clusters)."""
        return self._lines_at(np.zeros(len(self.typical)))

    @cached
    def levels(self) -> Floats:
        """(3, clusters): each line at the typical covariates."""
        return self._lines_at(self.typical)

    @cached
    def time_effects(self) -> Floats:
        """(clusters, T). A path is NaN where its cluster has no data."""
        by_time = self.findings.effects.by_time
        if not self.settings.paths:
            return by_time.repeat(self.count, axis=0)
        seen = group_means(np.isfinite(self.dataset.y) * 1.0, self.labels) > 0
        return np.where(seen, group_means(by_time, self.labels), np.nan)

    @cached
    def known_in_cluster(self) -> NDArray[np.bool_]:
        """(clusters, covariates): whether any of its regions' data speak to the slope."""
        return group_means(self.context.known.astype(float), self.labels) > 0

    @cached
    def error_parameters(self) -> Floats:
        """(3, clusters, 3): σ², α and ℓ. Those that were not drawn may have no interval."""
        run = self.context.run
        values = np.quantile(self._error_draws, [0.5, 0.025, 0.975], axis=0)
        values[1:, np.isclose(values[1], values[2], atol=0)] = np.nan
        if run.dispersion is not None and run.dispersion[1]:
            root, error = run.dispersion
            values[1:, :, 0] = np.square([[max(root - Z * error, 0)], [root + Z * error]])
        elif run.errors is not None and not self.context.papers_model and np.ptp(run.errors.noise):
            own = self.region_sigma2
            mean = self._mean(own)
            margin = Z * np.sqrt(self._mean((own - mean[self.labels]) ** 2) / self.sizes)
            values[:, :, 0] = (mean + np.outer([0, -1, 1], margin)).clip(0)
        return values

    @cached
    def region_sigma2(self) -> Floats:
        drawn, errors = self.clusterings.findings, self.context.run.errors
        rows = evenly(drawn.sample.rows, _DRAWS)
        values = drawn.draws.parameters[rows, SIGMA2].mean(axis=0)
        if self.context.papers_model or errors is None:
            return values
        return values * errors.noise**2 / np.mean(errors.noise**2)

    @cached
    def differences(self) -> tuple[str, ...]:
        """What comes back in held-out data. Without spread, it must also set two clusters apart."""
        if self.count == 1:
            return ()
        holds = self.context.check["holds"]
        if self.settings.spread:
            return tuple(holds.index[holds])
        draws = np.dstack([self._heights(self.typical), self._slope_draws])[:, :_MOST_COMPARED]
        low = np.quantile(evenly(draws[:, :, None] - draws[:, None], 5 * _DRAWS), 0.025, axis=0)
        known = np.c_[np.ones(self.count), self.known_in_cluster][:_MOST_COMPARED]
        apart = ((low > 0) * known * known[:, None]).any(axis=(0, 1))
        differ = dict(zip(self.context.column_names, apart, strict=False))
        found = [name for name in holds.index[holds] if differ.get(name, True)]
        errors = self._error_draws
        _, low, high = summary(errors[:, :, SIGMA2] * (1 + np.nan_to_num(errors[:, :, ALPHA])))
        by_noise = self.context.papers_model and self.context.held_out.done
        return (*found, "noise") if by_noise and low.max() > high.min() else tuple(found)

    @cached
    def diagnostics(self) -> Diagnostics:
        """The verdict on what is shown: these clusters, their coefficients, and any border."""
        findings, run = self.clusterings.findings, self.context.run
        shown = traces(findings.draws) if self._hosted and self.context.papers_model else {}
        if run.held_out is not None and findings is self.findings:
            shown |= {name: trace.reshape(run.chains, -1) for name, trace in self._traces().items()}
        shown = shown or {"log likelihood": findings.draws.log_likelihood}
        partitions = self.partitions.reshape(run.chains, -1, len(self.labels))
        return diagnose(run, findings.draws, shown, self.labels, partitions, self._hosted)

    def _traces(self) -> dict[str, Floats]:
        findings, sample, found = self.findings, self.findings.sample, {}
        if self.settings.cluster_levels:
            found["level"] = self._heights(self.typical)
        for place, name in enumerate(self.dataset.x_names):
            known = np.where(self.known_in_cluster[:, place], 1, 0)
            found[f"slope on {name}"] = self._slope_draws[:, :, place] * known
        if self.settings.paths and self.count > 1:
            found["path"] = self._by_cluster(sample.coefficients[:, :, sample.units.first_curve])
        each = {
            f"cluster {cluster + 1}: {name}": draws[:, cluster]
            for cluster in range(self.count)
            for name, draws in found.items()
            if draws[:, cluster].any()
        }
        if findings.pattern and sample.basis is not None:
            if _IN_DOUBT < findings.pattern.regime_probability < 1 - _IN_DOUBT:
                each["borders"] = findings.is_border.any(axis=(1, 2)).astype(float)
            for steps in findings.pair_steps[:1]:
                names = (f"step in {name}" for name in self.context.check.index)
                each |= dict(zip(names, steps.T, strict=True))
        return each

    @cached
    def _slope_draws(self) -> Floats:
        """(draws, clusters, covariates), over the regions whose data speak to each, if any do."""
        found = [
            self._by_cluster(self.findings.slope_draws(place), known + 1e-12)
            for place, known in enumerate(self.context.known.T)
        ]
        return np.dstack([np.empty((len(self.findings.sample.controls), self.count, 0)), *found])

    @cached
    def _error_draws(self) -> Floats:
        sample = self.clusterings.findings.sample
        parameters = sample.draws.parameters[:, ERROR_PARAMETERS]
        if self._hosted:
            return parameters[np.take_along_axis(sample.rows, self._hosts, axis=1)]
        return np.dstack([self._by_cluster(c[evenly(sample.rows, _DRAWS)]) for c in parameters.T])

    @cached
    def _hosts(self) -> Ints:
        """(draws, clusters): a region of the sampler's cluster that holds most of each one's."""
        found = []
        for draw in self.findings.sample.labels:
            members = np.empty(int(draw.max()) + 1, np.int64)
            members[draw] = np.arange(len(draw))
            found.append(members[contingency(self.labels, draw).argmax(axis=1)])
        return np.array(found)

    def _by_cluster(self, draws: np.ndarray, counted: Floats | float = 1.0) -> Floats:
        if self._hosted:
            return np.take_along_axis(draws, self._hosts, axis=1)
        members = np.eye(self.count)[self.labels] * np.reshape(counted, (-1, 1))
        return draws @ (members / members.sum(axis=0))

    def _heights(self, point: Floats) -> Floats:
        are_bands = not self.own and self.findings is self.clusterings.findings
        draws = self.findings.height_draws(point, are_bands and self.context.papers_model)
        if self.settings.cluster_levels:
            return self._by_cluster(draws)
        return draws @ (np.eye(self.count)[self.labels] / self.sizes)

    def _lines_at(self, point: Floats) -> Floats:
        draws, centre, findings = self._heights(point), None, self.findings
        if self._hosted:
            # Medians taken one by one need not make a line that passes through the data. So the
            # line is put at its median height at the cluster's mean covariates.
            members = (self.dataset.x[self.labels == cluster] for cluster in range(self.count))
            away = np.array([np.nanmean(x, axis=(0, 1)) - point[: x.shape[2]] for x in members])
            turned = ((self._slope_draws - self.slopes[0]) * away).sum(axis=2)
            centre = np.clip(np.median(draws + turned, axis=0), *summary(draws)[1:])
        own = self._mean(findings.effects.own_variance[:, 0]) / self.sizes
        return summary(draws, findings.height_error(point, own), centre)

    def _mean(self, values: Floats) -> Floats:
        return np.bincount(self.labels, values) / self.sizes
