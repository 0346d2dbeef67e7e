"""The overrides of the table reader's guesses, for one file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from mrf_core.errors import bad_value
from mrf_core.inputs.choices import several
from mrf_core.inputs.tables.decoding import check_encoding
from mrf_core.inputs.tables.formats.delimited import SEPARATORS
from mrf_core.inputs.time.reading import time_text
from mrf_core.inputs.wording import quoted

LAYOUTS = ("long", "wide")


@dataclass(frozen=True)
class ReadOptions:
    sheet: tuple[str | int, ...] = ()
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: range | None = None  # positions of the rows; empty if there is none
    first_row: int | None = None  # positions of the data
    last_row: int | None = None
    missing: tuple[str, ...] = ()
    layout: str | None = None
    region_column: str | None = None
    time_column: str | None = None
    variable_column: str | None = None
    value_columns: tuple[str, ...] = ()

    @classmethod
    def for_file(cls, name: str, options: dict[str, Any]) -> Self:
        """An option is one value for every file, or a mapping from file name to value."""
        own = {
            key: value.get(name) if isinstance(value, Mapping) else value
            for key, value in options.items()
        }
        return cls().changed({key: value for key, value in own.items() if value is not None})

    def changed(self, own: dict[str, Any]) -> Self:
        """With these options, as a user gives them."""
        check_encoding(own.get("encoding"))
        for key, allowed in (("decimal", (".", ",")), ("layout", LAYOUTS)):
            if own.get(key, allowed[0]) not in allowed:
                raise bad_value(key, quoted(own[key]), f"Use '{allowed[0]}' or '{allowed[1]}'.")
        parsers: dict[str, Any] = {
            "sheet": lambda value: tuple(several(value)),
            "missing": lambda value: tuple(str(mark).strip() for mark in several(value)),
            "separator": _separator,
            "header": _header_rows,
            "value_columns": lambda value: tuple(map(time_text, several(value))),
        }
        parsed = {key: parsers.get(key, str)(value) for key, value in own.items() if key != "rows"}
        return replace(self, **parsed, **(_data_rows(own["rows"]) if "rows" in own else {}))


def _separator(value: Any) -> str:
    separator = (SEPARATORS | {"\\t": "\t"}).get(str(value), str(value))
    if len(separator) != 1 or separator in '"\r\n':
        raise bad_value(
            "separator", quoted(value), f"Give one character, or: {', '.join(SEPARATORS)}."
        )
    return separator


def _row_numbers(value: Any) -> list[int]:
    """Empty if any is not a number. On the command line, 2-3 stands for 2 and 3."""
    texts = [part for item in several(value) for part in re.split(r"(?<=\d)[-:,]", str(item))]
    are_numbers = all(re.fullmatch(r" ?[0-9]{1,9}", text) for text in texts)
    return list(map(int, texts)) if are_numbers else []


def _header_rows(value: Any) -> range:
    rows = _row_numbers(value)
    if rows == [0]:
        return range(0)
    if not rows or min(rows) < 1 or max(rows) - min(rows) > 20:
        raise bad_value(
            "header",
            quoted(value),
            "Give the number of the row with the column names, counting from 1, or the first and "
            "last of several, or 0 if there is none.",
        )
    return range(min(rows) - 1, max(rows))


def _data_rows(value: Any) -> dict[str, Any]:
    rows = _row_numbers(value)
    if len(rows) not in (1, 2) or not 1 <= rows[0] <= rows[-1]:
        raise bad_value(
            "rows",
            quoted(value),
            "Give the number of the first row of data, counting from 1, or the first and the last.",
        )
    return {"first_row": rows[0] - 1, "last_row": rows[-1] - 1 if len(rows) > 1 else None}
