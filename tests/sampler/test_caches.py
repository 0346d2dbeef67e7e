"""Compiling, and the caches on disk."""

import errno
import os
import subprocess
import sys
import time

import numba
import numpy as np
import pytest
import shapely

from benchmarks.simulated import grid
from mrf_core.inputs.neighbours.touching import touching
from mrf_core.locations import cache_folder
from mrf_core.sampler import caches, jit
from mrf_core.sampler.driver import compiling
from mrf_core.sampler.partition_prior import normalisers
from mrf_core.sampler.state import exponentiate


def test_a_kernels_key_follows_what_it_imports_and_no_other_likelihood(monkeypatch):
    modules = [f"mrf_core.sampler.{name}.sweep" for name in ("paper", "panel")]
    before, source = [caches.fingerprint(module) for module in modules], caches._source

    def changed_by_editing(edited):
        monkeypatch.setattr(caches, "_source", lambda name: source(name) + b"#" * (name == edited))
        return [caches.fingerprint(new) != old for new, old in zip(modules, before, strict=True)]

    assert changed_by_editing("mrf_core.sampler.paper.precision") == [True, False]
    assert changed_by_editing("mrf_core.sampler.linalg") == [True, True]
    assert changed_by_editing("mrf_core.sampler.driver.schedule") == [False, False]


