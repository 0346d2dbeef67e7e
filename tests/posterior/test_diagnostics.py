"""Verdicts on made-up runs whose faults are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.simulated import regimes_on_grid
from mrf_core.api import Result
from mrf_core.model.settings import parse_settings
from mrf_core.posterior.checks.held_out import UNCHECKED
from mrf_core.posterior.curve import choose_lambda
from mrf_core.posterior.run import CURVE_COLUMNS, Draws, Run

DATASET, _ = regimes_on_grid(6, 6, count=2, separation=2.0)
HALVES, STRIPES, ONE = np.arange(36) // 18, np.arange(36) % 2, np.zeros(36, int)
PEAKED = [-9.0, -4.0, 0.0, -4.0, -9.0]


def verdict(*arguments, **options):
    return Result(made_up(*arguments, **options)).diagnostics


def made_up(partitions, kept=400, drift=0.0, scores=PEAKED, error=0.1, **settings):
    """Each chain stays at its partition."""
    rng, chains = np.random.default_rng(0), len(partitions)
    labels = np.repeat(np.array(partitions)[:, None], kept, axis=1)
    lams = [0.0, 0.25, 0.5, 0.75, 1.0]
    shared = {
        "sweeps": np.full(chains, 500),
        "labels": labels,
        "parameters": np.ones(((labels.max(axis=2) + 1).sum(), 5)),
        "log_likelihood": rng.normal(size=(chains, kept)) + np.linspace(0, drift, kept),
        "inner_edges": np.full((chains, kept), 50),
        "predictive": np.zeros((chains, 36)),
    }
    errors = error * np.sqrt(np.arange(5))
    curve = pd.DataFrame(np.c_[scores, errors, scores, np.ones(5)], lams, list(CURVE_COLUMNS))
    settings = parse_settings(**settings)
    draws = tuple(Draws(lam=lam, **shared) for lam in lams)
    chosen = choose_lambda(curve, settings.select)
    return Run(DATASET, settings, draws, curve, chosen, 500, chains, 1.0, {})


def test_a_healthy_run_needs_no_advice():
    found = verdict([HALVES, 1 - HALVES])
    assert (found.converged, found.advice, found.agreement) == (True, (), 1)


def test_chains_stuck_apart_are_caught_even_when_their_traces_match():
    found = verdict([HALVES, STRIPES])
    assert found.table["rhat"].max() < 1.05
    assert not found.converged and "chains disagree" in found.headline


@pytest.mark.parametrize("fault", [{"kept": 20}, {"drift": 1.6}])
def test_a_short_or_drifting_run_is_told_to_go_on(fault):
    found = verdict([HALVES, HALVES], **fault)
    assert not found.converged and "2,000 sweeps" in found.advice[0]


def test_a_number_of_clusters_that_follows_the_smoothing_is_flagged():
    run = made_up([HALVES, HALVES])
    finer = made_up([np.arange(36) // 4] * 2)
    rising = replace(run, draws=(*run.draws[:2], *finer.draws[2:]))
    (advice,) = Result(rising).diagnostics.advice
    assert "2 at λ = 0.25, 9 at λ = 0.5, 9 at λ = 0.75" in advice
    settled = replace(run, draws=(*finer.draws[:2], *run.draws[2:]))
    assert Result(settled).diagnostics.advice == ()


def test_one_chain_is_never_called_converged():
    found = verdict([HALVES])
    assert not found.converged and "two chains" in found.advice[0]


def test_published_chains_that_never_merge_are_not_called_converged():
    found = verdict([HALVES, HALVES], sampler="paper")
    assert not found.converged and "default sampler" in found.advice[0]


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ({"partitions": [ONE, ONE]}, "One cluster holds every region"),
        ({"scores": [-9.0, -7, -5, -3, 0]}, "upper edge"),
        ({"scores": [0.0, -3, -5, -7, -9]}, "lower edge"),
        ({"select": "marginal", "error": 5.0}, "too noisy"),
    ],
)
def test_warnings(arguments, advice):
    (found,) = verdict(**{"partitions": [HALVES, HALVES]} | arguments).advice
    assert advice in found


def test_prediction_chooses_the_largest_lambda_within_one_standard_error():
    curve = pd.DataFrame(
        {
            "predictive": [-5, 0, -1, -4],
            "predictive_se": [2, 0, 1.5, 3],
            "log_marginal": [0, 1, 0, 2],
        },
        index=[0, 0.5, 1, 1.5],
    )
    assert choose_lambda(curve, "predictive") == 1
    assert choose_lambda(curve, "marginal") == 1.5


def test_only_the_figures_that_fail_are_quoted():
    apart = verdict([HALVES, STRIPES]).advice[0]
    assert "agreement is" in apart and "R-hat" not in apart
    drifting = verdict([HALVES, HALVES], drift=6.0).advice[0]
    assert "R-hat is" in drifting and "agreement" not in drifting


def test_chains_that_share_their_clusters_but_not_their_slopes_have_not_converged():
    run = replace(made_up([HALVES, HALVES], clusters="all"), held_out=UNCHECKED)
    parameters = np.random.default_rng(0).normal(1, 0.01, run.draws[0].parameters.shape)
    agreeing = tuple(replace(draws, parameters=parameters.copy()) for draws in run.draws)
    assert Result(replace(run, draws=agreeing)).diagnostics.converged
    parameters[: len(parameters) // 2, 1] += 5
    apart = tuple(replace(draws, parameters=parameters) for draws in run.draws)
    found = Result(replace(run, draws=apart)).diagnostics
    assert not found.converged and "slope on x1" in found.table["rhat"].idxmax()
