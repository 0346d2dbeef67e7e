"""What a user is told of a join's evidence: a refusal, a warning, or a few pairs to look at."""

import re
from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from mrf_core.errors import InputError, Message, Option
from mrf_core.inputs.choices import Choices, several
from mrf_core.inputs.columns import lookup_column
from mrf_core.inputs.join import vintage
from mrf_core.inputs.join.bundled import ELSEWHERE, Bundled
from mrf_core.inputs.join.evidence import SURE, Evidence, Fault
from mrf_core.inputs.join.guessing import Ids
from mrf_core.inputs.join.joined import BY_HAND, Join
from mrf_core.inputs.join.keys import Key, names_of
from mrf_core.inputs.join.map_choice import MapCandidate, likely_readings, readings
from mrf_core.inputs.join.spelling.ids import code_key
from mrf_core.inputs.wording import WARNING, Notes, counted, first_few, listing, quoted

_WRONG_MAP = "It seems to be the wrong map for this table."
_NUTS_CODE = re.compile(r"(?=.*[0-9])[a-z]{2}[0-9a-z]{1,3}")
_ROUNDED = re.compile(r"(?=[0-9]{9})[1-9][0-9]{0,5}0{4,}|[1-9][.,][0-9]+E\+[0-9]+")


def is_refused(evidence: Evidence, choices: Choices) -> bool:
    """Naming the map's column confirms a doubtful join, and naming the regions a small one."""
    if evidence.fault in (Fault.FEW, Fault.PARTIAL) and choices.include:
        return len(evidence.matches) < min(2, evidence.in_table)
    return evidence.fault is Fault.FEW or (evidence.fault is not None and choices.region_id is None)


def doubts(join: Join, evidence: Evidence, is_confirmed: bool) -> Notes:
    """For a join that stands."""
    names, check = evidence.names, "Check that this is the right map."
    if len(names.differing) > 1 and not evidence.names_agree:
        return [f"{WARNING}{_clash(join, names.differing)} {check}"]
    notes = []
    if names.elsewhere:
        pairs = _pairs(join, names.elsewhere, evidence)
        fate = "Joined" if is_confirmed else "Left out"
        notes.append(
            f"{WARNING}{fate} {counted(len(names.elsewhere), 'row')} whose code and name point to "
            f"different regions of the map: {pairs}. The table may use another system of codes."
        )
    if unlike := [id for id in names.differing if id not in names.elsewhere]:
        are_many = 10 * len(unlike) > len(names.agreeing)
        notes.append(
            f"{WARNING * are_many}The map has other names for {counted(len(unlike), 'code')}: "
            f"{_pairs(join, unlike)}."
        )
    if evidence.weight < SURE and not is_confirmed:
        notes.append(
            f"{WARNING}The table's {quoted(join.key.name)} matches the map's "
            f"{quoted(join.map_column)}, but such ids would match other maps too, and no names "
            f"confirm it: {_pairs(join, join.examples())}. {check}"
        )
    return notes


def namesakes_left_out(join: Join, ids: list[str]) -> str:
    return Message(
        f"{WARNING}Left out {counted(len(ids), 'id')} with the name of a region of the map, but "
        f"another code or parent: {_pairs(join, ids)}. If they are the same, join them",
        BY_HAND,
    )


def wrong_map(
    join: Join, evidence: Evidence, table: pd.DataFrame, candidates: list[Key], choices: Choices
) -> InputError:
    """`candidates` are the columns of a user's map."""
    key = join.key
    matched, ids = len(evidence.matches), f"{quoted(key.name)} ({listing(key.ids, 3)})"
    if evidence.fault is Fault.NAMES:
        problem = _clash(join, evidence.names.differing, evidence)
    elif evidence.fault in (Fault.CHANCE, None):
        problem = (
            f"{matched:,} of the {len(key.ids):,} ids in the table's column {ids} match the map's "
            f"{quoted(join.map_column)}, but chance would match as many, and no names confirm "
            f"it: {_pairs(join, join.examples(), evidence)}."
        )
    else:
        some = f"Only {matched:,} of the {len(key.ids):,} ids" if matched else "No id"
        problem = (
            f"{some} in the table's column {ids} match{'es' * (matched < 2)} the map, where "
            f"{_examples_on_map(join, candidates, matched) or 'no column holds ids'}."
        )
    if candidates and (advice := _better_columns(table, key, candidates, choices)):
        return InputError(problem, advice)
    if _are_rounded(key, candidates):
        return InputError(
            f"{problem} They look like codes that a spreadsheet has rounded, as in 3.9041E+10.",
            "Download the table again, and give it without saving it from a spreadsheet.",
        )
    age = vintage.lacking(join.names, join.bundled, join.year) or vintage.age(join.year)
    problem += f" {_WRONG_MAP}" + (age and " " + age)
    fitting = likely_readings(table, key)
    if fitting and fitting[0].bundled != join.bundled:
        bundled = fitting[0].bundled
        remedy = (
            f"The bundled map of {bundled.title} has {fitting[0].evidence.count:,} of them. "
            f"Choose it as the map ({quoted(bundled.name)})."
        )
    else:
        remedy = f"Give a map of the table's regions, with the same codes or names. {ELSEWHERE}"
    confirm = Message("If the map is right, set ", Option("region_id", join.map_column), ".")
    return InputError(problem, remedy, "" if evidence.fault is Fault.FEW else confirm)


