"""How the sweeps are spread over the λ grid."""

import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp

from benchmarks.simulated import regimes_on_grid
from mrf_core.api import Result, analyse
from mrf_core.fitting import lambda_grid, runs
from mrf_core.model.graph import edge_array
from mrf_core.model.settings import parse_settings
from mrf_core.posterior.checks.diagnostics import LEAST_ESS, Diagnostics, doublings_needed
from mrf_core.posterior.checks.mixing import rhat_and_ess
from mrf_core.sampler.driver.ladder import Ladder
from mrf_core.sampler.driver.schedule import plan
from mrf_core.sampler.driver.workers import Workers
from mrf_core.sampler.panel.arrays import AMPLITUDE
from mrf_core.sampler.paper.chain import PaperTarget
from mrf_core.sampler.paper.problem import build_problem
from mrf_core.sampler.partition_prior.normalisers import partition_prior


def test_doubling_gives_the_draws_of_one_long_run():
    dataset, settings = regimes_on_grid(3, 3, 2, 2.0)[0], parse_settings(lam=0, chains=1)
    target = PaperTarget(build_problem(dataset, settings))
    prior = partition_prior(9, edge_array(dataset.edges), settings.priors, 0.0).tables
    schedule = replace(plan(dataset, settings), sweeps=50, kept=40, thin=1, most_kept=40)
    ladder = Ladder(target, lambda lam: prior, schedule, Workers(1))
    ladder.climb(seed=0)
    (first,) = ladder.draws(0.0)
    twin = ladder._rungs[0.0, 0].chain.fork()
    twin.rng.bit_generator.state = ladder._rungs[0.0, 0].chain.rng.bit_generator.state
    second = twin.sample(prior, kept=40, thin=1)
    ladder.double([0.0])
    (both,) = ladder.draws(0.0)

    assert ladder.sweeps(0.0) == 90
    np.testing.assert_array_equal(both.labels, np.vstack([first.labels, second.labels])[1::2])
    counts = np.r_[first.labels.max(axis=1), second.labels.max(axis=1)] + 1
    by_draw = np.split(np.vstack([first.parameters, second.parameters]), counts.cumsum()[:-1])
    np.testing.assert_array_equal(both.parameters, np.vstack(by_draw[1::2]))
    harmonic = -logsumexp([-first.predictive, -second.predictive], axis=0, b=0.5)
    np.testing.assert_allclose(both.predictive, harmonic)
    assert both.moves["region"][0] == 9 * 80


def test_on_a_large_map_only_lambdas_that_clearly_lose_get_a_short_run():
    dataset, truth = regimes_on_grid(12, 12, 3, 3.0, length=8)
    previews = []
    result = analyse(dataset, parse_settings(lam=[0, 1], chains=2), preview=previews.append)
    short, chosen = result.run.draws
    assert short.sweeps[0] < result.run.sweeps <= chosen.sweeps[0] and result.lam == 1
    shortfall = result.curve["predictive"].max() - result.curve.loc[0, "predictive"]
    assert shortfall > 4 * result.curve.loc[0, "predictive_se"]
    assert np.isfinite(result.curve.to_numpy()).all()
    assert len(result.at(0).regions) == len(truth)
    assert len(previews) > 2 and all(labels.shape == truth.shape for labels in previews)


@pytest.mark.parametrize(
    ("rhat", "ess", "agreement", "allowed", "doublings"),
    [
        (1.01, 400, 1.0, 5, 0),
        (1.04, 400, 1.0, 5, 1),  # converged, but it could be luck
        (1.04, 400, 1.0, 0, 0),
        (1.01, 400, 0.7, 5, 1),
        (1.10, 30, 1.0, 5, 1),
        (1.20, 15, 1.0, 5, 2),
        (1.20, 15, 1.0, 2, 1),
        (1.06, 60, 1.0, 0, 1),  # close, so once beyond the budget
        (1.06, 60, 1.0, -1, 0),
        (1.06, 60, 0.7, 0, 0),
        (1.40, 10, 1.0, 2, 0),  # eight times the draws would be too few
    ],
)
def test_how_often_a_run_is_doubled(rhat, ess, agreement, allowed, doublings):
    converged = rhat <= 1.05 and ess >= 100 and agreement >= 0.9
    table = pd.DataFrame({"rhat": [1.0, rhat], "ess": [900, ess]})
    assert doublings_needed(Diagnostics(converged, "", (), table, agreement), allowed) == doublings


