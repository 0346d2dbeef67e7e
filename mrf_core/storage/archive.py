"""A zip of JSON and .npy members, read without trusting it. Nothing is ever unpickled."""

import io
import json
import math
import zipfile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mrf_core.storage.files import zip_member

_LARGEST_JSON = 64 * 2**20
_ARRAY_LEVEL = 3  # zlib's usual 6 takes nearly three times as long on draws, to save 4%


def write_json(archive: zipfile.ZipFile, name: str, value: Any) -> None:
    archive.writestr(zip_member(name), json.dumps(value, indent=1, allow_nan=False))


def write_array(archive: zipfile.ZipFile, name: str, array: NDArray[Any]) -> None:
    file, array = io.BytesIO(), np.asarray(array)
    np.lib.format.write_array(file, array, version=(1, 0), allow_pickle=False)
    level = 0 if array.dtype == np.float32 else _ARRAY_LEVEL  # those are draws, which do not shrink
    archive.writestr(zip_member(f"{name}.npy"), file.getbuffer(), compresslevel=level)


def read_json(archive: zipfile.ZipFile, name: str) -> dict[str, Any]:
    member = _member(archive, name)
    if member.file_size > _LARGEST_JSON:
        raise ValueError(f"{name} is too large")
    with archive.open(member) as file:
        value = json.loads(file.read(member.file_size))
    if not isinstance(value, dict):
        raise ValueError(f"{name} is not a JSON object")
    return value


def read_array(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    """The header is checked against the member's size before anything is allocated."""
    member = _member(archive, f"{name}.npy")
    with archive.open(member) as file:
        np.lib.format.read_magic(file)
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        if dtype.kind not in "biuf":
            raise ValueError(f"{member.filename} does not hold numbers")
        if math.prod(shape) * dtype.itemsize != member.file_size - file.tell():
            raise ValueError(f"{member.filename} is not the size that it claims")
        file.seek(0)
        return np.lib.format.read_array(file, allow_pickle=False)


def read_finite(archive: zipfile.ZipFile, name: str) -> NDArray[np.float64]:
    values = read_array(archive, name).astype(float)
    if not np.isfinite(values).all():
        raise ValueError(f"{name} is not finite")
    return values


def _member(archive: zipfile.ZipFile, name: str) -> zipfile.ZipInfo:
    try:
        member = archive.getinfo(name)
    except KeyError:
        raise ValueError(f"{name} is missing") from None
    # zipfile unpacks the other methods with no bound on memory.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is packed by a method other than deflate")
    return member
