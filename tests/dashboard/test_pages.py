"""The Start, Fit and Results pages, without a browser."""

import threading
from dataclasses import replace

import pytest
from streamlit.testing.v1 import AppTest

import mrf_core.api
from mrf_core import InputError, Result, load
from mrf_core.demos import DEMOS, example_path
from mrf_core.model.settings import parse_settings
from mrf_core.outputs.text.narrative import finding
from mrf_core.workspace.fitting import start_fit
from mrf_core.workspace.kept_run import KeptRun
from mrf_core.workspace.presets import PRESETS, PUBLISHED, RECOMMENDED
from mrf_core.workspace.record import Data
from mrf_core.workspace.server import the_server
from mrf_core.workspace.state import Workspace
from tests.dashboard.driving import ROOT

FIT, RESULTS = "pages/3_Fit.py", "pages/4_Results.py"


@pytest.fixture
def workspace():
    workspace = Workspace()
    workspace.open_run(load(example_path()), "example")
    return workspace


def holding(dataset, **settings):
    workspace = Workspace()
    workspace.open_dataset(dataset, parse_settings(**settings))
    return workspace


def visit(script, workspace):
    app = AppTest.from_file(ROOT / "app.py", default_timeout=180)
    app.session_state["workspace"] = workspace
    app.switch_page(script).run()
    assert not app.exception
    return app


def press(app, label):
    next(button for button in app.button if button.label == label).click().run()
    assert not app.exception


def said(elements):
    return " ".join(element.value for element in elements).replace("\\", "")


def links(app):
    return [link.label for link in app.get("page_link")]


def test_a_page_opened_too_early_says_what_is_missing_and_links_to_it(workspace):
    for script in (FIT, RESULTS):
        app = visit(script, Workspace())
        assert "data" in said(app.info)
        assert "Upload your files" in links(app)
    assert "Fit the model" in links(visit(RESULTS, holding(workspace.dataset)))


def test_as_published_sets_the_papers_settings_and_reset_returns_to_them(workspace):
    app = visit(FIT, workspace)
    app.radio(key="fit-preset").set_value(PUBLISHED).run()
    assert workspace.settings == PRESETS[PUBLISHED]

    app.number_input(key="fit-a0").set_value(3.0).run()
    assert workspace.settings.priors.a0 == 3
    assert "Changed below: shape for 1/σ²" in said(app.caption)
    press(app, "Reset")
    assert workspace.settings == PRESETS[PUBLISHED]


def test_a_demos_settings_stay_with_its_data(workspace):
    dataset = workspace.dataset
    workspace.open_dataset(dataset, PRESETS[PUBLISHED])
    workspace.data = Data(borrowed=replace(dataset, edges=dataset.edges[1:]))
    visit(FIT, workspace)
    assert workspace.settings == PRESETS[PUBLISHED]
    workspace.data = Data(borrowed=replace(dataset, y_name="my own variable"))
    visit(FIT, workspace)
    assert workspace.settings == PRESETS[RECOMMENDED]


def test_every_setting_survives_a_visit_to_the_form(workspace):
    priors = {"partition": "dp", "concentration": 0.3, "mu0": [1e-7, -2], "standardize": False}
    workspace.settings = settings = parse_settings(
        priors=priors,
        errors="iid",
        lam=[0, 0.125],
        sweeps=77,
        chains=3,
        seed=2**62 + 1,
        region_effects="trend",
        time_effects="cluster",
        noise="common",
        clusters=7,
    )
    visit(FIT, workspace).run()
    assert workspace.settings == settings


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("fit-lam", "0,5", "cannot be read"),
        ("fit-lam", "-1", "λ is -1.0. Leave it empty, or give a number from 0 to 10"),
        ("fit-seed", "1.5", "whole number"),
        ("fit-sweeps", 3, "Sweeps is 3"),
        ("fit-precision", 0.0, "Precision is 0"),
    ],
)
def test_a_bad_setting_is_named_and_blocks_the_fit(workspace, key, value, cause):
    app, before = visit(FIT, workspace), workspace.settings
    field = (app.text_input if isinstance(value, str) else app.number_input)(key=key)
    field.set_value(value).run()
    assert cause in said(app.error)
    assert next(button for button in app.button if button.label == "Fit").disabled
    assert workspace.settings == before


