import errno
import itertools
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from mrf_core import InputError
from mrf_core.cli.results_folder import RECORD, ResultsFolder
from mrf_core.storage.files import zipped

NAMES = ["run.zip", "a.csv", "b.csv", "c.csv"]
FIRST = {"run.zip": zipped({"run": b"1"}), "a.csv": b"first a", "b.csv": b"first b"}
SECOND = {"run.zip": zipped({"run": b"2"}), "a.csv": b"second a", "c.csv": b"second c"}


def contents(path):
    return {file.name: file.read_bytes() for file in path.iterdir() if file.name != RECORD}


@pytest.fixture
def folder(tmp_path):
    folder = ResultsFolder(tmp_path, NAMES, [])
    folder.write(FIRST)
    return folder


def test_a_run_takes_the_place_of_the_last_and_other_files_stay(folder):
    (folder.path / "notes.txt").write_bytes(b"mine")
    assert folder.write(SECOND) == []
    assert contents(folder.path) == SECOND | {"notes.txt": b"mine"}


def test_an_edited_result_or_an_input_is_not_removed(folder):
    assert ResultsFolder(folder.path, NAMES, [str(folder.path / "b.csv")]).write(SECOND) == [
        "b.csv"
    ]
    (folder.path / "c.csv").write_bytes(b"edited")
    assert folder.write(FIRST) == ["c.csv"]
    assert contents(folder.path) == FIRST | {"c.csv": b"edited"}


@pytest.mark.parametrize("name", ["a.csv", "c.csv"])
def test_a_file_of_the_users_is_never_replaced(folder, name):
    (folder.path / name).write_bytes(b"mine")
    with pytest.raises(InputError, match=f"would replace '{name}'"), folder.prepared(SECOND):
        pytest.fail("the fit was started")
    with pytest.raises(InputError, match="another --out"):
        folder.write(SECOND)
    assert contents(folder.path) == FIRST | {name: b"mine"}


def test_the_folder_of_an_earlier_release_can_be_written_again(folder):
    (folder.path / RECORD).unlink()
    assert folder.write(SECOND) == ["b.csv"]
    assert contents(folder.path) == FIRST | SECOND


@pytest.mark.parametrize(
    ("owner", "call", "fault", "raised"),
    [
        (os, "fsync", OSError(errno.ENOSPC, "No space left on device"), InputError),
        (Path, "replace", PermissionError(errno.EACCES, "In use"), InputError),
        (Path, "replace", KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_fault_at_any_step_leaves_the_last_run_whole(
    folder, monkeypatch, owner, call, fault, raised
):
    usual, record = getattr(owner, call), (folder.path / RECORD).read_bytes()
    countdown = [0]

    def failing(*arguments):
        countdown[0] -= 1
        if countdown[0] == 0:
            raise fault
        return usual(*arguments)

    monkeypatch.setattr(owner, call, failing)
    for step in itertools.count(1):
        countdown[0] = step
        try:
            folder.write(SECOND)
            break
        except raised:
            assert contents(folder.path) == FIRST
            assert (folder.path / RECORD).read_bytes() == record
    assert step > len(SECOND) and contents(folder.path) == SECOND


STOPPED_WRITE = """
import os, sys
from pathlib import Path
from mrf_core.storage.files import write_together
folder, stop, countdown = Path(sys.argv[1]), int(sys.argv[2]), [int(sys.argv[3])]
def hook(event, _):
    countdown[0] -= event == "os.rename"
    if event == "os.rename" and countdown[0] == 0:
        os.kill(os.getpid(), stop)
sys.addaudithook(hook)
write_together(folder, {"a.csv": b"new", "b.csv": b"new"})
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize(
    ("stop", "step", "left"),
    [
        *((stop, 3, {"a.csv": b"new", "b.csv": b"new"}) for stop in ("SIGTERM", "SIGHUP")),
        ("SIGKILL", 2, {"a.csv": b"old"}),
        ("SIGKILL", 4, {"a.csv": b"new"}),
    ],
)
def test_a_stopped_process_mixes_no_runs_and_the_next_clears_up(tmp_path, stop, step, left):
    for name in ("a.csv", "b.csv"):
        (tmp_path / name).write_bytes(b"old")
    number = signal.Signals[stop].value
    command = [sys.executable, "-c", STOPPED_WRITE, tmp_path, str(number), str(step)]
    assert subprocess.run(command, cwd=Path(__file__).parents[2]).returncode == -number
    assert {path.name: path.read_bytes() for path in tmp_path.glob("*.csv")} == left
    with ResultsFolder(tmp_path, NAMES, []).prepared([]):
        pass
    assert contents(tmp_path) == left


def test_a_second_run_is_refused_until_the_first_ends(tmp_path):
    first, second = (ResultsFolder(tmp_path / "out", NAMES, []) for _ in range(2))
    with first.prepared(FIRST):
        with pytest.raises(InputError, match="Another run"), second.prepared(SECOND):
            pytest.fail("the fit was started")
        first.write(FIRST)
    with second.prepared(SECOND):
        second.write(SECOND)
    assert contents(second.path) == SECOND


def test_a_folder_that_refuses_files_is_tried_once(tmp_path, monkeypatch):
    """On Windows, tempfile takes a refusal for a name that is in use, and tries the next."""
    tries = []

    def refuse(path, *_):
        tries.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", refuse)
        patch.setattr(tempfile, "TemporaryFile", lambda **_: pytest.fail("tempfile was used"))
        folder = ResultsFolder(tmp_path / "out", NAMES, [])
        with pytest.raises(InputError, match="Access is denied"), folder.prepared(FIRST):
            pytest.fail("the fit was started")
    assert len(tries) == 1 and not folder.path.exists()
