"""Both samplers against posteriors that were found by enumerating every partition."""

import numpy as np
import pytest

from benchmarks import enumeration
from benchmarks.exact import CASES, fit_case, largest_errors
from mrf_core.sampler.paper import chain
from mrf_core.sampler.paper.sweep import Moves
from mrf_core.sampler.partition_prior import normalisers

# At least four Monte Carlo standard errors each, at the benchmark's run lengths.
TOLERANCES = {
    "coclustering": 0.02,
    "cluster_count": 0.02,
    "region_beta": 0.04,
    "common": 0.02,
    "log_marginal": 0.1,
    "predictive": 0.25,
}
RUNS = [(name, "default") for name in CASES] + [
    (name, "paper") for name in CASES if not name.startswith("potts")
]
QUICK = [("mfm_ragged_with_island", "default"), ("potts_ragged_with_control", "default")]


def beyond_tolerance(errors):
    return {key: error for key, error in errors.items() if not error <= TOLERANCES[key]}


@pytest.mark.parametrize(
    ("name", "sampler"),
    [run if run in QUICK else pytest.param(*run, marks=pytest.mark.slow) for run in RUNS],
)
def test_draws_match_the_exact_posterior(name, sampler):
    assert beyond_tolerance(largest_errors(name, fit_case(name, sampler))) == {}


def test_a_score_that_is_nan_at_one_lambda_fails_the_comparison():
    result = fit_case("mfm_iid", "default", sweeps=20)
    result.run.curve.loc[0.3, "predictive"] = np.nan
    assert np.isnan(beyond_tolerance(largest_errors("mfm_iid", result))["predictive"])


@pytest.mark.parametrize(
    "name", ["mfm_iid_with_control", pytest.param("potts", marks=pytest.mark.slow)]
)
def test_the_stored_answers_are_those_of_the_generator(name):
    case = enumeration.cases()[name]
    assert {key: CASES[name][key] for key in case} == case
    for stored, made in zip(CASES[name]["exact"], enumeration.solve(case), strict=True):
        for key, value in made.items():
            np.testing.assert_allclose(stored[key], value, atol=1.1e-4, equal_nan=False)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mfm", "potts"])
def test_split_merge_is_exact_when_it_does_most_of_the_moving(name, monkeypatch):
    """At one attempt a sweep, the label update repairs most of what a wrong ratio does."""
    monkeypatch.setattr(chain, "Moves", lambda paper, _, adaptation: Moves(paper, 25, adaptation))
    exact = CASES[name]["exact"][-1]
    result = fit_case(name, "default", lam=exact["lambda"], sweeps=8000)
    errors = result.coclustering().to_numpy() - exact["coclustering"]
    assert np.abs(errors).max() <= TOLERANCES["coclustering"]


@pytest.mark.slow
def test_the_comparison_notices_a_new_cluster_without_its_gamma(monkeypatch):
    urn_prior = normalisers.urn_prior

    def without_gamma(priors, region_count, lam):
        tables = urn_prior(priors, region_count, lam)
        clusters = np.arange(len(tables.log_v))
        return tables._replace(log_v=tables.log_v - clusters * np.log(priors.gamma))

    monkeypatch.setattr(normalisers, "urn_prior", without_gamma)
    errors = largest_errors("mfm_iid", fit_case("mfm_iid", "default", sweeps=4000))
    assert errors["coclustering"] > 3 * TOLERANCES["coclustering"]