def test_a_fit_gives_what_python_gives_and_a_second_comes_from_the_cache(workspace):
    workspace.settings = parse_settings(lam=0.5, sweeps=40, seed=5)
    press(visit(FIT, workspace), "Fit")
    assert workspace.fit is None or workspace.fit.wait(180)
    expected = mrf_core.api.analyse(workspace.dataset, workspace.settings)
    assert workspace.current.result.regions.equals(expected.regions)

    fitted, workspace.fit = workspace.current, None
    workspace.show(workspace.runs[0])
    press(visit(FIT, workspace), "Fit")
    assert (workspace.fit, workspace.current, len(workspace.runs)) == (None, fitted, 2)


def test_a_run_from_another_version_opens_once_and_is_not_the_cache(workspace):
    earlier = Result(replace(workspace.current.result.run, versions={"mrf-ppm": "0.1.0"}))
    alone = Workspace()
    alone.open_run(earlier, "earlier")
    alone.open_run(earlier, "earlier")
    assert len(alone.runs) == 1
    assert alone.find_run(earlier.dataset, earlier.settings) is None


def test_a_failed_fit_shows_its_cause_and_loses_no_input(workspace, monkeypatch):
    release = threading.Event()

    def refuse(*args, **options):
        release.wait(180)
        raise InputError("It needs 90 GB.")

    monkeypatch.setattr(mrf_core.api, "analyse", refuse)
    workspace.settings = parse_settings(seed=9)
    before = (workspace.dataset, workspace.settings, workspace.current)
    app = visit(FIT, workspace)
    press(app, "Fit")
    release.set()
    assert workspace.fit.wait(180)
    assert "It needs 90 GB." in said(app.run().error)
    assert (workspace.dataset, workspace.settings, workspace.current) == before

    elsewhere = visit(RESULTS, workspace)
    assert "It needs 90 GB." in said(elsewhere.run().error)  # a second run does not wipe it
    assert not visit("pages/6_Export.py", workspace).error
    assert "It needs 90 GB." in said(visit(FIT, workspace).error)
    assert not app.number_input(key="fit-chains").set_value(1).run().error


@pytest.mark.slow
def test_ten_people_fit_at_once_see_their_places_and_get_their_own_results(workspace):
    release, server = threading.Event(), the_server()
    busy = threading.Barrier(server.limits.workers + 1)  # an earlier test's job may still run
    for _ in range(server.limits.workers):
        server.queue.submit(lambda *_: (busy.wait(180), release.wait(180)))
    busy.wait(180)
    people = [holding(workspace.dataset, lam=1, sweeps=20, seed=seed) for seed in range(10)]
    for place, person in enumerate(people, 1):
        app = visit(FIT, person)
        press(app, "Fit")
        status = app.get("progress")[0].proto.text
        assert f"number {place} in the queue" in status
    release.set()
    assert all(person.fit.wait(180) for person in people)
    seeds = [[run.result.settings.seed for run in person.runs] for person in people]
    assert seeds == [[seed] for seed in range(10)]


def test_a_result_is_marked_once_its_data_change(workspace):
    assert "Out of date" not in said(visit(RESULTS, workspace).warning)
    workspace.data = Data(borrowed=replace(workspace.dataset, edges=workspace.dataset.edges[1:]))
    assert "Out of date: the data have changed" in said(visit(RESULTS, workspace).warning)


def test_every_tab_and_a_region_work_without_boundaries(workspace):
    run = workspace.current.result.run
    workspace.open_run(Result(replace(run, dataset=replace(run.dataset, shapes=None))), "no map")
    app = visit(RESULTS, workspace)
    assert "no map" in said(app.info)
    search = next(box for box in app.selectbox if box.label == "Region")
    search.select_index(3).run()
    assert f"{run.dataset.names[3]} is in band" in said(app.caption)
    for tab in [tab.label for tab in app.tabs]:
        app.session_state["details"] = tab
        assert not app.run().exception
        assert next(shown for shown in app.tabs if shown.label == tab).children


