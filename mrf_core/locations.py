"""Where the dashboard, the bundled data and the caches live."""

import atexit
import os
import shutil
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).resolve().parent
_stand_ins: dict[Path, Path] = {}
_copying = threading.Lock()


def app_folder() -> Path:
    """The folder that holds app.py, pages/ and data/: the checkout, or the wheel's copy."""
    packaged = _PACKAGE / "_app"
    return packaged if (packaged / "app.py").exists() else _PACKAGE.parent


def cache_folder(name: str) -> Path:
    """A writable cache folder, under $MRF_PPM_CACHE or else the user's cache folder."""
    root = os.environ.get("MRF_PPM_CACHE") or platformdirs.user_cache_dir("mrf-ppm")
    return writable(Path(root) / name)


def writable(folder: Path) -> Path:
    """The folder, or if it cannot be written, a copy of it that lasts as long as this process."""
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    with _copying:
        if folder not in _stand_ins:
            # Private: compiled code must not be read from a place that others can write to.
            copy = Path(tempfile.mkdtemp(prefix="mrf-ppm-"))
            atexit.register(shutil.rmtree, copy, ignore_errors=True)
            _copy_files(folder, copy)
            _stand_ins[folder] = copy
    return _stand_ins[folder]


def _copy_files(source: Path, target: Path) -> None:
    """Without their permissions, which copytree would keep."""
    for parent, _, names in os.walk(source):
        place = target / Path(parent).relative_to(source)
        with suppress(OSError):
            place.mkdir(exist_ok=True)
            for name in names:
                shutil.copyfile(Path(parent, name), place / name)
