"""Keeping some of the rows and regions."""

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from mrf_core.errors import InputError, Message, Option
from mrf_core.inputs.choices import Choices
from mrf_core.inputs.columns import find_column, lookup_column
from mrf_core.inputs.join.joined import Join
from mrf_core.inputs.join.keys import Key
from mrf_core.inputs.join.matching import resolve_ids
from mrf_core.inputs.join.spelling.ids import match_ids
from mrf_core.inputs.wording import Notes, listing, quoted

_MARGIN = 5.0  # degrees


def filter_rows(
    table: pd.DataFrame, regions: GeoDataFrame | None, where: dict[str, list[str]], notes: Notes
) -> tuple[pd.DataFrame, GeoDataFrame | None]:
    """Each condition applies to whichever of the table and the map has its column."""
    for name, values in where.items():
        on_map = regions is not None and lookup_column(regions, name) is not None
        in_table = lookup_column(table, name) is not None or not on_map
        if in_table:
            table = _rows_with(table, name, values, "table")
        if on_map:
            try:
                regions = _rows_with(regions, name, values, "map")
            except InputError:
                if not in_table:
                    raise
        notes.append(f"Kept only the rows where {quoted(name)} is {listing(values)}.")
    return table, regions


def chosen_regions(join: Join, choices: Choices) -> tuple[list[str], list[str]]:
    """The regions whose rows are used, and those that are drawn."""
    joined = set(join.matches.values())
    spellings = join.spellings
    on_map = set(spellings.values())

    def named(ids: list[str], role: str) -> set[str]:
        return {spellings[id] for id in resolve_ids(ids, sorted(spellings), role, "joined data")}

    drawn = named(choices.include, "include") if choices.include else on_map
    drawn = drawn - named(choices.exclude, "exclude") if choices.exclude else drawn
    if not drawn & joined:
        raise InputError(
            "No region with data is left.",
            Message("Change ", Option("include"), " or ", Option("exclude"), "."),
        )
    if join.atlas and join.bundled and join.bundled.map == "countries":
        drawn &= _among(join.atlas.shapes, drawn & joined)
    return sorted(drawn & joined), sorted(drawn)


def _among(shapes: GeoDataFrame, ids: set[str]) -> set[str]:
    """The regions in the part of the world that these span, so that Europe is not drawn small."""
    points = shapes.representative_point().get_coordinates()
    own = points.loc[sorted(ids)]
    inside = (points >= own.min() - _MARGIN) & (points <= own.max() + _MARGIN)
    return set(points.index[inside.all(axis=1)])


def _rows_with(frame: pd.DataFrame, name: str, values: list[str], holder: str) -> pd.DataFrame:
    key = Key.of(frame, find_column(frame, name, "where", holder))
    found = match_ids(filter(None, values), key.ids)
    has_blanks = bool((key.codes < 0).any())
    if unknown := [value for value in values if value not in found and (value or not has_blanks)]:
        raise InputError(
            f"The {holder}'s {quoted(name)} is never {listing(unknown)}. "
            f"Use one of its values: {listing([''] * has_blanks + key.ids, 20)}."
        )
    kept = set(found.values())
    return frame[np.array([*(id in kept for id in key.ids), "" in values])[key.codes]]
