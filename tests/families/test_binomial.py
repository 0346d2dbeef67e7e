"""Successes out of trials, from a table to its sentences."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.special import expit

import mrf_core
from mrf_core.families import FAMILIES
from mrf_core.outputs.exports.catalogue import EXPORTS
from mrf_core.outputs.text.narrative import headline
from mrf_core.posterior.partitions import adjusted_rand_index
from mrf_core.storage.saved_run import to_bytes
from tests.effects.panels import BANDS, SLOPES, fit_table

YEARS = 12


def pupils(slopes, trials=150, noise=0.0):
    rng, shape = np.random.default_rng(0), (len(BANDS), YEARS)
    x, sizes = rng.normal(size=shape), 1 + rng.poisson(trials - 1, shape)
    odds = 0.5 + np.reshape(slopes, (-1, 1)) * x + rng.normal(0, noise, shape)
    cells = pd.MultiIndex.from_product([[f"r{n:02}" for n in range(shape[0])], range(2001, 2013)])
    columns = {"y": rng.binomial(sizes, expit(odds)), "x": x, "pupils": sizes}
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, cells)
    return table.rename_axis(["id", "year"]).reset_index()


@pytest.mark.parametrize("trials", [1, 150])
def test_one_cluster_agrees_with_statsmodels(trials):
    table, sized = pupils(0.4, trials), {"trials": "pupils"} if trials > 1 else {}
    ours = fit_table(table, family="binomial", clusters=1, spread=False, **sized).clusters.loc[1]
    outcomes = np.c_[table["y"], table["pupils"] - table["y"]]
    theirs = sm.GLM(outcomes, sm.add_constant(table["x"]), sm.families.Binomial()).fit()
    gaps = ours[["intercept", "x"]].to_numpy(float) - theirs.params.to_numpy()
    assert (np.abs(gaps) < 0.05 * theirs.bse).all() and ours["sigma2"] < 0.002


def test_regimes_are_told_as_odds_and_points_and_forecast_as_successes():
    table = pupils(0.3 * (BANDS - 1), noise=0.2)
    result = fit_table(table, family="binomial", trials="pupils", **SLOPES)
    assert (
        result.pattern == "regimes" and adjusted_rand_index(BANDS, result.regions["cluster"]) > 0.9
    )
    assert any("the odds of y" in one and "percentage points" in one for one in headline(result))
    assert result.clusters["sigma2"].between(0.005, 0.015).all()  # p(1 - p) · 0.2²
    assert b"odds" in EXPORTS["coefficients.csv"].make(result)
    predicted = mrf_core.load(to_bytes(result)).predict(table)
    assert 0.93 < table["y"].between(predicted["low"], predicted["high"]).mean() < 0.99
    assert (predicted["high"] <= table["pupils"]).all()


@pytest.mark.parametrize(
    ("trials", "chance", "dispersion"), [(1, 0.3, 0), (1, 0.9, 0), (8, 0.1, 0.05), (400, 0.7, 0.02)]
)
def test_the_interval_holds_about_95_percent(trials, chance, dispersion):
    values = np.array([[trials * chance], [dispersion], [trials]])
    low, high = FAMILIES["binomial"].scatter.interval(*values)
    true = stats.betabinom(trials, *np.array([chance, 1 - chance]) / (dispersion + 1e-6))
    assert true.cdf(high) - true.cdf(low - 1) > 0.94 > true.cdf(high - 3) - true.cdf(low + 2)


def test_successes_above_the_trials_are_named():
    table = pupils(0.0)
    with pytest.raises(mrf_core.InputError, match="must be 0 or 1"):
        fit_table(table, family="binomial")
    table.loc[14, "y"] = 999
    with pytest.raises(mrf_core.InputError, match=r"cannot exceed the trials.*r01.*2003"):
        fit_table(table, family="binomial", trials="pupils")
