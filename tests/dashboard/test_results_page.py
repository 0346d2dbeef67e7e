"""The Results page's remedies, forecast and work ahead, without a browser."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from mrf_core import load
from mrf_core.api import analyse
from mrf_core.demos import EXAMPLE, example_path
from mrf_core.inputs.variables.new_rows import future_table
from mrf_core.model.settings import parse_settings
from mrf_core.workspace.fitting import apply_remedy
from mrf_core.workspace.jobs import State
from mrf_core.workspace.looking import summaries
from mrf_core.workspace.record import Data
from mrf_core.workspace.server import the_server
from mrf_core.workspace.state import Workspace
from tests.dashboard.test_pages import RESULTS, press, said, visit
from tests.outputs.samples import fitted
from tests.outputs.test_borders import planted

QUICK = {"lam": 1, "sweeps": 40, "chains": 2}


def showing(result):
    workspace = Workspace()
    workspace.open_run(result, "first")
    return workspace


@pytest.mark.slow
def test_a_concerns_button_fits_again_with_its_remedy():
    dataset = EXAMPLE.dataset()
    shocks = 3 * np.nanstd(dataset.y) * np.random.default_rng(0).normal(size=len(dataset.times))
    settings = QUICK | {"sweeps": 1000}
    result = analyse(replace(dataset, y=dataset.y + shocks), parse_settings(**settings))
    assert result.diagnostics.converged  # so that only the concern can raise the warning
    concern = next(one for one in result.concerns if one.changes.get("time_effects"))
    workspace = showing(result)
    app = visit(RESULTS, workspace)
    assert "Read with care" in said(app.warning)
    app.button(key=f"remedy-{result.concerns.index(concern)}").click().run()
    assert workspace.fit is None or workspace.fit.wait(180)
    remedied = workspace.current.result
    assert remedied.settings == parse_settings(**settings, **concern.changes)
    assert concern.remedy not in [one.remedy for one in remedied.concerns]
    assert len(workspace.runs) == 2


@pytest.mark.slow
def test_a_remedy_can_leave_a_cell_out_of_a_reopened_run_whose_data_were_changed_since():
    dataset = EXAMPLE.dataset()
    workspace = showing(analyse(dataset, parse_settings(**QUICK)))
    workspace.data = Data(borrowed=replace(dataset, y=dataset.y + 1))
    cell = [dataset.ids[3], dataset.time_labels[2]]
    assert apply_remedy(workspace, workspace.current, {"drop_cells": [cell]})
    assert workspace.fit.wait(180)
    expected = dataset.y.copy()
    expected[3, 2] = np.nan
    np.testing.assert_allclose(workspace.current.result.dataset.y, expected)
    assert workspace.changes_since(workspace.current.result) == []


@pytest.mark.slow
def test_the_sliders_other_positions_are_summarised_through_the_queue(monkeypatch):
    seen, release, server = [], threading.Event(), the_server()
    workspace = showing(load(example_path()))
    run, finished = workspace.current, threading.Event()
    expected = len(run.result.curve) + run.result.most_clusters

    def note(view):
        if view.run is run.result.run:  # other tests' browsers share the server
            seen.append((view.fixed_lam, len(view.clusters)))
        if len(seen) == expected:
            finished.set()

    monkeypatch.setattr(summaries, "summarise", note)
    for _ in range(server.limits.workers):
        server.queue.submit(lambda *_: release.wait(180))
    summaries.summarise_ahead(workspace, run)
    assert run.ahead.state is State.WAITING
    assert seen == []
    release.set()
    assert finished.wait(180)
    assert {lam for lam, _ in seen} == {None, *run.result.curve.index}
    counts = {count for lam, count in seen if lam == run.lam}
    assert counts >= set(range(1, run.result.most_clusters + 1))


@pytest.mark.slow
def test_uploaded_covariates_move_the_forecast_and_a_bad_table_is_explained():
    workspace = showing(load(example_path()))
    run = workspace.current
    app = visit(RESULTS, workspace)
    app.session_state["details"] = "Forecast"
    app.run()
    held = run.forecast(run.view)

    dataset = run.result.dataset
    future = future_table(dataset, 1)
    future[dataset.recipe["arguments"]["x"][0]] = 7.0
    app.session_state["details"] = "Forecast"
    app.file_uploader[0].upload("future.csv", future.to_csv(index=False).encode()).run()
    expected = run.view.forecast(covariates=future)["mean"].to_numpy()
    np.testing.assert_allclose(run.forecast(run.view)["mean"], expected)
    app.session_state["details"] = "Forecast"
    press(app, "Hold them instead")

    app.session_state["details"] = "Forecast"
    app.file_uploader[0].upload("future.csv", b"place,when\nnowhere,2050\n").run()
    assert not app.exception
    assert said(app.error)
    app.session_state["details"] = "Forecast"
    press(app, "Hold them instead")
    assert run.forecast(run.view).equals(held)


def test_the_largest_map_is_of_what_the_finding_tells():
    assert summaries.answer_first(planted(True))[0] == "slope-1"
    assert summaries.answer_first(fitted())[0] == "clusters"  # the paper's model has no more
