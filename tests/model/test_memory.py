import os
from types import SimpleNamespace

import psutil
import pytest

from mrf_core import memory
from mrf_core.sampler.driver.workers import Workers
from mrf_core.workspace.jobs.limits import PUBLIC_VARIABLE, Limits

MACHINE = 64_000
CONTAINERS = {
    "no control groups": (None, {}, MACHINE),
    "no limit": ("0::/", {"memory.max": "max", "memory.current": "10"}, MACHINE),
    "version 2": (
        "0::/",
        {"memory.max": "2000", "memory.current": "900", "memory.stat": "a 1\ninactive_file 300"},
        1400,
    ),
    "a parent's limit": (
        "0::/pod/app",
        {"pod/app/memory.max": "max", "pod/memory.max": "500", "pod/memory.current": "100"},
        400,
    ),
    "version 1, with the host's path": (
        "5:cpu:/docker/a\n4:memory:/docker/a",
        {"memory/memory.limit_in_bytes": "3000", "memory/memory.usage_in_bytes": "1000"},
        2000,
    ),
    "over the limit": ("0::/", {"memory.max": "100", "memory.current": "120"}, 0),
}


@pytest.fixture
def container(tmp_path, monkeypatch):
    def enter(own, files):
        for path, text in (files | ({"own": own} if own else {})).items():
            (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / path).write_text(text + "\n")

    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    machine = SimpleNamespace(available=MACHINE, total=64 * 10**9)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: machine)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    return enter


@pytest.mark.parametrize("name", CONTAINERS)
def test_free_memory_is_within_a_containers_limit(name, container):
    own, files, expected = CONTAINERS[name]
    container(own, files)
    assert memory.available_memory() == expected


def version_1(quota):
    files = {"cpu,cpuacct/cpu.cfs_quota_us": quota, "cpu,cpuacct/cpu.cfs_period_us": "100000"}
    return "3:cpu,cpuacct:/docker/a", files


@pytest.mark.parametrize(
    ("own", "files", "expected"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 16),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/pod/app", {"pod/cpu.max": "250000 100000"}, 3),
        (*version_1("200000"), 2),
        (*version_1("-1"), 16),
    ],
)
def test_threads_are_within_a_containers_quota(own, files, expected, container):
    container(own, files)
    assert Workers().threads == expected


@pytest.mark.parametrize(
    ("limit", "public", "megabytes", "workers"),
    [("max", "", 2000, 2), ("2500000000", "", 900, 2), ("8700000000", "1", 4000, 8)],
)
def test_a_servers_budgets_follow_its_container(
    limit, public, megabytes, workers, container, monkeypatch
):
    container("0::/", {"memory.max": limit})
    monkeypatch.setenv(PUBLIC_VARIABLE, public)
    assert Limits.from_environment() == Limits(workers, megabytes * 10**6)
