"""How much memory a value holds, to keep a server within its budget."""

import sys
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd
import shapely

_BYTES_PER_VERTEX = 24
_BYTES_PER_SHAPE = 250
_OWN_PACKAGES = ("mrf_core.", "pages.")


def footprint(root: object) -> int:
    """Bytes held by arrays, tables, files and text under `root`, counting each object once."""
    seen: dict[int, object] = {}  # holds each object, so that no id is used twice
    total, pending = 0, [root]
    while pending:
        value = pending.pop()
        if id(value) not in seen:
            seen[id(value)] = value
            total += _own_bytes(value)
            pending.extend(_children(value))
    return total


def _own_bytes(value: Any) -> int:
    if isinstance(value, np.ndarray):
        return 0 if isinstance(value.base, np.ndarray) else value.nbytes
    if isinstance(value, pd.DataFrame):
        columns = (column for _, column in value.items())
        return sum(map(_column_bytes, columns)) + value.index.memory_usage()
    if isinstance(value, pd.Series):
        return _column_bytes(value)
    return sys.getsizeof(value)


def _column_bytes(column: pd.Series) -> int:
    if column.dtype.name == "geometry":
        vertices = int(shapely.get_num_coordinates(column.to_numpy()).sum())
        return vertices * _BYTES_PER_VERTEX + len(column) * _BYTES_PER_SHAPE
    return int(column.memory_usage(index=False, deep=True))


def _children(value: Any) -> list[Any]:
    if isinstance(value, np.ndarray):
        return [value.base] if isinstance(value.base, np.ndarray) else []
    if isinstance(value, BytesIO):
        return [value.getvalue()]
    if isinstance(value, dict):
        return list(value.values())
    if isinstance(value, list | tuple | set | frozenset):
        return list(value)
    if type(value).__module__.startswith(_OWN_PACKAGES):
        return list(getattr(value, "__dict__", {}).values())
    return []
