"""The verdict on what is shown: these clusters, and their coefficients."""

import numpy as np

from mrf_core.model.arrays import Floats
from mrf_core.model.layout import COEFFICIENTS
from mrf_core.posterior import summaries
from mrf_core.posterior.checks.diagnostics import Diagnostics, diagnose
from mrf_core.posterior.estimates import Estimates


def diagnose_reported(estimates: Estimates) -> Diagnostics:
    """The sampler's own clusters are also judged by its own quantities, such as their number."""
    run, draws = estimates.reading.run, estimates.choice.draws
    partitions = estimates.partitions.reshape(run.chains, -1, len(estimates.labels))
    traces = summaries.traces(draws) if estimates.own else {}
    if run.held_out is not None:
        traces |= _coefficient_traces(estimates)
    return diagnose(run, draws, traces, estimates.labels, partitions, estimates.own)


def _coefficient_traces(estimates: Estimates) -> dict[str, Floats]:
    """Each cluster's level and slopes, as widely spread as their reported intervals.

    Those are wider than the sampler's, which takes regions as independent. Chains are compared on
    the scale that a reader sees, so the missing spread is added as independent noise.
    """
    sample, x = estimates.choice.sample, estimates.typical[: len(estimates.dataset.x_names)]
    values = sample.group_traces(sample.parameters[:, COEFFICIENTS], estimates.labels)
    values[:, :, 0] += values[:, :, 1:] @ x
    values = values.reshape(sample.chains, -1, *values.shape[1:])
    _, low, high = np.dstack([estimates.lines_at(estimates.typical), estimates.slopes])
    missing = np.sqrt((((high - low) / (2 * 1.96)) ** 2 - values.var(axis=(0, 1))).clip(0))
    values = values + missing * np.random.default_rng(0).standard_normal(values.shape)
    names = ["level", *(f"slope on {name}" for name in estimates.dataset.x_names)]
    return {
        f"cluster {cluster + 1}: {name}": values[:, :, cluster, place]
        for cluster in range(estimates.count)
        for place, name in enumerate(names)
        if place or estimates.settings.cluster_levels
    }
