"""Everything that a user decides between reading the files and fitting."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mrf_core.errors import InputError, bad_value
from mrf_core.families import DEFAULT_FAMILY, FAMILIES, SIZE_ARGUMENTS, Family
from mrf_core.inputs.join.spelling.ids import id_text
from mrf_core.inputs.time.reading import DATE_ORDERS, time_text
from mrf_core.inputs.wording import listing, quoted

RULES = ("queen", "rook", "knn")
CONNECTIONS = ("islands", "components")
FREQUENCIES = ("year", "half", "quarter", "month", "week", "day")
SUGGESTED = "suggested"
MAX_K = 50


@dataclass(frozen=True)
class NeighbourChoices:
    neighbors: Any = "queen"
    k: int | None = None
    gap: float | None = None
    connect: str | None = None
    add_links: list[list[str]] = field(default_factory=list)
    remove_links: list[list[str]] = field(default_factory=list)

    @classmethod
    def parse(cls, **given: Any) -> Any:
        """Checked values, as JSON where they can be. None stands for the default."""
        names = cls.options()
        for name in given.keys() - names:
            raise InputError(
                f"There is no option {quoted(name)}. Data options: {listing(names, 30)}."
            )
        return cls._of(
            {
                name: _PARSERS[name](name, value) if name in _PARSERS else value
                for name, value in given.items()
                if value is not None
            }
        )

    @classmethod
    def options(cls) -> list[str]:
        return [item.name for item in fields(cls)]

    @classmethod
    def _of(cls, options: dict[str, Any]) -> Any:
        return cls(**options)

    def as_arguments(self) -> dict[str, Any]:
        """What differs from the defaults. A graph is None: only the Dataset's edges hold it."""
        defaults = type(self)()
        arguments = {
            item.name: getattr(self, item.name)
            for item in fields(self)
            if item.name != "neighbors" and getattr(self, item.name) != getattr(defaults, item.name)
        }
        return arguments | {"neighbors": self.rule}

    @property
    def rule(self) -> str | None:
        name = self.neighbors.lower() if isinstance(self.neighbors, str) else None
        return name if name in RULES else None


@dataclass(frozen=True)
class Choices(NeighbourChoices):
    id: Any = None
    time: Any = None
    y: Any = None
    x: list[Any] = field(default_factory=list)
    common: list[Any] = field(default_factory=list)
    border: Any = None  # a column, or {id: side}
    explain: list[Any] = field(default_factory=list)
    sizes: dict[str, Any] = field(default_factory=dict)  # by the argument, such as "exposure"
    family: str = DEFAULT_FAMILY
    region_id: Any = None
    matches: dict[str, str] | str = field(default_factory=dict)
    where: dict[str, list[str]] = field(default_factory=dict)
    include: list[str] = field(default_factory=list)
    exclude: list[str] = field(default_factory=list)
    start: str | None = None
    end: str | None = None
    frequency: str | None = None
    step: str | None = None
    sum: list[Any] = field(default_factory=list)
    date_order: str | None = None
    drop_invalid: bool = False
    drop_cells: list[list[str]] = field(default_factory=list)

    @classmethod
    def options(cls) -> list[str]:
        return [*(name for name in super().options() if name != "sizes"), *SIZE_ARGUMENTS]

    @classmethod
    def _of(cls, options: dict[str, Any]) -> Any:
        sizes = {name: options.pop(name) for name in SIZE_ARGUMENTS if name in options}
        return cls(sizes=sizes, **options)

    def as_arguments(self) -> dict[str, Any]:
        arguments = super().as_arguments()
        arguments.pop("sizes", None)
        return arguments | self.sizes

    @property
    def outcome(self) -> Family:
        return FAMILIES[self.family]


def several(value: Any) -> list[Any]:
    is_many = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    return list(value) if is_many else [value]


def _column(name: str, value: Any) -> str | int:
    if isinstance(value, str):
        return str(value)
    if isinstance(value, int | np.integer):
        return int(value)
    raise InputError(f"{name} must be the name of a column, not a {type(value).__name__}.")


def _one_or_more_columns(name: str, value: Any) -> Any:
    if not isinstance(value, list | tuple) or not value:
        return _column(name, value)
    columns = [_column(name, item) for item in value]
    return columns[0] if len(columns) == 1 else columns


def _response(name: str, value: Any) -> str | int:
    return _column(name, value[0] if isinstance(value, list | tuple) and len(value) == 1 else value)


def _columns(name: str, value: Any) -> list[str | int]:
    return [_column(name, item) for item in several(value)]


def _cells(name: str, value: Any) -> list[list[str]]:
    cells = [several(pair) for pair in several(value)]
    if any(len(pair) != 2 for pair in cells):
        raise InputError(f"{name} must be a list of ids with times, such as [('06', '2011')].")
    return [[id_text(id), time_text(time)] for id, time in cells]


def _ids(name: str, value: Any) -> list[str]:
    return [id_text(item) for item in several(value)]


def _links(name: str, value: Any) -> list[list[str]]:
    links = [_ids(name, pair) for pair in several(value)]
    if any(len(pair) != 2 for pair in links):
        raise InputError(f"{name} must be a list of pairs of ids, such as [('06', '41')].")
    return links


def _matches(name: str, value: Any) -> dict[str, str] | str:
    if isinstance(value, str) and value == SUGGESTED:
        return value
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be {{table's id: map's id}}, or '{SUGGESTED}'.")
    return {id_text(id): id_text(target) for id, target in value.items()}


def _border(name: str, value: Any) -> Any:
    if not isinstance(value, Mapping | pd.Series):
        return _response(name, value)
    return {id_text(id): id_text(side) for id, side in value.items() if pd.notna(side)}


def _where(name: str, value: Any) -> dict[str, list[str]]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be {{column: value}} or {{column: [values]}}.")
    return {
        str(column): _ids(
            name, ["" if item is None or item != item else item for item in several(kept)]
        )
        for column, kept in value.items()
    }


def _k(name: str, value: Any) -> int:
    if not isinstance(value, int | np.integer) or not 1 <= value <= MAX_K:
        raise bad_value(name, repr(value), f"Give a whole number from 1 to {MAX_K}.")
    return int(value)


def _gap(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise bad_value(name, repr(value), "Give a distance in metres, 0 or more.")
    return float(value)


def _one_of(options: tuple[str, ...]) -> Any:
    def parse(name: str, value: Any) -> str:
        if not isinstance(value, str) or value not in options:
            raise bad_value(name, quoted(value), f"Use one of: {', '.join(options)}.")
        return value

    return parse


_PARSERS = {
    "k": _k,
    "gap": _gap,
    "connect": _one_of(CONNECTIONS),
    "add_links": _links,
    "remove_links": _links,
    "id": _one_or_more_columns,
    "time": _one_or_more_columns,
    "y": _response,
    "x": _columns,
    "common": _columns,
    "border": _border,
    "explain": _columns,
    **dict.fromkeys(SIZE_ARGUMENTS, _response),
    "family": _one_of(tuple(FAMILIES)),
    "drop_cells": _cells,
    "region_id": _one_or_more_columns,
    "matches": _matches,
    "where": _where,
    "include": _ids,
    "exclude": _ids,
    "start": lambda _, value: time_text(value),
    "end": lambda _, value: time_text(value),
    "frequency": _one_of(FREQUENCIES),
    "step": _one_of(FREQUENCIES[:-1]),
    "sum": _columns,
    "date_order": _one_of(DATE_ORDERS),
    "drop_invalid": lambda _, value: bool(value),
}
