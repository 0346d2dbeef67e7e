"""The overrides of the table reader's guesses, for one file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mrf_core.errors import InputError
from mrf_core.inputs.choices import several
from mrf_core.inputs.tables.decoding import check_encoding
from mrf_core.inputs.tables.formats.delimited import SEPARATORS
from mrf_core.inputs.wording import quoted

LAYOUTS = ("long", "wide")


@dataclass(frozen=True)
class ReadOptions:
    sheet: tuple[str | int, ...] = ()
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: range | None = None  # positions of the rows
    missing: tuple[str, ...] = ()
    layout: str | None = None
    region_column: str | None = None
    time_column: str | None = None
    variable_column: str | None = None

    @classmethod
    def for_file(cls, name: str, options: dict[str, Any]) -> ReadOptions:
        """An option is one value for every file, or a mapping from file name to value."""
        own = {
            key: value.get(name) if isinstance(value, Mapping) else value
            for key, value in options.items()
        }
        own = {key: value for key, value in own.items() if value is not None}
        check_encoding(own.get("encoding"))
        for key, allowed in (("decimal", (".", ",")), ("layout", LAYOUTS)):
            if own.get(key, allowed[0]) not in allowed:
                raise InputError(
                    f"{key} is {quoted(own[key])}. Use '{allowed[0]}' or '{allowed[1]}'."
                )
        parsers: dict[str, Any] = {
            "sheet": lambda value: tuple(several(value)),
            "missing": lambda value: tuple(str(mark).strip() for mark in several(value)),
            "separator": _separator,
            "header": _header_rows,
        }
        return cls(**{key: parsers.get(key, str)(value) for key, value in own.items()})


def _separator(value: Any) -> str:
    separator = (SEPARATORS | {"\\t": "\t"}).get(str(value), str(value))
    if len(separator) != 1 or separator in '"\r\n':
        raise InputError(
            f"separator is {quoted(value)}. Give one character, or: {', '.join(SEPARATORS)}."
        )
    return separator


def _header_rows(value: Any) -> range:
    numbers = [str(number) for number in several(value)]
    rows = [int(number) for number in numbers if number.isdecimal() and len(number) < 9]
    if not rows or len(rows) < len(numbers) or min(rows) < 1 or max(rows) - min(rows) > 20:
        raise InputError(
            f"header is {quoted(value)}. Give the number of the row with the column names, "
            "counting from 1, or the first and last of several."
        )
    return range(min(rows) - 1, max(rows))
