"""From a long table and its regions to a Dataset."""

from __future__ import annotations

import os
import re
import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, GeoSeries

from mrf_core.errors import InputError
from mrf_core.inputs import provenance
from mrf_core.inputs.boundaries.reader import read_regions
from mrf_core.inputs.boundaries.repair import repaired, to_longitude_latitude
from mrf_core.inputs.cells import read_times
from mrf_core.inputs.choices import Choices, several
from mrf_core.inputs.columns import lookup_column, with_index_as_columns
from mrf_core.inputs.join.matching import Join, join_regions
from mrf_core.inputs.neighbours.building import Draft
from mrf_core.inputs.neighbours.edges import tidy
from mrf_core.inputs.neighbours.given import given_graph
from mrf_core.inputs.tables.reader import read_panel
from mrf_core.inputs.variables.panel import build_panel
from mrf_core.inputs.variables.profile import region_profile
from mrf_core.inputs.variables.selection import chosen_regions, filter_rows
from mrf_core.inputs.wording import WARNING, Notes, listing
from mrf_core.model.dataset import Dataset

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")


def prepare(
    panel: Any,
    regions: Any,
    *,
    id: Any,
    time: Any,
    y: Any,
    x: Any = (),
    region_id: Any = None,
    neighbors: Any = "queen",
    **options: Any,
) -> Dataset:
    """Join, transform and check the data. docs/data.md describes the options.

    Neither frame is changed. Every guess and omission is in the Dataset's notes, and those that
    may mean a wrong result are also issued as warnings.
    """
    given = {"id": id, "time": time, "y": y, "x": x, "region_id": region_id}
    dataset = build_dataset(panel, regions, Choices.parse(neighbors=neighbors, **given, **options))
    for note in dataset.notes:
        if note.startswith(WARNING):
            warnings.warn(note.removeprefix(WARNING), stacklevel=3)
    return dataset


def build_dataset(panel: Any, regions: Any, choices: Choices) -> Dataset:
    """The three stages. The dashboard runs them one by one, and keeps each."""
    return draft(link(panel, regions, choices)).with_neighbours(choices)


@dataclass(frozen=True, eq=False)
class Linked:
    """The table joined to the map."""

    table: pd.DataFrame
    join: Join
    choices: Choices
    notes: tuple[str, ...]
    sources: dict[str, Any]
    memo: dict[Any, Any] = field(default_factory=dict)  # work that other variables can reuse

    def time_labels(self, frequency: str | None, date_order: str | None) -> list[str]:
        choices = replace(
            self.choices, frequency=frequency, date_order=date_order, drop_invalid=True
        )
        return [period.label for period in read_times(self.table, choices, [])[1]]


def link(panel: Any, regions: Any, choices: Choices) -> Linked:
    for role in ("id", "time"):
        if getattr(choices, role) is None:
            raise InputError(f"{role} is not given. Set it to the name of a column.")
    regions = _as_regions(regions)
    panel = _as_table(regions if panel is None else panel, choices)
    sources = {"panel": provenance.source_of(panel), "regions": provenance.source_of(regions)}
    notes = provenance.notes_of(panel)
    if regions is not None:
        notes = provenance.notes_of(regions) + notes
        regions = with_index_as_columns(regions)
        regions = regions if sources["regions"] else repaired(regions, notes)
    table, regions = filter_rows(with_index_as_columns(panel), regions, choices.where, notes)
    return Linked(
        table, join_regions(table, regions, choices, notes), choices, tuple(notes), sources
    )


