"""From a long table and its regions to a Dataset."""

import os
import warnings
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, GeoSeries

from mrf_core.errors import ForCode, InputError, Message, Option
from mrf_core.inputs import provenance
from mrf_core.inputs.boundaries.reader import read_regions
from mrf_core.inputs.boundaries.repair import repaired, to_longitude_latitude
from mrf_core.inputs.by_region.profile import other_names, region_profile
from mrf_core.inputs.choices import Choices, several
from mrf_core.inputs.columns import lookup_column, with_index_as_columns
from mrf_core.inputs.fetching import Credit, arguments_for
from mrf_core.inputs.join.bundled import AUTO, MAPS, Bundled
from mrf_core.inputs.join.joined import Join
from mrf_core.inputs.join.matching import join_bundled, join_regions, table_key
from mrf_core.inputs.join.namesakes import display_names
from mrf_core.inputs.join.public_ids import public_ids
from mrf_core.inputs.join.verdicts import choose_map
from mrf_core.inputs.neighbours.building import Draft
from mrf_core.inputs.neighbours.edges import tidy
from mrf_core.inputs.neighbours.given import given_graph
from mrf_core.inputs.tables.reader import read_panel
from mrf_core.inputs.time.axis import read_times
from mrf_core.inputs.variables.panel import build_panel
from mrf_core.inputs.variables.selection import chosen_regions, filter_rows
from mrf_core.inputs.wording import WARNING, Notes, listing
from mrf_core.model.dataset import Dataset


def prepare(
    panel: Any,
    regions: Any,
    *,
    id: Any,
    time: Any = None,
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
            warnings.warn(str(note.removeprefix(WARNING)), stacklevel=3)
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
        return [period.label for period in read_times(self.table, choices, []).periods]


def _not_given(name: str, meaning: str) -> InputError:
    in_code = f"{name} is not given. Set it to the name of a column."
    return InputError(Message(ForCode(in_code, f"Choose a column for {meaning}.")))


def link(panel: Any, regions: Any, choices: Choices) -> Linked:
    if choices.id is None:
        raise _not_given("id", "the region id")
    if regions is None and choices.rule is not None:
        regions = AUTO
    if Bundled.is_named(regions):
        return _link_bundled(_as_table(panel, choices), regions, choices)
    regions = _as_regions(regions)
    panel = _as_table(regions if panel is None else panel, choices)
    sources = {"panel": provenance.source_of(panel), "regions": provenance.source_of(regions)}
    notes, layers = provenance.notes_of(panel), []
    if regions is not None:
        notes = provenance.notes_of(regions) + notes
        layers = provenance.choices_of(regions).get("layer", [])
        regions = with_index_as_columns(regions)
        regions = regions if sources["regions"] else repaired(regions, notes)
    if credit := Credit.of(regions):
        notes.append(f"The map: {credit}.")
        sources["map"] = {"credit": credit.maker, "year": credit.year, "licence": credit.licence}
        if sources["regions"] and (fetched := arguments_for(sources["regions"]["files"][0])):
            sources["regions"] = {"fetched": fetched}
    table, regions = filter_rows(with_index_as_columns(panel), regions, choices.where, notes)
    table_key(table, choices)  # another layer would not mend the table's own faults
    try:
        join = join_regions(table, regions, choices, notes, credit.year if credit else "")
    except InputError as refusal:
        if len(layers) < 2:
            raise
        raise InputError(
            Message(
                f"The map has several layers ({listing(layers, 12)}), and the table may be for "
                "another than the one that was read: set ",
                Option("layer"),
                " to choose it. ",
                refusal.message,
            )
        ) from None
    return Linked(table, join, choices, tuple(notes), sources)


def _link_bundled(panel: pd.DataFrame, name: str, choices: Choices) -> Linked:
    table, notes = with_index_as_columns(panel), provenance.notes_of(panel)
    own = {c: kept for c, kept in choices.where.items() if lookup_column(table, c) is not None}
    table, _ = filter_rows(table, None, own, notes)
    wanted = None if name == AUTO else Bundled.named(name)
    reading = choose_map(table, table_key(table, choices), wanted, choices)
    regions = reading.bundled.regions(set(reading.found["code"]))
    others = {column: kept for column, kept in choices.where.items() if column not in own}
    table, regions = filter_rows(table, regions, others, notes)
    join = join_bundled(table, regions, reading, choices, notes)
    sources = {"panel": provenance.source_of(panel), "regions": {"bundled": reading.bundled.name}}
    maker, year = MAPS[reading.bundled.map].maker, reading.bundled.year
    sources["map"] = {"credit": maker, "year": year, "licence": "public domain"}
    return Linked(table, join, choices, tuple(notes), sources)


def draft(linked: Linked, links: list[list[str]] | None = None) -> Draft:
    """Terms that take means over neighbours are provisional until the `links` are given."""
    join, choices = linked.join, linked.choices
    if choices.y is None:
        raise _not_given("y", "the response")
    join.check_enough()
    notes = [*linked.notes, *join.notes()]
    ids, drawn = chosen_regions(join, choices)
    if join.atlas is None:
        ids = drawn = _inside_graph(ids, join, choices, notes)
    labels = public_ids(join, drawn, linked.table)
    ids, drawn = (sorted(regions, key=labels.__getitem__) for regions in (ids, drawn))
    panel = build_panel(linked.table, join, ids, choices, notes, links)
    ids, periods = panel.ids, panel.periods
    index = pd.Index([labels[id] for id in ids], name="id")
    fitted = [*several(choices.id), *several(choices.time), choices.y, *choices.x, *choices.common]
    region_names = display_names(join, linked.table, drawn)
    shapes = _shapes(linked, {id: labels[id] for id in drawn}, notes)
    if shapes is not None:
        shapes = shapes.assign(name=[region_names[id] for id in drawn])
    respelled = {
        id: labels[to] for id, to in sorted(join.matches.items()) if id != str(labels.get(to, id))
    }
    by_region = panel.variables.keys() & {"sides", "explanatory"}
    dataset = Dataset(
        ids=index,
        names=tuple(region_names[id] for id in ids),
        times=np.array([period.position for period in periods]),
        time_labels=tuple(period.label for period in periods),
        **panel.variables | {name: panel.variables[name].set_axis(index) for name in by_region},
        profile=region_profile(linked.table, join.atlas, panel, fitted).set_axis(index),
        edges=tidy([]),
        shapes=shapes,
        notes=tuple(dict.fromkeys(notes)),
        recipe=linked.sources
        | {"arguments": _arguments(choices), "terms": panel.record, "spellings": respelled}
        | {"other_names": other_names(linked.table, join.atlas, panel, index)},
    )
    outlines = None if join.atlas is None else join.atlas.shapes.geometry.loc[ids]
    again = partial(draft, linked) if panel.needs_edges else None
    return Draft(dataset, ids, outlines, join.spellings, join.atlas, linked.memo, again)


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
    if panel.columns.nlevels > 1 or (
        time is not None and lookup_column(with_index_as_columns(panel), time) is None
    ):
        # A frame with its years across has no time column until it is made long.
        return read_panel(panel)
    return panel


def _arguments(choices: Choices) -> dict[str, Any]:
    arguments = choices.as_arguments()
    return {"id": choices.id, "time": choices.time, "y": choices.y, "x": choices.x} | arguments
