"""An action belongs to the analysis that it was started in, and happens whole or not at all."""

import threading

import pytest

import mrf_core.api
from mrf_core import InputError, load
from mrf_core.demos import example_path
from mrf_core.inputs import fetching
from mrf_core.inputs.files import InputFile
from mrf_core.model.settings import parse_settings
from mrf_core.workspace import downloads, stages
from mrf_core.workspace.downloads import collect_downloads, start_download
from mrf_core.workspace.fitting import start_fit
from mrf_core.workspace.inputs import Inputs
from mrf_core.workspace.jobs.limits import Limits
from mrf_core.workspace.keeping.policy import Policy
from mrf_core.workspace.kept_run import KeptRun
from mrf_core.workspace.record import Data, Table
from mrf_core.workspace.server import Server
from mrf_core.workspace.state import Workspace
from tests.inputs.samples import grid_map, prepared, table_of
from tests.workspace.samples import MAP, table_file, uploaded

FETCHED = InputFile("fetched.geojson", MAP.data)
JUNK = b"\x00\x01 not a file of any kind"


@pytest.fixture
def release():
    yield (event := threading.Event())
    event.set()


@pytest.fixture
def queue(monkeypatch):
    server = Server(Limits(workers=1))
    monkeypatch.setattr(downloads, "the_server", lambda: server)
    return server.queue


@pytest.fixture
def requests(monkeypatch, release, queue):
    def fetch(area, *_):
        asked.append(area)
        release.wait(60)
        if area != "KEN":
            raise InputError("There is no such map.")
        return FETCHED

    asked = []
    monkeypatch.setattr(fetching, "fetch_file", fetch)
    return asked


@pytest.fixture
def slow_fit(monkeypatch, release):
    monkeypatch.setattr("mrf_core.workspace.jobs.kernels.wait_until_compiled", lambda *_: None)
    monkeypatch.setattr("mrf_core.workspace.looking.summaries.summarise", lambda _: None)
    monkeypatch.setattr(
        mrf_core.api, "analyse", lambda *_, **__: release.wait(60) and load(example_path())
    )


def collected(workspace):
    while jobs := [one.download.job for one in workspace.activities.values() if one.download]:
        assert all(job.wait(60) for job in jobs)
        collect_downloads(workspace)


def browser(server, token):
    return server.keeper(token, is_owner=True)


def owners_server(folder):
    """With an analysis, stored, in the browser "first"."""
    server = Server(Limits(), Policy("own", folder))
    inputs = Inputs(browser(server, "first").workspace)
    inputs.add_map([MAP])
    inputs.add_tables([table_file()])
    server.save()
    return server, inputs


@pytest.mark.parametrize("tables", [[], [table_file()]])
def test_a_slow_download_goes_to_the_analysis_that_asked(requests, release, tables):
    workspace = uploaded()
    other = workspace.works()[0]
    workspace.begin()
    (asker := Inputs(workspace)).add_tables(tables)
    start_download(asker.activity, "KEN", 1, None)
    workspace.take_up(other)
    release.set()
    collected(workspace)
    assert workspace.analysis == other.analysis and not workspace.activity.notices
    assert workspace.set_aside[0].data.uploads == (*tables, FETCHED)
    assert "has come: fetched.geojson" in asker.activity.notices[0]


def test_five_requests_wait_in_the_queue_for_one_download_and_one_reading(
    requests, release, queue, monkeypatch
):
    readings, read = [], stages.read_regions
    monkeypatch.setattr(stages, "_maps", type(stages._maps)())
    monkeypatch.setattr(stages, "read_regions", lambda files: readings.append(1) or read(files))
    queue.submit(lambda *_: release.wait(60))
    leaver, *workspaces = (Workspace() for _ in range(6))
    for workspace in (leaver, *workspaces):
        start_download(workspace.activity, "KEN", 1, None)
    assert queue.place(workspaces[-1].activity.download.job) == 1
    leaver.activity.stop_download()
    for workspace in workspaces:
        collect_downloads(workspace)
    release.set()
    for workspace in (leaver, *workspaces):
        collected(workspace)
    assert [one.data.uploads for one in (leaver, *workspaces)] == [(), *[(FETCHED,)] * 5]
    assert (requests, readings) == (["KEN"], [1])


