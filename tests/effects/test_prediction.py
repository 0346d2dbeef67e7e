from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mrf_core import InputError
from mrf_core.posterior.prediction.kriging import krige
from mrf_core.regression.whitening import Persistence
from tests.effects.panels import BANDS, PLAIN, SLOPES, fit_table, real_like, table

FRAME = table(real_like(0.6 * BANDS, length=30))
PAST, FUTURE = FRAME[FRAME["year"] < 2020], FRAME[FRAME["year"] >= 2020]


@pytest.fixture(scope="module")
def result():
    return fit_table(PAST, **SLOPES)


def covered(predicted, actual):
    return ((predicted["low"] <= actual) & (actual <= predicted["high"])).mean()


def test_kriging_is_the_normal_conditional():
    rng, persistence = np.random.default_rng(0), Persistence(0.7, 3.0)
    times, values, weights = np.array([0.0, 1, 3, 4, 9]), rng.normal(size=4), rng.uniform(1, 4, 5)
    scale = weights**-0.5
    joint = persistence.correlation(times, times) * np.outer(scale, scale) + 1e7 * (
        1 + np.outer(times, times)
    )
    reach = np.linalg.solve(joint[:4, :4], joint[:4, 4])
    found = krige(values[None, :, None], weights[None, :4], times[:4], times[4:], persistence, 2)
    level, error, variance = (part[0, 0] for part in found)
    assert level + error * scale[4] == pytest.approx(reach @ values, rel=1e-4)
    assert variance @ scale[4] ** np.arange(3) == pytest.approx(
        joint[4, 4] - reach @ joint[:4, 4], rel=1e-4
    )


def test_future_times_carry_the_doubt_about_shared_shocks(result):
    future, past = result.predict(FUTURE), result.predict(PAST)
    assert future.index.equals(FUTURE.index) and 0.88 < covered(future, FUTURE["y"]) < 0.995
    assert (future["high"] - future["low"]).mean() > 1.2 * (past["high"] - past["low"]).mean()


@pytest.mark.parametrize(
    "question", [SLOPES, {}, {"region_effects": True, "time_effects": "cluster"}]
)
def test_missing_cells_are_filled(question):
    gone = PAST.sample(300, random_state=0)
    predicted = fit_table(PAST.drop(gone.index), **question).predict(gone.drop(columns="y"))
    assert covered(predicted, gone["y"]) == pytest.approx(0.95, abs=0.045)
    assert (predicted["mean"] - gone["y"]).std() < 1.45  # each region's own noise is about 1.15


def test_another_covariate_moves_the_mean_by_the_slope(result):
    rows = PAST[PAST["year"] == 2010]
    change = result.predict(rows.assign(x=rows["x"] + 1))["mean"] - result.predict(rows)["mean"]
    assert change.to_numpy() == pytest.approx(result.regions["x"].to_numpy())


def test_a_forecast_follows_a_shared_trend_and_a_persistent_error():
    data, rng = real_like(), np.random.default_rng(1)
    y = 2 * np.arange(20) + rng.normal(size=data.y.shape).cumsum(axis=1)
    result = fit_table(table(replace(data, y=y)), **SLOPES)
    forecast = result.forecast(2).pivot(index="id", columns="time", values="mean")
    assert forecast["2020"].to_numpy() == pytest.approx(y[:, -1] + 2, abs=1)
    assert result.informed_backtest.better and result.backtest.periods == 3


def test_a_backtest_that_holds_the_covariates_does_not_know_their_future():
    frame = table(real_like(5.0))
    result = fit_table(frame, **SLOPES)
    assert result.backtest.error > 3 * result.informed_backtest.error
    trend = fit_table(frame, x="year", region_effects=True, sweeps=20)
    assert trend.backtest == trend.informed_backtest


def test_a_forecast_that_is_no_better_says_so():
    data = real_like()
    stopped = replace(data, y=data.y[:, np.minimum(np.arange(20), 15)])
    assert not fit_table(table(stopped), **SLOPES).informed_backtest.better


def test_bad_rows_are_named(result):
    with pytest.raises(InputError, match="Atlantis"):
        result.predict(pd.DataFrame({"id": ["Atlantis"], "year": [2020], "x": [1.0]}))
    with pytest.raises(InputError, match=r"\bx\b"):
        result.predict(FUTURE.drop(columns="x"))


def test_a_forecast_of_counts_follows_each_regions_drift():
    data, rng = real_like(), np.random.default_rng(2)
    rates = 500 * np.exp(rng.normal(0, 0.1, data.y.shape).cumsum(axis=1))
    result = fit_table(
        table(replace(data, y=rng.poisson(rates))), family="count", sweeps=40, **SLOPES
    )
    errors = np.log(result.forecast()["mean"].to_numpy() / rates[:, -1])
    assert errors.std() < 0.12  # the region's mean rate is off by 0.25


def test_a_forecast_by_decades_goes_on_beyond_what_is_read_as_a_year():
    frame = table(real_like(length=9))
    frame["year"] = 1930 + 10 * (frame["year"] - frame["year"].min())
    result = fit_table(frame, clusters=1, sweeps=20, chains=1, **SLOPES, **PLAIN)
    assert result.backtest.error > 0
    assert str(result.forecast(30)["time"].iloc[-1]) == "2310"