@pytest.mark.parametrize("script", [RESULTS, "pages/5_Compare.py"])
def test_a_fit_that_ends_while_a_page_is_drawn_gets_none_of_the_old_runs_maps(workspace, script):
    old, changes_since = workspace.current, workspace.changes_since

    def end_a_fit_meanwhile(result):
        workspace.keep(KeptRun(load(example_path()), workspace.analysis, "new"))
        return changes_since(result)

    workspace.changes_since = end_a_fit_meanwhile
    app = visit(script, workspace)
    assert workspace.current is not old
    assert not workspace.current.layers
    assert old.layers if script == RESULTS else app.selectbox[0].value == old.label


def test_each_question_sets_its_effects_and_noise_and_is_no_expert_setting():
    workspace = holding(DEMOS["okun"].dataset())
    app = visit(FIT, workspace)
    app.radio(key="fit-preset").set_value(PUBLISHED).run()
    for question, arguments in {
        "slopes": {"region_effects": True, "time_effects": True},
        "paths": {"region_effects": True, "time_effects": "cluster"},
        "levels": {"spread": True},
    }.items():
        app.button(key=f"question-{question}").click().run()
        assert workspace.settings == parse_settings(**arguments)
        assert "Changed below" not in said(app.caption)


def test_expert_settings_are_left_behind_with_a_word_and_can_be_fetched(workspace):
    effects = {"region_effects": True, "time_effects": True}
    workspace.settings = own = parse_settings(sweeps=77, **effects)
    visit(FIT, workspace)
    workspace.data = Data(borrowed=replace(workspace.dataset, y_name="another variable"))
    app = visit(FIT, workspace)
    assert workspace.settings == parse_settings(**effects)
    assert "left behind (sweeps)" in said(app.caption)
    press(app, "Use them here")
    assert workspace.settings == own


def test_the_family_follows_the_data(workspace):
    workspace.settings, dataset = PRESETS[PUBLISHED], workspace.dataset
    arguments = dataset.recipe["arguments"] | {"family": "count"}
    workspace.data = Data(
        borrowed=replace(dataset, recipe=dataset.recipe | {"arguments": arguments})
    )
    assert "negative binomial" in said(visit(FIT, workspace).markdown)
    assert workspace.settings == parse_settings(family="count")
    workspace.data = Data(borrowed=dataset)
    visit(FIT, workspace)
    assert workspace.settings == PRESETS[RECOMMENDED]


def test_a_bad_box_loses_no_other_edit(workspace):
    app = visit(FIT, workspace)
    app.text_input(key="fit-lam").set_value("0,5").run()
    app.number_input(key="fit-sweeps").set_value(77).run()
    assert "cannot be read" in said(app.error)
    assert visit(FIT, workspace).number_input(key="fit-sweeps").value == 77


def test_what_cannot_be_fitted_is_not_offered(workspace):
    app = visit(FIT, workspace)
    assert app.button(key="question-paths").disabled
    assert "national_growth_pct moves alike" in said(app.caption)
    assert app.selectbox(key="fit-clusters").options[-1] == "48"


def test_maps_and_the_tab_belong_to_their_run(workspace):
    first, app = workspace.current, visit(RESULTS, workspace)
    app.pills[0].set_value(["certainty"]).run()
    app.session_state["details"] = "Regions"
    app.run()
    reloaded = visit(RESULTS, workspace)
    assert (reloaded.pills[0].value, reloaded.session_state["details"]) == (
        ["certainty"],
        "Regions",
    )
    workspace.keep(KeptRun(first.result, workspace.analysis, "next"))
    assert "clusters" in reloaded.run().pills[0].value
    assert reloaded.session_state["details"] == "Estimates"


def test_a_fit_that_goes_on_shows_its_answer_and_can_stop_there(workspace, monkeypatch):
    answer, offered = load(example_path()), threading.Event()

    def go_on(*_, provisional, enough, **__):
        provisional(answer)
        offered.set()
        assert enough.wait(180)
        return answer

    monkeypatch.setattr(mrf_core.api, "analyse", go_on)
    workspace.request = {"seed": 9}
    start_fit(workspace)
    job = workspace.fit
    assert offered.wait(180)
    app = visit(FIT, workspace)
    assert "Provisional" in said(app.warning)
    assert finding(answer) in said(app.markdown).replace("\u2060", "")
    press(app, "Stop here")
    assert job.wait(180)
    assert workspace.current.result.run is answer.run
