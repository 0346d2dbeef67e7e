"""One unpacked file, whatever its format, as named sheets."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from mrf_core.errors import InputError
from mrf_core.inputs.files import InputFile
from mrf_core.inputs.tables.decoding import decode
from mrf_core.inputs.tables.formats import cubes, parquet, r_data, statistical
from mrf_core.inputs.tables.formats.columns import Columns
from mrf_core.inputs.tables.formats.delimited import read_delimited
from mrf_core.inputs.tables.formats.grid import Grid
from mrf_core.inputs.tables.formats.known import check_is_no_other_format
from mrf_core.inputs.tables.formats.workbook import WORKBOOK_STARTS, Workbook
from mrf_core.inputs.wording import Notes, listing, quoted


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
    if r_data.is_r_data(file.data):
        return _book_of(r_data.read_r_data(file.data, encoding, notes))
    if cubes.is_json_stat(file.data):
        return _book_of(cubes.read_json_stat(file.data, encoding, notes))
    read = partial(_only_table, file.data, encoding, separator, notes)
    return Book({file.stem: read}, [file.stem], has_sheets=False)


def _book_of(tables: dict[str, Columns]) -> Book:
    sheets = {name: partial(tables.__getitem__, name) for name in tables}
    return Book(dict(sheets), list(sheets), has_sheets=len(sheets) > 1)


def _only_table(
    data: bytes, encoding: str | None, separator: str | None, notes: Notes
) -> Grid | Columns:
    if data.startswith(parquet.PARQUET_START):
        return Columns(parquet.read_parquet(data))
    if kind := statistical.kind_of(data):
        return statistical.read_statistical(data, kind, encoding, notes)
    if cubes.is_pc_axis(data):
        return cubes.read_pc_axis(data, encoding, notes)
    check_is_no_other_format(data)
    return read_delimited(decode(data, encoding, notes), separator)
