"""Likely partners for ids that did not match. They are used only if the user accepts them.

A wrong suggestion is worse than none, so a pair is made only where each fits the other alone.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from functools import partial

import numpy as np
from rapidfuzz import fuzz, process

from mrf_core.inputs.join.bundled import identify
from mrf_core.inputs.join.spelling.forms import core_of, qualifiers_of, without_additions
from mrf_core.inputs.join.spelling.ids import code_key, loose_key, match_ids

_LEAST_SIMILARITY = 82
_MOST_COMPARISONS = 4_000_000

Dictionary = Callable[[Collection[str]], Mapping[str, str]]  # the region of each name that it has


def suggest(
    table: dict[str, str],
    shapes: dict[str, str],
    matched: Mapping[str, str] | None = None,
    dictionary: Dictionary = lambda _: {},
) -> dict[str, str]:
    """From the unmatched ids of each side with their names, and the table's matched ones."""
    if not table or not shapes:
        return {}
    matched = matched or {}
    peers = _of_the_same_level(table, matched)
    countries = _countries([*peers.values(), *shapes.values()], [*matched.values()])
    suggestions: dict[str, str] = {}
    for method in (
        _same_names,
        partial(_same_countries, countries=countries),
        partial(_other_names, dictionary=dictionary),
        partial(_similar_names, matched=matched, countries=countries),
    ):
        taken = set(suggestions.values())
        suggestions |= method(
            {id: name for id, name in peers.items() if id not in suggestions},
            {id: name for id, name in shapes.items() if id not in taken},
        )
    if any(id.isdecimal() and name != id for id, name in matched.items()):
        suggestions = {id: to for id, to in suggestions.items() if _share_a_parent(id, to)}
    if len(matched) < len(table):  # else the codes are alike already, and the rest are totals
        taken = set(suggestions.values())
        suggestions |= _related_codes(table.keys() - suggestions, shapes.keys() - taken)
    return dict(sorted(suggestions.items()))


def _of_the_same_level(table: dict[str, str], matched: Mapping[str, str]) -> dict[str, str]:
    """Without rows such as Nevada, 32000, among counties."""
    coded = [id for id, name in (matched or table).items() if name != id or id.isdecimal()]
    forms = Counter(map(_form, coded))
    usual = {form for form, count in forms.items() if count >= 0.1 * len(coded)}
    return {id: name for id, name in table.items() if name == id or not coded or _form(id) in usual}


def _form(id: str) -> tuple[int, bool]:
    code = code_key(id) if " " in id else id
    return len(code.lstrip("0")), len(code) > 3 and code.endswith("00")


def _share_a_parent(id: str, other: str) -> bool:
    """Long numeric codes start with that of the state or province."""
    width = max(len(id), len(other))
    are_long = id.isdecimal() and other.isdecimal() and width > 3
    return not are_long or id.zfill(width)[:2] == other.zfill(width)[:2]


def _countries(names: list[str], matched: list[str]) -> dict[str, str]:
    """The country of each name, if the regions are countries."""
    sample = {name for name in [*names, *matched] if not name.isdecimal()}
    found = identify(sample, "countries") if len(sample) < 1_000 else {}
    return found if 2 * len(found) > len(sample) else {}


def _same_names(table: dict[str, str], shapes: dict[str, str]) -> dict[str, str]:
    ids, targets = _by_unique_value(table), _by_unique_value(shapes)
    return {ids[name]: targets[found] for name, found in match_ids(ids, targets).items()}


def _same_countries(
    table: dict[str, str], shapes: dict[str, str], countries: dict[str, str]
) -> dict[str, str]:
    sides = ({id: countries.get(name, "") for id, name in side.items()} for side in (table, shapes))
    return _same_values(*sides)


def _other_names(
    table: dict[str, str], shapes: dict[str, str], dictionary: Dictionary
) -> dict[str, str]:
    bare = {id: without_additions(name) for id, name in table.items()}
    known = dictionary({*table.values(), *bare.values()})
    meant = {id: known.get(name) or known.get(bare[id], "") for id, name in table.items()}
    return _same_values(meant, {id: id for id in shapes})


def _same_values(table: dict[str, str], shapes: dict[str, str]) -> dict[str, str]:
    ids, targets = _by_unique_value(table), _by_unique_value(shapes)
    return {ids[value]: targets[value] for value in ids.keys() & targets.keys() if value}


def _similar_names(
    table: dict[str, str],
    shapes: dict[str, str],
    matched: Mapping[str, str],
    countries: dict[str, str],
) -> dict[str, str]:
    ids, targets = (
        sorted(id for id, name in side.items() if re.search(r"[^\W\d]{3}", name) and core_of(name))
        for side in (table, shapes)
    )
    if not 0 < len(ids) * len(targets) <= _MOST_COMPARISONS:
        return {}
    left, right = [core_of(table[id]) for id in ids], [core_of(shapes[id]) for id in targets]
    alike = process.cdist(left, right, scorer=fuzz.ratio)
    # One name may lie inside the other, as Veracruz does in Veracruz-Llave.
    fits = (alike >= _LEAST_SIMILARITY) | (
        process.cdist(left, right, scorer=fuzz.token_set_ratio) == 100
    )
    firsts = [[core.split()[0] for core in side] for side in (left, right)]
    starts_alike = process.cdist(*firsts, scorer=fuzz.ratio) >= _LEAST_SIMILARITY
    fits |= starts_alike & np.logical_or.outer(*([" " not in c for c in s] for s in (left, right)))
    same = alike == 100
    fits &= same | ~(same.any(axis=0) | same.any(axis=1)[:, None])
    alone = fits & (fits.sum(axis=0) == 1) & (fits.sum(axis=1) == 1)[:, None]
    siblings = {core_of(name) for name in matched.values()}
    pairs = {}
    for row, column in np.argwhere(alone):
        one, other = table[ids[row]], shapes[targets[column]]
        marks = qualifiers_of(one), qualifiers_of(other)
        # Baja California is Baja California Norte only once Baja California Sur has its partner.
        by_elimination = left[row] in siblings and marks[0] < marks[1]
        # Where other codes match, a code that does not is evidence of another region.
        has_other_code = bool(matched) and one != ids[row]
        may_be_longer = starts_alike[row, column] and not has_other_code
        is_alike = may_be_longer or alike[row, column] >= (
            100 if has_other_code else _LEAST_SIMILARITY
        )
        if (
            is_alike
            and (marks[0] == marks[1] or by_elimination)
            and not {one, other} & {*countries}
        ):
            pairs[ids[row]] = targets[column]
    return pairs


def _related_codes(table: set[str], shapes: set[str]) -> dict[str, str]:
    """13000 for 13, US29001 for 29001, or a code with and without its check digit."""
    best: dict[str, str] = {}
    for pattern in (r"0{2}$", r"0{3}$", r"^.*[A-Za-z][-_.]?(?=\d+$)", r"(?<=\d{6})\d$"):
        for cut_table in (True, False):
            sides = (
                {id: loose_key(re.sub(pattern, "", id) if cut else id) for id in side}
                for side, cut in ((table, cut_table), (shapes, not cut_table))
            )
            best = max(best, _same_values(*sides), key=len)
    return best if 2 * len(best) >= min(len(table), len(shapes)) else {}


def _by_unique_value(values: dict[str, str]) -> dict[str, str]:
    owners: dict[str, str | None] = {}
    for id, value in values.items():
        owners[value] = None if value in owners else id
    return {value: id for value, id in owners.items() if id is not None}