def choose_map(
    table: pd.DataFrame, key: Key, wanted: Bundled | None, choices: Choices
) -> MapCandidate:
    """On a map that the user named, the best reading however weak."""
    likely = likely_readings(table, key, wanted)
    if wanted and not likely:
        # The user's choice is no evidence where all else speaks against it.
        found = [replace(reading, is_chosen=False) for reading in readings(table, key, wanted)]
        return max(found, key=lambda r: len(r.found), default=MapCandidate.empty(wanted, key))
    ids = f"the ids in {quoted(key.name)} ({listing(key.ids, 3)})"
    if len(likely) > 1 and not wanted:
        options = " or ".join(f"{r.bundled.title} ({quoted(r.bundled.name)})" for r in likely[:4])
        raise InputError(
            f"T{ids[1:]} fit several bundled maps: {options}.", "Choose one as the map."
        )
    if likely:
        return max(likely, key=lambda reading: reading.evidence.of_map)
    others = _other_ids(table, key, choices)
    other = others.best(others.on_bundled(None))
    if other and isinstance(other.partner, Bundled) and others.is_as_fine(other.key, key):
        raise InputError(
            f"No bundled map has {ids}.",
            Message(
                "Set ",
                Option("id", _one_or_list(other.columns)),
                f", which fits the bundled map of {other.partner.title}.",
            ),
        )
    problem = f"No bundled map has {ids}, so the table needs a map of its own regions."
    age = vintage.lacking(names_of(table, key), None)
    weak = [r for r in readings(table, key, None) if r.evidence.fault is Fault.CHANCE]
    offers = [
        f"If they are those of {r.bundled.title}, choose that map ({quoted(r.bundled.name)})."
        for r in weak
        if r.evidence.of_table == 1
    ]
    if 2 * sum(bool(_NUTS_CODE.fullmatch(code_key(id))) for id in key.ids) > len(key.ids):
        offers = [Message("They look like NUTS codes: ", vintage.how_to_fetch("NUTS"))]
    raise InputError(problem + (age and " " + age), *offers[:1], ELSEWHERE)


def _are_rounded(key: Key, candidates: list[Key]) -> bool:
    """Some offices' codes do end in zeros, but then so do their maps'."""
    on_map = (id for other in candidates for id in other.ids[:50] if id.isdecimal())
    has_digits = any(len(id) > 8 and not _ROUNDED.fullmatch(id) for id in on_map)
    return has_digits and 2 * sum(bool(_ROUNDED.fullmatch(id)) for id in key.ids) > len(key.ids)


def _other_ids(table: pd.DataFrame, key: Key, choices: Choices) -> Ids:
    time = [lookup_column(table, name) for name in several(choices.time)]
    used = [key.name, choices.y, *choices.x, *choices.common, *time]
    labels = [name for name in table.columns[~table.columns.duplicated(False)] if name not in used]
    return Ids(table, labels, [name for name in time if name is not None])


def _better_columns(table: pd.DataFrame, key: Key, candidates: list[Key], choices: Choices) -> str:
    others = _other_ids(table, key, choices)
    found = others.best(others.on_columns(candidates))
    if not found or not isinstance(found.partner, Key) or not others.is_as_fine(found.key, key):
        return ""
    id, region_id = Option("id", _one_or_list(found.columns)), found.partner.name
    return Message("Set ", id, " and ", Option("region_id", region_id), ".")


def _one_or_list(columns: list[object]) -> object:
    return columns[0] if len(columns) == 1 else columns


def _examples_on_map(join: Join, candidates: list[Key], matched: int) -> str:
    if join.bundled and join.atlas:
        return f"the regions are {listing(join.atlas.shapes['name'], 3)}"
    tried = [key for key in candidates if key.name == join.map_column and matched] or candidates
    likely = sorted(tried, key=lambda key: (not key.is_wordy, -len(key.ids)))
    return "; ".join(f"{quoted(key.name)} has {listing(key.ids, 2)}" for key in likely[:4])


def _clash(join: Join, ids: list[str], evidence: Evidence | None = None) -> str:
    return (
        f"The codes match the map's {quoted(join.map_column)}, but the table and the map give most "
        f"of them different names: {_pairs(join, ids, evidence)}."
    )


def _pairs(join: Join, ids: Iterable[str], evidence: Evidence | None = None) -> str:
    matches = {**join.matches, **join.suggestions, **(evidence.matches if evidence else {})}
    shown = [id for id in ids if id in matches]
    texts = (" → ".join(map(quoted, join.pair(id, matches[id]))) for id in shown)
    return first_few(texts, len(shown), 3)
