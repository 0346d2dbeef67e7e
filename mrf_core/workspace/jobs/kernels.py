"""Getting the sampler compiled without holding up the pages."""

import logging
import threading
from importlib import import_module

from mrf_core.errors import Cancelled
from mrf_core.sampler.driver import compiling
from mrf_core.workspace.jobs.queue import Progress

_FIRST, _LATER = ("paper", "panel"), ("extras",)
_SLOW_IMPORTS = ("mrf_core.fitting.runs", "libpysal.graph")
_started = threading.Lock()
_ready = threading.Event()
stop_compiling = compiling.stop


def start_compiling(after_seconds: float = 0.0) -> None:
    """Returns at once. Only the first call to come due does anything."""
    if not _started.locked():
        timer = threading.Timer(after_seconds, _prepare)
        timer.daemon = True
        timer.start()


def wait_until_compiled(progress: Progress, cancel: threading.Event) -> None:
    """For what most fits need. A fit waits for the rest by itself."""
    start_compiling()
    while not _ready.wait(0.1):
        progress(0.0, compiling.STAGE)
        if cancel.is_set():
            raise Cancelled


def _prepare() -> None:
    if not _started.acquire(blocking=False):
        return
    try:
        compiling.start(*_FIRST, yielding=True)
        for name in _SLOW_IMPORTS:  # which the next clicks would wait for
            import_module(name)
        compiling.wait(*_FIRST)
        from mrf_core.warm_up import warm_up

        warm_up(*_FIRST)
    except Exception:
        # The fit that follows meets the same fault, and shows it.
        logging.getLogger(__name__).exception("The sampler could not be prepared")
    finally:
        _ready.set()
    for part in _LATER:  # one at a time, which leaves a core for the pages
        compiling.start(part, yielding=True)
        compiling.wait(part)
