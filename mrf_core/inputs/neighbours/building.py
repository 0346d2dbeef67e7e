"""From the user's choices to the edges, with a report on islands and components."""

from __future__ import annotations

from dataclasses import fields, replace

import numpy as np
import shapely
from geopandas import GeoDataFrame, GeoSeries

from mrf_core.errors import InputError
from mrf_core.inputs.choices import NeighbourChoices
from mrf_core.inputs.dataset import Dataset
from mrf_core.inputs.join.matching import resolve_ids
from mrf_core.inputs.neighbours.contiguity import contiguity
from mrf_core.inputs.neighbours.edges import (
    NEIGHBOURS,
    Edges,
    components,
    degrees,
    joined,
    tidy,
    without,
)
from mrf_core.inputs.neighbours.given import GivenGraph, given_graph
from mrf_core.inputs.neighbours.nearest import connecting_edges, nearest_edges
from mrf_core.inputs.wording import WARNING, Notes, counted, first_few, listing, quoted

DEFAULT_K = 6  # the mean number of neighbours on a map of polygons


def build_edges(
    ids: list[str],
    shapes: GeoDataFrame | None,
    graph: GivenGraph | None,
    choices: NeighbourChoices,
    notes: Notes,
) -> Edges:
    """`shapes` has one row for each of `ids`, in their order."""
    edges = _by_rule(shapes, choices, notes) if graph is None else graph.edges(ids, notes)
    removed = _positions(choices.remove_links, ids, "remove_links")
    added = _positions(choices.add_links, ids, "add_links")
    if choices.connect:
        if shapes is None:
            raise InputError("connect needs a map to measure distances on. Give the regions.")
        before = without(joined(edges, added), removed)
        links = connecting_edges(shapes.geometry, before, choices.connect == "islands")
        notes += _changed(f"linked {choices.connect} to their nearest region", links, ids)
        edges = joined(edges, links)
    notes += _changed("added by hand", added, ids) + _changed("removed by hand", removed, ids)
    edges = without(joined(edges, added), removed)
    notes += _connectivity(ids, edges)
    return edges


def with_neighbours(dataset: Dataset, choices: NeighbourChoices) -> Dataset:
    """The same data under another graph, for a Dataset whose files are not at hand."""
    ids = [str(id) for id in dataset.ids]
    notes = [note for note in dataset.notes if not is_about_neighbours(note)]
    shapes = None if dataset.shapes is None else dataset.shapes.loc[dataset.ids]
    graph = given_graph(choices, {id: id for id in ids}, None, notes)
    edges = build_edges(ids, shapes, graph, choices, notes)
    replaced = {item.name for item in fields(choices)}
    kept = {k: v for k, v in dataset.recipe.get("arguments", {}).items() if k not in replaced}
    recipe = dataset.recipe | {"arguments": kept | choices.as_arguments()}
    return replace(dataset, edges=edges, notes=tuple(notes), recipe=recipe)


def is_about_neighbours(note: str) -> bool:
    return note.removeprefix(WARNING).startswith(NEIGHBOURS)


def _by_rule(shapes: GeoDataFrame | None, choices: NeighbourChoices, notes: Notes) -> Edges:
    if shapes is None:
        raise InputError(
            f"neighbors={choices.rule!r} needs a map. Give the regions, or set neighbors to a "
            "libpysal Graph or W, a GAL file or {id: [ids]}."
        )
    drawn = np.flatnonzero(shapely.get_num_coordinates(shapes.geometry.to_numpy()) > 0)
    geometry: GeoSeries = shapes.geometry.iloc[drawn]
    if len(drawn) < 2:
        return tidy([])
    are_polygons = shapely.get_dimensions(geometry.to_numpy()) == 2
    if choices.rule != "knn" and are_polygons.mean() > 0.5:
        if choices.k is not None:
            raise InputError(
                f"k has no use with {choices.rule} neighbours. Set neighbors to 'knn'."
            )
        edges = contiguity(geometry[are_polygons], choices.rule == "rook", choices.gap, notes)
        return tidy(drawn[are_polygons][edges])
    k = min(choices.k or DEFAULT_K, len(drawn) - 1)
    if choices.rule != "knn":
        notes.append(f"{NEIGHBOURS}the map has no polygons, so each point has its {k} nearest (k).")
    return tidy(drawn[nearest_edges(geometry, k)])


def _positions(links: list[list[str]], ids: list[str], role: str) -> Edges:
    at = {id: position for position, id in enumerate(ids)} if links else {}
    ends = resolve_ids([id for pair in links for id in pair], ids, role, "fitted data")
    return tidy([at[id] for id in ends])


def _changed(how: str, links: Edges, ids: list[str]) -> Notes:
    pairs = (f"{quoted(ids[first])} and {quoted(ids[second])}" for first, second in links)
    return [f"{NEIGHBOURS}{how}: {first_few(pairs, len(links))}."] if len(links) else []


def _connectivity(ids: list[str], edges: Edges) -> Notes:
    if not len(edges):
        return [
            f"{WARNING}{NEIGHBOURS}no region has any, so the fit cannot smooth over the map. "
            "Set a gap, or set neighbors to 'knn'."
        ]
    notes = []
    if islands := [ids[at] for at in np.flatnonzero(degrees(len(ids), edges) == 0)]:
        notes.append(
            f"{WARNING if len(islands) > len(ids) / 2 else ''}{NEIGHBOURS}there are none for "
            f"{counted(len(islands), 'island')}: {listing(islands)}. An island is clustered by "
            "its data alone, unless connect links it to its nearest region."
        )
    sizes = np.sort(np.bincount(components(len(ids), edges)))[::-1]
    if len(groups := sizes[sizes > 1]) > 1:
        notes.append(
            f"{NEIGHBOURS}the map falls into {len(groups):,} separate groups, of "
            f"{first_few(map(str, groups), len(groups))} regions. A cluster may still span them."
        )
    return notes
