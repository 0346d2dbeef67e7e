"""The files of SPSS, SAS and R."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mrf_core.errors import InputError
from mrf_core.inputs import limits

_READERS = {
    "read_sav": re.compile(rb"\$FL[23]"),
    "read_por": re.compile(rb".{200,470}SPSSPORT", re.DOTALL),
    "read_sas7bdat": re.compile(rb"\x00{12}\xc2\xea\x81\x60"),
    "read_xport": re.compile(rb"HEADER RECORD\*{7}LIB"),
}
_R_START = re.compile(rb"(RD[XAB][23]\r?\n)?([XB]\n[\x00\x02\x03]|A\r?\n[23]\r?\n\d{5,6}\r?\n)")


def is_spss_or_sas(data: bytes) -> bool:
    return _reader_name(data) is not None


def _reader_name(data: bytes) -> str | None:
    return next((name for name, start in _READERS.items() if start.match(data[:500])), None)


def read_spss_or_sas(data: bytes, encoding: str | None) -> tuple[pd.DataFrame, dict[str, str]]:
    """The table, and its columns by their labels. Value labels are treated as Stata's are."""
    import pyreadstat

    name = _reader_name(data) or ""
    read = getattr(pyreadstat, name)
    given = {"encoding": encoding} if encoding and name != "read_por" else {}
    _, about = read(io.BytesIO(data), metadataonly=True, **given)
    limits.check_table_size(about.number_rows or 0, about.number_columns)
    # Not every file states its rows, so one more than the limit are asked for.
    most = 0 if about.number_rows else limits.MAX_TABLE_CELLS // max(1, about.number_columns) + 1
    frame, about = read(io.BytesIO(data), row_limit=most, **given)
    limits.check_table_size(*frame.shape)
    for column, labels in about.variable_value_labels.items():
        if frame[column].dropna().isin(list(labels)).all():
            frame[f"{column}_code"], frame[column] = frame[column], frame[column].map(labels)
    aliases = {label: column for column, label in about.column_names_to_labels.items() if label}
    return frame, aliases


def is_r_data(data: bytes) -> bool:
    return bool(_R_START.match(data[:40]))


def read_r_data(data: bytes, encoding: str | None) -> dict[str, pd.DataFrame]:
    """The data frames by name. R's code and environments are never run."""
    from rdata import conversion, parser

    classes = {**conversion.DEFAULT_CLASS_MAP, "Date": _dates("D"), "POSIXct": _dates("s")}
    classes |= {"data.frame": _data_frame, "yearmon": _months("M"), "yearqtr": _months("Q")}
    sequences = {name: _bounded(make) for name, make in parser.DEFAULT_ALTREP_MAP.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of classes, such as tibble, that their parents cover
        parsed = parser.parse_data(data, altrep_constructor_dict=sequences)
        content = conversion.convert(parsed, classes, default_encoding=encoding or "utf-8")
    objects = content if isinstance(content, dict) else {"table": content}
    frames = {str(name): item for name, item in objects.items() if isinstance(item, pd.DataFrame)}
    if not frames:
        raise InputError(
            "It is an R data file that holds no data frame. In R, save one: "
            'saveRDS(as.data.frame(x), "table.rds").'
        )
    return frames


def _bounded(expand: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """R saves 1:n as three numbers, however large n is."""

    def checked(state: Any) -> Any:
        if isinstance(state.value, np.ndarray) and len(state.value) == 3:
            limits.check_table_size(int(state.value[0]), 1)
        return expand(state)

    return checked


def _data_frame(columns: Mapping[str, Any], attributes: Mapping[str, Any]) -> pd.DataFrame:
    """Without lists and matrices among its columns, and with row names only if they are text."""
    plain = {
        str(name): _column(values)
        for name, values in columns.items()
        if getattr(values, "ndim", 0) == 1
    }
    frame = pd.DataFrame(plain)
    limits.check_table_size(*frame.shape)
    names = np.asarray(attributes.get("row.names", ()))
    if names.dtype.kind == "U" and len(names) == len(frame) and not np.char.isdigit(names).all():
        frame.index = pd.Index(names, name="row name")
    return frame


def _column(values: Any) -> pd.Series:
    if isinstance(values, np.ma.MaskedArray):
        return pd.Series(values.data).mask(np.ma.getmaskarray(values))
    column = pd.Series(values if isinstance(values, pd.Categorical) else np.asarray(values))
    return column.astype("str") if column.dtype == "category" else column


def _dates(unit: str) -> Callable[[Any, Mapping[str, Any]], Any]:
    def convert(values: Any, attributes: Mapping[str, Any]) -> Any:
        moments = pd.to_datetime(_column(values).to_numpy(float), unit=unit)
        if zone := str(next(iter(attributes.get("tzone", ())), "")):
            moments = moments.tz_localize("UTC").tz_convert(zone).tz_localize(None)
        return moments.to_numpy()

    return convert


def _months(step: str) -> Callable[[Any, Mapping[str, Any]], Any]:
    """The zoo package counts months and quarters in years."""

    def convert(values: Any, _attributes: Mapping[str, Any]) -> Any:
        months = ((_column(values).astype(float) - 1970) * 12).round().to_numpy()
        starts = pd.DatetimeIndex(months.astype("timedelta64[M]") + np.datetime64("1970-01"))
        return starts.to_period(step).astype("str").to_numpy()

    return convert
