"""What a reader knows about a frame, carried in the frame's `attrs` as JSON values."""

import json
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

_KEY = "mrf_ppm"


def record(
    frame: pd.DataFrame,
    *,
    files: list[str] | None,
    options: dict[str, Any],
    notes: list[str],
    aliases: dict[str, str] | None = None,
    choices: dict[str, Any] | None = None,
) -> None:
    """`files` is None where no script could read the frame again."""
    given = {name: value for name, value in options.items() if value is not None}
    frame.attrs = {
        _KEY: {
            "files": files,
            "options": json.loads(json.dumps(given, default=_as_json)),
            "notes": list(dict.fromkeys(notes)),
            "aliases": aliases or {},
            "choices": choices or {},
            "checksum": _checksum(frame),
        }
    }


def notes_of(frame: pd.DataFrame) -> list[str]:
    return list(_record_of(frame).get("notes", []))


def aliases_of(frame: pd.DataFrame) -> dict[str, str]:
    """Other names that the file gave a column, such as its code."""
    return _record_of(frame).get("aliases", {})


def choices_of(frame: pd.DataFrame) -> dict[str, Any]:
    """What the reader's options could be set to, such as the names of the layers."""
    return _record_of(frame).get("choices", {})


def source_of(frame: pd.DataFrame | None) -> dict[str, Any] | None:
    """The files and options that give this frame, unless it was changed after reading."""
    known = {} if frame is None else _record_of(frame)
    if frame is None or not known.get("files") or known["checksum"] != _checksum(frame):
        return None
    return {"files": known["files"], "options": known["options"]}


def _as_json(value: Any) -> Any:
    return list(value) if isinstance(value, Iterable) else str(value)


def _record_of(frame: pd.DataFrame) -> dict[str, Any]:
    return frame.attrs.get(_KEY, {})


def _checksum(frame: pd.DataFrame) -> int:
    checksum = zlib.crc32(ascii(list(frame.columns)).encode())
    for _, column in frame.items():
        if column.dtype.name == "geometry":
            hashes = column.array.bounds
        else:
            try:
                hashes = pd.util.hash_pandas_object(column, index=False).to_numpy()
            except (TypeError, ValueError):
                hashes = pd.util.hash_array(column.map(ascii).to_numpy(object))
        checksum = zlib.crc32(np.ascontiguousarray(hashes).tobytes(), checksum)
    return checksum
