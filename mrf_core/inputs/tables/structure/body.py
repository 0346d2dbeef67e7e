"""The rows under the header, without footnotes, as columns of text."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mrf_core.errors import InputError, Message, Option
from mrf_core.inputs.columns import unique_names
from mrf_core.inputs.tables.formats.delimited import SEPARATORS
from mrf_core.inputs.tables.formats.grid import Grid, Rows
from mrf_core.inputs.tables.options import ReadOptions
from mrf_core.inputs.tables.remedies import Misread, Trial
from mrf_core.inputs.tables.structure.footer import without_footer
from mrf_core.inputs.tables.structure.header import (
    Profile,
    find_header,
    header_above,
    rows_before_times,
)
from mrf_core.inputs.tables.structure.names import column_names
from mrf_core.inputs.tables.structure.sections import Breaks, second_table, with_sections
from mrf_core.inputs.tables.values import FLAG_CELL
from mrf_core.inputs.time.periods import parse_period
from mrf_core.inputs.wording import WARNING, Notes, counted, first_few, listing, quoted


@dataclass(frozen=True, eq=False)
class Body:
    frame: pd.DataFrame  # every cell as text
    aliases: dict[str, str]
    rows: Rows
    positions: dict[str, int]  # of the frame's columns in the grid


def read_body(grid: Grid, options: ReadOptions, notes: Notes) -> Body:
    try:
        return _body(grid, options, notes)
    except Misread as refusal:
        raise Misread(refusal.message, [*_other_separators(grid), *refusal.trials]) from None


def _other_separators(grid: Grid) -> list[Trial]:
    """The signs that most rows have, and equally often."""
    if grid.separator is None:
        return []
    lines = ["".join(grid.row(at)) for at in np.flatnonzero(grid.counts)[:50]]
    counts = Counter(item for line in lines for item in Counter(line).items())
    names = {mark: name for name, mark in SEPARATORS.items()}
    return [
        ("If the cells were split wrongly", {"separator": names.get(sign, sign)})
        for (sign, _), rows in counts.most_common()
        if 2 * rows > len(lines) and not sign.isalnum() and sign not in '".-'
    ][:3]


def _body(grid: Grid, options: ReadOptions, notes: Notes) -> Body:
    header, rows, profile = header_and_rows(grid, options, notes)
    names, aliases = column_names([grid.row(at) for at in header] or [[""] * grid.width])
    breaks = Breaks.among(grid, rows, header)
    rows = _without_other_headers(grid, rows, header, breaks, notes)
    if not len(rows):
        raise InputError("It has column names but no rows of data. Download or export it again.")
    _check_is_one_table(grid, rows, header, profile, options, notes)
    names = _fitted_to_rows(grid, rows, header, names, notes)
    if breaks.have_titles_in_the_corner:
        names[grid.first_column] = ""
    used = [at for at, name in enumerate(names) if name or grid.filled[rows, at].any()]
    columns = {at: grid.column(at, rows) for at in used}
    if flags := [at for at in used[1:] if not names[at] and _are_flags(columns[at], names[at - 1])]:
        notes.append(f"Left out {counted(len(flags), 'unnamed column')} of flags.")
    used = [at for at in used if at not in flags]
    labels = unique_names(names[at] or f"column {at + 1}" for at in used)
    positions = dict(zip(labels, used, strict=True))
    frame = _filled_down(pd.DataFrame({name: columns[at] for name, at in positions.items()}), notes)
    frame = with_sections(frame, grid, rows, header, breaks, notes)
    return Body(frame, aliases, rows, positions)


def header_and_rows(grid: Grid, options: ReadOptions, notes: Notes) -> tuple[range, Rows, Profile]:
    """What the user has marked stands, and the rest is found."""
    filled = np.flatnonzero(grid.counts)
    if (grid.counts < 2).all():
        raise Misread("It has no row with two or more cells. Give a table of regions and values.")
    _check_marks(grid, options)
    lead = [] if options.first_row is not None else rows_before_times(grid)
    first = lead[-1] + 1 if lead else options.first_row or 0
    if options.last_row is not None:
        filled = filled[filled <= options.last_row]
    below = filled[filled >= max(first, (options.header or range(0)).stop)]
    profile = Profile.of(grid, below if (grid.counts[below] > 1).any() else filled)
    if (header := options.header) is None:
        is_marked = options.first_row is not None
        header = (
            header_above(grid, first, profile) if is_marked else find_header(grid, profile, lead)
        )
    if header and (len(header) > 1 or grid.counts[: header[0]].any()):
        where = f"rows {header[0] + 1} to" if len(header) > 1 else "row"
        notes.append(
            Message(
                f"The column names were taken from {where} {header[-1] + 1}. Set ",
                Option("header"),
                " to change that.",
            )
        )
    described = [at for at in lead if header and at >= header.stop]
    if described:
        labels = listing([grid.first_cell(at) for at in described])
        notes.append(f"Left out the rows between the header and the first time: {labels}.")
    first = max(header.stop, options.first_row or 0, *(at + 1 for at in described))
    rows = filled[filled >= first]
    if options.last_row is None:
        rows = without_footer(grid, rows, profile, notes)
    return header, rows, profile


def _check_marks(grid: Grid, options: ReadOptions) -> None:
    header, first = options.header or range(0), options.first_row
    if header.stop > len(grid):
        raise InputError(
            Message(Option("header"), f" is {header.stop}, and the table has {len(grid):,} rows."),
            "Give the number of a row above the data.",
        )
    if first is None:
        return
    last = len(grid) if options.last_row is None else options.last_row + 1
    if not (grid.counts[first:last] > 1).any():
        raise InputError(
            f"rows starts at {first + 1:,}, and no row there has two or more cells. Give rows of "
            f"data, among the table's {len(grid):,}."
        )
    if first < header.stop:
        raise InputError(
            f"rows starts at {first + 1:,}, and header ends at {header.stop:,}. Give rows below it."
        )


def _without_other_headers(
    grid: Grid, rows: Rows, header: range, breaks: Breaks, notes: Notes
) -> Rows:
    """Printed tables repeat their header, and number their columns."""
    rows = rows[~np.isin(rows, breaks.rows)]
    numbering = int(bool(len(rows) and header) and grid.row(rows[0])[:4] == ["1", "2", "3", "4"])
    if count := len(breaks.repeats) + numbering:
        notes.append(f"Left out {counted(count, 'row')} that repeat or number the header.")
    return rows[numbering:]


def _check_is_one_table(
    grid: Grid, rows: Rows, header: range, profile: Profile, options: ReadOptions, notes: Notes
) -> None:
    if (at := second_table(grid, rows, header, profile)) is None:
        return
    if options.last_row is not None:
        notes.append(
            f"{WARNING}Row {at + 1:,} looks like the header of another table, and was read as "
            "data. If it is a header, end rows above it."
        )
        return
    above = f"{rows[0] + 1}-{rows[rows < at][-1] + 1}"
    raise Misread(
        f"Row {at + 1:,} starts a second table with other columns. Put each table in a file or "
        "sheet of its own.",
        [
            ("To read the first alone", {"rows": above}),
            ("To read the second", {"header": at + 1}),
        ],
    )


def _fitted_to_rows(
    grid: Grid, rows: Rows, header: range, names: list[str], notes: Notes
) -> list[str]:
    """In a text file, a row with too many cells has its values under the wrong names."""
    if grid.separator is None or not header:
        return names
    width, lengths = int(grid.lengths[header].max()), grid.lengths[rows]
    named = max((at + 1 for at, name in enumerate(names) if name), default=0)
    overflowing = rows[(lengths > width) & grid.filled[rows, named:].any(axis=1)]
    if len(overflowing) == len(rows) and (lengths == width + 1).all():
        numbers = grid.column(0, rows)
        if numbers.is_unique and numbers.str.isdigit().all() and numbers.iloc[0] == "1":
            return ["", *names[:-1]]  # R writes row numbers with no name above them
    if len(overflowing):
        at = overflowing[0]
        is_all = len(overflowing) == len(rows)
        trials = [("If that row holds the column names", {"header": int(at) + 1})] * is_all
        raise Misread(
            f"Row {at + 1:,} has {grid.lengths[at]} cells, and the header has {width} "
            f"({listing(grid.row(at)[: grid.lengths[at]], 8)}). Put quotation marks round any cell "
            f"that holds a {quoted(grid.separator)}.",
            trials,
        )
    if len(short := rows[lengths < named]):
        numbers = first_few((f"{at + 1:,}" for at in short), len(short))
        notes.append(
            f"{WARNING}Some rows have fewer cells than the header (row {numbers}). Their last "
            "columns were taken as missing: check that no cell is lacking further left."
        )
    return names


def _are_flags(column: pd.Series, left_name: str) -> bool:
    return parse_period(left_name) is not None and bool(column.str.fullmatch(FLAG_CELL).all())


def _filled_down(frame: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """A label written only on the first row of its group belongs to the rows below."""
    blank = (frame.iloc[:, :6] == "").to_numpy()
    sparse = (blank.mean(axis=0) >= 0.45) & ~blank[0]
    count = int(sparse.argmin())
    if not count or blank[:, count].any():
        return frame
    within = pd.DataFrame(
        {"group": (~blank[:, :count]).any(axis=1).cumsum(), "label": frame.iloc[:, count]}
    )
    if within.duplicated().any() or within["label"].nunique() > 0.55 * len(frame):
        return frame
    names = list(frame.columns[:count])
    notes.append(f"Blank cells of {listing(names)} were filled from the row above.")
    return frame.assign(**{name: frame[name].replace("", None).ffill() for name in names})
