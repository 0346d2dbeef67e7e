"""Reads NOAA's nClimDiv files of monthly statewide precipitation and temperature."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mrf_core.errors import InputError
from mrf_core.study.states import state_shapes

MAX_BYTES = 20_000_000  # the real files have 1.2 MB
# Area, division (0: the whole area), element, year, and twelve months.
_RECORD = re.compile(r"(\d{3})0(\d\d)(\d{4})((?:\s+-?\d*\.\d\d){12})")


@dataclass(frozen=True)
class Element:
    column: str
    stem: str  # of NOAA's file name
    missing: float
    is_total: bool  # a year's value is the sum of its months, and otherwise their mean


ELEMENTS = {
    "01": Element("precipitation_in", "climdiv-pcpnst", -9.99, is_total=True),
    "02": Element("temperature_f", "climdiv-tmpcst", -99.9, is_total=False),
}


def annual_panel(files: Mapping[str, bytes]) -> pd.DataFrame:
    """By state and year. A year counts only if both files have all twelve of its months."""
    found: dict[str, pd.Series] = {}
    for name, content in files.items():
        code, values = _annual_values(name, content)
        if code in found:
            raise InputError(f"Two of the files are {ELEMENTS[code].stem}. Give one of each kind.")
        found[code] = values
    for code, element in ELEMENTS.items():
        if code not in found:
            raise InputError(f"The file {element.stem}-… is missing. Give both files together.")
    columns = {element.column: found[code] for code, element in ELEMENTS.items()}
    return pd.DataFrame(columns).dropna().round(2).sort_index().reset_index()


def _annual_values(name: str, content: bytes) -> tuple[str, pd.Series]:
    records = _records(name, content)
    codes = records["element"].unique().tolist()
    if len(codes) != 1 or codes[0] not in ELEMENTS:
        raise InputError(f"{name} is not NOAA's precipitation or mean temperature. {_wanted()}")
    element = ELEMENTS[codes[0]]

    # NOAA numbers the 48 states in the order of their names. Higher numbers are other areas.
    states = dict(enumerate(state_shapes().sort_values("name").index, start=1))
    records = records.assign(state=records["area"].map(states)).dropna(subset="state")
    records = records.set_index(["state", "year"])
    expected = len(states) * records.index.get_level_values("year").nunique()
    if records.empty or records.index.has_duplicates or len(records) != expected:
        raise InputError(
            f"{name} does not hold each of the 48 states once a year, so it is probably cut off "
            "or edited. Download it again."
        )
    months = np.array([text.split() for text in records["months"]], dtype=float)
    months[months == element.missing] = np.nan
    values = months.sum(axis=1) if element.is_total else months.mean(axis=1)
    return codes[0], pd.Series(values, records.index)


def _records(name: str, content: bytes) -> pd.DataFrame:
    if len(content) > MAX_BYTES:
        raise InputError(f"{name} is far larger than NOAA's statewide files. {_wanted()}")
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    rows = []
    for number, line in enumerate(content.decode(encoding, "replace").splitlines(), start=1):
        if match := _RECORD.fullmatch(line.strip()):
            area, element, year, months = match.groups()
            rows.append((int(area), element, int(year), months))
        elif line.strip():
            raise InputError(
                f"Line {number} of {name} is not a statewide record of twelve months, so the file "
                f"is cut off or of another kind. {_wanted()}"
            )
    return pd.DataFrame(rows, columns=["area", "element", "year", "months"])


def _wanted() -> str:
    names = " and ".join(f"{element.stem}-…" for element in ELEMENTS.values())
    return f"Give {names}, as NOAA serves them."