def test_a_failed_download_changes_nothing_and_a_later_upload_beats_a_download(requests, release):
    workspace, other = uploaded(), Workspace()
    before = workspace.analysis
    start_download(workspace.activity, "XYZ", 1, None)
    start_download(other.activity, "KEN", 1, None)
    Inputs(other).add_map([MAP])
    release.set()
    collected(workspace)
    collected(other)
    assert workspace.analysis is before and "no such map" in workspace.activity.refused.reason
    assert other.data.uploads == (MAP,)


def test_a_form_writes_to_its_own_analysis_after_another_was_opened():
    workspace = uploaded()
    stale = Inputs(workspace)
    workspace.open_dataset(prepared(), parse_settings())
    opened = workspace.analysis
    stale.choices["end"] = "2006"
    assert workspace.analysis is opened and workspace.own_files.data.choices["end"] == "2006"
    assert "table.csv" in workspace.notices[-1]


@pytest.mark.parametrize(
    "upload",
    [
        lambda inputs: inputs.add_map([table_file()]),
        lambda inputs: inputs.add_map([InputFile("map.dbf", JUNK)]),
        lambda inputs: inputs.add_gal(InputFile("a.gal", JUNK)),
        lambda inputs: inputs.add_gal(InputFile("a.gal", b"2\nx 1\ny\ny 1\nx\n")),
        lambda inputs: inputs.add_tables([table_file("b.csv"), InputFile("table.csv", JUNK)]),
    ],
)
def test_a_refused_file_changes_nothing(upload):
    workspace = uploaded()
    inputs = Inputs(workspace)
    inputs.toggle_link(0, 15)
    inputs.choices["exclude"] = ["02"]
    before = workspace.analysis
    upload(inputs)
    assert workspace.analysis is before and inputs.activity.refused.reason


def test_a_shapefile_may_come_part_by_part_and_is_taken_once_it_can_be_read(tmp_path):
    grid_map(4).to_file(tmp_path / "new.shp")
    inputs = Inputs(uploaded())
    for suffix, names in [("dbf", [MAP.name]), ("shp", ["new.dbf", "new.shp"]), ("prj", None)]:
        inputs.add_map([InputFile(f"new.{suffix}", (tmp_path / f"new.{suffix}").read_bytes())])
        assert list(inputs.map_files) == (names or ["new.dbf", "new.shp", "new.prj"])
    assert inputs.activity.refused is None and len(inputs.dataset().ids) == 16


@pytest.mark.parametrize("order", ["same name", "new first", "old first"])
def test_a_new_table_is_a_clean_start_and_the_choices_can_be_carried_over(order):
    def table(name, areas):
        return InputFile(name, table_of(areas).to_csv(index=False).encode())

    inputs = Inputs(Workspace())
    inputs.add_tables([table("old.csv", ["Ohio", "Indiana", "Michigan"])])
    inputs.map_options["bundled"], inputs.neighbours["neighbors"] = "us-states", "rook"
    inputs.transforms["value"] = ["diff"]
    new = table("old.csv" if order == "same name" else "new.csv", ["Utah", "Nevada", "Idaho"])
    if order == "old first":
        inputs.remove_table("old.csv")
    inputs.add_tables([new])
    if order == "new first":
        inputs.remove_table("old.csv")
    assert inputs.data == Data((Table(new),))
    inputs.carry_choices_over()
    dataset = inputs.dataset()
    assert (dataset.y_name, dataset.recipe["arguments"]["neighbors"]) == ("diff(value)", "rook")
    assert sorted(dataset.names) == ["Idaho", "Nevada", "Utah"]


