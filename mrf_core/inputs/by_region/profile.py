"""The columns that were not fitted, with one value a region, for descriptions and labels."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_integer_dtype, is_string_dtype

from mrf_core.inputs.columns import has_word, sounds_like_time
from mrf_core.inputs.join.atlas import Atlas
from mrf_core.inputs.variables.panel import Panel

_MOST_COLUMNS = 60
_MOST_NAMED, _LONGEST_NAME = 400, 60  # a figure has no room for more
_CODES = r"id|codes?|codigo|fid|objectid|geoid\w*|\w*fips\w*|\w+fp|\w+ns|iso\w*|flag|decimals"


def region_profile(
    table: pd.DataFrame, atlas: Atlas | None, panel: Panel, skip: Collection[Any]
) -> pd.DataFrame:
    """By the panel's ids. Codes, and names that few regions share, describe nothing."""
    columns: dict[str, pd.Series] = {}
    for name, column, regions in _columns(table, atlas, panel):
        if name in skip or str(name) in columns or len(columns) == _MOST_COLUMNS:
            continue
        summary = _by_region(column, regions)
        if summary is not None and summary.nunique() > 1:
            columns[str(name)] = summary
    return pd.DataFrame(columns, index=pd.RangeIndex(len(panel.ids)))


def other_names(
    table: pd.DataFrame, atlas: Atlas | None, panel: Panel, ids: pd.Index
) -> dict[str, dict[str, str]]:
    """By column and id: the texts and codes that are constant in a region, and tell most apart."""
    found: dict[str, dict[str, str]] = {}
    for name, column, regions in _columns(table, atlas, panel) if len(ids) <= _MOST_NAMED else ():
        if not (is_string_dtype(column.dropna()) or is_integer_dtype(column)):
            continue
        pairs = pd.DataFrame({"region": regions, "text": column.astype("str")})
        texts = pairs.dropna().drop_duplicates().set_index("region")["text"].sort_index()
        is_name = texts.index.is_unique and 2 * texts.nunique() > len(ids)
        if is_name and texts.str.len().max() <= _LONGEST_NAME and len(found) < _MOST_COLUMNS:
            found.setdefault(str(name), dict(zip(map(str, ids[texts.index]), texts, strict=True)))
    return found


def _columns(
    table: pd.DataFrame, atlas: Atlas | None, panel: Panel
) -> Iterator[tuple[Any, pd.Series, np.ndarray]]:
    """The table's and then the map's, at the fitted rows, with each row's region."""
    cells, fitted = panel.cells, {period.position for period in panel.periods}
    used = np.array([period.position in fitted for period in cells.periods])[cells.moment]
    position = pd.Index(panel.ids).get_indexer
    sources = [(table, cells.rows[used], position(cells.ids)[cells.region[used]])]
    if atlas is not None:
        sources.append((atlas.rows, np.arange(len(atlas.rows)), position(atlas.row_ids)))
    for frame, rows, regions in sources:
        for name, column in frame.items():
            yield (
                name,
                column.iloc[rows[regions >= 0]].reset_index(drop=True),
                regions[regions >= 0],
            )


def _by_region(column: pd.Series, regions: np.ndarray) -> pd.Series | None:
    if column.dtype.kind in "Mmc" or column.dtype.name == "geometry":
        return None
    if column.dtype.kind in "biuf":
        values = pd.Series(column.to_numpy(float, na_value=np.nan))
        is_label = has_word(column.name, _CODES) or (
            sounds_like_time(column.name) and len(str(column.name)) < 10
        )
        if is_label and not (values.dropna() % 1).any():
            return None
        return values.where(np.isfinite(values)).groupby(regions).mean()
    pairs = pd.DataFrame({"region": regions, "text": column.astype("str")})
    counts = pairs.groupby(["region", "text"]).size().sort_values(ascending=False, kind="stable")
    commonest = counts.reset_index().drop_duplicates("region").set_index("region")["text"]
    return commonest if 2 * commonest.nunique() <= len(commonest) else None