@pytest.fixture
def slopes():
    dataset = regimes_on_grid(4, 4, 2, 2.0, length=8)[0]
    return dataset, parse_settings(region_effects=True, lam=[0, 0.5, 1])


def ask_for(monkeypatch, *doublings):
    answers = iter(doublings)
    monkeypatch.setattr(runs, "doublings_needed", lambda *_: next(answers))


def test_a_fit_offers_each_answer_that_it_goes_on_from(slopes, monkeypatch):
    ask_for(monkeypatch, 2, 1, 0)
    offered = []
    result = analyse(*slopes, provisional=offered.append)
    burn_in = plan(*slopes).burn_in
    first, *later = (one.run.averaged.sweeps[0] - burn_in for one in (*offered, result))
    assert later == [4 * first, 8 * first]
    assert 0 < offered[0].run.seconds < offered[1].run.seconds < result.run.seconds
    afresh = Result(result.run)
    pd.testing.assert_frame_equal(result.regions, afresh.regions)
    pd.testing.assert_frame_equal(result.diagnostics.table, afresh.diagnostics.table)


@pytest.mark.parametrize(
    ("rhat", "agreement", "share"), [(1.06, 1.0, 1.0), (1.3, 1.0, 0.75), (1.0, 0.7, 0.75)]
)
def test_early_draws_become_burn_in_only_while_the_chains_are_apart(
    slopes, monkeypatch, rhat, agreement, share
):
    found = Diagnostics(False, "", (), pd.DataFrame({"rhat": [rhat], "ess": [60]}), agreement)
    monkeypatch.setattr(runs.View, "diagnostics", found)
    ask_for(monkeypatch, 1, 0)
    draws = analyse(*slopes).run.averaged
    sampled = draws.sweeps[0] - plan(*slopes).burn_in
    assert draws.labels.shape[1] == pytest.approx(share * sampled, abs=1)


def test_a_fit_that_has_had_enough_gives_the_answer_last_offered(slopes, monkeypatch):
    ask_for(monkeypatch, 1, 2)
    offered, enough = [], threading.Event()

    def offer(result):
        offered.append(result.regions)
        if len(offered) == 2:
            enough.set()

    result = analyse(*slopes, provisional=offer, enough=enough)
    pd.testing.assert_frame_equal(result.regions, offered[1])
    assert not result.regions.equals(offered[0])


def test_with_spread_the_check_is_the_same_wherever_the_curve_peaks(slopes, monkeypatch):
    def check(peak):
        monkeypatch.setattr(lambda_grid, "choose_lambda", lambda *_: peak)
        return analyse(slopes[0], replace(slopes[1], sweeps=12)).check

    pd.testing.assert_frame_equal(check(0.0), check(1.0))


def test_the_size_of_a_field_that_the_data_hardly_show_mixes():
    dataset = regimes_on_grid(20, 20, 1, 0.0, length=8)[0]
    draws = analyse(dataset, parse_settings(region_effects=True, lam=1, sweeps=600)).run.draws[0]
    _, ess = rhat_and_ess(draws.spread.spreads[:, :, 0, AMPLITUDE])
    assert ess > LEAST_ESS


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_tasks_that_take_turns_all_finish_and_a_failure_is_raised(threads):
    done = []

    def task(name, steps):
        for step in range(steps):
            done.append((name, 1 / (3 - step)))
            yield

    Workers(threads).take_turns([task("a", 3), task("b", 0), task("c", 2)])
    assert sorted(done) == [("a", 1 / 3), ("a", 1 / 2), ("a", 1), ("c", 1 / 3), ("c", 1 / 2)]
    assert threads > 1 or [name for name, _ in done] == list("acaca")
    with pytest.raises(ZeroDivisionError):
        Workers(threads).take_turns([task("a", 2), task("b", 4)])
