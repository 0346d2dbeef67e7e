"""The count sampler against posteriors found by integrating over every partition."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from benchmarks.count_panels import count_dataset, draw_counts, exact_posterior
from mrf_core.model.graph import edge_array
from mrf_core.model.layout import SIGMA2, SLOPES
from mrf_core.model.settings import parse_settings
from mrf_core.sampler.counts import chain
from mrf_core.sampler.counts.sweep import Moves
from mrf_core.sampler.partition_prior.normalisers import partition_prior

EDGES = edge_array([(0, 1), (0, 2), (1, 2), (2, 3)])
BATCHES = 30


class Case(NamedTuple):
    options: dict
    mean: float
    gap: float  # in slope, between the first two regions and the last two
    partition: str = "potts"
    dispersion: float = 0.05
    control: bool = False
    silent: bool = False  # whether the last region has only zeros


CASES = {
    "slopes": Case({"region_effects": True, "time_effects": True}, 30, 0.5, control=True),
    "levels": Case({}, 12, 1.2, "mfm"),
    "levels and shocks": Case({"time_effects": True}, 20, 1.0, control=True),
    "trends": Case({"region_effects": "trend"}, 30, 0.5, "dp"),
    "trends and shocks": Case({"region_effects": "trend", "time_effects": True}, 30, 0.5),
    "paths": Case({"region_effects": True, "time_effects": "cluster"}, 20, 0.6, control=True),
    "paths and levels": Case({"time_effects": "cluster"}, 5, 2.0, "dp"),
    "rare events": Case({"region_effects": True}, 1.5, 1.0, "mfm", silent=True),
    "huge counts": Case({"region_effects": True}, 2e5, 0.008, dispersion=0.0),
}
RUNS = [name if name == "slopes" else pytest.param(name, marks=pytest.mark.slow) for name in CASES]


@cache
def problem(name):
    case, rng = CASES[name], np.random.default_rng(1)
    x, control = rng.normal(size=(2, 4, 5))
    exposure = rng.uniform(500, 1500, (4, 5))
    log_rate = case.gap * np.array([[0.5], [0.5], [-0.5], [-0.5]]) * x
    log_rate += 0.3 * case.control * control
    y = draw_counts(rng, case.mean * exposure / 1000 * np.exp(log_rate), case.dispersion)
    y[3] *= not case.silent
    y[1, 2] = np.nan
    dataset = count_dataset(y, x[..., None], EDGES, exposure, control if case.control else None)
    settings = parse_settings(family="count", priors={"partition": case.partition}, **case.options)
    prior = partition_prior(4, EDGES, settings.priors, 0.5).tables
    return dataset, settings, prior


@cache
def exact(name):
    return exact_posterior(*problem(name))


def sample(name, sweeps):
    dataset, settings, prior = problem(name)
    running = chain.count_target(dataset, settings).start(np.random.default_rng(0), 0)
    running.burn(prior, 300)
    return running.sample(prior, sweeps, 1)


def standard_errors_off(draws, answer):
    """The largest, over co-clustering, the number of clusters and the posterior means."""
    first, second = np.triu_indices(4, 1)

    def features(labels):
        counts = labels.max(axis=1)[:, None] == np.arange(4)
        return np.column_stack([labels[:, first] == labels[:, second], counts])

    counts = draws.labels.max(axis=1) + 1
    rows = draws.parameters[(np.cumsum(counts) - counts)[:, None] + draws.labels]
    drawn = np.column_stack(
        [
            features(draws.labels),
            rows[:, :, SLOPES][..., 0],
            draws.common,
            rows[:, 0, SIGMA2] ** 0.5,
        ]
    )
    expected = np.r_[
        answer.probability @ features(answer.partitions),
        answer.slopes[:, 0],
        answer.controls,
        answer.root_dispersion,
    ]
    variance = drawn.reshape(BATCHES, -1, len(expected)).mean(axis=1).var(axis=0, ddof=1) / BATCHES
    variance += drawn.var(axis=0) / answer.least_effective
    variance[:10] += (10 / len(drawn)) ** 2  # for events too rare to have been drawn
    return (np.abs(drawn.mean(axis=0) - expected) / np.sqrt(variance)).max()


@pytest.mark.parametrize("name", RUNS)
def test_draws_match_the_exact_posterior(name):
    answer = exact(name)
    assert answer.probability.max() < 0.9, "the case is too easy to test the moves"
    assert answer.least_effective > 1000
    assert standard_errors_off(sample(name, 30_000), answer) < 4


@pytest.mark.slow
@pytest.mark.parametrize("name", ["slopes", "paths", "levels"])
def test_split_merge_is_exact_when_it_does_most_of_the_moving(name, monkeypatch):
    monkeypatch.setattr(chain, "Moves", lambda labels, _, adapt: Moves(labels, 20 * labels, adapt))
    assert standard_errors_off(sample(name, 15_000), exact(name)) < 4


@pytest.mark.slow
def test_the_comparison_notices_a_wrong_charge_for_a_cluster():
    dataset, settings, prior = problem("slopes")
    wrong = prior._replace(log_v=prior.log_v + 0.5 * np.arange(len(prior.log_v)))
    running = chain.count_target(dataset, settings).start(np.random.default_rng(0), 0)
    running.burn(wrong, 300)
    assert standard_errors_off(running.sample(wrong, 15_000, 1), exact("slopes")) > 4


@pytest.mark.slow
@pytest.mark.parametrize("name", ["slopes", "paths", "levels", "rare events", "huge counts"])
def test_the_predictive_score_is_near_the_ratio_of_evidences(name):
    """It rests on Laplace's method, so it may be a nat out for a region, but not tens."""
    dataset, settings, prior = problem(name)
    expected = 0.0
    for left_out in np.eye(4, dtype=bool):
        y = np.where(left_out[:, None], np.nan, dataset.y)
        others = count_dataset(y, dataset.x, EDGES, dataset.exposure, dataset.controls.get("w"))
        expected += exact(name).log_evidence
        expected -= exact_posterior(others, settings, prior, samples=4000).log_evidence
    assert sample(name, 3000).predictive.sum() == pytest.approx(expected, abs=4)
