"""Fills the kernel cache from other processes.

The compiler uses one core and holds the GIL. In processes of their own, the likelihoods compile
side by side, while the caller reads its files, serves pages or is cancelled. A failure here costs
only time: a kernel that is not in the cache is compiled when it is first called.
"""

from __future__ import annotations

import atexit
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from mrf_core.sampler.caches import fingerprint, kernel_root, mark_used

if TYPE_CHECKING:
    from mrf_core.model.settings import Settings

STAGE = "Preparing the sampler, which is slow only the very first time"
_MODULE = "mrf_core.warm_up"
# Such a process is soon over, so it need not collect its garbage or start a pool for BLAS.
_PROGRAM = f"import gc, sys; gc.disable(); import {_MODULE} as m; m.warm_up(sys.argv[1])"
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}
_lock, _stopped = threading.Lock(), threading.Event()
_children: dict[str, subprocess.Popen[bytes]] = {}


def parts_for(settings: Settings, weighted: bool = False) -> tuple[str, ...]:
    """What a fit samples with, its held-out check included."""
    return ("paper",) * (settings.as_in_the_paper and not weighted) + ("means", "panel")


def start(*parts: str, yielding: bool = False) -> None:
    """Returns at once. `parts` are those of mrf_core/warm_up.py.

    `yielding` processes let others, such as a server, go first.
    """
    # In a program that embeds Python, the executable is that program.
    if not Path(sys.executable or "").name.lower().startswith("python"):
        return
    with _lock, suppress(OSError):
        for part in parts:
            if not (part in _children or _stopped.is_set() or marker(part).exists()):
                _children[part] = subprocess.Popen(
                    [sys.executable, "-c", _PROGRAM, part],
                    cwd=Path(__file__).parents[3],  # so that it imports this very package
                    env=os.environ | _ONE_THREAD | {"NUMBA_CACHE_DIR": str(kernel_root())},
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )
                if yielding and hasattr(os, "setpriority"):
                    os.setpriority(os.PRIO_PROCESS, _children[part].pid, os.nice(0) + 5)


def pending(*parts: str) -> bool:
    """Whether a process is still compiling one of these."""
    running = (part for part in parts if part in _children and _children[part].poll() is None)
    return any(not marker(part).exists() for part in running)


def wait(*parts: str, check: Callable[[], None] = lambda: None) -> None:
    """`check` may raise, to stop waiting."""
    while pending(*parts):
        check()
        time.sleep(0.05)


@atexit.register
def stop() -> None:
    """Starts no more, either."""
    with _lock:
        _stopped.set()
        for child in _children.values():
            child.kill()


@cache
def marker(part: str) -> Path:
    """Exists once the part has been compiled."""
    folder = mark_used(kernel_root() / fingerprint(_MODULE))
    return folder / f"{part}-{sys.implementation.cache_tag}-{version('numba')}"
