"""The verdict on what is shown: these clusters, and their coefficients."""

import numpy as np

from mrf_core.model.arrays import Floats
from mrf_core.model.layout import COEFFICIENTS
from mrf_core.posterior import summaries
from mrf_core.posterior.checks.diagnostics import Diagnostics, diagnose
from mrf_core.posterior.estimates import Estimates
from mrf_core.regression.cells import RESPONSE


def diagnose_reported(estimates: Estimates) -> Diagnostics:
    run, draws = estimates.reading.run, estimates.choice.draws
    partitions = estimates.partitions.reshape(run.chains, -1, len(estimates.labels))
    # Outside the paper's model, a stray extra cluster in one chain changes nothing on show.
    exposed = estimates.own and (estimates.reading.papers_model or not estimates.choice.determined)
    traces = summaries.traces(draws) if exposed else {}
    if run.held_out is not None:
        traces |= _coefficient_traces(estimates)
    return diagnose(run, draws, traces, estimates.labels, partitions, estimates.own)


def _coefficient_traces(estimates: Estimates) -> dict[str, Floats]:
    """Each cluster's level and slopes, as widely spread as their reported intervals.

    Those are wider than the sampler's, which takes regions as independent. Chains are compared on
    the scale that a reader sees, so the missing spread is added as independent noise.
    """
    sample, x = estimates.choice.sample, estimates.typical[: len(estimates.dataset.x_names)]
    if estimates.from_draws or estimates.own or not sample.own_levels:
        values = sample.group_traces(sample.parameters[:, COEFFICIENTS], estimates.labels)
        values[:, :, 0] += values[:, :, 1:] @ x
    else:  # these groups cut across the sampler's clusters
        values = _refitted(estimates)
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


def _refitted(estimates: Estimates) -> Floats:
    """(draws, clusters, coefficients): about what a refit of each draw's groups would give.

    That is the weighted mean of its regions' own estimates, apart from a constant.
    """
    space, cells = estimates.reading.space, estimates.reading.linear.pooled.cells
    weights, first = space.information, int(space.has_level)
    own = space.own[:, : weights.shape[1]]
    means = np.empty((len(estimates.partitions), estimates.count, own.shape[1]))
    for cluster in range(estimates.count):
        # A trace of the reported members stands in for a draw that has none.
        members = (estimates.partitions == cluster) + 1e-6 * (estimates.labels == cluster)
        means[:, cluster] = members @ (weights * own) / (members @ weights)
    slopes = means[:, :, first:] @ np.linalg.inv(space.mapping) / cells.spread[cells.slopes]
    level = means[:, :, :first].sum(axis=2)
    return np.dstack([level, slopes]) * cells.spread[RESPONSE]
