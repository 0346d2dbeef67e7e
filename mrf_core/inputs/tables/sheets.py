"""One unpacked file to its long tables: one, or one for each sheet of data."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import pandas as pd

from mrf_core.errors import InputError
from mrf_core.inputs.columns import unique_names, with_index_as_columns
from mrf_core.inputs.files import InputFile, reading, unpack
from mrf_core.inputs.tables.decoding import decode
from mrf_core.inputs.tables.formats import binary
from mrf_core.inputs.tables.formats.delimited import read_delimited
from mrf_core.inputs.tables.formats.grid import Grid
from mrf_core.inputs.tables.formats.workbook import WORKBOOK_STARTS, Workbook
from mrf_core.inputs.tables.options import ReadOptions
from mrf_core.inputs.tables.stacked import variables_to_columns
from mrf_core.inputs.tables.structure.body import read_body
from mrf_core.inputs.tables.values import with_numbers
from mrf_core.inputs.tables.wide import Table, to_long, unpack_keys
from mrf_core.inputs.time.reading import time_text
from mrf_core.inputs.wording import Notes, about, listing, quoted


def read_sheets(file: InputFile, options: ReadOptions, notes: Notes) -> list[Table]:
    if file.data.startswith(WORKBOOK_STARTS):
        return _from_workbook(Workbook(file.data), file.stem, options, notes)
    if file.data.startswith(binary.PARQUET_START):
        table = from_frame(binary.read_parquet(file.data), options, notes)
    elif binary.is_stata(file):
        table = from_frame(binary.read_stata(file.data), options, notes)
    else:
        text = decode(file.data, options.encoding, notes)
        table = _from_grid(read_delimited(text, options.separator), options, notes)
    return [replace(table, label=file.stem)]


def sheet_names(file: InputFile) -> list[str]:
    """Empty for anything but a sound workbook: reading the file will say what is wrong."""
    with suppress(InputError), reading(file.name, "a workbook"):
        members = unpack(file) if file.data.startswith(WORKBOOK_STARTS) else []
        return Workbook(file.data).names if members == [file] else []
    return []


def from_frame(frame: pd.DataFrame, options: ReadOptions, notes: Notes) -> Table:
    """For columns that have their types already."""
    if frame.empty:
        raise InputError("The table has no rows. Give one row for each region and time.")
    names = [
        " ".join(map(time_text, name)).strip() if isinstance(name, tuple) else time_text(name)
        for name in frame.columns
    ]
    frame = with_index_as_columns(pd.DataFrame(frame).set_axis(unique_names(names), axis=1))
    frame = frame.loc[:, [kind.name != "geometry" for kind in frame.dtypes]]
    frame.attrs = {}
    for name, column in frame.items():
        if (
            column.dtype == object
            and column.map(lambda cell: not pd.api.types.is_scalar(cell)).any()
        ):
            frame[name] = column.map(str)
        elif column.dtype.kind in "iuf" and options.missing:
            frame[name] = column.mask(
                column.isin(pd.to_numeric(list(options.missing), errors="coerce"))
            )
    if frame.empty:
        raise InputError("The map has no columns of data. Give a table too.")
    return _stacked(to_long(frame, options, notes), options, notes)


def _from_grid(grid: Grid, options: ReadOptions, notes: Notes) -> Table:
    text, aliases = read_body(grid, options.header, notes)
    table = to_long(unpack_keys(text, notes), options, notes)
    frame = table.frame
    are_text = [name for name, column in frame.items() if column.dtype.kind not in "iuf"]
    typed = with_numbers(frame[are_text], table.measures, options, grid.separator, notes)
    frame = pd.DataFrame({name: typed.get(name, column) for name, column in frame.items()})
    return _stacked(replace(table, frame=frame, aliases=aliases | table.aliases), options, notes)


def _stacked(table: Table, options: ReadOptions, notes: Notes) -> Table:
    return table if options.layout == "long" else variables_to_columns(table, options, notes)


def _from_workbook(book: Workbook, stem: str, options: ReadOptions, notes: Notes) -> list[Table]:
    names = [_sheet_name(book, wanted) for wanted in options.sheet] or book.visible or book.names
    tables, failures = [], []
    sheet_notes: dict[str, Notes] = {name: [] for name in names}
    for name in names:
        grid = book.grid(name)
        try:
            tables.append(replace(_from_grid(grid, options, sheet_notes[name]), label=name))
        except InputError as error:
            failures.append((int(grid.counts.sum()), InputError(f"Sheet {quoted(name)}: {error}")))
    tables = tables if options.sheet else those_with_data(tables)
    size, failure = max(failures, key=lambda item: item[0], default=(0, None))
    # A sheet of notes may fail, but not one that was asked for or is larger than those read.
    if failure and (options.sheet or size >= max((t.frame.size for t in tables), default=0)):
        raise failure
    if not tables:
        raise InputError("It has no sheet with data. Download or export it again.")
    read = [table.label for table in tables]
    if skipped := [name for name in book.names if name not in read and not options.sheet]:
        notes.append(
            f"Read sheet {listing(read)}, and not {listing(skipped)}. Set sheet to choose."
        )
    for name in read:
        notes += [
            note if len(read) == 1 else about(f"Sheet {quoted(name)}", note)
            for note in sheet_notes[name]
        ]
    return [replace(tables[0], label=stem)] if len(tables) == 1 else tables


def those_with_data(tables: list[Table]) -> list[Table]:
    """Leaves out the notes, contents and code lists that come with the data."""

    def has_numbers(table: Table) -> bool:
        frame = table.frame.drop(columns=table.time)
        # With no times, the first column is the regions, or the numbers of the notes.
        values = frame if table.time else frame.iloc[:, 1:]
        return len(frame) > 1 and bool(values.select_dtypes("number").count().sum())

    longest = max((len(table.frame) for table in tables if table.time), default=0)
    kept = [t for t in tables if has_numbers(t) or (t.time and len(t.frame) == longest)]
    return kept or tables[:1]


def _sheet_name(book: Workbook, wanted: str | int) -> str:
    """By name, or else by its place, counting from 1."""
    text = str(wanted).strip().casefold()
    by_place = {str(place): name for place, name in enumerate(book.names, 1)}
    name = (by_place | {name.strip().casefold(): name for name in book.names}).get(text)
    if name is None:
        raise InputError(
            f"It has no sheet {quoted(wanted)}. Use one of: {listing(book.names, 30)}."
        )
    return name
