"""read_panel: any table files to one long DataFrame."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from mrf_core.errors import InputError
from mrf_core.inputs import provenance
from mrf_core.inputs.boundaries.layers import SHAPEFILE_PARTS, is_map
from mrf_core.inputs.boundaries.reader import read_regions
from mrf_core.inputs.files import InputFile, as_list, open_file, reading, unpack
from mrf_core.inputs.tables.formats.known import check_is_no_other_format, no_table_among
from mrf_core.inputs.tables.merge import merge_tables
from mrf_core.inputs.tables.options import ReadOptions
from mrf_core.inputs.tables.sheets import from_frame, read_sheets, those_with_data
from mrf_core.inputs.tables.wide import Table
from mrf_core.inputs.wording import WARNING, Notes, about, listing, quoted

_TABLE_SUFFIXES = {
    *(".csv", ".tsv", ".txt", ".tab", ".dat", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".dta"),
    *(".sav", ".zsav", ".por", ".sas7bdat", ".xpt", ".rds", ".rda", ".rdata", ".px"),
}
_DESCRIBES_DATA = re.compile(r"(?i)meta_?-?data|readme|footnotes|definition|licen[cs]e")


def read_panel(
    source: Any,
    *,
    sheet: Any = None,
    encoding: Any = None,
    separator: Any = None,
    decimal: Any = None,
    header: Any = None,
    rows: Any = None,
    missing: Any = None,
    layout: Any = None,
    region_column: Any = None,
    time_column: Any = None,
    variable_column: Any = None,
    value_columns: Any = None,
    date_order: str | None = None,
) -> pd.DataFrame:
    """Read a table, or join a list of them, with one row for each region and time.

    Formats are recognised by content: separated text, xlsx, xls, ods, Parquet, Stata, SPSS, SAS,
    R data, PC-Axis and JSON-stat, also inside zip, gzip, bzip2 or xz. The options override
    guesses. Each but `date_order` is one value for every file, or {file name: value}.

    Args:
        source: A path, an open file, bytes or a DataFrame, or a list of those to join.
        sheet: Sheets of a workbook, or data frames of an R file, by name or by place from 1.
            The default is every visible one with data.
        encoding: Of the text, such as "cp1252".
        separator: A character, or "comma", "semicolon", "tab", "bar" or "space".
        decimal: The decimal mark, "." or ",".
        header: The row of column names, counting from 1; (first, last) for several; 0 for none.
        rows: The first row of data, or (first, last), counted as in `header`.
        missing: More marks for no data, such as [-999].
        layout: "long" takes the columns as they are, and "wide" insists on reshaping.
        region_column: The name of the column of regions, for reshaping and joining.
        time_column: The name of the column of times, for the same.
        variable_column: The name of the column that says which variable a row holds.
        value_columns: The names of the columns of values; "2001:2020" is those two and all
            between. Other columns of numbers are left out. With layout="wide", the names are
            the times.
        date_order: "dmy", "mdy" or "ymd", for joining tables with dates such as 01/02/24.

    Returns:
        The long table. What was guessed or left out passes on to the notes of a fit.

    Raises:
        InputError: If a file cannot be read, or can be read in two ways.
    """
    options = {
        "sheet": sheet,
        "encoding": encoding,
        "separator": separator,
        "decimal": decimal,
        "header": header,
        "rows": rows,
        "missing": missing,
        "layout": layout,
        "region_column": region_column,
        "time_column": time_column,
        "variable_column": variable_column,
        "value_columns": value_columns,
    }
    sources = [_opened(item, place) for place, item in enumerate(as_list(source), 1)]
    names = [name for name, _ in sources]
    _check_file_names(options, names)
    notes: Notes = []
    tables, stated = [], []
    for name, content in sources:
        own_options = ReadOptions.for_file(name, options)
        own_notes: Notes = []
        with reading(name, "a table"):
            tables.append(_one_table(name, content, own_options, date_order, own_notes))
        stated.append(own_options)
        notes += [note if len(sources) == 1 else about(name, note) for note in own_notes]
    with reading(" and ".join(names[:3]), "one table"):
        table = tables[0] if len(tables) == 1 else _merged(tables, stated, date_order, notes)
    notes += _repeated_names(table.frame)
    are_files = not any(isinstance(item, pd.DataFrame) for item in as_list(source))
    provenance.record(
        table.frame,
        files=names if are_files else None,
        options=options | {"date_order": date_order},
        notes=notes,
        aliases=table.aliases,
    )
    return table.frame


def _opened(source: Any, place: int) -> tuple[str, InputFile | pd.DataFrame]:
    if isinstance(source, pd.DataFrame):
        known = provenance.source_of(source)
        return known["files"][0] if known else f"table {place}", source
    if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in SHAPEFILE_PARTS:
        return Path(source).name, read_regions(source)
    file = open_file(source)
    return file.name, file


def _one_table(
    name: str,
    content: InputFile | pd.DataFrame,
    options: ReadOptions,
    date_order: str | None,
    notes: Notes,
) -> Table:
    if isinstance(content, InputFile):
        members = unpack(content)
        if len(members) == 1 and members[0].suffix != ".gpkg":
            check_is_no_other_format(members[0].data)
        has_map = any(map(is_map, members))
        if has_map:  # a table packed with a map comes before the map's own columns
            members = [m for m in members if is_data(m) and m.suffix != ".txt" and not is_map(m)]
        if members or not has_map:
            tables = _tables_in(members, options, notes)
            table = _joined_if_possible(tables, options, date_order, notes)
            return table if len(tables) == 1 else replace(table, label=content.stem)
        content = read_regions(content, encoding=options.encoding)
    elif content.attrs and not hasattr(content, "crs"):
        notes += provenance.notes_of(content)
    table = from_frame(content, options, notes)
    return replace(
        table, label=Path(name).stem, aliases=provenance.aliases_of(content) | table.aliases
    )


def is_data(member: InputFile) -> bool:
    return member.suffix in _TABLE_SUFFIXES and not _DESCRIBES_DATA.search(member.stem)


def _tables_in(members: list[InputFile], options: ReadOptions, notes: Notes) -> list[Table]:
    if len(members) == 1:
        return read_sheets(members[0], options, notes)
    if not any(map(is_data, members)):
        raise no_table_among([member.name for member in members])
    members = list(filter(is_data, members))
    largest = max(len(member.data) for member in members)
    notes_of: dict[Table, Notes] = {}
    for member in members:
        own_notes: Notes = []
        try:
            found = read_sheets(member, options, own_notes)
        except InputError as error:
            if len(member.data) == largest:
                raise error.about(member.name) from None
            notes.append(f"{WARNING}Left out {quoted(member.name)}. " + error.message)
            continue
        notes_of |= {table: [about(member.name, note) for note in own_notes] for table in found}
    tables = those_with_data(list(notes_of))
    notes.append(f"From the archive, read {listing([table.label for table in tables])}.")
    notes += [note for table in tables for note in notes_of[table]]
    return tables


def _joined_if_possible(
    tables: list[Table], options: ReadOptions, date_order: str | None, notes: Notes
) -> Table:
    """The sheets of a workbook, or the files of an archive, need not belong together."""
    largest = max(tables, key=lambda table: (bool(table.time), table.frame.size))
    merged, used = largest, [largest]
    for group in (tables, [table for table in tables if table.time]):
        own_notes: Notes = []
        if len(group) < 2:
            break
        try:
            merged = _merged(group, [options] * len(group), date_order, own_notes)
        except InputError:
            if options.sheet:
                raise
            continue
        used = group
        notes += own_notes
        break
    if others := [table.label for table in tables if table not in used]:
        notes.append(
            f"{WARNING}Left out {listing(others)}, which could not be joined to "
            f"{quoted(largest.label)}."
        )
    return merged


def _merged(
    tables: list[Table], options: list[ReadOptions], date_order: str | None, notes: Notes
) -> Table:
    merged = merge_tables(tables, [own.region_column for own in options], date_order, notes)
    if options[0].variable_column is None or any(table.time for table in tables):
        return merged
    return from_frame(merged.frame, options[0], notes)  # reshaping had to wait for the times


def _repeated_names(frame: pd.DataFrame) -> Notes:
    return [
        f"{WARNING * (column.dtype.kind in 'iuf')}Several columns are called {quoted(name)}, and "
        f"differ. That name now means the first, and {quoted(later)} the second."
        for name, column in frame.items()
        if (later := f"{name} (2)") in frame and not column.equals(frame[later])
    ]


def _check_file_names(options: dict[str, Any], names: list[str]) -> None:
    for option, value in options.items():
        if isinstance(value, Mapping) and (
            unknown := [name for name in value if name not in names]
        ):
            raise InputError(
                f"{option} is given for {listing(unknown)}, and the files are {listing(names)}."
            )
