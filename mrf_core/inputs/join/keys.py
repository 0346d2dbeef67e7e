"""Choosing the columns that identify regions, from their values."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from mrf_core.caching import cached
from mrf_core.inputs.choices import several
from mrf_core.inputs.columns import find_column, has_word, sounds_like_place, words_of
from mrf_core.inputs.join.spelling.ids import (
    bare_names,
    code_key,
    factorize_ids,
    label_key,
    label_of,
    loose_key,
    match_ids,
    without_marks,
)
from mrf_core.inputs.limits import MAX_REGIONS
from mrf_core.inputs.wording import Notes, listing, quoted

_PLACEHOLDER = re.compile(r"-99+|-|\?+|(?i:n/a|null|none|<null>)")
_CODE = re.compile(r"\d|^[A-Z]{2}[-.][A-Z]{1,3}$")
_NAME_WORDS = r"\w*name\w*|nom|nome|nombre|naam|navn|gen|libelle|lib\w+|label|\w+nm|nm|title|admin"


@dataclass(frozen=True, eq=False)
class Key:
    """A column seen as ids."""

    name: Any
    codes: np.ndarray  # each row's position in ids; -1 for none
    ids: list[str]

    @classmethod
    def of(cls, frame: pd.DataFrame, name: Any) -> Key:
        return cls(name, *factorize_ids(frame[name]))

    @cached
    def rows(self) -> np.ndarray:
        """Each row's id, or None."""
        return np.array([*self.ids, None], object)[self.codes]

    @cached
    def spellings(self) -> dict[str, int]:
        """Each loose spelling, with the first row that has it."""
        codes, firsts = np.unique(self.codes, return_index=True)
        pairs = [
            (self.ids[code], row) for code, row in zip(codes, firsts, strict=True) if code >= 0
        ]
        bare = bare_names(self.ids)
        parts = {
            part: row
            for id, row in pairs
            if not id.isalnum()
            for part in (label_key(id), code_key(id), loose_key(bare[id]))
        }
        return parts | {loose_key(id): row for id, row in pairs}

    @cached
    def is_wordy(self) -> bool:
        """Names rather than codes."""
        sample = [without_marks(id) for id in self.ids[:200]]
        words = sum(not _CODE.search(id) and (len(id) > 3 or not id.isascii()) for id in sample)
        return words > len(sample) / 2

    @property
    def counts_rows(self) -> bool:
        return self.ids[:3] in (["0", "1", "2"], ["1", "2", "3"])

    def without_placeholders(self) -> Key:
        """Maps mark a missing code with -99 and the like."""
        marks = {id for id in self.ids if _PLACEHOLDER.fullmatch(id)}
        marks |= {"NA"} if self.is_wordy else set()  # among codes, it is Namibia
        real = [None if id in marks else id for id in self.rows]
        return Key(self.name, *factorize_ids(pd.Series(real, dtype=object)))

    def shared_with(self, other: Key) -> int:
        common = self.spellings.keys() & other.spellings.keys()
        return min(len({side.spellings[key] for key in common}) for side in (self, other))


def candidate_keys(frame: pd.DataFrame, also: Any = None) -> list[Key]:
    """The columns of text or whole numbers, and the column `also` even if it has decimals."""
    keys = []
    for name, column in frame.loc[:, ~frame.columns.duplicated(keep=False)].items():
        if column.dtype.kind in "bMmc" or column.dtype.name == "geometry":
            continue
        if column.dtype.kind == "f" and name != also and (column.dropna() % 1 != 0).any():
            continue
        if column.dtype.kind in "iuf" and column.nunique() > 2 * MAX_REGIONS:
            continue
        keys.append(Key.of(frame, name))
    return [key for key in keys if key.ids]


def map_keys(regions: pd.DataFrame, also: Any = None) -> list[Key]:
    keys = (key.without_placeholders() for key in candidate_keys(regions, also))
    return [key for key in keys if key.ids]


def _best_key(ids: Key, candidates: list[Key]) -> Key | None:
    """The candidate that shares most ids. One with the same name wins a close contest."""
    shared = {key: ids.shared_with(key) for key in candidates}
    most = max(shared.values(), default=0)
    if most < min(2, len(ids.ids)):
        return None
    for key in candidates:
        if words_of(key.name) == words_of(ids.name) and shared[key] >= 0.8 * most:
            return key
    return max(candidates, key=lambda key: (shared[key], len(key.ids), sounds_like_place(key.name)))


def best_pair(table_keys: list[Key], other_keys: list[Key]) -> tuple[Key, Key] | None:
    """Of two tables, the columns that identify most of the same regions. Codes beat names."""
    pairs = [(ids, key) for ids in table_keys if (key := _best_key(ids, other_keys))]

    def merit(pair: tuple[Key, Key]) -> tuple[float, ...]:
        ids, key = pair
        shared = ids.shared_with(key)
        # A count with thousands of values meets many numeric codes by chance.
        coverage = shared / min(len(ids.ids), 10 * len(key.ids))
        plausible = sounds_like_place(ids.name) or not ids.ids[0].isdigit() or coverage > 0.5
        is_code = not ids.is_wordy, any(map(str.isdigit, ids.ids[0]))
        return plausible, shared, not key.counts_rows, *is_code, -len(ids.ids[0])

    return max(pairs, key=merit, default=None)


