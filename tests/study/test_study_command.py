import json
import subprocess
import sys
import time

import pandas as pd
import pytest
from PIL import Image

from mrf_core import InputError
from mrf_core.cli import main
from mrf_core.cli import study as command
from mrf_core.posterior.partitions import rand_index
from mrf_core.rivals.methods import METHODS
from mrf_core.study import workers
from mrf_core.study.designs import DESIGNS, simulate
from mrf_core.study.ledger import Ledger
from mrf_core.study.replication import Outcome, plan, replicate
from mrf_core.study.summary import write_summary


def study(folder, flags):
    return main(["study", "--out", str(folder), *flags.split()])


def numbers(folder):
    return pd.read_csv(folder / "replications.csv").drop(columns="cpu_seconds")


def test_the_flags_offer_what_the_study_has():
    assert (list(command.DESIGNS), list(command.METHODS)) == (list(DESIGNS), list(METHODS))


def test_the_slope_methods_run_only_where_slopes_differ():
    tasks = plan(DESIGNS, ["mfm", "c-lasso", "mfm"], replications=2, seed=0)
    assert len(tasks) == len(set(tasks)) == 2 * (8 + 4)
    assert {task.design for task in tasks if task.method == "c-lasso"} == {5, 6, 7, 8}


def test_a_replication_scores_the_method_on_that_data_set():
    outcome = replicate(plan([5], ["c-lasso-pooled"], replications=3, seed=4)[-1])
    dataset, truth = simulate(5, 2, seed=4)
    labels = METHODS["c-lasso-pooled"].labels(dataset)
    assert (outcome.rand_index, outcome.clusters) == (rand_index(truth, labels), labels.max())


def test_the_table_holds_medians_and_means_and_marks_unfinished_cells(tmp_path):
    scores = {(1, "mfm"): [1, 0.9, 0.5], (7, "mfm"): [0.8, 0.6], (7, "c-lasso"): [0.5] * 3}
    outcomes = [
        Outcome(*cell, replication, 0, score, 3 if score > 0.7 else 2, 1.0, "1")
        for cell, values in scores.items()
        for replication, score in enumerate(values)
    ]
    lines = write_summary(outcomes, tmp_path).splitlines()
    cells = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines[2:]]
    assert cells[0] == ["DGP", "MFM", "Classifier-Lasso"]
    assert cells[2:] == [
        ["1", "0.900 (0.800)", "-"],
        ["7", "0.700 (0.700), n = 2", "0.500 (0.500)"],
    ]
    right_count = pd.read_csv(tmp_path / "table1.csv")["right_count"]
    assert right_count.tolist() == pytest.approx([2 / 3, 1 / 2, 1], abs=1e-5)
    colours = Image.open(tmp_path / "histograms.png").convert("RGB").getcolors(2**16)
    assert max(count for count, colour in colours if colour == (0, 0x72, 0xB2)) > 1000


@pytest.mark.slow
def test_the_numbers_are_the_same_however_the_study_is_split(tmp_path):
    whole, parts = tmp_path / "whole", tmp_path / "parts"
    assert study(whole, "--designs 5 7 --methods mfm ck-means --replications 2 --workers 2") == 0
    assert study(parts, "--designs 7 --methods ck-means mfm --replications 1 --workers 1") == 0
    assert study(parts, "--designs 7 5 --methods ck-means mfm --replications 2 --workers 1") == 0
    assert len(numbers(whole)) == 8
    assert numbers(whole).equals(numbers(parts))
    assert (whole / "table1.md").read_text() == (parts / "table1.md").read_text()


