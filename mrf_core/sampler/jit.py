"""How the kernels are compiled and cached."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core.caching import UserProvidedCacheLocator
from numba.extending import intrinsic

from mrf_core.sampler.caches import fingerprint, kernel_root, mark_used
from mrf_core.sampler.linking import KERNEL_COMPILER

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


class _Locator(UserProvidedCacheLocator):
    """Files a kernel under its sources alone, so that installations of the same code share it."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)
        self._folder: Path = mark_used(kernel_root() / fingerprint(function.__module__))

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_disambiguator(self) -> str:
        return numba.__version__

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(function, file)


def kernel(function: Function) -> Function:
    """Compiled, cached on disk, and callable from Python without holding the GIL."""
    config = _numba.config
    previous, config.CACHE_LOCATOR_CLASSES = config.CACHE_LOCATOR_CLASSES, f"{__name__}._Locator"
    try:
        return _numba.njit(cache=True, pipeline_class=KERNEL_COMPILER, **_OPTIONS)(function)
    finally:
        config.CACHE_LOCATOR_CLASSES = previous


def inner(function: Function) -> Function:
    """Callable only from kernels. Having no Python wrapper saves compile time."""
    return _numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def leaf(function: Function) -> Function:
    """An inner function that allocates nothing, so it can skip the reference counting."""
    return _numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function)


def _borrowed(typing: Any, value: Any) -> Any:
    """A kernel's argument, a tuple of arrays, without reference counts.

    Python keeps it alive for the whole call, and counting takes a tenth of a small sweep.
    The result must not be returned.
    """
    return value(value), lambda context, builder, _, given: _uncounted(
        context, builder, value, given[0]
    )


def _uncounted(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, _numba.types.Array):
        array = context.make_array(kind)(context, builder, value)
        array.meminfo = array.meminfo.type(None)
        return array._getvalue()
    for place, member in enumerate(kind if isinstance(kind, _numba.types.BaseTuple) else ()):
        field = _uncounted(context, builder, member, builder.extract_value(value, place))
        value = builder.insert_value(value, field, place)
    return value


borrowed: Any = intrinsic(_borrowed)
# Given a plain constant, numba would compile the callee once more, for that very value.
as_int: Any = np.int64
