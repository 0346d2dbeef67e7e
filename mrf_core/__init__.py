"""Find the regions of a map that behave alike over time.

The names in ``__all__`` are the public interface. Submodules are internal and may change.
"""

from typing import TYPE_CHECKING

from mrf_core.errors import InputError
from mrf_core.lazy import lazy_names

if TYPE_CHECKING:
    from mrf_core.api import Result, fit, load
    from mrf_core.inputs import fetch_regions, read_panel, read_regions

__version__ = "0.4.2"
__all__ = ["InputError", "Result", "fetch_regions", "fit", "load", "read_panel", "read_regions"]

# Imported on first use, so that `mrf-ppm --help` does not wait for numba and GDAL.
_HOMES = {
    "Result": "api",
    "fetch_regions": "inputs",
    "fit": "api",
    "load": "api",
    "read_panel": "inputs",
    "read_regions": "inputs",
}
__getattr__ = lazy_names(__name__, _HOMES)


def __dir__() -> list[str]:
    return sorted(__all__)
