"""What is kept on disk, for whom, and what happens when it cannot be."""

import json
import os
import threading
import time

import pytest

import mrf_core.api
from mrf_core import InputError, load
from mrf_core.workspace.fitting import resume_fit, start_running_longer
from mrf_core.workspace.inputs import Inputs
from mrf_core.workspace.jobs.limits import Limits
from mrf_core.workspace.keeping.keeper import Keeper
from mrf_core.workspace.keeping.policy import KEEP_VARIABLE, Policy, is_owner
from mrf_core.workspace.keeping.store import DAYS_SPARED, Store
from mrf_core.workspace.run_files import as_file, open_file
from mrf_core.workspace.server import Server
from mrf_core.workspace.state import Workspace
from tests.workspace.samples import MAP, finished, fitted, table_file, uploaded


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "own", 10**9)


def restarted(workspace, store):
    Keeper(workspace, store).save()
    keeper = Keeper(Workspace(), store)
    keeper.open(workspace.analysis.key)
    return keeper.workspace


def test_an_analysis_comes_back_whole(store):
    workspace = uploaded()
    Inputs(workspace).marks("table.csv")["rows"] = [2, 113]
    Inputs(workspace).toggle_link(0, 15)
    keeper, run = Keeper(workspace, store), fitted(workspace, lam=[0, 1], region_effects=True)
    keeper.save()
    run.show_with(lam=0.0, clusters=2, covariates=table_file("future.csv"))
    run.view.rename({2: "East"})
    run.figure["title"], run.page["tab"] = "Two zones", "Regions"
    keeper.save()

    again = restarted(workspace, store)
    assert again.analysis == workspace.analysis
    assert (again.current.analysis, again.current.label) == (run.analysis, run.label)
    assert again.current.view.regions.equals(run.view.regions)
    assert again.current.view.names == {2: "East"}
    assert again.changes_since(again.current.result) == []


def test_an_interrupted_run_longer_is_offered_again(store, monkeypatch):
    workspace, release = uploaded(), threading.Event()
    run = fitted(workspace)
    with monkeypatch.context() as patch:
        patch.setattr(mrf_core.api, "run_longer", lambda *_, **__: release.wait(60))
        start_running_longer(workspace, run)
        again = restarted(workspace, store)
        workspace.fit.cancel()
        release.set()
    resume_fit(again, again.interrupted[again.analysis.key])
    assert finished(again).view.regions.equals(run.view.run_longer().regions)
    assert not restarted(again, store).interrupted


def test_forgetting_leaves_nothing_and_a_removed_file_leaves_the_disk(store):
    workspace = uploaded()
    keeper = Keeper(workspace, store)
    keeper.save()
    Inputs(workspace).remove_table("table.csv")
    keeper.save()
    assert len(list(store.folder.glob("*/files/*"))) == 1
    keeper.forget(workspace.analysis.key)
    keeper.save()
    assert (list(store.folder.iterdir()), keeper.recent(), workspace.holds_data) == ([], [], False)


def test_the_oldest_make_room_and_one_that_is_too_large_says_so(store):
    first, second, third = (uploaded(table_file(f"{name}.csv")) for name in "abc")
    Keeper(first, store).save()
    store.limit_bytes = int(2.5 * size_of(store.folder))
    for workspace in (second, third):
        Keeper(workspace, store).save()
    assert {one.name[0] for one in store.recent()} == {"b", "c"}
    assert "a.csv" in third.notices[0]

    large = uploaded(table_file(years=900))
    Keeper(large, store).save()
    assert "larger than the limit" in large.notices[0] and large.data.tables
    assert {one.name[0] for one in store.recent()} == {"b", "c"}


