"""Getting the sampler compiled without holding up the pages."""

from __future__ import annotations

import atexit
import logging
import subprocess
import sys
import threading
import zlib
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import mrf_core
from mrf_core.errors import Cancelled
from mrf_core.jobs.queue import Progress
from mrf_core.sampler.caches import fingerprint, kernel_root

_WARM_UP = "from mrf_core.api import warm_up; warm_up()"
_SLOW_IMPORTS = ("arviz_stats.base", "libpysal.graph")  # which the next clicks would wait for
_started = threading.Lock()
_ready = threading.Event()
_children: list[subprocess.Popen[bytes]] = []


def start_compiling() -> None:
    """Returns at once. Only the first call does anything."""
    if _started.acquire(blocking=False):
        threading.Thread(target=_prepare, daemon=True).start()


@atexit.register
def stop_compiling() -> None:
    for child in _children:
        child.kill()


def wait_until_compiled(progress: Progress, cancel: threading.Event) -> None:
    start_compiling()
    while not _ready.wait(0.1):
        progress(0.0, "Preparing the sampler, which takes about a minute the very first time")
        if cancel.is_set():
            raise Cancelled


def _prepare() -> None:
    try:
        marker = _marker()
        if not marker.exists():
            _compile_in_child()
        for name in _SLOW_IMPORTS:
            import_module(name)
        for child in _children:
            child.wait()
        from mrf_core.api import warm_up

        warm_up()
        with suppress(OSError):
            marker.touch()
    except Exception:
        # The fit that follows meets the same fault, and shows it.
        logging.getLogger(__name__).exception("The sampler could not be prepared")
    finally:
        _ready.set()


def _marker() -> Path:
    """Exists once this installation has been compiled. A wrong answer costs only time."""
    from numba import __version__ as numba_version

    installation = f"{fingerprint('mrf_core.analysis')} {numba_version} {sys.version}"
    return kernel_root() / f"{zlib.crc32(installation.encode()):08x}.compiled"


def _compile_in_child() -> None:
    """Fills the disk cache. In this process the compiler would hold the GIL against every page."""
    child = subprocess.Popen(
        [sys.executable, "-c", _WARM_UP],
        cwd=Path(mrf_core.__file__).parents[1],  # so that it imports this very package
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _children.append(child)
