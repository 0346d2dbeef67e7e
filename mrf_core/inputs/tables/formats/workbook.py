"""Spreadsheets to grids."""

import io
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from typing import Any

from mrf_core.errors import InputError
from mrf_core.inputs.limits import MEGABYTE, check_table_size
from mrf_core.inputs.numbers import number_text
from mrf_core.inputs.tables.formats.grid import Grid
from mrf_core.inputs.time.reading import time_text

WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_FILLED_CELL = re.compile(
    rb"""<(?:\w+:)?c\s(?:[^<>]*\s)?r=["']([A-Za-z]+)([0-9]+)["'][^<>]*(?<!/)>"""
)


class Workbook:
    def __init__(self, data: bytes) -> None:
        from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

        if data.startswith(b"PK"):
            _check_extent(data)
        try:
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        except PasswordError:
            raise InputError("It is protected by a password. Save it without one.") from None
        sheets = [s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]

    def grid(self, name: str) -> Grid:
        from python_calamine import MergedCellsNotSupported

        try:
            sheet = self._book.get_sheet_by_name(name, load_merged_cells=True)
            merged = sheet.merged_cell_ranges
        except MergedCellsNotSupported:  # as in ods
            sheet, merged = self._book.get_sheet_by_name(name, load_merged_cells=False), []
        last_row, last_column = sheet.end or (0, 0)
        check_table_size(last_row + 1, last_column + 1)
        rows = sheet.to_python(skip_empty_area=False)
        # A cell merged down several rows belongs to each of them.
        for (top, left), (bottom, _) in merged:
            for row in rows[top + 1 : bottom + 1]:
                if left < len(row):
                    row[left] = rows[top][left]
        return Grid([_text(cell) for cell in row] for row in rows)


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell)
    if isinstance(cell, float):
        return number_text(cell)
    return str(int(cell)) if isinstance(cell, int) else time_text(cell)


def _check_extent(data: bytes) -> None:
    """One far cell makes the reader allocate the whole rectangle up to it."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for entry in archive.infolist():
            rows, letters = 0, {b""}
            for block in _blocks(archive, entry):
                if cells := _FILLED_CELL.findall(block):
                    columns, numbers = zip(*cells, strict=True)
                    rows, letters = max(rows, *map(int, set(numbers))), letters | set(columns)
            check_table_size(rows, max(map(_column_number, letters)))


def _blocks(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Iterator[bytes]:
    with archive.open(entry) as stream:
        tail = b""
        while block := stream.read(4 * MEGABYTE):
            yield tail + block
            tail = block[-1000:]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[:8][::-1]))
