"""Finding the header among title lines, and making one name for each column."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mrf_core.errors import InputError
from mrf_core.inputs.columns import sounds_like_time
from mrf_core.inputs.numbers import is_missing_mark, is_number
from mrf_core.inputs.tables.formats.grid import Grid
from mrf_core.inputs.tables.headings import dated_headings
from mrf_core.inputs.time.periods import parse_period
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
    def of(cls, grid: Grid) -> Profile:
        rows = np.flatnonzero(grid.counts >= 2)
        if not len(rows):
            raise InputError(
                "It has no row with two or more cells. Give a table with a column for the regions, "
                "or set separator."
            )
        count = min(len(rows), 300, max(20, _SAMPLED_CELLS // grid.width))
        sample = [grid.row(row) for row in rows[np.linspace(0, len(rows) - 1, count).astype(int)]]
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


def find_header(grid: Grid, profile: Profile) -> range:
    """The last row of names before the numbers begin, with the rows that belong to it."""
    candidates = np.flatnonzero(grid.counts >= 2)[:_SEARCHED_ROWS].tolist()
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
        raise InputError(
            f"It has no row of column names: it starts with {listing(grid.row(candidates[0]), 4)}. "
            "Add one, or set header to its row number."
        )
    return _whole_header(grid, last, profile)


def _is_names(row: Row, above: Row | None, profile: Profile) -> bool:
    numbers = profile.numbers(row)
    if not numbers:
        return profile.words(row) > 0 or (above is None and any(row[at] for at in profile.numeric))
    are_times = all(parse_period(row[at]) for at in numbers)
    if above is None:
        steps = [row[at] for at in numbers]
        counting = len(steps) > 2 and steps == [str(n + 1) for n in range(len(steps))]
        mostly_times = sum(bool(parse_period(row[at])) for at in numbers) > max(
            3, 0.9 * len(numbers)
        )
        return are_times or counting or mostly_times
    # Under a row of names, numbers are a row of years only if those names are not complete.
    names = [above[at] for at in numbers]
    is_complete = all(names) and len(set(names)) == len(names)
    looks_dated = are_times and len(numbers) > 1 and not profile.years & set(numbers)
    return looks_dated and (not is_complete or (len(numbers) > 3 and not dated_headings(above)))


def _whole_header(grid: Grid, last: int, profile: Profile) -> range:
    first = last
    offset = int(grid.filled.any(axis=0).argmax())
    while first > 0 and last - first + 1 < _MOST_HEADER_ROWS:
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
    if last + 1 < len(grid) and _names_the_labels(grid.row(last + 1), grid.row(last), profile):
        last += 1
    return range(first, last + 1)


def _names_the_labels(row: Row, above: Row, profile: Profile) -> bool:
    """A row such as GEO (Codes), GEO (Labels), under a row of years headed TIME or nothing."""
    filled = [at for at, cell in enumerate(row) if cell]
    unnamed = all(not above[at] or sounds_like_time(above[at]) for at in filled)
    return bool(filled) and unnamed and not profile.numbers(row) and bool(dated_headings(above))


def column_names(rows: list[Row]) -> tuple[list[str], dict[str, str]]:
    """One name for each column, empty if it has none, and other names that mean the same."""
    if len(rows) == 1:
        return rows[0], {}
    spread = _spread(rows)
    times = _times_by_column(spread)
    if times:
        return _dated_names(rows, spread, *times)
    main = max(rows, key=lambda row: len(set(filter(None, row))))
    repeats = Counter(main)
    names = [
        name if name and repeats[name] == 1 else _joined([row[at] for row in spread])
        for at, name in enumerate(main)
    ]
    aliases: dict[str, str] = {}
    for row in rows:
        if row is not main and len(set(row)) == len(set(main)):
            aliases |= _prefer_labels(names, row)
    return names, aliases


def _spread(rows: list[Row]) -> list[Row]:
    """A name over a group of columns is written once, above the first."""
    spread = [list(row) for row in rows]
    for level, row in enumerate(spread[:-1]):
        for at in range(1, len(row)):
            starts_a_group = any(upper[at] for upper in rows[:level])
            if not row[at] and not starts_a_group and any(lower[at] for lower in rows[level + 1 :]):
                row[at] = row[at - 1]
    return spread


def _times_by_column(rows: list[Row]) -> tuple[dict[int, str], list[int]] | None:
    """Each column's time, and the rows that give it: one, or years above quarters or months."""
    options = [([level], row) for level, row in enumerate(rows)]
    options += [
        (
            [level, level + 1],
            [f"{year} {part}".strip() for year, part in zip(upper, lower, strict=True)],
        )
        for level, (upper, lower) in enumerate(pairwise(rows))
    ]
    best: tuple[int, dict[int, str], list[int]] = (1, {}, [])
    for levels, texts in options:
        periods = {at: period for at, text in enumerate(texts) if (period := parse_period(text))}
        if len(set(periods.values())) > best[0]:
            best = (len(set(periods.values())), {at: texts[at] for at in periods}, levels)
    return best[1:] if best[1] else None


def _dated_names(
    rows: list[Row], spread: list[Row], times: dict[int, str], levels: list[int]
) -> tuple[list[str], dict[str, str]]:
    others = [row for level, row in enumerate(spread) if level not in levels]
    # A row that says the same of every time, such as the unit, does not tell variables apart.
    has_repeats = len(set(times.values())) < len(times)
    varying = [row for row in others if has_repeats and len({row[at] for at in times}) > 1]
    nearest = [*rows[levels[0] :], *rows[: levels[0]][::-1]]
    names = []
    for at in range(len(rows[0])):
        if at in times:
            variable = _joined([row[at] for row in varying])
            period = parse_period(times[at])
            time = period.label if period and variable and period.unit != "day" else times[at]
            names.append(f"{variable} {time}".strip())
        else:
            cells = [row[at] for row in nearest if row[at]]
            names.append(next((c for c in cells if not sounds_like_time(c)), "".join(cells[:1])))
    constant = {row[min(times)] for row in others if not varying} - {""}
    return names, dict.fromkeys(constant, "value")


def _prefer_labels(names: list[str], labels: Row) -> dict[str, str]:
    """Codes above labels: a label with a year is the clearer name. Changes `names`."""
    coded, dated = dated_headings(names), dated_headings(labels)
    aliases = {label: name for label, name in zip(labels, names, strict=True) if label and name}
    for at, heading in dated.items() if len(dated) >= len(coded) else ():
        if at in coded:
            aliases[coded[at].variable] = heading.variable or "value"
        names[at] = labels[at]
    return aliases


def _joined(parts: list[str]) -> str:
    return " ".join(dict.fromkeys(filter(None, parts)))
