"""Where the dashboard, the bundled data and the caches live."""

import os
import tempfile
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).resolve().parent


def app_folder() -> Path:
    """The folder that holds app.py, pages/ and data/: the checkout, or the wheel's copy."""
    packaged = _PACKAGE / "_app"
    return packaged if (packaged / "app.py").exists() else _PACKAGE.parent


def cache_folder(name: str) -> Path:
    """A writable cache folder, under $MRF_PPM_CACHE or else the user's cache folder."""
    root = os.environ.get("MRF_PPM_CACHE") or platformdirs.user_cache_dir("mrf-ppm")
    folder = Path(root) / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    except OSError:
        pass
    # A private folder: compiled code must not be read from a place that others can write to.
    return Path(tempfile.mkdtemp(prefix="mrf-ppm-"))
