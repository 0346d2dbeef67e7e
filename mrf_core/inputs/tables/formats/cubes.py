"""PC-Axis and JSON-stat: a list of values, one for each combination of some dimensions."""

from __future__ import annotations

import json
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mrf_core.errors import InputError
from mrf_core.inputs.columns import unique_names
from mrf_core.inputs.limits import check_table_size
from mrf_core.inputs.tables.decoding import check_encoding, decode
from mrf_core.inputs.wording import Notes

_PC_AXIS_START = re.compile(
    rb"(\xef\xbb\xbf)?\s*(CHARSET|AXIS-VERSION|CODEPAGE|LANGUAGE|DECIMALS|MATRIX)\s*=[^\n]*;"
)
_STATEMENT = re.compile(
    r'\s*(?P<key>(?:"[^"]*"|[^=";])++)=(?:(?<=DATA=)|(?P<value>(?:"[^"]*"|[^";])*+);)'
)
_DATUM = re.compile(r'"[^"]*"|[^\s,;"]+')


@dataclass(frozen=True)
class Dimension:
    name: str
    labels: list[str]
    codes: list[str]


@dataclass(frozen=True, eq=False)
class Cube:
    frame: pd.DataFrame  # a row for each value
    time: str | None  # the column that the file gives this role


def is_pc_axis(data: bytes) -> bool:
    return bool(_PC_AXIS_START.match(data[:500]))


def read_pc_axis(data: bytes, encoding: str | None, notes: Notes) -> Cube:
    """In the file's main language."""
    text = decode(data, encoding or _code_page(data), notes)
    keywords: dict[str, list[str]] = {}
    end = 0
    while "DATA" not in keywords and (statement := _STATEMENT.match(text, end)):
        # Long texts go on in the next line's quotation marks, with no comma between.
        items = re.findall(r'(?:"[^"]*"\s*)+', statement["value"] or "")
        joined = ["".join(re.findall(r'"([^"]*)"', item)).strip() for item in items]
        keywords[re.sub(r'\s*"\s*', "", statement["key"].strip())] = joined
        end = statement.end()
    if any(key.startswith("KEYS(") for key in keywords):
        raise InputError(
            "It is a PC-Axis file with KEYS, and that is not read. Download it as CSV."
        )
    names = [*keywords.get("STUB", []), *keywords.get("HEADING", [])]
    if "DATA" not in keywords or not names or any(f"VALUES({n})" not in keywords for n in names):
        raise InputError("It is a PC-Axis file with parts missing. Download it again.")
    dimensions = [
        Dimension(name, keywords[f"VALUES({name})"], keywords.get(f"CODES({name})", []))
        for name in names
    ]
    values = [value.strip('"') for value in _DATUM.findall(text, end)]
    time = next((name for name in names if f"TIMEVAL({name})" in keywords), None)
    return Cube(_rows(dimensions, values, "PC-Axis"), time)


def _code_page(data: bytes) -> str | None:
    """Files that were saved again as UTF-8 keep the name of their old code page."""
    stated = re.search(rb'CODEPAGE\s*=\s*"([\w-]+)"', data[:5000])
    try:
        data.decode()
    except UnicodeDecodeError:
        if stated and b"utf" not in stated[1].lower():
            check_encoding(stated[1].decode())
            return stated[1].decode()
    return None


def is_json_stat(data: bytes) -> bool:
    is_json = re.match(rb'(\xef\xbb\xbf)?\s*\{\s*"', data[:200])
    return bool(is_json) and all(key in data for key in (b'"dimension"', b'"size"', b'"value"'))


def read_json_stat(data: bytes, encoding: str | None, notes: Notes) -> Cube:
    """Versions 1 and 2. Links to other documents are not followed."""
    content = json.loads(decode(data, encoding, notes))
    found = [
        item
        for item in (content, *content.values())
        if isinstance(item, dict) and {"dimension", "value"} <= item.keys()
    ]
    if len(found) != 1:
        raise InputError(f"It is JSON-stat with {len(found)} data sets. Download one at a time.")
    dataset = found[0]
    layout = dataset if "id" in dataset else dataset["dimension"]
    dimensions = {id: _dimension(id, dataset["dimension"][id]) for id in layout["id"]}
    values = dataset["value"]
    if isinstance(values, dict):  # by position, without the missing ones
        size = math.prod(len(dimension.labels) for dimension in dimensions.values())
        check_table_size(size, len(dimensions) + 1)
        values = [values.get(str(position)) for position in range(size)]
    time = next((dimensions[id].name for id in (layout.get("role") or {}).get("time") or ()), None)
    return Cube(_rows(list(dimensions.values()), values, "JSON-stat"), time)


def _dimension(id: str, content: dict[str, Any]) -> Dimension:
    if "category" not in content:
        raise InputError("It is JSON-stat whose labels lie in other files. Download it as CSV.")
    labels = content["category"].get("label", {})
    index = content["category"].get("index", list(labels))
    codes = sorted(index, key=index.__getitem__) if isinstance(index, dict) else index
    return Dimension(content.get("label") or id, [labels.get(code, code) for code in codes], codes)


def _rows(dimensions: list[Dimension], values: list[Any], kind: str) -> pd.DataFrame:
    """The last dimension changes fastest."""
    sizes = [len(dimension.labels) for dimension in dimensions]
    if math.prod(sizes) != len(values):
        raise InputError(
            f"It is a {kind} file with {len(values):,} values, and its dimensions need "
            f"{math.prod(sizes):,}. Download it again."
        )
    check_table_size(len(values), 2 * len(dimensions) + 1)
    columns = []
    for dimension, at in zip(
        dimensions, np.unravel_index(np.arange(len(values)), sizes), strict=True
    ):
        columns.append((dimension.name, pd.array(dimension.labels, "str").take(at)))
        if len(dimension.codes) == len(dimension.labels) and dimension.codes != dimension.labels:
            columns.append((f"{dimension.name} code", pd.array(dimension.codes, "str").take(at)))
    columns.append(("value", pd.Series(values)))
    names = unique_names(name for name, _ in columns)
    return pd.DataFrame(dict(zip(names, (column for _, column in columns), strict=True)))
