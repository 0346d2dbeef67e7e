"""Which columns of a table are its regions' id."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from mrf_core.inputs.join.bundled import Bundled, county_codes
from mrf_core.inputs.join.evidence import SURE, Evidence
from mrf_core.inputs.join.keys import Key, candidate_keys, key_from, names_of, with_joint_key
from mrf_core.inputs.join.map_choice import likely_readings
from mrf_core.inputs.join.pairing import pairings
from mrf_core.inputs.limits import MAX_REGIONS
from mrf_core.inputs.tables.roles import region_column

_MOST_PARTS = 6


@dataclass(frozen=True, eq=False)
class Guess:
    columns: list[Any]
    key: Key
    evidence: Evidence
    partner: Key | Bundled  # the column of a user's map, or a bundled map
    is_direct: bool = True  # and not through the names beside it

    @property
    def merit(self) -> tuple[int, ...]:
        """Codes beat names in a tie."""
        first, evidence = self.key.ids[0], self.evidence
        is_code = not self.key.is_wordy, any(map(str.isdigit, first))
        is_plain = self.is_direct, not (isinstance(self.partner, Key) and self.partner.counts_rows)
        return evidence.weight >= SURE, evidence.count, *is_plain, *is_code, -len(first)


Trial = Callable[[list[Any], Key], Guess | None]


def guess_id(
    table: pd.DataFrame, labels: list[Any], time: list[Any], on: list[Key] | Bundled | None
) -> list[Any]:
    """`on` is a map's columns, a bundled map, or None for any bundled map.

    An id that only another map knows is still the id: the join then says that the map is wrong.
    """
    ids = Ids(table, labels, time)
    own = ids.on_columns(on) if isinstance(on, list) else ids.on_bundled(on)
    found = ids.best(own) or (on is not None and ids.best(ids.on_bundled(None)))
    found = found or _best(own([key.name], key) for key in ids.coarser)
    if found:
        return found.columns
    steady = [key.name for key in ids.steady]
    likeliest = region_column(table, steady, repeats=bool(time))
    return [] if likeliest is None else [likeliest]


class Ids:
    """An id is constant over a region's rows, and with the time it identifies a row."""

    def __init__(self, table: pd.DataFrame, labels: list[Any], time: list[Any]) -> None:
        self.table = table
        keys = candidate_keys(table[labels])
        self._moments = np.zeros(len(table), int)
        for name in time:
            self._moments = _together(self._moments, Key.of(table, name).codes)
        self._cells = {key: self._cell_count(key.codes) for key in keys}
        # The finest column whose values come back time after time.
        finest = max(keys, key=lambda key: self._cells[key] ** 2 / len(key.ids), default=None)
        self.steady = [key for key in keys if finest and self._is_steady(key, finest)]
        self.coarser = [key for key in self.steady if finest and _is_coarser(key, finest)]

    def best(self, trial: Trial) -> Guess | None:
        whole = (key for key in self.steady if key not in self.coarser)
        single = _best(trial([key.name], key) for key in whole if len(key.ids) <= 2 * MAX_REGIONS)
        if single and self._cell_count(single.key.codes) >= 0.9 * self.table.shape[0]:
            return single
        double = _best(trial(*pair) for pair in self._pairs(single.key if single else None))
        is_finer = double and (not single or double.evidence.count > single.evidence.count)
        return double if is_finer else single

    def is_as_fine(self, key: Key, other: Key) -> bool:
        """Whether it tells as many rows apart, so that it can take the other's place."""
        return self._cell_count(key.codes) >= self._cell_count(other.codes)

    def on_columns(self, candidates: list[Key]) -> Trial:
        return partial(_on_columns, self.table, candidates)

    def on_bundled(self, wanted: Bundled | None) -> Trial:
        return partial(_on_bundled, self.table, wanted)

    def _pairs(self, single: Key | None) -> Iterator[tuple[list[Any], Key]]:
        """A state and its county, say, which tell apart more rows than either does."""
        coarse_first = sorted(self.steady[:_MOST_PARTS], key=lambda key: len(key.ids))
        for one, other in combinations(coarse_first, 2):
            cells = self._cell_count(_together(one.codes, other.codes))
            if cells > max(self._cells[one], self._cells[other]) and single in (None, one, other):
                columns = [one.name, other.name]
                yield columns, key_from(self.table, columns, "id", known=county_codes())

    def _cell_count(self, codes: np.ndarray) -> int:
        return len(pd.unique(_together(codes, self._moments)))

    def _is_steady(self, key: Key, finest: Key) -> bool:
        """A measurement changes within a region. A name may, if its spelling does."""
        if not key.ids[0].lstrip("-").isdecimal():
            return True
        both = _together(key.codes, finest.codes)
        times_each = self._cell_count(both) / len(pd.unique(both))
        return times_each >= 0.8 * self._cells[finest] / len(finest.ids)


def _together(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return pd.factorize((one + 1) * (other.max() + 2) + other + 1)[0]


def _is_coarser(key: Key, finest: Key) -> bool:
    """As a state is than its counties."""
    is_constant = len(pd.unique(_together(key.codes, finest.codes))) <= 1.1 * len(finest.ids)
    return is_constant and len(key.ids) < 0.9 * len(finest.ids)


def _best(guesses: Iterator[Guess | None]) -> Guess | None:
    return max(filter(None, guesses), key=lambda guess: guess.merit, default=None)


def _on_columns(
    table: pd.DataFrame, candidates: list[Key], columns: list[Any], key: Key
) -> Guess | None:
    if len(columns) > 1:
        key, candidates = with_joint_key(table, columns, candidates)
    found = pairings(key, names_of(table, key), candidates)
    if not found or found[0].evidence.fault:
        return None
    return Guess(columns, key, found[0].evidence, found[0].key)


def _on_bundled(
    table: pd.DataFrame, wanted: Bundled | None, columns: list[Any], key: Key
) -> Guess | None:
    for reading in likely_readings(table, key, wanted)[:1]:
        return Guess(columns, key, reading.evidence, reading.bundled, not reading.is_by_name)
    return None