def draft(linked: Linked) -> Draft:
    join, choices = linked.join, linked.choices
    if choices.y is None:
        raise InputError("y is not given. Set it to the name of a column.")
    join.check_enough()
    notes = [*linked.notes, *join.notes()]
    ids, drawn = chosen_regions(join, choices)
    if join.atlas is None:
        ids = drawn = _inside_graph(ids, join, choices, notes)
    labels = _public_ids(join, drawn, linked.table)
    ids, drawn = (sorted(regions, key=labels.__getitem__) for regions in (ids, drawn))
    panel = build_panel(linked.table, join, ids, choices, notes)
    ids, periods = panel.ids, panel.periods
    index = pd.Index([labels[id] for id in ids], name="id")
    fitted = [*several(choices.id), *several(choices.time), choices.y, *choices.x, *choices.common]
    region_names = join.names if join.atlas is None else join.atlas.shapes["name"].to_dict()
    shapes = _shapes(linked, {id: labels[id] for id in drawn}, notes)
    respelled = {
        id: labels[to] for id, to in sorted(join.matches.items()) if id != str(labels.get(to, id))
    }
    dataset = Dataset(
        ids=index,
        names=tuple(region_names[id] for id in ids),
        times=np.array([period.position for period in periods]),
        time_labels=tuple(period.label for period in periods),
        **panel.variables,
        profile=region_profile(linked.table, join.atlas, panel, fitted).set_axis(index),
        edges=tidy([]),
        shapes=shapes,
        notes=tuple(dict.fromkeys(notes)),
        recipe=linked.sources
        | {"arguments": _arguments(choices), "terms": panel.record, "spellings": respelled},
    )
    outlines = None if join.atlas is None else join.atlas.shapes.geometry.loc[ids]
    return Draft(dataset, ids, outlines, join.spellings, join.atlas, linked.memo)


def _inside_graph(ids: list[str], join: Join, choices: Choices, notes: Notes) -> list[str]:
    """With no map, a graph that lists its islands says which ids are regions."""
    graph = given_graph(choices, join.spellings, None, [])
    if graph is None or not graph.lists_islands:
        return ids
    if outside := [id for id in ids if id not in graph.members]:
        notes.append(f"{WARNING}Left out ids that the neighbour graph lacks: {listing(outside)}.")
    return [id for id in ids if id in graph.members]


def _shapes(linked: Linked, labels: dict[str, Any], notes: Notes) -> GeoDataFrame | None:
    if linked.join.atlas is None:
        return None
    if linked.memo.get("shapes", (None,))[0] != labels:
        own_notes: Notes = []
        shapes = to_longitude_latitude(linked.join.atlas.shapes.loc[list(labels)], own_notes)
        shapes.index = pd.Index(list(labels.values()), name="id")
        linked.memo["shapes"] = (labels, shapes, own_notes)
    _, shapes, own_notes = linked.memo["shapes"]
    notes += own_notes
    return shapes


def _as_regions(regions: Any) -> GeoDataFrame | None:
    if isinstance(regions, GeoSeries):
        return GeoDataFrame(geometry=regions)
    if not isinstance(regions, pd.DataFrame):
        return None if regions is None else read_regions(regions)
    if not isinstance(regions, GeoDataFrame) or regions.active_geometry_name not in regions:
        raise InputError(
            "regions has no geometry. Give the table first and the map second, as a GeoDataFrame "
            "such as read_regions returns."
        )
    return regions


def _as_table(panel: Any, choices: Choices) -> pd.DataFrame:
    if isinstance(panel, pd.Series):
        panel = panel.to_frame()
    if not isinstance(panel, pd.DataFrame):
        if not isinstance(panel, str | os.PathLike | list | tuple):
            raise InputError(f"panel must be a DataFrame, not {type(panel).__name__}.")
        return read_panel(panel)
    if panel.empty:
        raise InputError("The table has no rows. Give one row for each region and time.")
    time = several(choices.time)[0]
    if panel.columns.nlevels > 1 or lookup_column(with_index_as_columns(panel), time) is None:
        # A frame with its years across has no time column until it is made long.
        return read_panel(panel)
    return panel


def _public_ids(join: Join, regions: list[str], table: pd.DataFrame) -> dict[str, Any]:
    """The map's spelling, unless the map has lost zeros that the table kept."""
    spelled = {id: id for id in regions}
    in_table = table[join.key.name] if join.key.name in table.columns else pd.Series(dtype="str")
    if all(_INTEGER.fullmatch(id) for id in regions):
        if pd.api.types.infer_dtype(in_table) in ("integer", "floating", "mixed-integer-float") or (
            isinstance(in_table.dtype, pd.CategoricalDtype)
            and in_table.cat.categories.dtype.kind in "iu"
        ):
            return {id: int(id) for id in regions}
        spelled |= {to: id for id, to in sorted(join.matches.items()) if id.lstrip("0") == to}
    return spelled


def _arguments(choices: Choices) -> dict[str, Any]:
    arguments = choices.as_arguments()
    return {"id": choices.id, "time": choices.time, "y": choices.y, "x": choices.x} | arguments
