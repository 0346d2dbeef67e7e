"""Whether the names beside a table's codes are those of the regions that the codes point to."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from rapidfuzz import fuzz

from mrf_core.inputs.join.bundled import look_up
from mrf_core.inputs.join.spelling.forms import core_of, lookup_keys, name_words, qualifiers_of
from mrf_core.inputs.join.spelling.ids import without_marks

_LEAST_SIMILARITY = 75
_WITHOUT = re.compile(
    r"(?i)[ ,(]+(without|excl\w*\.?|except|less|ohne|sans|hors|sin|sem|senza|bez|без|кроме) .*"
)


@dataclass(frozen=True)
class NameCheck:
    """Ids of the table. One with no name, or a name in a script that the map lacks, is in none."""

    agreeing: list[str] = field(default_factory=list)
    differing: list[str] = field(default_factory=list)
    elsewhere: list[str] = field(default_factory=list)  # those differing that name another region


def check_names(
    matches: Mapping[str, str], names: Mapping[str, str], on_map: Mapping[str, list[str]]
) -> NameCheck:
    """The bundled maps serve as a dictionary, so that Bavaria agrees with Bayern."""
    check = NameCheck()
    open_ids: list[str] = []
    for id, region in matches.items():
        if names[id] != id and on_map.get(region):
            is_plain = any(_within(names[id], other) for other in on_map[region])
            (check.agreeing if is_plain else open_ids).append(id)
    if not open_ids:
        return check
    senses = _senses({names[id] for id in open_ids}.union(*on_map.values()))
    owners = defaultdict(set)
    for region, own in on_map.items():
        for sense in set().union(*(senses[name] for name in own)):
            owners[sense].add(region)
    taken = {matches[id] for id in check.agreeing}
    for id in open_ids:
        name, own = names[id], on_map[matches[id]]
        meant = set().union(*(owners[sense] for sense in senses[name]))
        comparable = [other for other in own if _are_comparable(name, other)]
        are_known = _are_places(senses[name]) and any(_are_places(senses[o]) for o in own)
        is_elsewhere = len(meant) == 1 and not meant & taken
        if matches[id] in meant or (not is_elsewhere and _resembles(name, comparable)):
            check.agreeing.append(id)
        elif comparable or are_known:
            check.differing.append(id)
            check.elsewhere.extend([id] * is_elsewhere)
    return check


def wholes_beside_parts(matched: Mapping[str, str], left_out: Mapping[str, str]) -> dict[str, str]:
    """Each matched id, such as Tyumen, with the id of its 'Tyumen without the okrugs'."""
    parts = {
        core_of(_WITHOUT.sub("", name)): id
        for id, name in left_out.items()
        if _WITHOUT.search(name)
    }
    if not parts:
        return {}
    return {
        id: parts[core] for id, name in matched.items() if (core := core_of(name)) and core in parts
    }


def _within(one: str, other: str) -> bool:
    """As Autauga is in 'Autauga County, Alabama', and Virginia is not in West Virginia."""
    if one == other:
        return True
    fewer, more = sorted((set(name_words(one)), set(name_words(other))), key=len)
    return bool(fewer) and fewer <= more and qualifiers_of(one) == qualifiers_of(other)


def _resembles(name: str, others: list[str]) -> bool:
    scorers = (fuzz.ratio, fuzz.token_set_ratio)
    return any(
        scorer(core_of(name.partition(",")[0]), core_of(other.partition(",")[0]))
        >= _LEAST_SIMILARITY
        for other in others
        for scorer in scorers
    )


def _senses(names: Iterable[str]) -> dict[str, set[object]]:
    """Each name's spellings, and the bundled regions that it may mean."""
    senses: dict[str, set[object]] = {name: set(filter(None, lookup_keys(name))) for name in names}
    hits = look_up(senses)
    for name, *place in hits[["text", "map", "code"]].to_numpy():
        senses[name].add(tuple(place))
    return senses


def _are_places(senses: set[object]) -> bool:
    return any(isinstance(sense, tuple) for sense in senses)


def _are_comparable(one: str, other: str) -> bool:
    """'Ward 7' says nothing against Leeds, and nor does a name in another script."""
    return _script(one) == _script(other) and _has_digits(one) == _has_digits(other)


def _has_digits(name: str) -> bool:
    return any(map(str.isdigit, without_marks(name)))


def _script(name: str) -> str:
    return unicodedata.name(next(filter(str.isalpha, name), "a"), "").partition(" ")[0]
