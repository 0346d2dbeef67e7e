"""Arrays that take long to work out, kept on disk. Damage or a full disk costs only time."""

import hashlib
import io
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from mrf_core.errors import InputError
from mrf_core.storage.files import replacing

_SEAL = hashlib.sha256().digest_size


def cached_array(path: Path, make: Callable[[], np.ndarray]) -> np.ndarray:
    """The file ends with a checksum of its name and content."""
    with suppress(OSError):
        kept = path.read_bytes()
        if kept == _sealed(path, kept[:-_SEAL]):
            return np.load(io.BytesIO(kept), allow_pickle=False)
    array, content = make(), io.BytesIO()
    np.save(content, array)
    with suppress(InputError), replacing(path) as file:
        file.write(_sealed(path, content.getvalue()))
    return array


def _sealed(path: Path, content: bytes) -> bytes:
    return content + hashlib.sha256(path.name.encode() + content).digest()