def test_only_our_own_long_unused_caches_are_removed(tmp_path):
    now, long_ago = time.time(), time.time() - 100 * 24 * 3600
    entries = {  # the times of its last read and write
        "0" * 16: (long_ago, long_ago),
        "1" * 16: (now, long_ago),
        "2" * 16: (long_ago, now),
        "another_program": (long_ago, long_ago),
    }
    for name, times in entries.items():
        (tmp_path / name).mkdir()
        (tmp_path / name / "kernel.nbc").touch()
        os.utime(tmp_path / name / "kernel.nbc", times)
        os.utime(tmp_path / name, (long_ago, long_ago))
    caches._tidied(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == list(entries)[1:]


def test_a_wait_for_the_compiler_can_be_given_up(monkeypatch):
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
    monkeypatch.setitem(compiling._children, "endless", child)

    def give_up():
        raise KeyboardInterrupt

    try:
        with pytest.raises(KeyboardInterrupt):
            compiling.wait("endless", check=give_up)
    finally:
        child.kill()
    child.wait()
    compiling.wait("endless", check=give_up)  # a child that has failed holds nobody up


def test_other_programs_can_still_compile_after_a_kernel(tmp_path):
    script = """
import numba, numpy as np
from mrf_core.sampler.partition_prior.potts_normaliser import estimate_potts_normaliser
estimate_potts_normaliser(2, np.array([[0, 1]]), 1.0, np.random.default_rng(0), lambda: None)
print(numba.njit(lambda n: np.zeros(n).sum() + len(np.empty(n, np.int64)) + max(n, 0))(3))
"""
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=caches._ROOT,
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.stdout.strip() == "6.0", done.stderr


def doubled(value):
    return 2 * value


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    """As a new process would make it."""
    monkeypatch.setattr(jit, "kernel_root", lambda: tmp_path)
    monkeypatch.setattr(jit, "fingerprint", lambda module: "sources")
    return lambda: jit.kernel(doubled)


@pytest.mark.parametrize("pattern", ["*.nbc", "*.nbi"])
@pytest.mark.parametrize(
    "damage", [lambda data: data[: len(data) // 2], lambda data: data[:99] + bytes(64) + data[163:]]
)
def test_a_damaged_kernel_is_compiled_again_and_kept(new_kernel, tmp_path, pattern, damage):
    new_kernel()(1)
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(damage(file.read_bytes()))
    for is_loaded in (False, True):
        kernel = new_kernel()
        assert kernel(4) == 8
        assert bool(kernel.stats.cache_hits) == is_loaded


def test_a_read_only_cache_is_used(new_kernel, tmp_path, monkeypatch):
    new_kernel()(1)
    access = os.access  # permissions would not hold for root
    monkeypatch.setattr(os, "access", lambda path, mode: path != tmp_path and access(path, mode))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(jit, "kernel_root", caches.kernel_root.__wrapped__)
    kernel = new_kernel()
    assert kernel(4) == 8 and kernel.stats.cache_hits and jit.kernel_root() != tmp_path


def test_a_cache_that_cannot_be_made_has_one_stand_in(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("MRF_PPM_CACHE", str(tmp_path / "file"))
    (cache_folder("maps") / "kept").touch()
    assert (cache_folder("maps") / "kept").exists()


def test_a_kernel_runs_when_the_disk_is_full(new_kernel, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert new_kernel()(4) == 8


@pytest.mark.slow
def test_an_untested_numba_gives_the_same_answer_without_its_internals(tmp_path):
    script = """
import sys, numba, numpy as np
if sys.argv[1] == "untested":
    numba.__version__ = "9.0.0"
    sys.modules["mrf_core.sampler.linking"] = None  # importing it would fail
from mrf_core.sampler import jit
from mrf_core.sampler.partition_prior.potts_normaliser import estimate_potts_normaliser
edges, rng = np.array([[0, 1], [1, 2]]), np.random.default_rng(0)
print(*np.concatenate(estimate_potts_normaliser(3, edges, 1.0, rng, lambda: None)))
print(numba.njit(lambda arrays: jit.borrowed(arrays)[0].sum())((np.ones(3),)))
from benchmarks.simulated import panel
from mrf_core.api import analyse
from mrf_core.model.settings import parse_settings
data = panel(edges, np.array([0, 0, 1]), np.array([[0, 0.5, 1, 1, 1], [0, 3, 1, 1, 1]]), 8, rng)
result = analyse(data, parse_settings(region_effects=True, lam=0.5, sweeps=20))
print(*result.regions[data.x_names[0]])
"""

    def printed(kind, **env):
        command = [sys.executable, "-c", script, kind]
        text = subprocess.check_output(command, cwd=caches._ROOT, env=os.environ | env, text=True)
        return [float(word) for word in text.split()]

    assert printed("untested", NUMBA_CACHE_DIR=str(tmp_path)) == pytest.approx(printed("tested"))
    assert list(tmp_path.glob("*/*-9.0.0/checksum"))


def test_weights_are_exponentiated_to_twelve_digits():
    logs = np.r_[np.linspace(-36.9, 0, 1000), -np.inf] + 5
    weights = logs.copy()
    top, total = numba.njit(lambda values: exponentiate(values, len(values)))(weights)
    np.testing.assert_allclose(weights, np.exp(logs - 5), rtol=1e-12)
    assert (top, total) == pytest.approx((5, np.exp(logs - 5).sum()), rel=1e-12)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[: len(data) // 2].ljust(len(data), b"\0"),
        lambda data: data[:300] + bytes([data[300] ^ 1]) + data[301:],
        lambda data: data[:-40],
        lambda data: b"",
    ],
    ids=["zeroed end", "one bit", "cut short", "empty"],
)
def test_a_damaged_normaliser_or_list_of_neighbours_is_worked_out_again(
    damage, tmp_path, monkeypatch
):
    monkeypatch.setenv("MRF_PPM_CACHE", str(tmp_path))
    monkeypatch.setattr(normalisers, "_folder", lambda: tmp_path)
    estimates, edges = [], grid(6, 6)[1]

    def estimate(rng):
        estimates.append(rng)
        return tuple(rng.random((2, 50)))

    def both():
        squares = shapely.box(0, np.arange(3), 1, np.arange(3) + 1)
        return normalisers._cached((), edges, estimate).tolist(), touching(squares, True).tolist()

    monkeypatch.setattr("mrf_core.inputs.neighbours.touching._by_libpysal", lambda *_: edges)
    whole = both()
    assert both() == whole and len(estimates) == 1
    for path in tmp_path.rglob("*.npy"):
        path.write_bytes(damage(path.read_bytes()))
    assert both() == both() == whole and len(estimates) == 2
