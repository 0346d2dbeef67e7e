"""Text with separators to a grid."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from operator import gt

from mrf_core.errors import InputError
from mrf_core.inputs.limits import MAX_FILE_BYTES
from mrf_core.inputs.numbers import is_number
from mrf_core.inputs.tables.formats.grid import Grid
from mrf_core.inputs.tables.formats.known import check_is_separated_text

SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}

_SAMPLE_CHARACTERS = 200_000
_STATED = re.compile(r'"?sep=(.)"?[;,\t]*(?=[\r\n])', re.IGNORECASE)

csv.field_size_limit(max(csv.field_size_limit(), MAX_FILE_BYTES))  # a cell may hold an outline


def read_delimited(text: str, separator: str | None) -> Grid:
    sample = text[:_SAMPLE_CHARACTERS]
    if not text.strip():
        raise InputError("The file is empty. Download or export it again.")
    check_is_separated_text(sample)
    if stated := _STATED.match(text):
        text = text[stated.end() :]
    separator = separator or (stated[1] if stated else _guess_separator(sample))
    if separator == " ":
        text = re.sub(r"(?m)^[ \t]+", "", text).replace("\t", " ")
    return Grid(_checked_rows(unicodedata.normalize("NFC", text), separator), separator)


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)


def _checked_rows(text: str, separator: str) -> Iterator[list[str]]:
    """A quotation mark that is never closed would swallow the rows after it."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    line, previous = 0, 0
    try:
        for row in reader:
            if reader.line_num > line + 1 and _holds_rows(row, previous, separator):
                raise csv.Error
            line, previous = reader.line_num, len(row) or previous
            yield row
    except csv.Error:
        raise InputError(
            f"Line {line + 1:,} opens a quotation mark that is not closed on that line. "
            "Correct the line."
        ) from None


def _holds_rows(row: list[str], width: int, separator: str) -> bool:
    for cell in row if width > 1 else ():
        lines = cell.splitlines()
        if len(lines) > 1 and cell.count(separator) >= (width - 1) * (len(lines) - 1):
            return any(
                is_number(part.strip()) for line in lines[1:] for part in line.split(separator)
            )
    return False


def _guess_separator(sample: str) -> str:
    """The one that isolates numbers in most rows. Commas and spaces also occur inside cells."""
    scores, shapes = {}, {}
    for separator in SEPARATORS.values():
        try:
            rows = [row for row in islice(_rows(sample, separator), 400) if len(row) > 1]
        except csv.Error:
            rows = []
        with_numbers = sum(any(is_number(cell.strip()) for cell in row[:80]) for row in rows)
        scores[separator] = with_numbers + len(rows) / 4
        # The usual number of cells, and how many rows have it.
        shapes[separator] = Counter(map(len, rows or [[]])).most_common(1)[0]
    spaces = scores.pop(" ")
    best = max(scores.values())
    if best < spaces / 8:
        return " "
    first, *others = (separator for separator, score in scores.items() if score >= 0.6 * best)
    # A sign inside one column's cells splits neither the header nor the other columns.
    fuller = (other for other in others if all(map(gt, shapes[other], shapes[first])))
    return next(fuller, first)
