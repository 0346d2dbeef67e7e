"""Find the regions of a map that behave alike over time.

The names in ``__all__`` are the public interface. Submodules are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mrf_core.errors import InputError

if TYPE_CHECKING:
    from mrf_core.api import Result, fit, load
    from mrf_core.inputs import read_panel, read_regions

__version__ = "0.1.1"
__all__ = ["InputError", "Result", "fit", "load", "read_panel", "read_regions"]

# Imported on first use, so that `mrf-ppm --help` does not wait for numba and GDAL.
_HOMES = {
    "Result": "mrf_core.api",
    "fit": "mrf_core.api",
    "load": "mrf_core.api",
    "read_panel": "mrf_core.inputs",
    "read_regions": "mrf_core.inputs",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mrf_core' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
