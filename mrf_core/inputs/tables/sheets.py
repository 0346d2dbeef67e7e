"""One unpacked file to its long tables: one, or one for each sheet of data."""

from dataclasses import replace
from typing import Any

import pandas as pd

from mrf_core.errors import InputError, Message, Option
from mrf_core.inputs.columns import unique_names, with_index_as_columns
from mrf_core.inputs.files import InputFile
from mrf_core.inputs.tables.formats.columns import Columns
from mrf_core.inputs.tables.formats.grid import Grid
from mrf_core.inputs.tables.formats.opening import Book, open_book
from mrf_core.inputs.tables.options import ReadOptions
from mrf_core.inputs.tables.remedies import Misread, with_advice
from mrf_core.inputs.tables.stacked import variables_to_columns
from mrf_core.inputs.tables.structure.body import read_body
from mrf_core.inputs.tables.values import with_numbers
from mrf_core.inputs.tables.wide import Table, to_long, unpack_keys
from mrf_core.inputs.time.reading import time_text
from mrf_core.inputs.wording import Notes, about, listing, quoted


def read_sheets(file: InputFile, options: ReadOptions, notes: Notes) -> list[Table]:
    def works(changes: dict[str, Any]) -> bool:
        return any(map(_has_numbers, _tables_of(file, options.changed(changes), [])))

    try:
        return _tables_of(file, options, notes)
    except Misread as refusal:
        raise with_advice(refusal, works) from None


def _tables_of(file: InputFile, options: ReadOptions, notes: Notes) -> list[Table]:
    book = open_book(file, options.encoding, options.separator, notes)
    if book.has_sheets:
        return _from_sheets(book, file.stem, options, notes)
    (content,) = book.sheets.values()
    return [replace(_from_content(content(), options, notes), label=file.stem)]


def _from_content(content: Grid | Columns, options: ReadOptions, notes: Notes) -> Table:
    if isinstance(content, Grid):
        body = read_body(content, options, notes)
        table = to_long(unpack_keys(body.frame, notes), options, notes)
        table = _stacked(_with_numbers(table, options, content.separator, notes), options, notes)
        return _with_aliases(table, body.aliases)
    if content.is_text:  # a cube is long, and has decimal points
        stated = replace(options, layout="long", time_column=options.time_column or content.time)
        table = _with_numbers(
            to_long(content.frame, stated, notes), replace(options, decimal="."), ",", notes
        )
        return _stacked(replace(table, measures=[table.frame.columns[-1]]), options, notes)
    return _with_aliases(from_frame(content.frame, options, notes), content.aliases)


def _with_aliases(table: Table, aliases: dict[str, str]) -> Table:
    """A code for the values follows them when they get a name."""
    known = {
        old: table.aliases.get(new, new) if new not in table.frame else new
        for old, new in aliases.items()
    }
    return replace(table, aliases=known | table.aliases)


def named_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """With a distinct text as each column's name, and the index among the columns."""
    names = [
        " ".join(map(time_text, name)).strip() if isinstance(name, tuple) else time_text(name)
        for name in frame.columns
    ]
    frame = with_index_as_columns(pd.DataFrame(frame).set_axis(unique_names(names), axis=1))
    return frame.loc[:, [kind.name != "geometry" for kind in frame.dtypes]]


def from_frame(frame: pd.DataFrame, options: ReadOptions, notes: Notes) -> Table:
    """For columns that have their types already."""
    if frame.empty:
        raise InputError("The table has no rows. Give one row for each region and time.")
    frame = named_columns(frame)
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
    table = to_long(frame, options, notes)
    if options.decimal or options.missing:
        table = _with_numbers(table, options, ",", notes)
    return _stacked(table, options, notes)


def _with_numbers(table: Table, options: ReadOptions, separator: str | None, notes: Notes) -> Table:
    frame = table.frame
    are_text = [
        name
        for name, column in frame.items()
        if pd.api.types.infer_dtype(column) in ("string", "empty") and column.dtype.kind == "O"
    ]
    texts = frame[are_text].astype("str")
    typed = with_numbers(texts, table.measures, options, separator, notes)
    frame = pd.DataFrame({name: typed.get(name, column) for name, column in frame.items()})
    return replace(table, frame=frame)


def _stacked(table: Table, options: ReadOptions, notes: Notes) -> Table:
    return table if options.layout == "long" else variables_to_columns(table, options, notes)


def _from_sheets(book: Book, stem: str, options: ReadOptions, notes: Notes) -> list[Table]:
    names = list(map(book.name_of, options.sheet)) or book.visible or list(book.sheets)
    tables, failures = [], []
    sheet_notes: dict[str, Notes] = {name: [] for name in names}
    for name in names:
        content = book.sheets[name]()
        try:
            tables.append(replace(_from_content(content, options, sheet_notes[name]), label=name))
        except InputError as error:
            size = int(content.counts.sum() if isinstance(content, Grid) else content.frame.size)
            trials = error.trials if isinstance(error, Misread) else ()
            failures.append((size, Misread(f"Sheet {quoted(name)}: " + error.message, trials)))
    tables = tables if options.sheet else those_with_data(tables)
    size, failure = max(failures, key=lambda item: item[0], default=(0, None))
    # A sheet of notes may fail, but not one that was asked for or is larger than those read.
    if failure and (options.sheet or size >= max((t.frame.size for t in tables), default=0)):
        raise failure
    if not tables:
        raise InputError("It has no sheet with data. Download or export it again.")
    read = [table.label for table in tables]
    if skipped := [name for name in book.sheets if name not in read and not options.sheet]:
        notes.append(
            Message(
                f"Read sheet {listing(read)}, and not {listing(skipped)}. Set ",
                Option("sheet"),
                " to choose.",
            )
        )
    for name in read:
        notes += [
            note if len(read) == 1 else about(f"Sheet {quoted(name)}", note)
            for note in sheet_notes[name]
        ]
    return [replace(tables[0], label=stem)] if len(tables) == 1 else tables


def those_with_data(tables: list[Table]) -> list[Table]:
    """Leaves out the notes, contents and code lists that come with the data."""
    longest = max((len(table.frame) for table in tables if table.time), default=0)
    kept = [t for t in tables if _has_numbers(t) or (t.time and len(t.frame) == longest)]
    return kept or tables[:1]


def _has_numbers(table: Table) -> bool:
    frame = table.frame.drop(columns=table.time)
    # With no times, the first column is the regions, or the numbers of the notes.
    values = frame if table.time else frame.iloc[:, 1:]
    return len(frame) > 1 and bool(values.select_dtypes("number").count().sum())
