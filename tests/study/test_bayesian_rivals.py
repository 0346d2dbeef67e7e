import threading
from dataclasses import replace

import numpy as np
import pytest

from mrf_core.api import analyse
from mrf_core.errors import Cancelled, InputError
from mrf_core.fitting import stability as checks
from mrf_core.model.settings import parse_settings
from mrf_core.posterior.partitions import rand_index
from mrf_core.rivals.methods import RIVALS
from mrf_core.study.designs import scenario_labels, simulate, simulate_states

TRUTH = scenario_labels(1)


def distinct_clusters():
    lines = np.array([(0, 1), (40, 4), (-40, -3)])
    return simulate_states(TRUTH, lines, np.random.default_rng(0), sigma2=4, length=10)


@pytest.mark.parametrize("key", ["mfm", "dp"])
def test_distinct_clusters_are_found_despite_missing_cells(key):
    dataset = distinct_clusters()
    dataset.y[::3, 2:5], dataset.x[::3, 2:5] = np.nan, np.nan
    assert RIVALS[key].labels(dataset).tolist() == (TRUTH + 1).tolist()


@pytest.mark.parametrize(("key", "partition"), [("mfm", "mfm"), ("dp", "dp")])
def test_they_differ_from_the_papers_model_in_the_partition_prior_alone(key, partition):
    settings, paper = parse_settings(**RIVALS[key].arguments), parse_settings(priors="paper")
    assert settings.priors == replace(paper.priors, partition=partition, concentration=1)
    assert settings.lam == (0,)


def quick_fit(dataset):
    return analyse(dataset, parse_settings(lam=0, sweeps=40, chains=1, sampler="paper"))


def test_distinct_clusters_are_wholly_stable():
    result = analyse(distinct_clusters(), parse_settings(lam=1, sweeps=100, chains=1))
    assert result.stability(refits=3) == 1


def test_stability_is_the_mean_rand_index_of_refits_with_other_seeds(monkeypatch):
    dataset = simulate(1, 0)[0]
    result = analyse(dataset, parse_settings(lam=[0, 2], sweeps=40, chains=1)).at(0)
    refits, fractions = [], []

    def recorded(*args, **options):
        refits.append(analyse(*args, **options))
        return refits[-1].context

    monkeypatch.setattr(checks, "run_in_context", recorded)
    value = checks.stability(result, 4, progress=lambda fraction, _: fractions.append(fraction))
    indices = [rand_index(result.regions["cluster"], fit.regions["cluster"]) for fit in refits]
    assert value == pytest.approx(np.mean(indices))
    assert value < 1
    assert len({result.settings.seed, *(fit.settings.seed for fit in refits)}) == 5
    assert {(fit.lam, fit.run.sweeps, fit.run.chains) for fit in refits} == {(0, 40, 1)}
    assert fractions == sorted(fractions)
    assert fractions[-1] == pytest.approx(1)


def test_the_refits_are_one_stage_so_that_quick_ones_still_give_a_time_left():
    stages = set()
    checks.stability(quick_fit(distinct_clusters()), 3, progress=lambda _, stage: stages.add(stage))
    assert len(stages) == 1


def test_the_check_can_be_cancelled_and_needs_a_refit():
    result, cancel = quick_fit(distinct_clusters()), threading.Event()
    cancel.set()
    with pytest.raises(Cancelled):
        checks.stability(result, cancel=cancel)
    with pytest.raises(InputError, match="refits is 0"):
        result.stability(refits=0)
