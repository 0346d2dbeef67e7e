"""Tables one below another, and headings between the rows of one table."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from mrf_core.inputs.columns import unique_names
from mrf_core.inputs.numbers import is_number
from mrf_core.inputs.tables.formats.grid import Grid, Rows
from mrf_core.inputs.tables.headings import dated_headings, times_in
from mrf_core.inputs.tables.roles import time_columns
from mrf_core.inputs.tables.structure.footer import NOTE
from mrf_core.inputs.tables.structure.header import Profile
from mrf_core.inputs.time.periods import parse_period
from mrf_core.inputs.wording import Notes, counted, listing, quoted

_MOST_BREAKS = 5_000
_MOST_LABELS = 4  # columns that together say what a row is about
_UNTITLED = "no heading"


@dataclass(frozen=True, eq=False)
class Breaks:
    """The rows among the data that hold none."""

    headings: Rows
    repeats: Rows  # of the header
    have_titles_in_the_corner: bool

    @classmethod
    def among(cls, grid: Grid, rows: Rows, header: range) -> Self:
        repeats = [at for level in header for at in _repeats_of(grid, level, rows)]
        others = rows[~np.isin(rows, repeats)]
        own, later = (
            {grid.row(at)[grid.first_column] for at in some} for some in (header, repeats)
        )
        headings = others[grid.counts[others] == 1]
        return cls(headings, np.unique(np.array(repeats, np.intp)), not later <= own)

    @property
    def rows(self) -> Rows:
        return np.union1d(self.headings, self.repeats)


def _repeats_of(grid: Grid, level: int, rows: Rows) -> list[int]:
    """The corner may differ, as each table's title, if the same regions follow."""
    names, corner = grid.row(level), grid.first_column
    if not any(names) or not len(rows):
        return []
    last = max(at for at, name in enumerate(names) if name)
    rest = names[corner + 1 :]
    may_be_data = sum(map(bool, rest)) < 2 or any(
        is_number(n) > bool(parse_period(n)) for n in rest
    )
    data = rows[grid.counts[rows] > 1]

    def is_repeat(at: int) -> bool:
        row, following = grid.row(at), data[data > at][:1]
        if row == names or may_be_data or row[corner + 1 :] != rest or not len(following):
            return row == names
        return grid.row(following[0])[corner] == grid.row(data[0])[corner]

    alike = rows[(grid.column(last, rows) == names[last]).to_numpy()]
    return list(filter(is_repeat, alike[:_MOST_BREAKS].tolist()))


def second_table(grid: Grid, rows: Rows, header: range, profile: Profile) -> int | None:
    """The first of these rows that is another header: other names, or other times."""
    if not header or len(rows) < 3:
        return None
    names = grid.row(max(header, key=lambda at: grid.counts[at]))
    corner, inner = grid.first_column, rows[1:-1]
    has_the_corner = (grid.column(corner, inner) == names[corner]).to_numpy()
    is_set_apart = grid.counts[inner - 1] < 2
    dated = [at for at in profile.numeric if parse_period(names[at])]
    holds_years = any(parse_period(grid.row(rows[0])[at]) for at in dated)
    for at in inner[has_the_corner | is_set_apart][:_MOST_BREAKS].tolist():
        row = grid.row(at)
        numbers = profile.numbers(row)
        if not all(parse_period(row[column]) for column in numbers):
            continue
        has_other_times = len({row[c] for c in numbers if c in dated}) > 1 and not holds_years
        is_named_alike = row[corner] == names[corner] != "" and not parse_period(row[corner])
        if has_other_times or is_named_alike:
            return at
    return None


def with_sections(
    frame: pd.DataFrame, grid: Grid, rows: Rows, header: range, breaks: Breaks, notes: Notes
) -> pd.DataFrame:
    """Blocks of the same regions differ in their year or variable, which their titles give."""
    if not len(breaks.rows):
        return frame
    block = pd.factorize(np.searchsorted(breaks.rows, rows))[0]
    starts = rows[np.unique(block, return_index=True)[1]]
    is_titled = len(breaks.headings) > 0 or breaks.have_titles_in_the_corner
    if len(starts) > _MOST_BREAKS or not _repeat_their_labels(frame, block, is_titled):
        if len(breaks.headings):
            texts = [grid.first_cell(at) for at in breaks.headings[:_MOST_BREAKS]]
            count = counted(len(breaks.headings), "row")
            notes.append(f"Left out {count} with a single cell: {listing(texts)}.")
        return frame
    titles = _titles(_lines_above(grid, starts, header, breaks))
    is_undated = not time_columns(frame) and not dated_headings(list(frame.columns))
    if is_undated and len(set((times := times_in(titles)).values())) == len(titles):
        titles = [times[title] for title in titles]
    wanted = "year" if all(map(parse_period, titles)) else "section"
    name = unique_names([*frame.columns, wanted])[-1]
    notes.append(
        f"The headings between the rows ({listing(titles, 3)}) became the column {quoted(name)}."
    )
    return frame.assign(**{name: pd.Series(np.array(titles, object)[block], dtype="str")})


def _repeat_their_labels(frame: pd.DataFrame, block: np.ndarray, is_titled: bool) -> bool:
    """With no titles, a header on each printed page is likelier, unless the times repeat too."""
    years = [name for name, column in frame.items() if all(map(parse_period, column.iloc[:20]))]
    for count in range(1, min(_MOST_LABELS, frame.shape[1]) + 1):
        names = dict.fromkeys([*frame.columns[:count], *([] if is_titled else years)])
        labels = frame.groupby(list(names), sort=False, dropna=False).ngroup()
        if not pd.DataFrame({"block": block, "label": labels}).duplicated().any():
            return bool(labels.duplicated().mean() > 0.3)
    return False


def _lines_above(grid: Grid, starts: Rows, header: range, breaks: Breaks) -> list[list[str]]:
    """Each block's lines of title, from the top."""
    lone = breaks.headings
    if len(breaks.repeats):  # then the first table has its title above the header, as others do
        lone = np.union1d(np.flatnonzero(grid.counts[: header[0]] == 1), lone)
    texts = {at: grid.first_cell(at) for at in lone.tolist()}
    if breaks.have_titles_in_the_corner:
        corners = {at: grid.row(at)[grid.first_column] for at in (*header, *breaks.repeats)}
        texts |= {at: text for at, text in corners.items() if text}
    lines: list[list[str]] = [[] for _ in range(len(starts) + 1)]
    for at, text in sorted(texts.items()):
        if not NOTE.match(text):
            lines[np.searchsorted(starts, at)].append(text)
    return lines[:-1]


def _titles(lines: list[list[str]]) -> list[str]:
    """A block with fewer lines is still under the upper ones of the block before."""
    depth = max(map(len, lines[1:]))
    levels, current = [], [""] * depth
    for own in lines:
        own = own[max(0, len(own) - depth) :]
        current = [*current[: depth - len(own)], *own]
        levels.append(current)
    varying = [column for column in zip(*levels, strict=True) if len(set(column)) > 1]
    if not varying:
        return [f"table {number}" for number in range(1, len(lines) + 1)]
    enough = [column for column in varying if len(set(column)) == len(lines) and all(column)]
    return [
        ", ".join(filter(None, parts)) or _UNTITLED
        for parts in zip(*(enough[-1:] or varying), strict=True)
    ]
