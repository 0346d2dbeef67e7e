"""The totals, notes and sources below a table."""

import re

from mrf_core.inputs.columns import TOTAL_WORDS, without_accents
from mrf_core.inputs.numbers import is_missing_mark
from mrf_core.inputs.tables.formats.grid import Grid, Rows
from mrf_core.inputs.tables.structure.header import Profile
from mrf_core.inputs.wording import Notes, counted, quoted

NOTE = re.compile(
    r"(?i)(notes?|notas?|sources?|quelle|fonte|fuente|champ|copyright|stand|last updated?"
    r"|footnotes?)\s?:|[©*†注]|\(?[0-9a-z][)/] \w"
)
_TOTAL = re.compile(rf"(grand )?({TOTAL_WORDS}):?")
_FOOTER_ROWS = 400


def without_footer(grid: Grid, rows: Rows, profile: Profile, notes: Notes) -> Rows:
    """Among the last rows, which have no data, the footer starts at the first that is set apart."""
    end = len(rows)
    for at in range(len(rows) - 1, max(-1, len(rows) - _FOOTER_ROWS), -1):
        row, above = grid.row(rows[at]), grid.row(rows[at] - 1)
        cells = [cell for cell in row if cell]
        is_short, numbers = len(cells) < profile.filled, profile.numbers(row)
        is_total = _is_the_one_total(grid, rows, row.index(cells[0]), cells[0])
        is_note = NOTE.match(cells[0]) and (is_short or profile.words(row) > 0)
        if len(cells) == 1 or is_total or is_note:
            end = at
        elif numbers and not (is_short and numbers == [0]):
            break
        elif (is_short and (not any(above) or is_missing_mark(cells[0]))) or (
            profile.words(row) > 0 and not numbers
        ):
            end = at
    if end < len(rows):
        first = grid.first_cell(rows[end])
        count = counted(len(rows) - end, "row")
        notes.append(f"Left out {count} below the table, from {quoted(first)}.")
    return rows[:end]


def _is_the_one_total(grid: Grid, rows: Rows, column: int, label: str) -> bool:
    """A label that other rows have too, as the total of men and women does, is data."""
    is_total = _TOTAL.fullmatch(without_accents(label))
    return bool(is_total and (grid.column(column, rows) == label).sum() == 1)
