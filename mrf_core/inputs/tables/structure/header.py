"""Finding the header among title lines."""

import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from mrf_core.inputs.columns import sounds_like_time
from mrf_core.inputs.numbers import is_missing_mark, is_number
from mrf_core.inputs.tables.formats.grid import Grid, Rows
from mrf_core.inputs.tables.headings import dated_headings, without_footnotes
from mrf_core.inputs.tables.remedies import Misread
from mrf_core.inputs.time.periods import parse_period
from mrf_core.inputs.time.reading import are_times, calendar_times
from mrf_core.inputs.wording import listing

_SEARCHED_ROWS = 300
_SAMPLED_CELLS = 30_000
_MOST_HEADER_ROWS = 5

Row = list[str]


@dataclass(frozen=True)
class Profile:
    """What the bulk of the rows look like."""

    numeric: list[int]  # columns that hold numbers
    years: set[int]  # those among them that hold years
    filled: float  # cells in a typical row

    @classmethod
    def of(cls, grid: Grid, rows: Rows) -> Self:
        rows = rows[grid.counts[rows] >= 2]
        count = min(len(rows), 300, max(20, _SAMPLED_CELLS // grid.width))
        sample = [grid.row(row) for row in rows[np.linspace(0, len(rows) - 1, count).astype(int)]]
        sample = [row for row in sample if not _says_one_thing(row)] or sample
        numeric, years = [], set()
        for at, column in enumerate(zip(*sample, strict=True)):
            cells = [cell for cell in column if cell and not is_missing_mark(cell)]
            numbers = [cell for cell in cells if is_number(cell)]
            if numbers and len(numbers) >= 0.4 * len(cells):
                numeric.append(at)
            if len(numbers) > 1 and all(map(parse_period, numbers)):
                years.add(at)
        return cls(numeric, years, float(np.median(grid.counts[rows])))

    def numbers(self, row: Row) -> list[int]:
        return [at for at in self.numeric if row[at] and is_number(row[at])]

    def words(self, row: Row) -> int:
        """How many number columns hold other text in this row."""
        cells = (row[at] for at in self.numeric)
        return sum(
            bool(cell) and not is_number(cell) and not is_missing_mark(cell) for cell in cells
        )


def _says_one_thing(row: Row) -> bool:
    """A row such as Unit, Persons, Persons describes the columns."""
    cells = [cell for cell in row if cell][1:]
    return len(cells) > 1 and len(set(cells)) == 1 and not is_number(cells[0])


def rows_before_times(grid: Grid) -> list[int]:
    """Where each row has its own time, the rows above the first: names, units, series codes."""
    rows = np.flatnonzero(grid.counts >= 2)[:_SEARCHED_ROWS]
    labels = grid.column(grid.first_column, rows).tolist()
    times = calendar_times(labels)
    count = next((at for at, label in enumerate(labels) if label in times), 0)
    dated = [label for label in labels if label in times]
    if count < 2 or len(set(dated)) < max(2, len(dated), 0.8 * (len(labels) - count)):
        return []
    lead = rows[:count].tolist()
    is_data = any(map(str.isdigit, labels[count - 1]))  # such as "before 1990"
    return [] if is_data or any(dated_headings(grid.row(at)) for at in lead) else lead


def header_above(grid: Grid, first_row: int, profile: Profile) -> range:
    """The nearest names to rows that the user has marked, which may start with them."""
    candidates = np.flatnonzero(grid.counts >= 2)
    above = candidates[candidates < first_row][::-1].tolist()
    if not above or _is_names(grid.row(candidates[len(above)]), None, profile):
        with suppress(Misread):
            return find_header(grid, profile, [], first_row)
    for at in above:
        if _is_names(grid.row(at), None, profile):
            found = _whole_header(grid, at, profile)
            return range(found.start, min(found.stop, first_row))
    return range(above[0], above[0] + 1) if above else range(0)


def find_header(grid: Grid, profile: Profile, lead: list[int], start: int = 0) -> range:
    """The last row of names before the numbers begin, with the rows that belong to it.

    `lead` is from `rows_before_times`.
    """
    named = next((at for at in lead if _has_distinct_names(grid, at, profile)), len(grid))
    below = [at for at in lead if at > named]
    if len(below) > 1 or any(profile.numbers(grid.row(at)) for at in below):
        return _whole_header(grid, named, profile)
    # Over a single column of values, the header may be one cell beside an empty corner.
    is_over_values = grid.filled[:, -1] & (profile.filled == grid.width == 2)
    may_be_names = (grid.counts >= 2) | is_over_values
    candidates = (start + np.flatnonzero(may_be_names[start:]))[:_SEARCHED_ROWS].tolist()
    if not profile.numeric:
        first = next(
            at for at in candidates if grid.counts[at] >= profile.filled or at == candidates[-1]
        )
        return range(first, first + 1)
    last: int | None = None
    above: Row | None = None  # the latest row of names that spans the table
    for at in candidates:
        row = grid.row(at)
        if _is_names(row, above, profile):
            last = at
            above = row if grid.counts[at] >= 0.8 * profile.filled else above
        elif profile.numbers(row) and (above or grid.counts[at] >= max(3, 0.7 * profile.filled)):
            break
    if last is None:
        raise Misread(
            f"It has no row of column names: it starts with {listing(grid.row(candidates[0]), 4)}. "
            "Add one.",
            [
                ("If those are the names", {"header": candidates[0] + 1}),
                ("To number the columns", {"header": 0}),
            ],
        )
    return _whole_header(grid, last, profile)


def _has_distinct_names(grid: Grid, at: int, profile: Profile) -> bool:
    names = [name for name in grid.row(at)[grid.first_column + 1 :] if name]
    return len(set(names)) == len(names) >= max(2, 0.8 * (profile.filled - 1))


def _is_names(row: Row, above: Row | None, profile: Profile) -> bool:
    numbers = profile.numbers(row)
    if not numbers:
        return profile.words(row) > 0 or (above is None and any(row[at] for at in profile.numeric))
    is_dated = are_times(without_footnotes([row[at] for at in numbers]))
    if above is None:
        steps = [int(row[at]) if re.fullmatch(r"[0-9]{1,2}", row[at]) else -9 for at in numbers]
        counting = len(steps) > 2 and all((b - a) % 100 == 1 for a, b in pairwise(steps))
        mostly_times = sum(bool(parse_period(row[at])) for at in numbers) > max(
            3, 0.9 * len(numbers)
        )
        return is_dated or counting or mostly_times
    # Under a row of names, numbers are a row of years only if those names are not complete.
    names = [above[at] for at in numbers]
    is_complete = all(names) and len(set(names)) == len(names)
    looks_dated = is_dated and len(numbers) > 1 and not profile.years & set(numbers)
    return looks_dated and (not is_complete or (len(numbers) > 3 and not dated_headings(above)))


def _whole_header(grid: Grid, last: int, profile: Profile) -> range:
    first = last
    offset, levels = grid.first_column, 1
    while first > 0 and levels < _MOST_HEADER_ROWS:
        row = grid.row(first - 1)
        if not any(row[at] for at in profile.numeric if at > offset):
            break
        if row[0].startswith("#") or grid.lengths[first - 1] > grid.lengths[last:].max():
            break
        if profile.numbers(row) and not _is_names(row, None, profile):
            break
        # "Source:, Eurostat" describes the table, and spans none of it.
        if grid.counts[first - 1] == 2 and all(row[offset : offset + 2]) and profile.filled > 2:
            break
        first -= 1
        levels += len(set(row[offset + 1 :])) > 1  # a unit or a source in every column is no level
    is_followed = last + 1 < len(grid)
    if is_followed and _names_the_labels(grid.row(last + 1), grid.row(last), profile):
        last += not _heads_a_group(grid, last + 1)
    return range(first, last + 1)


def _heads_a_group(grid: Grid, at: int) -> bool:
    """A lone cell is a heading if the rows under it come again under another."""
    rows = np.flatnonzero(grid.counts)
    rows = rows[rows > at]
    if grid.counts[at] > 1 or not len(rows) or grid.counts[rows[0]] == 1:
        return False
    under_headings = rows[1:][(grid.counts[rows[:-1]] == 1) & (grid.counts[rows[1:]] > 1)]
    column = int(grid.filled[rows[0]].argmax())
    first_group = rows[rows < under_headings.min(initial=len(grid))]
    return bool(grid.column(column, under_headings).isin(grid.column(column, first_group)).any())


def _names_the_labels(row: Row, above: Row, profile: Profile) -> bool:
    """A row such as GEO (Codes), GEO (Labels), under a row of years headed TIME or nothing."""
    filled = [at for at, cell in enumerate(row) if cell]
    unnamed = all(not above[at] or sounds_like_time(above[at]) for at in filled)
    return bool(filled) and unnamed and not profile.numbers(row) and bool(dated_headings(above))
