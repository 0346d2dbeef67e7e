"""Matching two lists of ids that are spelled differently, without ever merging two regions."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrf_core.inputs.columns import without_accents

_WHOLE = re.compile(r"([0-9]+)(?:[.,]0+)?")
_CODES_AND_LABELS = (
    re.compile(r"(?P<code>[0-9][0-9A-Z]*|[A-Z]{1,3}[0-9]\w*)(?: ?[-:–_] ?|\.? )(?P<label>\D.*)"),
    re.compile(r"(?P<code>[0-9A-Z_]+) ?(?::| - )(?P<label>.+)"),
    re.compile(r"(?P<label>\D+) [(\[](?P<code>[A-Z]*[0-9]{2,})[)\]]"),
)
# Dots that indent a name, and footnote marks after it: 1/, a/, 2), (3), [4], * and ¹.
_MARKS = re.compile(
    r"^[.…·*>\- ]+(?=[^\W\d])"
    r"|(?<=[^\d\s(\[])(?:[ ,]+\w{1,2}/|[ ,]*(?:[(\[][0-9a-z][)\]]|[*†‡¹²³⁰⁴-⁹]+|[0-9]\)))+$"
)
_GAP = re.compile(r"[\s\-–—:,_/|(\[]+")
_EXCEL_TEXT = re.compile(r"=\"(.*)\"|'([0-9]+)")


# An id is spelled again for each column and each map that it is tried on.
remembered = lru_cache(maxsize=30_000)


def id_text(value: Any) -> str:
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    return str(value).strip()


def factorize_ids(column: pd.Series) -> tuple[NDArray[np.intp], list[str]]:
    """Each row's position in the distinct ids, as text; -1 where it has none."""
    try:
        codes, distinct = pd.factorize(column)
    except TypeError:
        codes, distinct = pd.factorize(column.map(str, na_action="ignore"))
    texts = np.array([id_text(value) or None for value in distinct.tolist()], object)
    merged, ids = pd.factorize(texts)
    return np.append(merged, -1)[codes], list(ids)


@remembered
def _same_spacing(text: str) -> str:
    if match := _EXCEL_TEXT.fullmatch(text):
        text = match[1] or match[2] or ""
    visible = unicodedata.normalize("NFKC", text).replace("\u200b", "").replace("\ufeff", "")
    return " ".join(visible.split())


def _same_case_and_zeros(text: str) -> str:
    text = _same_spacing(text)
    whole = _WHOLE.fullmatch(text)
    return (whole[1].lstrip("0") or "0") if whole else text.casefold()


@remembered
def loose_key(text: str) -> str:
    """Without case, accents, spaces, leading zeros or the punctuation of names."""
    if text.isascii() and text.isdigit():
        return text.lstrip("0") or "0"
    plain = without_accents(_same_case_and_zeros(text))
    # Marks between digits stay: 1-11 is not 11-1, and -1 is not 1.
    return re.sub(r"(?<=[^\W\d])[-.,'’`_ ]+|[-.,'’`_ ]+(?=[^\W\d])", "", plain)


def without_marks(text: str) -> str:
    return text if text.isalnum() and text.isascii() else _MARKS.sub("", text.strip()) or text


@remembered
def _code_and_label(text: str) -> tuple[str, str]:
    plain = _same_spacing(without_marks(text))
    for pattern in () if plain.isalnum() else _CODES_AND_LABELS:
        if match := pattern.fullmatch(plain):
            return match["code"], match["label"].strip()
    return plain, ""


def code_of(text: str) -> str:
    """The code of 'AT11: Burgenland' or '01001 Flensburg'."""
    return _code_and_label(text)[0]


def code_key(text: str) -> str:
    return loose_key(code_of(text))


def label_of(text: str) -> str:
    """The name in such an id, or ''."""
    label = _code_and_label(text)[1]
    return label if _has_a_word(label) else ""


def label_key(text: str) -> str:
    return loose_key(label_of(text) or without_marks(text))


def bare_names(texts: Iterable[str]) -> dict[str, str]:
    """Each text's name, without what most start or end with: a title, '(PV)' or a number."""
    names = {text: label_of(text) or without_marks(text) for text in texts}
    sample = list(names.values())[:: 1 + len(names) // 200]
    gaps = [(name, gap) for name in sample for gap in _GAP.finditer(name)]
    start = _shared((name[: gap.end()] for name, gap in gaps), len(sample))
    end = _shared((name[gap.start() :] for name, gap in gaps), len(sample))
    if not start and not end:
        return names
    bare = {text: re.sub(f"^{start}|{end}$", "", name) for text, name in names.items()}
    are_distinct = len(set(bare.values())) == len(set(names.values()))
    return bare if are_distinct and all(map(_has_a_word, bare.values())) else names


def _shared(affixes: Iterable[str], count: int) -> str:
    """As a pattern, in which any number stands for another, as do the initials of 'GM Germany'."""
    patterns = (re.sub(r"\d+", r"\\d+", re.escape(affix)) for affix in affixes)
    uses = Counter(re.sub(r"^[A-Z]{2,3}\\ $", "[A-Z]{2,3} (?=.[^A-Z])", p) for p in patterns)
    return max((affix for affix, n in uses.items() if n > max(2, count / 2)), key=len, default="")


def _has_a_word(text: str) -> bool:
    return bool(re.search(r"[^\W\d]{2}", text))


def match_ids(
    ids: Iterable[str],
    targets: Iterable[str],
    is_one_region: Callable[[list[str]], bool] | None = None,
) -> dict[str, str]:
    """The target of each id that has one: by all of it, its code or its name, strictly first.

    A looser spelling counts only where it points to one target. Two ids get the same target
    only if `is_one_region` says that they are spellings of one region.
    """
    ids, known = list(ids), {target: target for target in targets}
    matches = {id: id for id in ids if id in known}
    # A name is compared with all of a target, so that two codes with one label stay two regions.
    parts = (
        lambda: ({id: id for id in ids}, known),
        lambda: ({id: code_of(id) for id in ids}, {to: code_of(to) for to in known}),
        lambda: ({id: label_of(id) or without_marks(id) for id in ids}, known),
        lambda: (bare_names(ids), known),
    )
    for ours, theirs in (part() for part in parts if len(matches) < len(ids)):
        for key in (_same_spacing, _same_case_and_zeros, loose_key):
            pending = _grouped({id: ours[id] for id in ids if id not in matches}, key)
            owners = _grouped(matches, str)
            for spelling, found in _grouped(theirs if pending else {}, key).items():
                if len(found) > 1 or spelling not in pending:
                    continue
                rivals = pending[spelling] + owners[found[0]]
                if len(rivals) == 1 or (is_one_region and is_one_region(rivals)):
                    matches.update(dict.fromkeys(pending[spelling], found[0]))
    return matches


def _grouped(texts: Mapping[str, str], key: Callable[[str], str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for id, text in texts.items():
        if spelling := key(text):
            groups[spelling].append(id)
    return groups
