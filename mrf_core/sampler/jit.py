"""How the kernels are compiled and cached."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

from mrf_core.locations import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Reassociation lets sums use vector instructions. Infinities and NaN keep their meaning.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},
    "no_cfunc_wrapper": True,
}


# numba's type stubs leave out the settings and options used here.
_numba: Any = numba


def _source_hash() -> str:
    """numba notices a change to a kernel's own file, but not to the files that it calls."""
    package = Path(__file__).parents[1]
    model = [path.read_bytes() for path in sorted(package.glob("model/*.py"))]
    sampler = [path.read_bytes() for path in sorted(package.glob("sampler/**/*.py"))]
    kernels = [source for source in sampler if b"mrf_core.sampler.jit" in source]
    return hashlib.sha256(b"".join(model + kernels)).hexdigest()[:16]


SOURCE_HASH = _source_hash()
_CACHE = Path(os.environ.get("NUMBA_CACHE_DIR") or cache_folder("kernels")) / SOURCE_HASH


def kernel(function: Function) -> Function:
    """Compiled, cached on disk, and callable from Python without holding the GIL."""
    previous, _numba.config.CACHE_DIR = _numba.config.CACHE_DIR, str(_CACHE)
    try:
        return _numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        _numba.config.CACHE_DIR = previous


def inner(function: Function) -> Function:
    """Callable only from kernels. Having no Python wrapper saves compile time."""
    return _numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def leaf(function: Function) -> Function:
    """An inner function that allocates nothing, so it can skip the reference counting."""
    return _numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function)
