"""Mean group, CCE and the CD test, against their formulas and R's plm."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import mrf_core
from mrf_core.model.settings import parse_settings
from mrf_core.outputs.text.narrative import details
from mrf_core.regression.baselines import baselines
from mrf_core.validation.dependence import cd_test
from mrf_core.validation.long_run import _covariates, _settles
from tests.effects.panels import PLAIN, SIDE, SLOPES, fit_table, real_like, table

QUICK = {"clusters": 1, "lam": 1, "sweeps": 20, "chains": 1, **SLOPES, **PLAIN}
MODELS = {
    "cigar": ("log_sales", ["log_real_price", "log_real_ndi"]),
    "fatalities": ("fatal_per_10k", ["beertax"]),
}
# plm 2.6-2: coef(pmg(f, d, model = "mg")), the same with "cmg", and pcdtest of plm(f, d, effect =
# "twoways"), plm(f, d), pmg's "mg" and "cmg". With gaps: d[(d$fips * 7 + d$year * 3) %% 11 != 0, ].
PLM = {
    ("cigar", False): (
        [-0.596696, -0.119325],
        [-0.500857, 0.423775],
        [-1.90638, 42.8213, 63.7206, -2.35008],
    ),
    ("cigar", True): (
        [-0.594839, -0.114189],
        [-0.535747, 0.376625],
        [-1.83588, 38.1552, 58.3911, 16.8202],
    ),
    ("fatalities", False): ([0.219013], [2.475070], [1.19565, 5.43600, 7.24102, -1.41490]),
    ("fatalities", True): ([0.193919], [1.202415], [0.447824, 4.91963, 6.29888, 0.415306]),
}


@pytest.mark.parametrize(("name", "gaps"), PLM)
def test_published_panels_agree_with_plm(shared_data, name, gaps):
    panel = pd.read_csv(shared_data / f"published/{name}.csv")
    panel = panel[(panel["fips"] * 7 + panel["year"] * 3) % 11 != 0] if gaps else panel
    (y, x), (group, cce, cd) = MODELS[name], PLM[name, gaps]
    result = mrf_core.fit(panel, "us-states", id="fips", time="year", y=y, x=x, **QUICK)
    np.testing.assert_allclose(
        result.baselines.loc[["mean group", "cce"], x], [group, cce], atol=1e-6
    )
    found = result.dependence.loc[["fit", "region", "mean group", "cce"], "cd"]
    np.testing.assert_allclose(found, cd, rtol=1e-5)


def test_mean_group_averages_the_regions_that_identify_a_slope():
    dataset = real_like(slopes=np.linspace(0, 2, SIDE**2), length=9)
    y, x = dataset.y.copy(), dataset.x.copy()
    x[0] = 1.0
    y[1, 2:] = x[1, 2:] = y[5, 3] = x[5, 3] = np.nan
    found = baselines(replace(dataset, y=y, x=x), parse_settings())
    means = [np.nanmean(values, axis=0) for values in (y, x[..., 0])]
    for row, more in (("mean group", []), ("cce", means)):
        own = []
        for region in range(2, len(y)):
            design = np.column_stack([x[region], np.ones(9), *more])[np.isfinite(y[region])]
            own.append(np.linalg.lstsq(design, y[region][np.isfinite(y[region])])[0][0])
        assert found[row][0] == pytest.approx([np.mean(own)])
        assert found[row][1] == pytest.approx([1.991 * np.std(own, ddof=1) / 79**0.5], rel=1e-3)


def test_collinear_covariates_get_no_slope_and_the_others_keep_theirs():
    dataset, other = real_like(), real_like(seed=1).x[..., 0]
    both = baselines(replace(dataset, controls={"a": other, "b": 2 * other}), parse_settings())
    one = baselines(replace(dataset, controls={"a": other}), parse_settings())
    for row, (values, _) in both.items():
        np.testing.assert_allclose(values, [one[row][0][0], np.nan, np.nan], atol=1e-6)


def test_cd_is_the_sum_over_pairs_at_the_times_that_both_have():
    rng = np.random.default_rng(0)
    residuals = rng.normal(size=(12, 9)) + rng.normal(size=9)
    residuals[:5][rng.random((5, 9)) < 0.25] = np.nan
    residuals[6, 1:], residuals[7] = np.nan, 0
    correlations = pd.DataFrame(residuals.T).corr(min_periods=3).to_numpy()
    times = np.isfinite(residuals) @ (np.isfinite(residuals).T * 1)
    pairs = [pair for pair in combinations(range(12), 2) if np.isfinite(correlations[pair])]
    expected = sum(times[pair] ** 0.5 * correlations[pair] for pair in pairs) / len(pairs) ** 0.5
    statistic, _, mean, near = cd_test(residuals, np.array([[0, 1], [6, 8], [8, 9]]))
    assert statistic == pytest.approx(expected)
    assert mean == pytest.approx(np.mean([correlations[pair] for pair in pairs]))
    assert near == pytest.approx((correlations[0, 1] + correlations[8, 9]) / 2)
    assert np.isnan(cd_test(residuals[:, :2], np.empty((0, 2), int))).all()


def test_a_trend_that_regions_follow_unequally_is_named():
    rng = np.random.default_rng(1)
    shared = rng.normal(1, 1, (SIDE**2, 1)) * rng.normal(size=20).cumsum()
    x, noise = rng.normal(size=(2, *shared.shape))
    frame = table(real_like(), x=x + shared, y=0.5 * x + 3 * shared + noise)
    result = fit_table(frame, **QUICK)
    assert result.baselines.loc["cce", "x"] == pytest.approx(0.5, abs=0.15)
    assert "CCE takes out shared trends" in result.baseline_notes[-1]
    assert f"Pesaran CD of {result.dependence.loc['fit', 'cd']:.2f}" in str(
        result.summary()
    ).replace("−", "-").replace("\n", " ")


def test_the_long_run_adds_up_the_lags():
    dataset, rng = real_like(length=40), np.random.default_rng(2)
    x, y = dataset.x[..., 0], np.zeros((SIDE**2, 40))
    for time in range(1, 40):
        y[:, time] = (
            0.6 * y[:, time - 1]
            + 0.3 * x[:, time]
            + 0.5 * x[:, time - 1]
            + rng.normal(size=SIDE**2)
        )
    result = fit_table(table(dataset, y=y), x=["x", "lag(x)"], common="lag(y)", **QUICK)
    slopes, own = result.clusters.loc[1], result.common.loc["lag(y)", "estimate"]
    estimate, low, high = result.long_run.loc[1]
    assert estimate == pytest.approx((slopes["x"] + slopes["lag(x)"]) / (1 - own))
    assert 1.7 < low < estimate < high < 2.2
    text = " ".join(details(result))
    assert f"long-run slope on x is {estimate:.2f}" in text and "understated" in text
    assert fit_table(table(dataset), **QUICK).long_run.empty


def dynamic_fit(pulls, push, terms, **columns):
    """y is `pulls` times its earlier values, plus `push` and noise."""
    y = push + np.random.default_rng(3).normal(0, 0.3, push.shape)
    for time in range(len(pulls), y.shape[1]):
        y[:, time] += y[:, time - len(pulls) : time] @ pulls[::-1]
    lags = [f"lag(y, {steps + 1})" for steps in range(len(pulls))]
    return fit_table(table(real_like(), y=y, **columns), x=terms, common=lags, **QUICK)


@pytest.mark.filterwarnings("ignore:The covariates .* are collinear")
@pytest.mark.parametrize("pulls", [[-1.1], [0.5, -1.1], [-0.7, 0.5]])
def test_a_response_that_swings_ever_wider_has_no_long_run(pulls):
    x = np.random.default_rng(4).normal(size=(SIDE**2, 20))
    assert dynamic_fit(pulls, x, "x", x=x).long_run.isna().all(axis=None)


def test_a_response_that_may_swing_ever_wider_has_no_long_run_interval():
    slopes, margins = np.array([[-0.95], [-0.8], [-1.05]]), np.full((3, 1), 0.1)
    found = _settles(slopes, margins, np.eye(1), [1]).T.tolist()
    assert found == [[True, False, False], [True] * 3, [False] * 3]


@pytest.mark.parametrize(
    "terms",
    [["log(price)", "log(lag(price))"], ["log(price)", "log(before)"], ["before", "price"]],
)
def test_a_lag_counts_however_it_is_written(terms):
    price = np.random.default_rng(5).lognormal(size=(SIDE**2, 21))
    now = next(term for term in terms if term in ("price", "log(price)"))
    push = np.diff(price if now == "price" else np.log(price))
    result = dynamic_fit([0.5], push, terms, price=price[:, 1:], before=price[:, :-1])
    assert list(result.long_run) == [now, f"{now}_low", f"{now}_high"]
    assert result.long_run.loc[1, now] == pytest.approx(0, abs=0.15)


def test_one_seasons_indicator_is_not_the_lag_of_anothers():
    dataset = real_like()
    seasons = {name: 0 * dataset.y + (np.arange(20) % 4 == at) for at, name in enumerate("ab")}
    assert list(_covariates(replace(dataset, controls=seasons), {})) == ["x", "a", "b"]


def test_the_warning_of_a_lags_bias_claims_no_size_for_it():
    x = np.random.default_rng(6).normal(size=(SIDE**2, 20))
    result = dynamic_fit([0.5], 3 * x, "x", x=x)
    (warning,) = (one.text for one in result.concerns if "too low" in one.text)
    assert result.common["estimate"].iloc[0] == pytest.approx(0.5, abs=0.01) and "0." not in warning
