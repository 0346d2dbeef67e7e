"""The join itself."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from mrf_core.errors import InputError, Message, Option
from mrf_core.inputs.choices import SUGGESTED, Choices, several
from mrf_core.inputs.columns import find_column, words_of
from mrf_core.inputs.join import keys, verdicts, vintage
from mrf_core.inputs.join.atlas import Atlas, check_namesakes
from mrf_core.inputs.join.bundled import county_codes
from mrf_core.inputs.join.evidence import Evidence, Kind
from mrf_core.inputs.join.joined import Join
from mrf_core.inputs.join.keys import Key, key_from
from mrf_core.inputs.join.map_choice import MapCandidate
from mrf_core.inputs.join.pairing import choose_map_key, evidence_on
from mrf_core.inputs.join.parents import contradicted
from mrf_core.inputs.join.spelling.ids import match_ids
from mrf_core.inputs.join.spelling.suggestions import Dictionary, suggest
from mrf_core.inputs.wording import WARNING, Notes, listing, quoted


def join_regions(
    table: pd.DataFrame,
    regions: GeoDataFrame | None,
    choices: Choices,
    notes: Notes,
    year: str = "",
) -> Join:
    candidates = [] if regions is None else keys.map_keys(regions, table_key(table, choices).name)
    key, candidates = keys.with_joint_key(table, choices.id, candidates)
    names = keys.names_of(table, key)
    if regions is None:
        return Join(key, {id: id for id in key.ids}, names, None, {})
    map_key = _map_key(key, names, regions, candidates, choices, notes)
    if map_key is None:
        nothing = Join(key, {}, names, None, {}, year=year)
        raise verdicts.wrong_map(nothing, Evidence(), table, candidates, choices)
    atlas = Atlas.of(regions, map_key, candidates, notes)
    matches = match_ids(_open_ids(key, choices), map_key.ids, _region_test(key, table, choices))
    join = Join(key, matches, names, atlas, {}, year=year)
    weigh = partial(evidence_on, map_key, candidates, key, names)
    dictionary = partial(keys.by_any_name, map_key, candidates)
    join = _judged(join, weigh, dictionary, table, candidates, choices, notes)
    confirmed = choices.region_id is not None
    notes += check_namesakes(regions, map_key, candidates, set(join.matches.values()), confirmed)
    return join


def join_bundled(
    table: pd.DataFrame,
    regions: GeoDataFrame,
    reading: MapCandidate,
    choices: Choices,
    notes: Notes,
) -> Join:
    """`regions` is the reading's map, or the rows of it that were kept."""
    key, bundled = table_key(table, choices), reading.bundled
    atlas = Atlas.of(regions, Key.of(regions, "code"), [Key.of(regions, "name")], notes)
    found = reading.matches(_region_test(key, table, choices))
    matches = {
        id: found[id] for id in _open_ids(key, choices) if found.get(id) in atlas.shapes.index
    }
    join = Join(key, matches, keys.names_of(table, key), atlas, {}, bundled, bundled.year)
    notes.append(f"The map is a bundled one: {bundled.title} ({bundled.credit}).")
    if reading.is_by_name:
        notes.append(
            f"The ids in {quoted(key.name)} are not the map's, so their names were matched."
        )
    weigh = partial(reading.weigh, among=atlas.shapes.index)
    join = _judged(join, weigh, bundled.identify, table, [], choices, notes)
    if reading.is_of_another_level:
        notes.append(
            f"{WARNING}The table's names are also those of regions of another level, which the map "
            "does not draw. Check that the table's regions are the map's."
        )
    notes += vintage.redrawn(join.matches.values(), bundled)
    return join


