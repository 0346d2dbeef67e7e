"""The map with one row for each region."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from mrf_core.errors import InputError, Message, Option
from mrf_core.inputs import limits
from mrf_core.inputs.join.keys import Key, name_key
from mrf_core.inputs.wording import WARNING, Notes, counted, listing, quoted


@dataclass(frozen=True, eq=False)
class Atlas:
    shapes: GeoDataFrame  # name and geometry by id, in the file's own coordinates
    rows: pd.DataFrame  # the file's rows
    row_ids: np.ndarray  # the id of each of them
    key_name: str

    @classmethod
    def of(cls, regions: GeoDataFrame, key: Key, candidates: list[Key], notes: Notes) -> Self:
        limits.check_region_count(len(key.ids))
        named = name_key(key, candidates) or key
        names = pd.Series(named.rows).fillna(pd.Series(key.rows))
        row_ids = _with_ids_for_all(key, names, notes)
        shapes = GeoDataFrame(
            {"name": names.fillna(pd.Series(row_ids)).astype("str").array},
            geometry=regions.geometry.array,
            index=pd.Index(row_ids, dtype="str"),
        )
        return cls(_one_row_each(shapes, notes), regions, row_ids, str(key.name))

    def attribute(self, column: object, ids: list[str]) -> pd.Series:
        values = self.rows[column].groupby(self.row_ids)
        if (differs := values.nunique().reindex(ids) > 1).any():
            raise InputError(
                f"The map's {quoted(column)} differs between the rows of "
                f"{listing(differs.index[differs])}. Give it in a table, with one row a region."
            )
        return values.first().reindex(ids)


def check_namesakes(
    regions: GeoDataFrame, key: Key, candidates: list[Key], used: set[str], confirmed: bool
) -> Notes:
    """Two counties called Washington are not one region in two rows."""
    ids = pd.Series(key.rows)
    repeated = (ids.duplicated(keep=False) & ids.isin(used)).to_numpy()
    if not key.is_wordy or not repeated.any():
        return []
    for other in candidates:
        is_text = other.name in regions and regions[other.name].dtype.kind not in "iuf"
        if is_text and len(other.ids) == len(regions) and not other.is_wordy:
            problem = (
                f"Several rows of the map have the same {quoted(key.name)} "
                f"({listing(ids[repeated].unique())}) but differ in {quoted(other.name)}"
            )
            if confirmed:
                return [f"{WARNING}{problem}. They were taken as parts of one region."]
            raise InputError(
                f"{problem}.",
                Message(
                    "If they are different regions, match on codes, or keep part of the map with ",
                    Option("where"),
                    ". If they are parts of one region, set ",
                    Option("region_id", key.name),
                    ".",
                ),
            )
    return []


def _with_ids_for_all(key: Key, names: pd.Series, notes: Notes) -> np.ndarray:
    row_ids, blank = key.rows.copy(), np.flatnonzero(key.codes < 0)
    for number, row in enumerate(blank, 1):
        row_ids[row] = f"(no id: {number if pd.isna(names[row]) else names[row]})"
    if len(blank):
        notes.append(f"{counted(len(blank), 'shape')} of the map had no {quoted(key.name)}.")
    return row_ids


def _one_row_each(shapes: GeoDataFrame, notes: Notes) -> GeoDataFrame:
    repeated = shapes.index.duplicated(keep=False)
    if not repeated.any():
        return shapes
    parts = pd.DataFrame(shapes[repeated]).groupby(level=0)
    geometries = shapes.geometry.to_numpy()[repeated]
    merged = GeoDataFrame(
        {"name": parts["name"].min()},
        geometry=[_union(geometries[parts.indices[id]]) for id in parts.size().index],
        crs=shapes.crs,
    )
    notes.append(
        f"The map has several rows for {counted(len(merged), 'region')}, and each one's parts were "
        f"merged: {listing(merged.index)}."
    )
    return pd.concat([shapes[~repeated], merged])


def _union(parts: np.ndarray) -> shapely.Geometry:
    # Sorted and without copies, so that neither the order nor repeats of rows matter.
    return shapely.union_all(shapely.from_wkb(sorted(set(shapely.to_wkb(parts)))))
