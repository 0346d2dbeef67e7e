"""How the kernels are compiled and cached.

With a numba that linking.py was tested on, they compile and run faster through its internals.
Any other gets its documented options alone.
"""

import sys
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np

from mrf_core.sampler.caches import fingerprint, guard, kernel_root, mark_used

Function = TypeVar("Function", bound=Callable[..., Any])

_TESTED = ("0.68.",)
# Reassociation lets sums use vector instructions. Infinities and NaN keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}

# numba's type stubs leave out the settings and options used here.
_numba: Any = numba

if numba.__version__.startswith(_TESTED):
    from mrf_core.sampler.arguments import address_of, borrowed, by_address, by_reference
    from mrf_core.sampler.linking import COMPACT, CONFIG, INNER, KERNEL, LEAF, quick_to_load
else:
    COMPACT, CONFIG, INNER, KERNEL, LEAF = {}, {}, {}, {}, {}
    borrowed = by_reference = _numba.njit(lambda value: value)
    quick_to_load, address_of = lambda kernel: kernel, lambda kernel, *arguments: 0

    def by_address(kernel: Any) -> Any:
        return _numba.njit(lambda _, arguments: kernel(*arguments))


def kernel(function: Function, **options: Any) -> Function:
    """Compiled, cached on disk, and callable from Python without holding the GIL."""
    sources = mark_used(kernel_root() / fingerprint(function.__module__))
    folder = sources / f"{function.__name__}-{sys.implementation.cache_tag}-{numba.__version__}"
    wanted = CONFIG | {"CACHE_DIR": str(folder)}
    previous = {name: getattr(numba.config, name) for name in wanted}
    vars(numba.config).update(wanted)
    try:
        compiled = _numba.njit(cache=True, **KERNEL | options, **_OPTIONS)(function)
        return guard(quick_to_load(compiled), folder)
    finally:
        vars(numba.config).update(previous)


def compact_kernel(function: Function) -> Function:
    """One that inlines little. That compiles sooner, and suits loops over many regions."""
    return kernel(function, **COMPACT)


def inner(function: Function) -> Function:
    """Callable only from kernels. Having no Python wrapper saves compile time."""
    return _numba.njit(**INNER, **_OPTIONS)(function)


def leaf(function: Function) -> Function:
    """An inner function that allocates nothing, so it can skip the reference counting."""
    return _numba.njit(**LEAF, **_OPTIONS)(function)


# Given a plain constant, numba would compile the callee once more, for that very value.
as_int: Any = np.int64