def test_runs_stay_under_the_name_of_their_table():
    workspace = uploaded(table_file("old.csv"))
    run = workspace.keep(KeptRun(load(example_path()), workspace.analysis, ""))
    inputs = Inputs(workspace)
    inputs.add_tables([table_file("new.csv", seed=1)])
    inputs.remove_table("old.csv")
    listed = [(work.name, work.runs) for work in workspace.works()]
    assert listed == [("old.csv, map.geojson", (run,)), ("new.csv, map.geojson", ())]
    assert workspace.current is None
    inputs.undo()
    assert workspace.current is run and workspace.analysis.key == run.analysis.key


def test_each_change_of_files_can_be_undone_in_turn():
    inputs, states = Inputs(uploaded()), []
    inputs.toggle_link(0, 15)
    inputs.marks("table.csv")["rows"] = [2, 113]
    for change in (
        lambda: inputs.add_gal(InputFile("a.gal", b"2\n01 1\n02\n02 1\n01\n")),
        lambda: inputs.add_map([FETCHED]),
        lambda: inputs.add_tables([table_file(years=10)]),
        inputs.clear_map,
        lambda: inputs.remove_table("table.csv"),
    ):
        states.append(inputs.analysis)
        change()
        assert inputs.analysis != states[-1]
    for state in reversed(states):
        inputs.undo()
        assert inputs.analysis == state


def test_a_fit_outlasts_one_in_another_analysis_and_is_not_shown_there(slow_fit, release):
    workspace = uploaded()
    start_fit(workspace)
    first, job = workspace.analysis, workspace.fit
    workspace.open_dataset(prepared(), parse_settings())
    assert not workspace.is_fitting
    start_fit(workspace)
    workspace.fit.cancel()
    release.set()
    assert job.wait(60)
    assert len(workspace.work(first.key).runs) == 1 and workspace.current is None


def test_a_second_browser_takes_over_a_fit_and_gets_its_result(slow_fit, release, tmp_path):
    server, inputs = owners_server(tmp_path)
    first, second = browser(server, "first"), browser(server, "second")
    start_fit(first.workspace)
    server.save()
    assert second.recent()[0].fitting
    second.open(inputs.analysis.key)
    assert second.workspace.is_fitting and not second.workspace.interrupted
    release.set()
    assert second.workspace.fit.wait(60) and second.workspace.current is not None
    server.save()
    assert [(one.runs, one.unfinished) for one in first.recent()] == [(1, False)]


def test_two_browsers_never_overwrite_each_other_and_forgotten_stays_forgotten(tmp_path):
    server, stale = owners_server(tmp_path)
    first, second, key = browser(server, "first"), browser(server, "second"), stale.analysis.key
    second.open(key)
    Inputs(second.workspace).choices["end"] = "2005"
    stale.choices["end"] = "2006"
    server.save()
    assert "opened in another browser" in first.workspace.notices[0]
    assert first.store.read(key)[0].analysis.data.choices["end"] == "2005"
    stale = Inputs(second.workspace)
    first.forget(key)
    stale.choices["end"] = "2007"
    server.save()
    assert "forgotten in another browser" in second.workspace.notices[0]
    assert list(tmp_path.glob("own/*")) == []


def test_nor_do_two_servers_on_one_store(tmp_path):
    server, inputs = owners_server(tmp_path)
    first, key = browser(server, "first"), inputs.analysis.key
    second = browser(Server(Limits(), server.policy), "second")
    second.open(key)
    Inputs(second.workspace).choices["end"] = "2005"
    second.save()
    inputs.choices["end"] = "2006"
    first.save()
    assert "Another mrf-ppm has changed it" in first.workspace.notices[0]
    first.open(key)
    assert inputs.choices["end"] == "2005"
    second.forget(key)
    inputs.choices["end"] = "2007"
    first.save()
    assert "forgotten" in first.workspace.notices[1] and list(tmp_path.glob("own/*")) == []
