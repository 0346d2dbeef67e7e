"""One unpacked file, whatever its format, as named sheets."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import pandas as pd

from mrf_core.errors import InputError
from mrf_core.inputs.files import InputFile
from mrf_core.inputs.tables.decoding import decode
from mrf_core.inputs.tables.formats import binary, cubes, statistical
from mrf_core.inputs.tables.formats.delimited import read_delimited
from mrf_core.inputs.tables.formats.grid import Grid
from mrf_core.inputs.tables.formats.known import check_is_no_other_format
from mrf_core.inputs.tables.formats.workbook import WORKBOOK_STARTS, Workbook
from mrf_core.inputs.wording import Notes, listing, quoted


@dataclass(frozen=True, eq=False)
class Columns:
    """A table whose format names its columns, so that no header is to be found."""

    frame: pd.DataFrame
    aliases: dict[str, str] = field(default_factory=dict)
    time: str | None = None
    is_text: bool = False  # whether its numbers are still to be read


@dataclass(frozen=True)
class Book:
    sheets: dict[str, Callable[[], Grid | Columns]]
    visible: list[str]
    has_sheets: bool = True  # False where the format holds one table

    def name_of(self, wanted: str | int) -> str:
        """By name, or else by its place, counting from 1."""
        by_place = {str(place): name for place, name in enumerate(self.sheets, 1)}
        by_name = {name.strip().casefold(): name for name in self.sheets}
        if (name := (by_place | by_name).get(str(wanted).strip().casefold())) is None:
            raise InputError(
                f"It has no sheet {quoted(wanted)}. Use one of: {listing(self.sheets, 30)}."
            )
        return name


def open_book(file: InputFile, encoding: str | None, separator: str | None, notes: Notes) -> Book:
    if file.data.startswith(WORKBOOK_STARTS):
        book = Workbook(file.data)
        return Book({name: partial(book.grid, name) for name in book.names}, book.visible)
    if statistical.is_r_data(file.data):
        frames = statistical.read_r_data(file.data, encoding)
        sheets = {name: partial(Columns, frame) for name, frame in frames.items()}
        return Book(dict(sheets), list(sheets), has_sheets=len(sheets) > 1)
    read = partial(_only_table, file, encoding, separator, notes)
    return Book({file.stem: read}, [file.stem], has_sheets=False)


def _only_table(
    file: InputFile, encoding: str | None, separator: str | None, notes: Notes
) -> Grid | Columns:
    data = file.data
    if data.startswith(binary.PARQUET_START):
        return Columns(binary.read_parquet(data))
    if binary.is_stata(file):
        return Columns(binary.read_stata(data))
    if statistical.is_spss_or_sas(data):
        return Columns(*statistical.read_spss_or_sas(data, encoding))
    if cubes.is_pc_axis(data) or cubes.is_json_stat(data):
        read = cubes.read_pc_axis if cubes.is_pc_axis(data) else cubes.read_json_stat
        cube = read(data, encoding, notes)
        return Columns(cube.frame, time=cube.time, is_text=True)
    check_is_no_other_format(data)
    return read_delimited(decode(data, encoding, notes), separator)
