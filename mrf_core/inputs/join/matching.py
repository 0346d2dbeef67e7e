"""The join itself, and its report."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from mrf_core.errors import InputError
from mrf_core.inputs.choices import SUGGESTED, Choices, several
from mrf_core.inputs.columns import find_column
from mrf_core.inputs.join import keys
from mrf_core.inputs.join.atlas import Atlas, check_namesakes
from mrf_core.inputs.join.ids import match_ids
from mrf_core.inputs.join.keys import Key
from mrf_core.inputs.join.suggestions import suggest
from mrf_core.inputs.wording import (
    WARNING,
    Notes,
    counted,
    first_few,
    listing,
    name_and_id,
    quoted,
    with_names,
)


@dataclass(frozen=True, eq=False)
class Join:
    key: Key  # the table's ids
    matches: dict[str, str]  # table's id -> region
    names: dict[str, str]  # table's id -> its name in the table
    atlas: Atlas | None
    suggestions: dict[str, str]

    @property
    def only_in_table(self) -> list[str]:
        return sorted(id for id in self.key.ids if id not in self.matches)

    @property
    def only_on_map(self) -> list[str]:
        ids = () if self.atlas is None else self.atlas.shapes.index
        return sorted(set(ids) - set(self.matches.values()))

    @property
    def spellings(self) -> dict[str, str]:
        """The region of every id, the map's and the table's."""
        return {id: id for id in [*self.only_on_map, *self.matches.values()]} | self.matches

    def labels(self) -> dict[str, str]:
        """Each region of the map, for a list to choose from."""
        names = {} if self.atlas is None else self.atlas.shapes["name"].sort_values().to_dict()
        return {id: name_and_id(name, id) for id, name in names.items()}

    def check_enough(self) -> None:
        """Apart from joining, so that the dashboard can still offer the suggestions."""
        if len(self.matches) < 2 and self.suggestions:
            raise InputError(
                f"The ids in {quoted(self.key.name)} do not match the map as they are written. Set "
                "id and region_id to columns that agree, or accept the suggestions (set matches "
                f"to '{SUGGESTED}'): {_pairs(list(self.suggestions.items()), 3)}."
            )

    def notes(self) -> Notes:
        notes = []
        if respelled := [(id, to) for id, to in sorted(self.matches.items()) if id != to]:
            count = counted(len(respelled), "id")
            notes.append(f"{count} matched under another spelling: {_pairs(respelled, 3)}.")
        in_table, on_map = self.only_in_table, self.only_on_map
        if in_table:
            notes.append(
                f"{WARNING if on_map else ''}Left out {counted(len(in_table), 'id')} that the map "
                f"lacks (totals, or regions outside it): {with_names(in_table, self.names)}."
            )
        if on_map and self.atlas is not None:
            names = self.atlas.shapes["name"].to_dict()
            notes.append(
                f"The table has no rows for {counted(len(on_map), 'region')} of the map, drawn "
                f"grey: {with_names(on_map, names)}."
            )
        if self.suggestions:
            notes.append(
                f"{WARNING}These may be the same regions: "
                f"{_pairs(list(self.suggestions.items()))}. To join them, accept the suggestions "
                f"(set matches to '{SUGGESTED}')."
            )
        return notes


def key_from(frame: pd.DataFrame, columns: Any, role: str, holder: str = "table") -> Key:
    """Several columns make one id: state 6 and county 1 give 06001."""
    parts = [Key.of(frame, find_column(frame, name, role, holder)) for name in several(columns)]
    if len(parts) == 1:
        return parts[0]
    are_digits = all(id.isdigit() for part in parts for id in part.ids)
    texts = [pd.Series(part.rows, dtype="str") for part in parts]
    if are_digits:
        texts = [
            text.str.zfill(max(map(len, part.ids), default=0))
            for text, part in zip(texts, parts, strict=True)
        ]
    name = " + ".join(str(part.name) for part in parts)
    joined = texts[0].str.cat(texts[1:], sep="" if are_digits else ", ")
    return Key.of(pd.DataFrame({name: joined}), name)


def join_regions(
    table: pd.DataFrame, regions: GeoDataFrame | None, choices: Choices, notes: Notes
) -> Join:
    key = key_from(table, choices.id, "id")
    if not key.ids:
        raise InputError(f"The column {quoted(key.name)} is empty. Set id to the regions' column.")
    names = _names_in_table(table, key)
    if regions is None:
        return Join(key, {id: id for id in key.ids}, names, None, {})
    candidates = keys.map_keys(regions, also=key.name)
    map_key = _map_key(key, table, regions, candidates, choices, notes)
    atlas = Atlas.of(regions, map_key, candidates, notes)
    matches = _match(key, map_key.ids, table, choices)
    on_map = atlas.shapes["name"].drop(list(set(matches.values())))
    suggestions = suggest(
        {id: name for id, name in names.items() if id not in matches}, on_map.to_dict()
    )
    if choices.matches == SUGGESTED:
        matches, suggestions = matches | suggestions, {}
    if len(matches) + len(suggestions) < min(2, len(key.ids)):
        raise InputError(keys.nothing_matches(key, [map_key], candidates, table))
    confirmed = choices.region_id is not None
    notes += check_namesakes(regions, map_key, candidates, set(matches.values()), confirmed)
    return Join(key, matches, names, atlas, suggestions)


def _map_key(
    key: Key,
    table: pd.DataFrame,
    regions: GeoDataFrame,
    candidates: list[Key],
    choices: Choices,
    notes: Notes,
) -> Key:
    if choices.region_id is not None:
        chosen = key_from(regions, choices.region_id, "region_id", "map").without_placeholders()
    else:
        accepted = choices.matches if isinstance(choices.matches, dict) else {}
        respelled = Key(key.name, key.codes, [accepted.get(id, id) for id in key.ids])
        row_numbers = Key("index", np.arange(len(regions)), list(map(str, range(len(regions)))))
        is_by_row = set(key.ids) == set(row_numbers.ids) and not keys.best_key(key, candidates)
        chosen = keys.choose_map_key(
            respelled, [row_numbers] if is_by_row else candidates, table, notes
        )
    return keys.fill_missing_ids(chosen, candidates, notes)


def _match(key: Key, targets: list[str], table: pd.DataFrame, choices: Choices) -> dict[str, str]:
    time_columns = [find_column(table, name, "time") for name in several(choices.time)]
    positions = {id: position for position, id in enumerate(key.ids)}
    rows_of: dict[int, np.ndarray] = {}
    moments = np.empty(0)

    def is_one_region(spellings: list[str]) -> bool:
        """Spellings that never share a time, as when files of different years were stacked."""
        nonlocal moments
        if not rows_of:
            rows_of.update(table.groupby(key.codes).indices)
            moments = table.groupby(time_columns, sort=False, dropna=False).ngroup().to_numpy()
        times = [set(moments[rows_of[positions[id]]]) for id in spellings]
        return len(set().union(*times)) == sum(map(len, times))

    given = choices.matches if isinstance(choices.matches, dict) else {}
    accepted = dict(
        zip(
            resolve_ids(list(given), key.ids, "matches", "table"),
            resolve_ids(list(given.values()), targets, "matches", "map"),
            strict=True,
        )
    )
    return (
        match_ids((id for id in key.ids if id not in accepted), targets, is_one_region) | accepted
    )


def resolve_ids(given: list[str], known: list[str], role: str, holder: str) -> list[str]:
    """Ids that a user typed, in the spelling of `known`."""
    found = match_ids(set(given), known, lambda _: True) if given else {}
    if unknown := [id for id in given if id not in found]:
        raise InputError(
            f"{role} names {listing(unknown)}, which the {holder} does not have. "
            f"Use its ids, such as {listing(known[:3])}."
        )
    return [found[id] for id in given]


def _names_in_table(table: pd.DataFrame, key: Key) -> dict[str, str]:
    codes, firsts = np.unique(key.codes, return_index=True)
    texts = table.iloc[firsts[codes >= 0]].select_dtypes(exclude="number")
    once = Key(key.name, np.arange(len(key.ids)), key.ids)
    named = keys.name_key(once, keys.candidate_keys(texts)) or once
    return {id: name or id for id, name in zip(key.ids, named.rows, strict=True)}


def _pairs(pairs: list[tuple[str, str]], most: int = 8) -> str:
    return first_few((f"{quoted(id)} as {quoted(to)}" for id, to in pairs), len(pairs), most)
