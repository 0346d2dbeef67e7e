"""How much memory is free for this process, in a container as well as outside one."""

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
    for folder, (limit, usage, cache) in _control_groups():
        with suppress(OSError, ValueError):  # no such file, or a limit of "max"
            room = int((folder / limit).read_text()) - int((folder / usage).read_text())
            free = min(free, max(room + _statistic(folder, cache), 0))
    return free


def _control_groups() -> Iterator[tuple[Path, tuple[str, str, str]]]:
    """The process's own groups and all above them, since any of these may set the limit."""
    try:
        lines = _OWN_GROUPS.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        own = Path(path.lstrip("/"))
        for group in (own, *own.parents):
            yield _GROUPS / controllers / group, _VERSION_1 if controllers else _VERSION_2


def _statistic(folder: Path, name: str) -> int:
    with suppress(OSError):
        words = (folder / "memory.stat").read_text().split()
        return int(dict(zip(words[::2], words[1::2], strict=False)).get(name, 0))
    return 0
