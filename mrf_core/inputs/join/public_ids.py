"""The ids under which regions appear in the results."""

import re
from typing import Any

import pandas as pd

from mrf_core.inputs.join.joined import Join

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")


def public_ids(join: Join, regions: list[str], table: pd.DataFrame) -> dict[str, Any]:
    """The map's spelling, unless it is a bundled map or has lost zeros that the table kept."""
    spelled = {id: id for id in regions}
    if join.bundled:
        return _table_ids(join, regions, table)
    if all(_INTEGER.fullmatch(id) for id in regions):
        if _holds_numbers(table, join):
            return {id: int(id) for id in regions}
        spelled |= {to: id for id, to in sorted(join.matches.items()) if id.lstrip("0") == to}
    return spelled


def _table_ids(join: Join, regions: list[str], table: pd.DataFrame) -> dict[str, Any]:
    """A region with no rows keeps its code, marked if the table gives that to another."""
    own = {to: id for id, to in sorted(join.matches.items())}
    taken = set(own.values())
    spelled = {id: own.get(id, f"({id})" if id in taken else id) for id in regions}
    if not _holds_numbers(table, join) or not all(map(str.isdecimal, taken)):
        return spelled
    numbers = {id: int(text) if text.isdecimal() else 0 for id, text in spelled.items()}
    used = {0, *map(int, taken)}
    return {
        id: number if id in own or number not in used else -at
        for at, (id, number) in enumerate(numbers.items(), 1)
    }


def _holds_numbers(table: pd.DataFrame, join: Join) -> bool:
    if join.key.name not in table.columns:
        return False
    ids = table[join.key.name]
    if isinstance(ids.dtype, pd.CategoricalDtype):
        return ids.cat.categories.dtype.kind in "iu"
    return pd.api.types.infer_dtype(ids) in ("integer", "floating", "mixed-integer-float")
