"""Matching two lists of ids that are spelled differently, without ever merging two regions."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrf_core.inputs.columns import without_accents

_WHOLE = re.compile(r"([0-9]+)(?:[.,]0+)?")
_CODE_AND_LABEL = re.compile(r"([0-9][0-9A-Z]*)(?: ?[-:–_] ?| )\D.*|([0-9A-Z_]+) ?(?::| - ).+")
_EXCEL_TEXT = re.compile(r"=\"(.*)\"|'([0-9]+)")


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


def _same_spacing(text: str) -> str:
    if match := _EXCEL_TEXT.fullmatch(text):
        text = match[1] or match[2] or ""
    visible = unicodedata.normalize("NFKC", text).replace("\u200b", "").replace("\ufeff", "")
    return " ".join(visible.split())


def _same_case_and_zeros(text: str) -> str:
    text = _same_spacing(text)
    whole = _WHOLE.fullmatch(text)
    return (whole[1].lstrip("0") or "0") if whole else text.casefold()


def loose_key(text: str) -> str:
    """Without case, accents, spaces, leading zeros or the punctuation of names."""
    if text.isascii() and text.isdigit():
        return text.lstrip("0") or "0"
    plain = without_accents(_same_case_and_zeros(text))
    # Marks between digits stay: 1-11 is not 11-1, and -1 is not 1.
    return re.sub(r"(?<=[^\W\d])[-.,'’`_ ]+|[-.,'’`_ ]+(?=[^\W\d])", "", plain)


def code_key(text: str) -> str:
    """The code of 'AT11: Burgenland' or '01001 Flensburg'."""
    match = _CODE_AND_LABEL.fullmatch(_same_spacing(text))
    return loose_key(match[1] or match[2] if match else text)


_KEYS: tuple[Callable[[str], str], ...] = (_same_spacing, _same_case_and_zeros, loose_key, code_key)


def match_ids(
    ids: Iterable[str],
    targets: Iterable[str],
    is_one_region: Callable[[list[str]], bool] | None = None,
) -> dict[str, str]:
    """The target of each id that has one, trying the strictest spelling first.

    A looser spelling counts only where it points to one target. Two ids get the same target
    only if `is_one_region` says that they are spellings of one region.
    """
    ids, known = list(ids), set(targets)
    matches = {id: id for id in ids if id in known}
    for key in _KEYS:
        pending = _grouped((id for id in ids if id not in matches), key)
        if not pending:
            break
        owners: dict[str, list[str]] = defaultdict(list)
        for id, target in matches.items():
            owners[target].append(id)
        for spelling, found in _grouped(known, key).items():
            if len(found) > 1 or spelling not in pending:
                continue
            rivals = pending[spelling] + owners[found[0]]
            if len(rivals) == 1 or (is_one_region and is_one_region(rivals)):
                matches.update(dict.fromkeys(pending[spelling], found[0]))
    return matches


def _grouped(texts: Iterable[str], key: Callable[[str], str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for text in texts:
        if spelling := key(text):
            groups[spelling].append(text)
    return groups