def fill_missing_ids(key: Key, candidates: list[Key], notes: Notes) -> Key:
    """Take a missing code from a column that agrees with the key nearly everywhere else."""
    rows, known = key.rows.copy(), key.codes >= 0
    if known.all() or not known.any():
        return key
    agreement = {other: (other.rows[known] == rows[known]).mean() for other in candidates}
    for other in sorted(candidates, key=lambda other: -agreement[other]):
        taken = set(rows)
        gaps = [row for row in np.flatnonzero(pd.isna(rows)) if other.rows[row] not in taken]
        if agreement[other] >= 0.9 and gaps:
            rows[gaps] = other.rows[gaps]
            notes.append(
                f"The map's {quoted(key.name)} lacks {listing(list(rows[gaps]))}, so they were "
                f"taken from {quoted(other.name)}."
            )
    return Key(key.name, *factorize_ids(pd.Series(rows, dtype=object)))


def name_key(key: Key, candidates: list[Key]) -> Key | None:
    """The column that best gives each of the key's regions a readable name."""
    return key if key.is_wordy else next(iter(name_keys(key, candidates)), None)


def name_keys(key: Key, candidates: list[Key]) -> list[Key]:
    """The columns that give each of the key's regions a name, the best first."""

    def is_name(other: Key) -> bool:
        is_titled = has_word(other.name, _NAME_WORDS) and re.search(r"[^\W\d]{3}", other.ids[0])
        reads_well = other.is_wordy or is_titled or words_of(other.name) == ["name"]
        if not reads_well or len(other.ids) < len(key.ids) / 3:
            return False
        combinations = pd.unique(key.codes * (len(other.ids) + 1) + other.codes + 1)
        return len(combinations) <= 1.2 * len(key.ids) + 1

    def merit(other: Key) -> tuple[bool, ...]:
        titled = words_of(other.name) == ["name"], has_word(other.name, _NAME_WORDS)
        is_own = len(other.ids) >= 0.9 * len(key.ids)  # and not its province's
        return is_own and titled[0], is_own and titled[1], is_own, *titled, other.is_wordy

    return sorted(filter(is_name, candidates), key=merit, reverse=True)


def by_any_name(key: Key, candidates: list[Key], names: Collection[str]) -> dict[str, str]:
    """The id of each name that a map gives to one region only, alone or in a list between bars."""
    owners: dict[str, str] = {}
    for other in (other for other in [key, *candidates] if other.is_wordy):
        for id, cell in zip(key.rows, other.rows, strict=True):
            for name in cell.split("|") if id and cell else ():
                owners[name] = id if owners.get(name, id) == id else ""
    return {name: owners[found] for name, found in match_ids(names, owners).items()}


def first_rows(table: pd.DataFrame, key: Key) -> pd.DataFrame:
    """One row for each of the key's ids, in their order."""
    codes, firsts = np.unique(key.codes, return_index=True)
    return table.iloc[firsts[codes >= 0]]


def names_of(table: pd.DataFrame, key: Key) -> dict[str, str]:
    """Each id's name, in its own cell or in another column; or else the id itself."""
    labels = {id: label_of(id) for id in key.ids}
    if 2 * len(set(labels.values()) - {""}) > len(labels):
        return {id: label or id for id, label in labels.items()}
    texts = first_rows(table, key).select_dtypes(exclude="number")
    once = Key(key.name, np.arange(len(key.ids)), key.ids)
    named = name_key(once, candidate_keys(texts)) or once
    return {id: name or id for id, name in zip(key.ids, named.rows, strict=True)}


def key_from(
    frame: pd.DataFrame,
    columns: Any,
    role: str,
    holder: str = "table",
    known: Collection[str] = (),
) -> Key:
    """`known` holds the loose spellings of the ids that it is to match."""
    parts = [Key.of(frame, find_column(frame, name, role, holder)) for name in several(columns)]
    return _joint(parts, known)


def with_joint_key(
    table: pd.DataFrame, columns: Any, candidates: list[Key]
) -> tuple[Key, list[Key]]:
    """The table's key and a map's candidates. A key of several columns may be so on the map too."""
    parts = [key_from(table, name, "id") for name in several(columns)]
    if len(parts) == 1:
        return parts[0], candidates
    partners = list(dict.fromkeys(filter(None, (_best_key(part, candidates) for part in parts))))
    candidates = [*candidates, _joint(partners)] if len(partners) == len(parts) else candidates
    return _joint(parts, {text for key in candidates for text in key.spellings}), candidates


def _joint(parts: list[Key], known: Collection[str] = ()) -> Key:
    """State 6 and county 1 give 06001, with as many zeros as make most of the ids known."""
    if len(parts) == 1:
        return parts[0]
    rows = pd.DataFrame({at: part.rows for at, part in enumerate(parts)})
    cells = rows.dropna().drop_duplicates()
    ids = [", ".join(row) for row in cells.to_numpy()]
    if all(id.isdigit() for part in parts for id in part.ids):
        first, *others = (max(map(len, part.ids), default=0) for part in parts)

        def padded(widths: tuple[int, ...], step: int = 1) -> list[str]:
            return ["".join(map(str.zfill, row, widths)) for row in cells.to_numpy()[::step]]

        def merit(widths: tuple[int, ...]) -> tuple[int, int]:
            hits = sum(loose_key(id) in known for id in padded(widths, 1 + len(cells) // 200))
            # State 50 and county 1 fit 5001 too. US counties, where that happens, have 3 digits.
            return hits, hits and widths[-1] == 3

        ids = padded(max(product([first], *(range(n, n + 4) for n in others)), key=merit))
    name = " + ".join(str(part.name) for part in parts)
    return Key.of(rows.merge(cells.assign(**{name: ids}), how="left"), name)