def _judged(
    join: Join,
    weigh: Callable[[Mapping[str, str]], Evidence],
    dictionary: Dictionary,
    table: pd.DataFrame,
    candidates: list[Key],
    choices: Choices,
    notes: Notes,
) -> Join:
    """The join with the user's own matches and its suggestions, unless the evidence refuses it."""
    assert join.atlas is not None
    accepted = _accepted(join.key, list(join.atlas.shapes.index), choices)
    # A region that the user has given to one row is not also another's, unless by its old name.
    is_one_region = _region_test(join.key, table, choices)
    owners = {region: id for id, region in accepted.items()}
    found = {
        id: region
        for id, region in join.matches.items()
        if region not in owners or is_one_region([id, owners[region]])
    }
    join = replace(join, matches=found | accepted)
    suggestions = _suggestions(join, dictionary)
    evidence = weigh(join.matches | suggestions).apart_from([*accepted, *suggestions])
    if verdicts.is_refused(evidence, choices):
        refused = replace(join, suggestions=suggestions)
        raise verdicts.wrong_map(refused, evidence, table, candidates, choices)
    is_confirmed = choices.region_id is not None
    notes += verdicts.doubts(join, evidence, is_confirmed)
    if evidence.names.elsewhere and not is_confirmed:
        kept = {id: to for id, to in join.matches.items() if id not in evidence.names.elsewhere}
        join = replace(join, matches=kept)
        suggestions = _suggestions(join, dictionary)
    pairs = {id: to for id, to in (join.matches | suggestions).items() if id not in accepted}
    if evidence.kind is Kind.NAME and (strays := contradicted(join, table, pairs)):
        notes.append(verdicts.namesakes_left_out(replace(join, matches=pairs), strays))
        join = replace(join, matches={i: to for i, to in join.matches.items() if i not in strays})
        suggestions = {id: to for id, to in suggestions.items() if id not in strays}
    if choices.matches == SUGGESTED:
        return replace(join, matches=join.matches | suggestions)
    return replace(join, suggestions=suggestions)


def table_key(table: pd.DataFrame, choices: Choices) -> Key:
    key = key_from(table, choices.id, "id", known=county_codes())
    if not key.ids:
        raise InputError(
            f"The column {quoted(key.name)} is empty.",
            Message("Set ", Option("id"), " to the regions' column."),
        )
    return key


def _open_ids(key: Key, choices: Choices) -> list[str]:
    """Those that the user has not matched."""
    given = list(choices.matches) if isinstance(choices.matches, dict) else []
    taken = set(resolve_ids(given, key.ids, "matches", "table"))
    return [id for id in key.ids if id not in taken]


def _suggestions(join: Join, dictionary: Dictionary) -> dict[str, str]:
    """A region that is known to be newer than the map is no misspelling of another."""
    assert join.atlas is not None
    left_out = {id: join.names[id] for id in join.only_in_table}
    if not left_out or not join.only_on_map:
        return {}
    suggestions = suggest(
        left_out,
        join.atlas.shapes["name"].loc[join.only_on_map].to_dict(),
        {id: join.names[id] for id in join.matches},
        dictionary,
    )
    newer = vintage.known_to_lack(left_out, join.bundled) if join.bundled else {}
    # An outline with no ISO code may yet be that region, under an older name.
    return {id: to for id, to in suggestions.items() if id not in newer or to[2] != "-"}


def _map_key(
    key: Key,
    names: dict[str, str],
    regions: GeoDataFrame,
    candidates: list[Key],
    choices: Choices,
    notes: Notes,
) -> Key | None:
    row_numbers = Key("index", np.arange(len(regions)), list(map(str, range(len(regions)))))
    chosen: Key | None
    if choices.region_id == "index" and "index" not in regions:
        chosen = row_numbers
    elif joint := [c for c in candidates if c.name == choices.region_id and c.name not in regions]:
        chosen = joint[0]
    elif choices.region_id is not None:
        chosen = key_from(regions, choices.region_id, "region_id", "map").without_placeholders()
    else:
        accepted = choices.matches if isinstance(choices.matches, dict) else {}
        respelled = Key(key.name, key.codes, [accepted.get(id, id) for id in key.ids])
        by_row = [row_numbers] * (set(key.ids) == set(row_numbers.ids))
        names = {id: id for id in accepted.values()} | names
        chosen = choose_map_key(respelled, names, candidates + by_row)
        if chosen and words_of(chosen.name) != words_of(key.name):
            notes.append(
                f"The table's {quoted(key.name)} was matched to the map's {quoted(chosen.name)}."
            )
    return chosen and keys.fill_missing_ids(chosen, candidates, notes)


def _region_test(key: Key, table: pd.DataFrame, choices: Choices) -> Callable[[list[str]], bool]:
    if choices.time is None:
        return lambda spellings: False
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

    return is_one_region


def _accepted(key: Key, targets: list[str], choices: Choices) -> dict[str, str]:
    given = choices.matches if isinstance(choices.matches, dict) else {}
    return dict(
        zip(
            resolve_ids(list(given), key.ids, "matches", "table"),
            resolve_ids(list(given.values()), targets, "matches", "map"),
            strict=True,
        )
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
