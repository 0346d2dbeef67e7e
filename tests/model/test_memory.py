from types import SimpleNamespace

import psutil
import pytest

from mrf_core import memory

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


@pytest.mark.parametrize("name", CONTAINERS)
def test_free_memory_is_within_a_containers_limit(name, tmp_path, monkeypatch):
    own, files, expected = CONTAINERS[name]
    for path, text in (files | ({"own": own} if own else {})).items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(text + "\n")
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=MACHINE))
    assert memory.available_memory() == expected
