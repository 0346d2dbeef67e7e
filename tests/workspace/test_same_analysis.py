"""The script, the seeds check and the rivals are about the run on show, and offers can be met."""

import runpy
from dataclasses import replace

import numpy as np
import pytest

import mrf_core
from mrf_core.demos import DEMOS
from mrf_core.families import FAMILIES
from mrf_core.fitting import stability
from mrf_core.model.settings import parse_settings
from mrf_core.outputs.exports.script import script
from mrf_core.outputs.text.names import cluster_titles
from mrf_core.rivals.matching import rivals_of
from mrf_core.workspace.fitting import apply_remedy, start_running_longer
from mrf_core.workspace.inputs import Inputs
from mrf_core.workspace.looking.playback import playable
from mrf_core.workspace.offers import question_obstacles
from mrf_core.workspace.presets import EFFECTS
from mrf_core.workspace.state import Workspace
from tests.workspace.samples import finished, fitted, table_file, uploaded


def of_family(name):
    workspace = uploaded(table_file(columns=("income", "rain", "deaths", "population")))
    choices, family = Inputs(workspace).choices, FAMILIES[name]
    choices.update(y="deaths" if family.counted else "income", x=["rain"])
    choices["family"] = name
    if family.counted:
        choices[family.size.argument] = "population"
    return workspace


def of_demo(key):
    workspace = Workspace()
    workspace.open_dataset(DEMOS[key].dataset(), parse_settings(**DEMOS[key].settings))
    return workspace


def assert_the_script_repeats(workspace, files, folder):
    """With an edited link, at another λ than the chosen one, run longer, and renamed."""
    Inputs(workspace).toggle_link(0, 15)
    run = fitted(workspace, lam=[0.5, 1.25])
    run.show_with(lam=1.75 - run.result.lam, clusters=2)
    run.view.rename({1: "First"})
    start_running_longer(workspace, run)
    shown = finished(workspace).view
    for name, content in (files | {"analysis.py": script(shown)}).items():
        (folder / name).write_bytes(content)
    again = runpy.run_path(str(folder / "analysis.py"))["result"]
    assert cluster_titles(again) == cluster_titles(shown)
    np.testing.assert_array_equal(again.dataset.edges, shown.dataset.edges)
    for table in ("regions", "clusters", "time_effects"):
        np.testing.assert_array_equal(getattr(again, table), getattr(shown, table))


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("question", EFFECTS)
def test_the_script_repeats_an_analysis_of_uploads(family, question, tmp_path):
    workspace = of_family(family)
    workspace.ask(question)
    files = {file.name: file.data for file in workspace.data.uploads}
    assert_the_script_repeats(workspace, files, tmp_path)
    assert (workspace.settings.family, workspace.settings.question) == (family, question)


@pytest.mark.slow
@pytest.mark.parametrize("key", ["okun", "cycle", "life-paths", "road-deaths"])
def test_the_script_repeats_a_demo(key, tmp_path):
    assert_the_script_repeats(of_demo(key), DEMOS[key].files(), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("key", DEMOS)
def test_every_question_that_is_offered_runs_on_every_demo(key):
    workspace = of_demo(key)
    obstacles = question_obstacles(workspace.dataset, workspace.settings)
    assert not obstacles[workspace.settings.question]
    for question in (name for name, reason in obstacles.items() if not reason):
        workspace.ask(question)
        assert fitted(workspace).result.settings.question == question


def test_as_many_clusters_as_regions_can_be_asked_for():
    assert 1 <= len(fitted(uploaded(), clusters=16).view.clusters) <= 16


def test_the_seeds_check_runs_each_refit_as_long_as_the_run(monkeypatch):
    lengths = []

    def view(run):
        lengths.append(run.draws[0].sweeps[0])
        return mrf_core.Result(run)

    longer = fitted(uploaded()).view.run_longer()
    monkeypatch.setattr(stability, "View", view)
    longer.stability(2)
    assert lengths == [longer.run.draws[0].sweeps[0]] * 2


@pytest.mark.parametrize("family", FAMILIES)
def test_rivals_answer_the_runs_question(family):
    workspace = of_family(family)
    workspace.ask("slopes")
    result = fitted(workspace).view
    matches, reasons = rivals_of(result)
    assert "As published" in reasons
    assert ("ck-means" in matches) == FAMILIES[family].has_errors
    expected = parse_settings(family=family, **EFFECTS["slopes"])
    assert parse_settings(**matches["default"].method.arguments) == expected
    for key in matches.keys() & {"mfm", "dp", "ck-means"}:
        method = matches[key].method
        if not method.needs_slopes:
            method = replace(method, arguments=method.arguments | {"sweeps": 60, "chains": 1})
        labels = method.labels(matches[key].dataset)
        assert np.bincount(labels[:8]).argmax() != np.bincount(labels[8:]).argmax()


def test_least_squares_is_not_offered_without_a_covariate():
    workspace = uploaded()
    Inputs(workspace).choices["x"] = []
    assert list(rivals_of(fitted(workspace).view)[0]) == ["default", "published", "mfm", "dp"]


def test_a_remedy_that_was_fitted_before_says_so():
    workspace = uploaded()
    earlier = fitted(workspace, time_effects=True)
    assert not apply_remedy(
        workspace, fitted(workspace, time_effects=False), {"time_effects": True}
    )
    assert workspace.current is earlier and "as Run 1" in workspace.notices[0]


def test_a_remedy_for_an_earlier_file_loses_no_later_one():
    workspace = uploaded()
    run = fitted(workspace)
    Inputs(workspace).add_tables([table_file(years=10)])
    assert apply_remedy(workspace, run, {"time_effects": True})
    assert finished(workspace).result.dataset.y.shape == (16, 8)
    assert table_file(years=10) in workspace.set_aside[0].data.uploads


def test_counts_play_as_a_rate_first():
    result = fitted(of_family("count")).view
    (first, _), (title, rate), (counts, _), *_ = playable(result).items()
    assert (first, title, counts) == (f"Smoothed {title}", "deaths per 100 population", "deaths")
    np.testing.assert_allclose(rate, 100 * result.dataset.y / result.dataset.exposure)
