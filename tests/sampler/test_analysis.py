"""What a caller can rely on: repeatability, progress, cancelling, odd panels and refusals."""

import subprocess
import sys
import threading
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pytest

import mrf_core
from benchmarks.simulated import regimes_on_grid
from mrf_core import InputError
from mrf_core.api import analyse
from mrf_core.errors import Cancelled
from mrf_core.model.settings import parse_settings
from mrf_core.sampler import chain
from mrf_core.sampler.driver.schedule import plan
from mrf_core.warm_up import warm_up

DATASET, _ = regimes_on_grid(5, 5, count=2, separation=2.0)
QUICK = {"lam": [0, 1], "sweeps": 90, "chains": 2}


def quick(dataset=DATASET, threads=None, **settings):
    return analyse(dataset, parse_settings(**QUICK | settings), threads=threads)


@pytest.mark.parametrize("sampler", ["default", "paper"])
def test_draws_depend_on_the_seed_and_not_on_threads_or_timing(sampler, monkeypatch):
    first = quick(sampler=sampler, threads=1).run
    monkeypatch.setattr(chain, "_BURST_SECONDS", 0.0)
    second = quick(sampler=sampler, threads=3).run
    pd.testing.assert_frame_equal(first.curve, second.curve, check_exact=True)
    np.testing.assert_array_equal(first.draws[1].parameters, second.draws[1].parameters)
    assert not first.curve.equals(quick(sampler=sampler, seed=1).curve)


def test_units_change_no_draw_and_results_are_in_the_new_units():
    before = quick()
    after = quick(replace(DATASET, y=DATASET.y * 25.4 + 1000, x=DATASET.x / 1.8 - 32))
    np.testing.assert_array_equal(before.run.draws[1].labels, after.run.draws[1].labels)
    assert np.isfinite(before.regions[["intercept", "x1"]]).all(axis=None)
    assert np.isfinite([*before.clusters["sigma2"], *before.curve["predictive"]]).all()
    slope = before.regions["x1"] * 25.4 * 1.8
    np.testing.assert_allclose(after.regions["x1"], slope)
    intercept = before.regions["intercept"] * 25.4 + 1000 + 32 * slope
    np.testing.assert_allclose(after.regions["intercept"], intercept)
    np.testing.assert_allclose(after.clusters["sigma2"], before.clusters["sigma2"] * 25.4**2)
    shift = DATASET.y.size * np.log(25.4)
    np.testing.assert_allclose(after.curve["predictive"], before.curve["predictive"] - shift)


def test_the_order_of_rows_changes_nothing():
    regions, length = DATASET.y.shape
    panel = pd.DataFrame({"y": DATASET.y.ravel(), "x": DATASET.x.ravel()})
    panel["id"], panel["t"] = np.divmod(np.arange(regions * length), length)
    line = [(i, [j for j in (i - 1, i + 1) if 0 <= j < regions]) for i in range(regions)]
    arguments = {"id": "id", "time": "t", "y": "y", "x": ["x"], **QUICK}
    first = mrf_core.fit(panel, None, neighbors=dict(line), **arguments)
    shuffled = panel.sample(frac=1, random_state=0)
    second = mrf_core.fit(shuffled, None, neighbors=dict(line[::-1]), **arguments)
    pd.testing.assert_frame_equal(first.regions, second.regions, check_exact=True)


def test_a_default_fit_runs_on_at_the_chosen_lambda_only():
    result = analyse(DATASET, parse_settings(lam=[0, 0.25]))
    lengths = {draws.lam: draws.sweeps[0] for draws in result.run.draws}
    assert lengths.pop(result.lam) > result.run.sweeps
    assert list(lengths.values()) == [result.run.sweeps]
    assert result.diagnostics.converged


def test_progress_rises_to_one():
    seen = []
    analyse(DATASET, parse_settings(**QUICK), progress=lambda share, stage: seen.append(share))
    assert seen == sorted(seen) and seen[0] == 0 and seen[-1] == pytest.approx(1)


def test_cancelling_stops_every_thread():
    cancel, before, shares = threading.Event(), set(threading.enumerate()), []

    def cancel_once_sampling(share, stage):
        shares.extend([share] if stage == "Sampling" else [])
        if len(set(shares)) > 3:
            cancel.set()

    endless = parse_settings(lam=1, sweeps=10_000_000)
    with pytest.raises(Cancelled):
        analyse(DATASET, endless, progress=cancel_once_sampling, cancel=cancel, threads=2)
    assert set(threading.enumerate()) <= before


ODD_PANELS = {
    "no covariate": {"x": DATASET.x[:, :, :0], "x_names": ()},
    "no neighbours": {"edges": DATASET.edges[:0]},
    "collinear": {"x": DATASET.x.repeat(2, axis=2), "x_names": ("a", "b")},
    "covariate fixed over time": {"x": DATASET.x[:, :1].repeat(12, axis=1)},
    "no noise": {"y": 2 + 3 * DATASET.x[:, :, 0]},
    "huge numbers": {"y": DATASET.y * 1e12 + 1e15, "x": DATASET.x * 1e9 + 1e11},
    "a wild outlier": {"y": DATASET.y + 1e6 * np.eye(25, 12) * (np.arange(12) == 3)},
    "one time": {
        "y": DATASET.y[:, :1],
        "x": DATASET.x[:, :1],
        "times": DATASET.times[:1],
        "time_labels": ("0",),
    },
    "two regions": {
        "y": DATASET.y[:2],
        "x": DATASET.x[:2],
        "ids": DATASET.ids[:2],
        "edges": DATASET.edges[:1],
    },
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ODD_PANELS)
@pytest.mark.parametrize("method", ["default", "paper"])
def test_odd_panels_give_finite_answers(name, method):
    result = quick(replace(DATASET, **ODD_PANELS[name]), priors=method, sampler=method, sweeps=20)
    result.run.check()
    for table in (result.regions, result.clusters, result.curve):
        assert np.isfinite(table.to_numpy(float)).all()
    assert result.diagnostics.headline.startswith("Not")


def test_a_fit_too_large_for_memory_is_refused_before_it_starts(monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=10**9))
    dataset, _ = regimes_on_grid(150, 150, count=2, separation=2.0, length=3)
    with pytest.raises(InputError, match=r'GB of memory.*sampler="default"'):
        quick(dataset, sampler="paper")


def test_a_long_panel_is_refused_by_what_its_likelihood_needs(monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=5 * 10**8))
    settings = parse_settings(region_effects=True, time_effects=True, chains=1)
    short, _ = regimes_on_grid(20, 20, count=2, separation=2.0, length=3)

    def lasting(length):
        times, cells = np.arange(float(length)), np.arange(length) % 3
        return replace(short.at_times(cells), times=times)

    assert plan(lasting(200), settings).chains == 1
    with pytest.raises(InputError, match=r"GB of memory.*fewer regions, times or covariates"):
        plan(lasting(2000), settings)


def test_mu0_of_the_wrong_length_is_refused():
    with pytest.raises(InputError, match="mu0 has 3 values, and the model has 2"):
        quick(priors={"mu0": [0, 0, 0]})


def test_a_second_process_compiles_nothing():
    warm_up()
    script = """
from numba.core import event
from mrf_core.warm_up import warm_up
with event.install_recorder("numba:compile") as compiled:
    warm_up()
print(len(compiled.buffer))
"""
    root = Path(mrf_core.__file__).parents[1]
    done = subprocess.run([sys.executable, "-c", script], cwd=root, capture_output=True, text=True)
    assert done.stdout.strip() == "0", done.stderr
