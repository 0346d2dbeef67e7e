from dataclasses import replace

import numpy as np
import pytest

from benchmarks.exact import CASES, fit_case
from benchmarks.simulated import regimes_on_grid
from mrf_core import InputError
from mrf_core.api import analyse
from mrf_core.model.settings import parse_settings
from mrf_core.posterior.curve import _log_ratio

DATASET, TRUTH = regimes_on_grid(6, 6, count=3, separation=5.0)
SETTINGS = parse_settings(lam=[0, 0.5, 1], sweeps=200, chains=2)


@pytest.fixture(scope="module")
def result():
    return analyse(DATASET, SETTINGS)


def test_tables_have_the_documented_columns(result):
    assert list(result.regions) == ["cluster", "certainty", "intercept", "x1"] + [
        n + s for n in ("intercept", "x1") for s in ("_low", "_high")
    ]
    names = ["intercept", "x1", "sigma2", "alpha", "ell"]
    assert list(result.clusters) == ["size"] + [n + s for n in names for s in ("", "_low", "_high")]
    assert list(result.curve) == ["log_marginal", "log_marginal_se", "predictive", "predictive_se"]
    assert result.curve.loc[0.0, "log_marginal"] == 0


def test_cluster_1_is_the_largest(result):
    assert result.clusters["size"].tolist() == sorted(np.bincount(TRUTH), reverse=True)
    assert result.regions["cluster"].value_counts().to_dict() == result.clusters["size"].to_dict()


def test_region_coefficients_are_means_over_all_draws(result):
    (draws,) = (draws for draws in result.run.draws if draws.lam == result.lam)
    means = draws.parameters[draws.first_rows[:, :, None] + draws.labels].mean(axis=(0, 1))
    np.testing.assert_allclose(result.regions[["intercept", "x1"]], means[:, :2], atol=1e-5)


def test_a_row_of_the_coclustering_comes_without_the_matrix(result):
    np.testing.assert_allclose(result.shared_with("r00003"), result.coclustering()["r00003"])
    assert result.coclustering(["r00003", "r00001"]).shape == (2, 2)


def test_editing_a_table_does_not_change_the_result(result):
    for name in ("regions", "clusters", "curve", "membership", "fitted"):
        table = getattr(result, name)
        table.iloc[0, -1] = -99.0
        assert getattr(result, name).iloc[0, -1] != -99


def test_other_lambdas_and_unknown_ones(result):
    assert result.at(0.5).lam == 0.5
    assert result.at(0).at(result.lam).estimates is result.estimates
    with pytest.raises(InputError, match=r"0\.7 was not fitted. Use one of 0, 0\.5, 1"):
        result.at(0.7)
    with pytest.raises(InputError, match="no fitted region 'Atlantis'"):
        result.shared_with("Atlantis")


def test_a_covariate_named_like_a_column_hides_nothing():
    result = analyse(replace(DATASET, x_names=("size",)), SETTINGS)
    assert result.coefficient_names == ("intercept", "size (x)")
    assert result.clusters["size"].sum() == 36


@pytest.mark.parametrize("sd", [1.0, 30.0])
def test_a_step_of_the_curve_with_and_without_overlap(sd):
    """Tilting N(3, sd²) by exp(w) gives N(3 + sd², sd²), and the ratio exp(3 + sd²/2)."""
    noise = np.random.default_rng(0).normal(size=(2, 4, 2000)) * sd
    step, influence, _ = _log_ratio(3 + noise[0], 3 + sd**2 + noise[1])
    assert abs(step - 3 - sd**2 / 2) < 4 * influence.std() / np.sqrt(influence.size)


def test_the_papers_estimate_is_right_where_the_map_is_tiny():
    exact = np.array([answer["log_marginal"] for answer in CASES["dp"]["exact"]])
    result = fit_case("dp", "default", sweeps=20)
    estimates = np.array([result.prior_sampling_curve(10_000, seed) for seed in range(8)])
    error = estimates.std(axis=0, ddof=1) / np.sqrt(len(estimates))
    assert error.max() < 0.1
    assert (np.abs(estimates.mean(axis=0) - (exact - exact[0])) <= 5 * error).all()
