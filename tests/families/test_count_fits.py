"""Whole fits of counts: against statsmodels, and with known regimes."""

import numpy as np
import pytest
import statsmodels.api as sm

from benchmarks import simulated
from mrf_core.api import analyse
from mrf_core.model.settings import parse_settings
from mrf_core.posterior.partitions import adjusted_rand_index
from tests.families.samples import count_dataset, draw_counts

SLOPES = {"region_effects": True, "time_effects": True}
PLAIN = {"clusters": 1, "spread": False}


def fit(dataset, **options):
    quick = {"lam": 1.25, "sweeps": 240, "chains": 2}
    return analyse(dataset, parse_settings(family="count", **quick | options), threads=1)


def one_regression(mean):
    rng, edges = np.random.default_rng(0), simulated.grid(6, 6)[1]
    x, control = rng.normal(2, 1.5, (2, 36, 12))
    exposure = rng.uniform(500, 1500, (36, 12))
    y = draw_counts(rng, mean * exposure / 1000 * np.exp(0.2 * x - 0.1 * control), 0.2)
    y[rng.random(y.shape) < 0.05] = np.nan
    return count_dataset(y, x[..., None], edges, exposure, control)


def statsmodels_fit(dataset, *dummies):
    seen = np.isfinite(dataset.y)
    columns = [np.ones(seen.sum()), dataset.x[seen], dataset.controls["w"][seen]]
    columns += [np.eye(seen.shape[axis])[np.nonzero(seen)[axis], 1:] for axis in dummies]
    model = sm.NegativeBinomial(
        dataset.y[seen], np.column_stack(columns), exposure=dataset.exposure[seen]
    )
    return model.fit(method="bfgs", maxiter=2000, gtol=1e-7, disp=False)


@pytest.mark.parametrize("mean", [1, 1000])
def test_one_cluster_agrees_with_statsmodels(mean):
    dataset = one_regression(mean)
    theirs, ours = statsmodels_fit(dataset), fit(dataset, **PLAIN)
    row = ours.clusters.loc[1]
    found = [row["intercept"], row["x1"], ours.common.loc["w", "estimate"]]
    assert (np.abs(found - theirs.params[:3]) < 0.05 * theirs.bse[:3]).all()
    # Ours is estimated with each region given its own level and slope, so it is another estimate.
    assert row["sigma2_low"] < theirs.params[-1] < row["sigma2_high"]
    assert 0.95 < (row["x1_high"] - row["x1"]) / (1.96 * theirs.bse[1]) < 2


def test_one_cluster_with_effects_agrees_with_statsmodels_dummies():
    dataset = one_regression(20)
    theirs, ours = statsmodels_fit(dataset, 0, 1), fit(dataset, **PLAIN, **SLOPES)
    found = [ours.clusters.loc[1, "x1"], ours.common.loc["w", "estimate"]]
    assert (np.abs(found - theirs.params[1:3]) < 0.1 * theirs.bse[1:3]).all()


def trends(gap, seed):
    """Rare events in regions of very different sizes, with a shock in each year."""
    rng, (centres, edges) = np.random.default_rng(seed), simulated.grid(14, 14)
    truth = (centres[:, 1] > 6).astype(int)
    decades = np.broadcast_to(np.arange(-7, 8) / 10, (len(truth), 15))
    people = rng.lognormal(10, 1, (len(truth), 1)) * np.ones(15)
    log_rate = rng.normal(-9.5, 0.5, (len(truth), 1)) + rng.normal(0, 0.1, 15)
    slope = gap * (truth - 0.5)
    y = draw_counts(rng, people * np.exp(log_rate + slope[:, None] * decades), 0.05)
    return count_dataset(y, decades[..., None], edges, people), truth, slope


@pytest.mark.slow
def test_trends_in_rare_events_are_found_with_intervals_that_hold_them():
    dataset, truth, slope = trends(1.6, seed=0)
    result = fit(dataset, **SLOPES)
    regions = result.regions
    assert result.pattern == "regimes"
    assert result.differences == ("x1",)
    assert adjusted_rand_index(truth, regions["cluster"]) > 0.8
    assert ((regions["x1_low"] < slope) & (slope < regions["x1_high"])).mean() > 0.85
    # The years' shocks leave the average trend about ±0.13.
    assert (result.clusters["x1_high"] - result.clusters["x1_low"]).max() < 0.8


@pytest.mark.slow
def test_a_placebo_gives_one_cluster():
    result = fit(trends(0.0, seed=1)[0], **SLOPES)
    assert (result.pattern, len(result.clusters), result.differences) == ("none", 1, ())