def size_of(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def class_server(root, limit, quota):
    """With room for so many analyses in all, and for each student."""
    Keeper(uploaded(table_file("0.csv")), Store(root / "sample" / "own", 10**9)).save()
    size = size_of(root / "sample")
    return Server(Limits(), Policy("everyone", root / "store", limit * size, quota * size))


def work_on(keeper, name):
    keeper.workspace.begin()
    Inputs(keeper.workspace).add_map([MAP])
    Inputs(keeper.workspace).add_tables([table_file(f"{name}.csv")])
    keeper.save()
    return [one.name[0] for one in keeper.store.recent()]


def test_a_student_over_quota_loses_only_their_own_oldest(tmp_path):
    server = class_server(tmp_path, limit=3.5, quota=2.5)
    ann, bob = server.keeper("ann", False), server.keeper("bob", False)
    work_on(ann, "a")
    assert [sorted(work_on(bob, name)) for name in "bcd"][-1] == ["c", "d"]
    assert len(bob.workspace.notices) == 1 and "b.csv" in bob.workspace.notices[0]
    assert len(ann.store.recent()) == 1 and not ann.workspace.notices


def test_a_full_store_spares_recent_work_and_tells_whoever_loses_old_work(tmp_path):
    server = class_server(tmp_path, limit=1.5, quota=1.5)
    ann, bob = server.keeper("ann", False), server.keeper("bob", False)
    work_on(ann, "a")
    assert work_on(bob, "b") == [] and "full of other people" in bob.workspace.notices[-1]
    long_ago = time.time() - (DAYS_SPARED + 1) * 86400
    for path in ann.store.folder.rglob("*"):
        os.utime(path, (long_ago, long_ago))
    assert work_on(bob, "c") == ["c"]
    assert "a.csv" not in " ".join(bob.workspace.notices)
    ann = Server(Limits(), server.policy).keeper("ann", False)
    assert ann.recent() == [] and "a.csv" in ann.workspace.notices[0]


def test_the_list_is_not_read_while_a_record_is_replaced(store, monkeypatch):
    """Windows refuses to replace a file that a reader has open."""
    reader, overlapped = threading.Thread(target=store.recent), []

    def put(*arguments):
        if reader.ident is None:
            reader.start()
            reader.join(0.3)
            overlapped.append(not reader.is_alive())
        Store._put(store, *arguments)

    monkeypatch.setattr(store, "_put", put)
    Keeper(uploaded(), store).save()
    reader.join()
    assert overlapped == [False]


def test_a_damaged_run_or_file_and_a_newer_format_are_explained(store):
    workspace = uploaded()
    fitted(workspace)
    Keeper(workspace, store).save()
    folder = store.folder / workspace.analysis.key
    next(folder.glob("runs/*.zip")).write_bytes(b"PK")
    keeper = Keeper(Workspace(), store)
    keeper.open(folder.name)
    assert "runs could not be opened" in keeper.workspace.notices[0]
    assert keeper.workspace.dataset is not None

    next(folder.glob("files/*")).write_bytes(b"other")
    with pytest.raises(InputError, match="changed on disk"):
        store.read(folder.name)
    newer = json.dumps({"format": "mrf-ppm analysis", "version": 99})
    (folder / "analysis.json").write_text(newer)
    store = Store(store.folder, store.limit_bytes)
    assert "Upgrade" in store.recent()[0].fault
    Keeper(workspace, store).save()
    assert (folder / "analysis.json").read_text() == newer


def test_a_folder_that_cannot_be_written_loses_nothing(tmp_path):
    (tmp_path / "file").touch()
    workspace = uploaded()
    Keeper(workspace, Store(tmp_path / "file" / "own", 10**9)).save()
    assert "could not be stored" in workspace.notices[0] and workspace.dataset is not None


def sent(host, **more):
    return {"Host": host, "Origin": f"http://{host}", "Connection": "Upgrade"} | more


@pytest.mark.parametrize(
    ("address", "headers", "expected"),
    [
        ("localhost", sent("localhost:8501"), True),
        ("::1", sent("[::1]:8501", Connection="keep-alive, Upgrade"), True),
        ("0.0.0.0", sent("localhost:8501"), False),
        (None, sent("localhost:8501"), False),
        ("localhost", sent("maps.example.org:8501"), False),
        ("localhost", sent("localhost:8501", **{"X-Forwarded-For": "192.0.2.1"}), False),
        ("localhost", sent("localhost:8501", Origin="https://maps.example.org"), False),
        ("localhost", sent("localhost:8501", Origin="http://localhost:8080"), False),
        ("localhost", sent("localhost:8501", Connection="upgrade"), False),
        ("localhost", sent("localhost:8080"), False),
        ("localhost", sent("localhost"), False),
        ("localhost", {"Host": "localhost:8501", "Connection": "Upgrade"}, False),
        ("localhost", {}, False),
    ],
)
def test_only_this_computers_browser_is_the_owner(address, headers, expected):
    assert is_owner(address, 8501, headers) is expected


@pytest.mark.parametrize(
    ("mode", "owner", "found"),
    [("own", True, 1), ("own", False, 0), ("everyone", False, 1), ("nothing", True, 0)],
)
def test_who_finds_what_after_a_restart(tmp_path, mode, owner, found):
    before, after = (Server(Limits(), Policy(mode, tmp_path)) for _ in range(2))
    Inputs(before.keeper("ann", owner).workspace).add_tables([table_file()])
    before.save()
    assert len(after.keeper("ann", owner).recent()) == found == len(list(tmp_path.iterdir()))
    assert after.keeper("bob", False).recent() == []
    with pytest.raises(InputError):
        after.keeper("bob", False).open(before.workspace("ann").analysis.key)


def test_an_unknown_way_of_keeping_is_refused(monkeypatch):
    monkeypatch.setenv(KEEP_VARIABLE, "all")
    with pytest.raises(InputError, match="own, everyone, nothing"):
        Policy.from_environment()


def test_a_saved_run_keeps_its_description_and_its_figure():
    workspace, elsewhere = uploaded(), Workspace()
    start_running_longer(workspace, fitted(workspace))
    run = finished(workspace)
    run.figure.update(title="Two zones", width="single")
    open_file(elsewhere, "run.zip", as_file(run))
    assert elsewhere.current.description == f"{run.description} · run.zip"
    assert "run longer" in run.description
    assert elsewhere.current.display.figure == run.display.figure
    assert load(as_file(run)).regions.equals(run.view.regions)
