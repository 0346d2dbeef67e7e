"""Likely partners for ids that did not match. They are used only if the user accepts them."""

from __future__ import annotations

import re

import numpy as np
from rapidfuzz import fuzz, process

from mrf_core.inputs.columns import without_accents
from mrf_core.inputs.join.ids import loose_key, match_ids

_LEAST_SIMILARITY = 78
_MOST_COMPARISONS = 4_000_000


def suggest(table: dict[str, str], shapes: dict[str, str]) -> dict[str, str]:
    """From the unmatched ids of each side, with their names. No shape is suggested twice."""
    suggestions: dict[str, str] = {}
    for method in (_same_names, _similar_names, _related_codes):
        taken = set(suggestions.values())
        suggestions |= method(
            {id: name for id, name in table.items() if id not in suggestions},
            {id: name for id, name in shapes.items() if id not in taken},
        )
    return dict(sorted(suggestions.items()))


def _same_names(table: dict[str, str], shapes: dict[str, str]) -> dict[str, str]:
    ids, targets = _by_unique_value(table), _by_unique_value(shapes)
    return {ids[name]: targets[found] for name, found in match_ids(ids, targets).items()}


def _similar_names(table: dict[str, str], shapes: dict[str, str]) -> dict[str, str]:
    ids, targets = (
        sorted(id for id, name in side.items() if len(re.findall(r"[^\W\d]", name)) > 3)
        for side in (table, shapes)
    )
    if not 0 < len(ids) * len(targets) <= _MOST_COMPARISONS:
        return {}
    left, right = [_words(table[id]) for id in ids], [_words(shapes[id]) for id in targets]
    whole = process.cdist(left, right, scorer=fuzz.ratio)
    # One name may lie inside the other, as Veracruz does in Veracruz-Llave.
    inside = 0.9 * process.cdist(left, right, scorer=fuzz.token_set_ratio)
    first_words = [[name.split(" ")[0] for name in side] for side in (left, right)]
    beginning = process.cdist(*first_words, scorer=fuzz.ratio)
    if any(table[id] != id for id in ids):
        inside[beginning < 100] = 0  # different codes are evidence of different regions
    is_one_word = np.logical_or.outer(
        *([" " not in name for name in side] for side in (left, right))
    )
    scores = np.maximum.reduce([whole, inside, 0.88 * beginning * is_one_word]) + whole / 100
    best_targets, best_ids = scores.argmax(axis=1), scores.argmax(axis=0)
    return {
        ids[row]: targets[column]
        for row, column in enumerate(best_targets)
        if best_ids[column] == row and scores[row, column] >= _LEAST_SIMILARITY
    }


def _related_codes(table: dict[str, str], shapes: dict[str, str]) -> dict[str, str]:
    """13000 for 13, US29001 for 29001, or a code with and without its check digit."""
    best: dict[str, str] = {}
    for pattern in (r"0{2}$", r"0{3}$", r"^.*[A-Za-z][-_.]?(?=\d+$)", r"(?<=\d{6})\d$"):
        for cut_table in (True, False):
            ids, targets = (
                _by_unique_value(
                    {id: loose_key(re.sub(pattern, "", id) if cut else id) for id in side}
                )
                for side, cut in ((table, cut_table), (shapes, not cut_table))
            )
            found = {ids[key]: targets[key] for key in ids.keys() & targets.keys()}
            best = max(best, found, key=len)
    return best if 2 * len(best) >= min(len(table), len(shapes)) else {}


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", without_accents(name)))


def _by_unique_value(values: dict[str, str]) -> dict[str, str]:
    owners: dict[str, str | None] = {}
    for id, value in values.items():
        owners[value] = None if value in owners else id
    return {value: id for value, id in owners.items() if id is not None}
