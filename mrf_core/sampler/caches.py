"""Disk caches that are named after the source code behind them, and removed once unused."""

import hashlib
import os
import re
import shutil
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from mrf_core.locations import cache_folder, writable

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^ *from (mrf_core[\w.]*) import", re.MULTILINE)
_ENTRY = re.compile(r"([0-9a-f]{32}-)?[0-9a-f]{16}(\.npy)?|[0-9a-f]{8}\.compiled")
_UNUSED_SECONDS = 6 * 7 * 24 * 3600
_STAMP = "used"


def fingerprint(module: str) -> str:
    """A hash of the module's source, and of all that it imports from this package.

    numba notices a change to a kernel's own file, but not to the files that it calls.
    """
    sources: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in sources and name != __name__:
            sources[name] = _source(name)
            waiting += [found.decode() for found in _IMPORT.findall(sources[name])]
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()[:16]


@cache
def _source(module: str) -> bytes:
    """Any module of a package may be what was imported from it."""
    path = _ROOT.joinpath(*module.split("."))
    files = sorted(path.glob("*.py")) if path.is_dir() else [path.with_suffix(".py")]
    return b"".join(file.read_bytes() for file in files)


@cache
def kernel_root() -> Path:
    chosen = os.environ.get("NUMBA_CACHE_DIR", "")
    return _tidied(writable(Path(chosen)) if chosen else cache_folder("kernels"))


@cache
def normaliser_root() -> Path:
    return _tidied(cache_folder("normalisers"))


def mark_used(folder: Path) -> Path:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / _STAMP).touch()
    return folder


def guard(kernel: Any, folder: Path) -> Any:
    """The kernel, with its cache in `folder` guarded if numba's cache has the shape we know."""
    own = getattr(kernel, "_cache", None)
    if hasattr(own, "load_overload") and hasattr(own, "save_overload"):
        kernel._cache = _GuardedCache(own, folder)
    return kernel


class _GuardedCache:
    """A damaged file or a full disk costs only the time to compile again.

    The files hold machine code, which would crash the process if it were loaded with a fault.
    So they are used only while they have the checksum that they were saved with.
    """

    def __init__(self, own: Any, folder: Path) -> None:
        self._own, self._folder, self._seal = own, folder, folder / "checksum"

    def __getattr__(self, name: str) -> Any:
        return getattr(self._own, name)

    def load_overload(self, *arguments: Any) -> Any:
        return self._own.load_overload(*arguments) if self._is_intact() else None

    def save_overload(self, *arguments: Any) -> None:
        if not self._is_intact():
            shutil.rmtree(self._folder, ignore_errors=True)
        with suppress(OSError):
            self._own.save_overload(*arguments)
            self._seal.write_bytes(self._checksum())

    def _is_intact(self) -> bool:
        with suppress(OSError):
            return self._seal.read_bytes() == self._checksum()
        return False

    def _checksum(self) -> bytes:
        files = sorted(self._folder.rglob("*.nb[ic]"))
        return hashlib.sha256(b"".join(file.read_bytes() for file in files)).digest()


def _tidied(root: Path) -> Path:
    """Removes what no installation has read or written for weeks.

    A process that has run for longer than that holds its kernels in memory.
    """
    with suppress(OSError):
        for entry in root.iterdir():
            with suppress(OSError):
                if _ENTRY.fullmatch(entry.name) and _is_unused(entry):
                    shutil.rmtree(entry) if entry.is_dir() else entry.unlink()
    return root


def _is_unused(entry: Path) -> bool:
    cutoff = time.time() - _UNUSED_SECONDS
    if entry.stat().st_mtime > cutoff:
        return False
    files = (path.stat() for path in entry.rglob("*") if path.is_file())
    statuses = files if entry.is_dir() else [entry.stat()]
    return all(max(status.st_atime, status.st_mtime) < cutoff for status in statuses)
