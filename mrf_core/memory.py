"""The memory and the cores that this process may use, in a container as well as outside one."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
# For each version of control groups: the limit, the use, and the file cache that can be dropped.
_VERSION_2 = ("memory.max", "memory.current", "inactive_file")
_VERSION_1 = ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file")


def available_memory() -> int:
    """Bytes that can still be taken: the machine's free memory, or less under a limit."""
    import psutil

    free = int(psutil.virtual_memory().available)
    for folder, is_version_1 in _control_groups("memory"):
        limit, usage, cache = _VERSION_1 if is_version_1 else _VERSION_2
        with suppress(OSError, ValueError):  # no such file, or a limit of "max"
            room = int((folder / limit).read_text()) - int((folder / usage).read_text())
            free = min(free, max(room + _statistic(folder, cache), 0))
    return free


def total_memory() -> int:
    """Bytes: the machine's, or the limit if that is less."""
    import psutil

    total = int(psutil.virtual_memory().total)
    for folder, is_version_1 in _control_groups("memory"):
        with suppress(OSError, ValueError):
            limit = (_VERSION_1 if is_version_1 else _VERSION_2)[0]
            total = min(total, int((folder / limit).read_text()))
    return total


def cores() -> int:
    """A container's quota of processor time counts as that many cores, rounded up."""
    count = os.cpu_count() or 1
    if hasattr(os, "sched_getaffinity"):
        count = len(os.sched_getaffinity(0))
    for folder, is_version_1 in _control_groups("cpu"):
        names = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if is_version_1 else ["cpu.max"]
        with suppress(OSError, ValueError):
            words = " ".join((folder / name).read_text() for name in names).split()
            quota, period = map(int, words)
            if quota > 0:
                count = min(count, math.ceil(quota / period))
    return count


def _control_groups(controller: str) -> Iterator[tuple[Path, bool]]:
    """The process's own groups and all above them, since any of these may set the limit."""
    try:
        lines = _OWN_GROUPS.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if controllers and controller not in controllers.split(","):
            continue
        own = Path(path.lstrip("/"))
        for group in (own, *own.parents):
            yield _GROUPS / controllers / group, bool(controllers)


def _statistic(folder: Path, name: str) -> int:
    with suppress(OSError):
        words = (folder / "memory.stat").read_text().split()
        return int(dict(zip(words[::2], words[1::2], strict=False)).get(name, 0))
    return 0
