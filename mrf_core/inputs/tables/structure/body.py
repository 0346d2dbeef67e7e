"""The rows under the header, without footnotes, as columns of text."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrf_core.errors import InputError
from mrf_core.inputs.columns import TOTAL_WORDS, unique_names, without_accents
from mrf_core.inputs.numbers import is_missing_mark
from mrf_core.inputs.tables.formats.grid import Grid
from mrf_core.inputs.tables.structure.header import Profile, column_names, find_header
from mrf_core.inputs.tables.values import FLAG_CELL
from mrf_core.inputs.time.periods import parse_period
from mrf_core.inputs.wording import WARNING, Notes, counted, first_few, listing, quoted

Rows = NDArray[np.intp]

_NOTE = re.compile(
    r"(?i)(notes?|notas?|sources?|quelle|fonte|fuente|champ|copyright|stand|last updated?"
    r"|footnotes?)\s?:|[©*†注]|\(?[0-9a-z][)/] \w"
)
_TOTAL = re.compile(rf"(grand )?({TOTAL_WORDS}):?")
_FOOTER_ROWS = 400


def read_body(
    grid: Grid, header_rows: range | None, notes: Notes
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The table with every cell as text, and the aliases of its columns."""
    profile = Profile.of(grid)
    header = header_rows or find_header(grid, profile)
    if header[-1] >= len(grid):
        raise InputError(f"header is {header[-1] + 1}, and the table has {len(grid):,} rows.")
    names, aliases = column_names([grid.row(at) for at in header])
    if len(header) > 1 or grid.counts[: header[0]].any():
        where = (
            f"row {header[0] + 1}"
            if len(header) == 1
            else f"rows {header[0] + 1} to {header[-1] + 1}"
        )
        notes.append(f"The column names were taken from {where}. Set header to change that.")
    rows = np.arange(header[-1] + 1, len(grid))
    rows = _without_footer(grid, rows[grid.counts[rows] > 0], profile, notes)
    headings, rows = rows[grid.counts[rows] == 1], rows[grid.counts[rows] > 1]
    rows = _without_other_headers(grid, rows, header, profile, notes)
    if not len(rows):
        raise InputError("It has column names but no rows of data. Download or export it again.")
    names = _fitted_to_rows(grid, rows, header, names, notes)
    used = [at for at, name in enumerate(names) if name or grid.filled[rows, at].any()]
    columns = {at: grid.column(at, rows) for at in used}
    if flags := [at for at in used[1:] if not names[at] and _are_flags(columns[at], names[at - 1])]:
        notes.append(f"Left out {counted(len(flags), 'unnamed column')} of flags.")
    used = [at for at in used if at not in flags]
    labels = unique_names(names[at] or f"column {at + 1}" for at in used)
    frame = pd.DataFrame(dict(zip(labels, (columns[at] for at in used), strict=True)))
    return _with_sections(_filled_down(frame, notes), grid, rows, headings, notes), aliases


def _without_footer(grid: Grid, rows: Rows, profile: Profile, notes: Notes) -> Rows:
    """Among the last rows, which have no data, the footer starts at the first that is set apart."""
    end = len(rows)
    for at in range(len(rows) - 1, max(-1, len(rows) - _FOOTER_ROWS), -1):
        row, above = grid.row(rows[at]), grid.row(rows[at] - 1)
        cells = [cell for cell in row if cell]
        is_short, numbers = len(cells) < profile.filled, profile.numbers(row)
        is_total = _is_the_one_total(grid, rows, row.index(cells[0]), cells[0])
        is_note = _NOTE.match(cells[0]) and (is_short or profile.words(row) > 0)
        if len(cells) == 1 or is_total or is_note:
            end = at
        elif numbers and not (is_short and numbers == [0]):
            break
        elif (is_short and (not any(above) or is_missing_mark(cells[0]))) or (
            profile.words(row) > 0 and not numbers
        ):
            end = at
    if end < len(rows):
        first = next(filter(None, grid.row(rows[end])))
        count = counted(len(rows) - end, "row")
        notes.append(f"Left out {count} below the table, from {quoted(first)}.")
    return rows[:end]


def _is_the_one_total(grid: Grid, rows: Rows, column: int, label: str) -> bool:
    """A label that other rows have too, as the total of men and women does, is data."""
    is_total = _TOTAL.fullmatch(without_accents(label))
    return bool(is_total and (grid.column(column, rows) == label).sum() == 1)


def _without_other_headers(
    grid: Grid, rows: Rows, header: range, profile: Profile, notes: Notes
) -> Rows:
    """Printed tables repeat their header. Another header means another table."""
    main = max(header, key=lambda at: grid.counts[at])
    names = grid.row(main)
    first = next((at for at, name in enumerate(names) if name), 0)
    dropped = [at for at in rows[:1] if grid.row(at)[:4] == ["1", "2", "3", "4"]]
    repeats = rows[(grid.column(first, rows) == names[first]).to_numpy()]
    for at in repeats[:5_000]:
        row = grid.row(at)
        if row == names:
            dropped.append(at)
        elif not parse_period(names[first]) and all(
            parse_period(row[c]) for c in profile.numbers(row)
        ):
            raise InputError(
                f"Row {at + 1:,} starts a second table with other columns. Put each table in a "
                "file or sheet of its own."
            )
    if dropped:
        notes.append(f"Left out {counted(len(dropped), 'row')} that repeat or number the header.")
    return rows[~np.isin(rows, dropped)]


def _fitted_to_rows(
    grid: Grid, rows: Rows, header: range, names: list[str], notes: Notes
) -> list[str]:
    """In a text file, a row with too many cells has its values under the wrong names."""
    if grid.separator is None:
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
        raise InputError(
            f"Row {at + 1:,} has {grid.lengths[at]} cells, and the header has {width} "
            f"({listing(grid.row(at)[: grid.lengths[at]], 8)}). Put quotation marks round any cell "
            f"that holds a {quoted(grid.separator)}, or set separator or header."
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


def _with_sections(
    frame: pd.DataFrame, grid: Grid, rows: Rows, headings: Rows, notes: Notes
) -> pd.DataFrame:
    """Lone cells between blocks of the same regions name each block's year or variable."""
    if not len(headings):
        return frame
    titles = [next(filter(None, grid.row(at))) for at in headings[:5_000]]
    block = np.searchsorted(headings[:5_000], rows) - 1
    labels = pd.DataFrame({"block": block, "label": frame.iloc[:, 0]})
    is_repeated = labels["label"].duplicated().mean() > 0.3 and not labels.duplicated().any()
    if block[0] < 0 or not is_repeated:
        notes.append(
            f"Left out {counted(len(headings), 'row')} with a single cell: {listing(titles)}."
        )
        return frame
    name = unique_names([*frame.columns, "year" if all(map(parse_period, titles)) else "section"])[
        -1
    ]
    notes.append(
        f"The headings between the rows ({listing(titles, 3)}) became the column {quoted(name)}."
    )
    return frame.assign(**{name: pd.Series(np.array(titles, object)[block], dtype="str")})
