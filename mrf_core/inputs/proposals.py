"""A first guess at id, time, y and x, for the user to confirm."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame

from mrf_core.inputs.columns import has_word, sounds_like_place, sounds_like_time
from mrf_core.inputs.join.keys import best_pair, candidate_keys
from mrf_core.inputs.tables.roles import label_columns, region_column, time_columns
from mrf_core.inputs.tables.values import mostly_numbers

_NOT_MEASURED = (
    r"id|code|codigo|fid|objectid|lat|latitude|lon|lng|longitude|flag|decimals|mult|column"
)


@dataclass(frozen=True)
class Proposal:
    id: Any | None
    time: list[Any]  # none, one, or a year and its month or quarter
    y: Any | None
    x: list[Any]


def propose(panel: pd.DataFrame, regions: GeoDataFrame | None) -> Proposal:
    """y is the first variable that changes over time, and x the second."""
    time = time_columns(panel)
    keys = candidate_keys(panel.drop(columns=time))
    # A region has a row at each time, where a count seldom repeats.
    keys = [key for key in keys if len(key.ids) <= 0.75 * (key.codes >= 0).sum()] or keys
    on_map = [] if regions is None else [k.without_placeholders() for k in candidate_keys(regions)]
    pair = best_pair(keys, on_map)
    id = pair[0].name if pair else region_column(panel, label_columns(panel, time), repeats=True)
    numbers = [name for name in number_columns(panel) if name not in (id, *time)]
    changing = [name for name in numbers if id is not None and _changes(panel, name, id)]
    measured = [name for name in changing if not _is_a_label(panel[name])] or changing
    y = next(iter(measured or numbers), None)
    return Proposal(id, time, y, measured[1:2])


def number_columns(frame: pd.DataFrame) -> list[Any]:
    """The columns that could be a response or a covariate."""
    return [
        name
        for name, column in frame.items()
        if column.dtype.name != "geometry"
        and column.dtype.kind not in "Mm"
        and column.nunique() > 1
        and (column.dtype.kind == "b" or (mostly_numbers(column) and _has_digits(column)))
    ]


def _has_digits(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf" or bool(column.astype("str").str.contains(r"\d").any())


def _changes(panel: pd.DataFrame, name: Any, id: Any) -> bool:
    return bool((panel[name].groupby(panel[id]).nunique() > 1).any())


def _is_a_label(column: pd.Series) -> bool:
    name = column.name
    if column.dtype.kind == "f" and (column.dropna() % 1 != 0).any():
        return False
    is_short = len(str(name)) < 16
    return has_word(name, _NOT_MEASURED) or (
        is_short and (sounds_like_time(name) or sounds_like_place(name))
    )