def test_an_interrupted_study_goes_on_where_it_stopped(tmp_path, monkeypatch, capsys):
    ran = []

    def replicate_until_ctrl_c(task):
        ran.append(task.replication)
        if len(ran) == 4:
            raise KeyboardInterrupt
        return replicate(task)

    monkeypatch.setattr(workers, "replicate", replicate_until_ctrl_c)
    flags = "--designs 5 --methods ck-means --replications 5 --workers 1"
    assert study(tmp_path, flags) == 130
    assert "same command again" in capsys.readouterr().err
    torn = tmp_path / "replications" / "ck-means-5-2.json"
    torn.write_text(torn.read_text()[:20])

    assert study(tmp_path, flags) == 0
    assert ran == [0, 1, 2, 3, 2, 3, 4]
    assert numbers(tmp_path)["replication"].tolist() == [0, 1, 2, 3, 4]
    assert "5/5" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--seed 1", "holds a study with seed 0"),
        ("--replications 0", "--replications is 0"),
        ("--workers 0", "--workers is 0"),
        ("--designs 1", "only in designs 5 to 8"),
    ],
)
def test_bad_flags_are_refused(tmp_path, capsys, flags, message):
    write_one_replication(tmp_path)
    assert study(tmp_path, f"--methods c-lasso {flags}") == 2
    assert message in capsys.readouterr().err


@pytest.mark.slow
def test_an_earlier_versions_folder_opens_with_a_warning(tmp_path, capsys):
    write_one_replication(tmp_path, version="0.1.0")
    assert study(tmp_path, "--methods c-lasso") == 0
    assert "run by mrf-ppm 0.1.0" in capsys.readouterr().err
    assert "0.1.0" in (tmp_path / "replications.csv").read_text()


def test_a_worker_with_another_version_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"worker has mrf-ppm 0\.0\.1"):
        Ledger(tmp_path, 0).add(Outcome(5, "c-lasso", 0, 0, 0.5, 1, 0.1, "0.0.1"))


def test_a_file_in_place_of_the_folder_is_refused(tmp_path, capsys):
    (tmp_path / "taken").touch()
    assert study(tmp_path / "taken", "--methods c-lasso") == 2
    assert "Cannot write" in capsys.readouterr().err


def write_one_replication(folder, **changes):
    (folder / "replications").mkdir()
    outcome = vars(replicate(plan([5], ["c-lasso"], replications=1, seed=0)[0])) | changes
    (folder / "replications" / "c-lasso-5-0.json").write_text(json.dumps(outcome))


def test_scheduler_without_dask_says_what_to_install(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert study(tmp_path, "--scheduler tcp://127.0.0.1:1") == 2
    assert "pip install" in capsys.readouterr().err


@pytest.fixture
def cluster():
    """A scheduler on the loopback interface, with no workers yet."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, silence_logs=50
    ) as running:
        yield running


def test_a_scheduler_that_has_gone_is_refused(cluster, tmp_path, monkeypatch, capsys):
    address = cluster.scheduler_address
    cluster.close()
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.2)
    assert study(tmp_path, f"--scheduler {address}") == 2
    assert "No Dask scheduler answers" in capsys.readouterr().err


# From outside, a kill could come after the worker's last task, and so test nothing.
DIES_WITH_ITS_FIRST_RESULT = """
import os
from distributed import WorkerPlugin

class Doom(WorkerPlugin):
    def transition(self, key, start, finish, **details):
        if (start, finish) == ("executing", "memory"):
            os._exit(77)

def dask_setup(worker):
    worker.plugins["doom"] = Doom()
"""


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_numbers(cluster, tmp_path):
    flags = "--designs 5 7 --methods ck-means --replications 20"
    launch = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
    launch += ["--no-nanny", "--no-dashboard", "--nthreads", "1", "--host", "127.0.0.1"]
    (tmp_path / "doom.py").write_text(DIES_WITH_ITS_FIRST_RESULT)
    processes = [
        subprocess.Popen(launch + more) for more in (["--preload", tmp_path / "doom.py"], [])
    ]
    try:
        while len(cluster.scheduler.workers) < 2:
            assert all(process.poll() is None for process in processes)
            time.sleep(0.05)
        assert study(tmp_path / "cluster", f"{flags} --scheduler {cluster.scheduler_address}") == 0
        assert processes[0].wait(10) == 77
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert study(tmp_path / "local", f"{flags} --workers 1") == 0
    assert len(numbers(tmp_path / "local")) == 40
    assert numbers(tmp_path / "cluster").equals(numbers(tmp_path / "local"))
