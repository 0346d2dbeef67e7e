"""The columns that were not fitted, with one value a region, for describing clusters."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from mrf_core.inputs.columns import has_word, sounds_like_time
from mrf_core.inputs.join.atlas import Atlas
from mrf_core.inputs.variables.panel import Panel

_MOST_COLUMNS = 60
_CODES = r"id|codes?|codigo|fid|objectid|geoid\w*|\w*fips\w*|\w+fp|\w+ns|iso\w*|flag|decimals"


def region_profile(
    table: pd.DataFrame, atlas: Atlas | None, panel: Panel, skip: Collection[Any]
) -> pd.DataFrame:
    """By the panel's ids. Codes, and names that few regions share, describe nothing."""
    cells, fitted = panel.cells, {period.position for period in panel.periods}
    used = np.array([period.position in fitted for period in cells.periods])[cells.moment]
    position = pd.Index(panel.ids).get_indexer
    sources = [(table, cells.rows[used], position(cells.ids)[cells.region[used]])]
    if atlas is not None:
        sources.append((atlas.rows, np.arange(len(atlas.rows)), position(atlas.row_ids)))
    columns: dict[str, pd.Series] = {}
    for frame, rows, regions in sources:
        rows, regions = rows[regions >= 0], regions[regions >= 0]
        for name, column in frame.items():
            if name in skip or str(name) in columns or len(columns) == _MOST_COLUMNS:
                continue
            summary = _by_region(column.iloc[rows].reset_index(drop=True), regions)
            if summary is not None and summary.nunique() > 1:
                columns[str(name)] = summary
    return pd.DataFrame(columns, index=pd.RangeIndex(len(panel.ids)))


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
