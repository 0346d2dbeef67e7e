"""Each region's rate or share over its own times: what was at work there, net of counting noise.

The model's mean leaves out each cell's overdispersion, which is part of the rate. Given the mean,
that part has a gamma or beta posterior, which lies between the mean and the count.
"""

from typing import NamedTuple

import numpy as np

from mrf_core.model.arrays import Floats
from mrf_core.posterior.findings import Findings
from mrf_core.posterior.partitions import evenly

_WORK, _FEWEST_DRAWS, _MOST_DRAWS = 1e7, 200, 2000


class Rates(NamedTuple):
    """For one unit of exposure, or one trial."""

    raw: Floats  # (N,)
    overall: float
    draws: Floats  # (draws, N)
    by_time: Floats  # (N, T), NaN at missing cells


def rates_of(found: Findings) -> Rates | None:
    if found.settings.outcome.has_errors:
        return None
    outcome, sample, effects = found.context.linear.outcome, found.sample, found.effects
    dataset, family, variance = found.dataset, outcome.family, outcome.scatter.variance
    sizes, rng = outcome.size * outcome.seen, np.random.default_rng(0)
    x = np.nan_to_num(dataset.x - np.nanmean(dataset.x, axis=1, keepdims=True))
    centre = np.nan_to_num(effects.fitted(dataset.times))
    count = int(np.clip(_WORK / centre.size, _FEWEST_DRAWS, _MOST_DRAWS))
    totals, plain = sizes.sum(axis=1), np.asarray(0.0)

    def given(predictor: Floats) -> tuple[Floats, Floats]:
        """The expected events in each cell, and their variance."""
        mean = outcome.mean(predictor)
        whole = outcome.variance(mean, found.dispersion) + 1e-100
        trust = (1 - outcome.variance(mean, 0.0) / whole).clip(0, 1 - 1e-9)
        mean = mean + trust * (outcome.y - mean)
        return outcome.seen * mean, outcome.seen * trust * outcome.variance(mean, 0.0)

    draws, own_means = [], np.nanmean(dataset.x, axis=1)
    for draw in np.resize(evenly(np.arange(len(sample.coefficients)), count), count):
        gaps = (sample.coefficients[draw] - sample.means) @ sample.units.mapping
        level = np.sqrt(effects.own_variance[:, 0]) * rng.standard_normal(len(gaps))
        if found.settings.cluster_levels and len(sample.coefficients) > 1:
            level = gaps[:, 0] + (gaps[:, 1:] * own_means).sum(axis=1)
        mean, doubt = given(centre + level[:, None] + np.einsum("ntc,nc->nt", x, gaps[:, 1:]))
        events = mean.sum(axis=1)
        error = np.sqrt(doubt.sum(axis=1)) / (variance(events, plain, totals) + 1e-100)
        draws.append(family.moved(events / totals, error * rng.standard_normal(len(gaps))))
    by_time = given(centre)[0] / np.where(outcome.seen, outcome.size, np.nan)
    overall = float(outcome.y.sum() / totals.sum())
    return Rates(outcome.y.sum(axis=1) / totals, overall, np.array(draws), by_time)
