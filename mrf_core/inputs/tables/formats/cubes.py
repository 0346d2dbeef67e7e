"""PC-Axis and JSON-stat: a list of values, one for each combination of some dimensions."""

import json
import math
import re
from dataclasses import astuple, dataclass
from itertools import islice, product
from typing import Any

import numpy as np
import pandas as pd

from mrf_core.errors import InputError
from mrf_core.inputs.columns import unique_names
from mrf_core.inputs.limits import check_table_size
from mrf_core.inputs.tables.decoding import check_encoding, decode
from mrf_core.inputs.tables.formats.columns import Columns
from mrf_core.inputs.time.periods import parse_period
from mrf_core.inputs.wording import Notes, counted, quoted

_PC_AXIS_START = re.compile(rb'(\xef\xbb\xbf)?\s*[A-Z][A-Z-]+(\[[\w-]+\])?(\("[^=]*\))?\s*=')
_TIME_SCALES = {"H": "half", "Q": "quarter", "M": "month", "W": "week"}
_STATEMENT = re.compile(
    r'\s*(?P<key>(?:"[^"]*"|[^=";])++)=(?:(?<=DATA=)|(?<=DATA =)|(?P<value>(?:"[^"]*"|[^";])*+);)'
)
_DATUM = re.compile(r'"[^"]*"|[^\s,;"\x1a]+')


@dataclass(frozen=True)
class Dimension:
    name: str
    labels: list[str]
    codes: list[str]


def is_pc_axis(data: bytes) -> bool:
    return bool(_PC_AXIS_START.match(data[:500])) and bool(re.search(rb"(STUB|HEADING)\s*=", data))


def read_pc_axis(data: bytes, encoding: str | None, notes: Notes) -> Columns:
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
    time = next((name for name in names if f"TIMEVAL({name})" in keywords), None)
    if stated := re.search(r"=\s*TLIST\(([AHQMW])1([^;]*)", text[:end]) if time else None:
        labels = keywords[f"VALUES({time})"]
        keywords[f"VALUES({time})"] = _stated_times(labels, stated[1], stated[2], notes)
    dimensions = [
        Dimension(name, keywords[f"VALUES({name})"], keywords.get(f"CODES({name})", []))
        for name in names
    ]
    found = islice(_DATUM.finditer(text, end), 2 * _size(dimensions) + 1)
    values = [datum[0].strip('"') for datum in found]
    if nil := values.count("-"):
        notes.append(f"In PC-Axis a dash is nil, so it was read as 0 in {counted(nil, 'cell')}.")
        values = ["0" if value == "-" else value for value in values]
    return Columns(_rows(dimensions, values, "PC-Axis"), time=time, is_text=True)


def _stated_times(labels: list[str], scale: str, listed: str, notes: Notes) -> list[str]:
    """TIMEVAL's list or range, unless the labels are those very times, in whatever order."""
    labels = [_on_scale(label, scale) for label in labels]
    codes = re.findall(r"[0-9]{4}[A-Z]?[0-9]{0,2}", listed)
    if len(codes) == 2 < len(labels):  # the first and the last
        first, last = ((int(code[:4]), int(re.sub(r"\D", "", code[4:]) or 1)) for code in codes)
        every = product(range(first[0], last[0] + 1), range(1, 2 if scale == "A" else 54))
        codes = [f"{y}{'' if scale == 'A' else n}" for y, n in every if first <= (y, n) <= last]
    stated = [period for code in codes if (period := parse_period(_on_scale(code, scale)))]
    written = {period.position for label in labels if (period := parse_period(label))}
    if len(stated) != len(labels) or written == {period.position for period in stated}:
        return labels
    notes.append(f"The times are those of TIMEVAL, so {quoted(labels[0])} is {stated[0].label}.")
    return [period.label for period in stated]


def _on_scale(label: str, scale: str) -> str:
    """202005 or 2020V05 is a week if the file says that its times are weeks."""
    parts, period = re.fullmatch(r"(\d{4})\D{0,3}(\d\d?)", label), parse_period(label)
    if (
        not parts
        or scale == "A"
        or (period and period.unit == _TIME_SCALES[scale] and not label.isdigit())
    ):
        return label
    return f"{parts[1]}-{scale}{parts[2]}"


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


def read_json_stat(data: bytes, encoding: str | None, notes: Notes) -> dict[str, Columns]:
    """The data sets of version 1 or 2, by name. Links to other documents are not followed."""
    found = _datasets(json.loads(decode(data, encoding, notes)))
    if not found:
        raise InputError("It is a JSON-stat collection with no data set inside. Download one.")
    names = unique_names(str(item.get("label") or "table") for item in found)
    return dict(zip(names, map(_json_stat_table, found), strict=True))


def _datasets(content: Any) -> list[dict[str, Any]]:
    """A bundle has them as its members, and a collection among its links."""
    if isinstance(content, dict) and {"dimension", "value"} <= content.keys():
        return [content]
    inner = content.values() if isinstance(content, dict) else content
    return [item for part in inner if isinstance(part, dict | list) for item in _datasets(part)]


def _json_stat_table(dataset: dict[str, Any]) -> Columns:
    layout = dataset if "id" in dataset else dataset["dimension"]
    dimensions = {id: _dimension(id, dataset["dimension"][id]) for id in layout["id"]}
    values = dataset["value"]
    if isinstance(values, dict):  # by position, without the missing ones
        values = [values.get(str(at)) for at in range(_size(list(dimensions.values())))]
    time = None
    for id in ((layout.get("role") or {}).get("time") or [])[:1]:
        time, labels, codes = astuple(dimensions[id])
        if all(map(parse_period, codes)) and not all(map(parse_period, labels)):
            dimensions[id] = Dimension(time, codes, codes)
    return Columns(_rows(list(dimensions.values()), values, "JSON-stat"), time=time, is_text=True)


def _dimension(id: str, content: dict[str, Any]) -> Dimension:
    if "category" not in content:
        raise InputError("It is JSON-stat whose labels lie in other files. Download it as CSV.")
    labels = content["category"].get("label", {})
    index = content["category"].get("index", list(labels))
    codes = sorted(index, key=index.__getitem__) if isinstance(index, dict) else index
    return Dimension(content.get("label") or id, [labels.get(code, code) for code in codes], codes)


def _size(dimensions: list[Dimension]) -> int:
    """How many values they need, which is refused if it is over the limit."""
    size = math.prod(len(dimension.labels) for dimension in dimensions)
    check_table_size(size, len(dimensions) + sum(bool(d.codes) for d in dimensions) + 1)
    return size


def _rows(dimensions: list[Dimension], values: list[Any], kind: str) -> pd.DataFrame:
    """The last dimension changes fastest."""
    sizes = [len(dimension.labels) for dimension in dimensions]
    if _size(dimensions) != len(values):
        raise InputError(
            f"It is a {kind} file with {len(values):,} values, and its dimensions need "
            f"{math.prod(sizes):,}. Download it again."
        )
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
