"""Regions' rates, and the check of one period."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import planted, rates, simulated
from mrf_core import InputError
from mrf_core.model.settings import parse_settings
from mrf_core.regression.working import WorkingModel
from tests.families.samples import count_dataset

CENTRES, EDGES = simulated.grid(8, 8)
HIGH, QUICK = CENTRES[:, 1] > 3.5, {"lam": 1, "sweeps": 100, "chains": 2}


def levels(y, exposure=None):
    return count_dataset(y.astype(float), np.empty((*y.shape, 0)), EDGES, exposure)


@pytest.mark.parametrize("model", [{}, {"region_effects": True, "time_effects": "cluster"}])
def test_a_large_region_keeps_its_rate_and_a_small_one_borrows(model):
    rng, people = np.random.default_rng(0), np.full((64, 6), 3000.0)
    large, small = np.flatnonzero(HIGH)[[9, 22]]
    people[large], people[small] = 1e6, 15
    rate = np.where(HIGH, 0.02, 0.01)[:, None] * rng.lognormal(0, 0.1, (64, 1))
    rate[large] = 0.012
    y = rng.poisson(people * rate * rng.lognormal(0, 0.1, people.shape))
    y[small] = [0, 0, 0, 0, 0, 0]
    result = rates.fitted(levels(y, people), family="count", **model, **QUICK)
    found = result.rates
    assert found["raw"].to_numpy() == pytest.approx(y.sum(axis=1) / people.sum(axis=1))
    assert found["estimate"].iloc[large] == pytest.approx(found["raw"].iloc[large], rel=0.01)
    assert found["estimate"].iloc[small] == pytest.approx(0.02, rel=0.25)
    assert found["above"].equals(result.exceeds(y.sum() / people.sum()).rename("above"))
    by_time = result.rates_by_time.iloc[large].to_numpy()
    assert by_time == pytest.approx(y[large] / people[large], rel=0.02)
    with pytest.raises(InputError, match="no coefficient 'rain'"):
        result.exceeds(0, "rain")


def test_a_region_with_one_trial_at_each_time_has_an_interval():
    rng, trials = np.random.default_rng(0), np.where(HIGH[:, None], 1, 30) * np.ones((1, 8), int)
    y = rng.binomial(trials, rng.beta(6, 14, trials.shape))
    found = rates.fitted(levels(y, trials.astype(float)), family="binomial", **QUICK).rates
    assert (found["low"].between(0, found["estimate"]) & (found["high"] < 1)).all()


def test_one_period_of_few_events_is_not_pulled_to_the_other_half():
    y = np.random.default_rng(0).poisson(np.where(HIGH, 30, 1))[:, None]
    result = rates.fitted(levels(y), family="count", **QUICK)
    assert result.rates["estimate"][~HIGH].mean() == pytest.approx(y[~HIGH].mean(), rel=0.3)
    assert result.check["holds"].all() and result.check_gain > 0.5


@pytest.mark.slow
def test_one_period_of_noise_is_seldom_said_to_differ_and_a_gradient_is():
    """At the nominal 2.5%, three or more of ten has a chance of 0.2%."""
    noise = np.random.default_rng(0).normal(size=(11, 64, 1))
    fits = [rates.fitted(levels(y), **QUICK) for y in (*noise[:10], noise[10] + CENTRES[:, :1])]
    assert sum(fit.pattern != "none" for fit in fits[:10]) <= 2
    assert fits[10].differences == ("intercept",)


def test_the_pilot_of_a_fold_does_not_see_what_is_held_out():
    whole = levels(np.random.default_rng(0).poisson(3, (64, 8)))
    changed = replace(whole, y=whole.y + 40 * HIGH[:, None] * (np.arange(8) > 5))
    models = [WorkingModel.of(data, parse_settings(family="count")) for data in (whole, changed)]
    first, second = (model.seeing(model.dataset.at_times(np.arange(6))).cells for model in models)
    assert (first.values == second.values).all() and (first.weights == second.weights).all()


@pytest.mark.slow
@pytest.mark.usefixtures("shared_data")
@pytest.mark.filterwarnings("ignore::UserWarning")
class TestOnRealMaps:
    @pytest.mark.parametrize("name", rates.REAL)
    def test_rates_foresee_other_events_as_well_as_empirical_bayes(self, name):
        assert rates.thinned(name, 0, **QUICK)["ours"] < 1.1

    @pytest.mark.parametrize("case", [("count", 1, 10), ("binomial", 5, 1000)])
    def test_intervals_hold_known_rates(self, case):
        assert rates.covered(planted.source("divisions"), *case, seed=300) >= 0.9
