"""A file as it is written, with what the reader takes its rows and columns for."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from mrf_core.errors import InputError
from mrf_core.inputs.files import InputFile, reading, unpack
from mrf_core.inputs.tables.formats.grid import Grid, Rows
from mrf_core.inputs.tables.formats.opening import Columns, open_book
from mrf_core.inputs.tables.marks import marked_values
from mrf_core.inputs.tables.options import ReadOptions
from mrf_core.inputs.tables.reader import is_data
from mrf_core.inputs.tables.sheets import named_columns
from mrf_core.inputs.tables.structure.body import header_and_rows, read_body
from mrf_core.inputs.tables.wide import unpack_keys

_FIRST_ROWS, _LAST_ROWS, _AROUND_A_MARK = 120, 30, 5
_MOST_COLUMNS = 100


@dataclass(frozen=True, eq=False)
class Preview:
    cells: pd.DataFrame  # text, by row number from 1; of a long sheet, its ends and marked rows
    row_count: int
    column_count: int
    has_rows_to_mark: bool  # False where the format names its columns
    header: list[int] = field(default_factory=list)  # row numbers
    rows: Rows = field(default_factory=lambda: np.zeros(0, np.intp))  # those of the data
    columns: dict[str, int] = field(default_factory=dict)  # by name, the position in the sheet
    value_columns: list[str] = field(default_factory=list)  # those marked, with ranges spelt out


def sheet_names(file: InputFile) -> list[str]:
    """Empty for anything but a sound file with sheets: reading it will say what is wrong."""
    with suppress(InputError), reading(file.name, "a table"):
        members = unpack(file)
        if len(members) == 1 and (book := open_book(members[0], None, None, [])).has_sheets:
            return list(book.sheets)
    return []


def preview(file: InputFile, given: dict[str, Any], sheet: str | None = None) -> Preview:
    """Of an archive, its largest table. Marks that cannot be followed still give the cells."""
    with reading(file.name, "a table"):
        members = unpack(file)
        member = max(members, key=lambda item: (is_data(item), len(item.data)))
        plain = ReadOptions().changed(
            {k: given[k] for k in ("encoding", "separator") if k in given}
        )
        book = open_book(member, plain.encoding, plain.separator, [])
        content = book.sheets[book.name_of(sheet if sheet and book.has_sheets else 1)]()
        found = _of_columns(content) if isinstance(content, Columns) else _of_grid(content, given)
    with suppress(InputError):
        names = pd.DataFrame(columns=list(found.columns))
        marked = marked_values(names, ReadOptions().changed(given))
        found = replace(found, value_columns=marked)
    return found


def _of_columns(content: Columns) -> Preview:
    frame = named_columns(content.frame)
    cells = frame.iloc[:_FIRST_ROWS, :_MOST_COLUMNS].astype("str").fillna("")
    cells.index = pd.RangeIndex(1, len(cells) + 1)
    columns = {name: at for at, name in enumerate(frame.columns)}
    rows = cells.index.to_numpy()
    return Preview(cells, len(frame), len(columns), False, rows=rows, columns=columns)


def _of_grid(grid: Grid, given: dict[str, Any]) -> Preview:
    found = Preview(pd.DataFrame(), len(grid), grid.width, True)
    with suppress(InputError):
        options = ReadOptions().changed(given)
        found = replace(found, header=[at + 1 for at in options.header or ()])
        header, rows, _ = header_and_rows(grid, options, [])
        found = replace(found, header=[at + 1 for at in header], rows=rows + 1)
        body = read_body(grid, options, [])
        # The parts of a packed key, such as unit,sex,geo, all lie in its column.
        columns = {
            name: body.positions.get(name, min(body.positions.values()))
            for name in unpack_keys(body.frame, []).columns
            if name in body.positions or name not in body.frame
        }
        found = replace(found, rows=body.rows + 1, columns=columns)
    marks = [*found.header, *found.rows[:1], *found.rows[-1:]]
    near = {at + step for at in marks for step in range(-_AROUND_A_MARK, _AROUND_A_MARK + 1)}
    ends = {*range(1, _FIRST_ROWS + 1), *range(len(grid) - _LAST_ROWS, len(grid) + 1)}
    numbers = sorted(number for number in near | ends if 1 <= number <= len(grid))
    letters = [_letters(at) for at in range(min(grid.width, _MOST_COLUMNS))]
    texts = [grid.row(number - 1)[:_MOST_COLUMNS] for number in numbers]
    return replace(found, cells=pd.DataFrame(texts, numbers, letters, dtype="str"))


def _letters(position: int) -> str:
    """As a spreadsheet heads its columns."""
    before, last = divmod(position, 26)
    return (_letters(before - 1) if before else "") + chr(ord("A") + last)
