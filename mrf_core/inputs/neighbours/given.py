"""A graph that the user brings: a GAL file, a libpysal Graph or W, or {id: [ids]}."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from mrf_core.errors import ForCode, InputError, Message, Option, bad_value
from mrf_core.inputs.choices import RULES, NeighbourChoices, several
from mrf_core.inputs.columns import lookup_column
from mrf_core.inputs.files import InputFile, open_file
from mrf_core.inputs.join.atlas import Atlas
from mrf_core.inputs.join.keys import candidate_keys
from mrf_core.inputs.join.spelling.ids import id_text, match_ids
from mrf_core.inputs.neighbours.edges import NEIGHBOURS, Edges, check_link_count, tidy
from mrf_core.inputs.neighbours.gal import read_gal
from mrf_core.inputs.wording import WARNING, Notes, counted, listing, quoted


@dataclass(frozen=True)
class GivenGraph:
    links: set[tuple[str, str]]  # between regions
    members: set[str]
    lists_islands: bool  # if so, an id that it lacks is outside it

    def edges(self, ids: list[str], notes: Notes) -> Edges:
        at = {id: position for position, id in enumerate(ids)}
        if absent := [id for id in ids if id not in self.members]:
            notes.append(
                f"{WARNING}{NEIGHBOURS}the graph lacks {counted(len(absent), 'region')}, which "
                f"will have none: {listing(absent)}."
            )
        if one_way := sum((second, first) not in self.links for first, second in self.links):
            notes.append(f"{NEIGHBOURS}made {counted(one_way, 'one-way link')} two-way.")
        return tidy([(at[a], at[b]) for a, b in self.links if a in at and b in at])


def given_graph(
    choices: NeighbourChoices, spellings: dict[str, str], atlas: Atlas | None, notes: Notes
) -> GivenGraph | None:
    """None for a rule such as queen. `spellings` gives the region of each known id."""
    if choices.rule:
        return None
    lists, column = _neighbour_lists(choices.neighbors)
    check_link_count(sum(map(len, lists.values())) // 2)
    region_of = _regions_of(lists, column, spellings, atlas, notes)
    links = {
        (region_of[id], region_of[other])
        for id, others in lists.items()
        for other in others
        if id in region_of and other in region_of
    }
    is_plain = isinstance(choices.neighbors, Mapping)
    members = set(region_of.values()) if lists else set(spellings.values())
    return GivenGraph(links, members, lists_islands=not is_plain)


def _neighbour_lists(source: Any) -> tuple[dict[str, list[str]], str | None]:
    if isinstance(source, str) and not re.search(r"[./\\]", source):
        raise bad_value("neighbors", quoted(source), f"Use {', '.join(RULES)} or a GAL file.")
    if isinstance(source, str | Path | InputFile):
        return read_gal(open_file(source))
    lists = getattr(source, "neighbors", source)
    if not isinstance(lists, Mapping):
        raise InputError(
            Message(Option("neighbors"), f" is a {type(source).__name__}."),
            f"Use {', '.join(RULES)}, a GAL file, a libpysal Graph or W, or {{id: [ids]}}.",
        )
    if lists is not source:
        weights = source.weights
        lists = {
            id: [other for other, weight in zip(others, weights[id], strict=True) if weight]
            for id, others in lists.items()
        }
    return {id_text(id): list(map(id_text, several(others))) for id, others in lists.items()}, None


def _regions_of(
    lists: dict[str, list[str]],
    column: str | None,
    spellings: dict[str, str],
    atlas: Atlas | None,
    notes: Notes,
) -> dict[str, str]:
    """A graph's ids are the regions' own, another column of the map, or its row numbers."""
    nodes = list(dict.fromkeys([*lists, *(id for others in lists.values() for id in others)]))
    direct = {node: spellings[id] for node, id in match_ids(nodes, spellings).items()}
    named = None if atlas is None or column is None else lookup_column(atlas.rows, column)
    lacks_key = atlas is not None and column is not None and named is None
    count_rows = set(nodes) <= set(map(str, range(len(nodes) + 1)))  # as almost any key might
    if len(direct) == len(nodes) and named is None and not (lacks_key and count_rows):
        return direct
    readings = [("regions' ids", direct)] * (named is None)
    for description, known in [] if atlas is None else _other_ids(atlas, named, len(nodes)):
        readings.append((description, {n: known[id] for n, id in match_ids(nodes, known).items()}))
    readings = [reading for reading in readings if len(reading[1]) == len(nodes)]
    if readings and atlas is not None and lacks_key:
        description, found = min(readings, key=lambda item: _link_length(lists, item[1], atlas))
        notes.append(
            f"{WARNING}{NEIGHBOURS}the map has no column {quoted(column)}, which the file names as "
            f"its key. Its ids were taken as the map's {description}: check the links."
        )
        return found
    for description, found in readings[:1]:
        notes.append(f"{NEIGHBOURS}the graph's ids were taken as the map's {description}.")
        return found
    regions = set(spellings.values())
    lacking = len(regions - set(direct.values()))
    are_positions = set(nodes) == set(map(str, range(len(nodes))))
    if len(direct) < len(nodes) and lacking and (are_positions or lacking > len(regions) / 2):
        strangers = [node for node in nodes if node not in direct]
        raise InputError(
            f"The neighbour graph has ids ({listing(strangers, 3)}) that do not match the "
            f"regions' ({listing(sorted(regions), 3)}).",
            Message(
                ForCode(
                    "Build it with the same ids, as from regions.set_index(id).",
                    "Make it with the same ids.",
                )
            ),
        )
    if strangers := [node for node in nodes if node not in direct]:
        notes.append(f"{NEIGHBOURS}left out of the graph, having no data: {listing(strangers)}.")
    return direct


def _link_length(lists: dict[str, list[str]], region_of: dict[str, str], atlas: Atlas) -> float:
    """Under the wrong ids, links run across the map."""
    centres = pd.Series(shapely.centroid(atlas.shapes.geometry.to_numpy()), atlas.shapes.index)
    ends = centres.loc[[region_of[end] for a in lists for b in lists[a] for end in (a, b)]]
    return float(np.nansum(shapely.distance(ends.to_numpy()[::2], ends.to_numpy()[1::2])))


def _other_ids(atlas: Atlas, named: Any, count: int) -> list[tuple[str, dict[str, str]]]:
    def by(labels: Any) -> dict[str, str]:
        return {id_text(label): id for label, id in zip(labels, atlas.row_ids, strict=True)}

    rows = len(atlas.rows)
    unique = [key for key in candidate_keys(atlas.rows) if len(key.ids) == rows]
    # libpysal numbers regions by the frame's index, which is the column "index" by now.
    stated = [key for key in unique if key.name in (named, "index")]
    columns = [(f"column {quoted(key.name)}", by(key.rows)) for key in [*stated, *unique]]
    if count != rows:
        return columns
    from_zero, from_one = (("row numbers", by(range(first, first + rows))) for first in (0, 1))
    return [*columns[: len(stated)], from_zero, *columns[len(stated) :], from_one]
