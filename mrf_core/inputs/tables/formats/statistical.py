"""The files of SPSS, SAS and Stata."""

import io
import re
import warnings
from typing import Any

import pandas as pd

from mrf_core.errors import InputError
from mrf_core.inputs import limits
from mrf_core.inputs.columns import unique_names
from mrf_core.inputs.tables.decoding import guess_encoding, recoded
from mrf_core.inputs.tables.formats.columns import DAY, Columns, moments
from mrf_core.inputs.wording import Notes, listing, quoted

_STARTS = {
    "sav": re.compile(rb"\$FL[23]"),
    "por": re.compile(rb".{200,470}SPSSPORT", re.DOTALL),
    "sas7bdat": re.compile(rb"\x00{12}\xc2\xea\x81\x60"),
    "xport": re.compile(rb"HEADER RECORD\*{7}LIB"),
    "dta": re.compile(rb"<stata_dta>|[f-s][\x01\x02]\x01"),
}
# A date is a plain number that is shown in one of these formats. ReadStat knows only some.
# Each has the seconds in its unit, and the day that it counts from.
_SAS_TIMES = (
    (r"DATETIME|(DATE|MDY)AMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|NLDATM\w*|EURDFDT", 1, "1960"),
    (r"([BE]|IS)8601(D[NTXZ]|LX)", 1, "1960"),
    (
        r"(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|(YY)?WEEK[UVW]|(WEEK|WORD)DAT[EX]",
        DAY,
        "1960",
    ),
    (r"DATE|(JUL|WEEK)?DAY|(DOW|MON)NAME|JULIAN|MONTH|MONYY|YYMON|QTRR?|YEAR", DAY, "1960"),
    (r"([BE]|IS)8601DA|NLDATE\w*|EURDF\w+|NENGO|MINGUO|H(EB)?DATE|PDJUL[GI]", DAY, "1960"),
)
_SPSS_TIMES = ((r"[AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR", 1, "1582-10-14"),)
_TIMES = {"sav": _SPSS_TIMES, "por": _SPSS_TIMES, "sas7bdat": _SAS_TIMES, "xport": _SAS_TIMES}
# SAS transport files, and Stata's up to version 13, do not say how their text is encoded.
_NO_ENCODING = re.compile(rb"HEADER RECORD|<stata_dta><header><release>117|[f-s][\x01\x02]\x01")
_RECORD = 80  # bytes, in a SAS transport file


def kind_of(data: bytes) -> str | None:
    return next((kind for kind, start in _STARTS.items() if start.match(data[:500])), None)


def read_statistical(data: bytes, kind: str, encoding: str | None, notes: Notes) -> Columns:
    """A column's label also finds it."""
    import pyreadstat

    read = getattr(pyreadstat, f"read_{kind}")
    is_bytes = bool(_NO_ENCODING.match(data))
    stated = "ISO-8859-1" if is_bytes else None if kind in ("por", "dta") else encoding
    given = {"encoding": stated} if stated else {}
    _, about = read(io.BytesIO(data), metadataonly=True, **given)
    limits.check_table_size(about.number_rows or 0, about.number_columns)
    if kind == "xport":
        _check_transport(data, about)
    if kind == "dta":
        frame = _stata_values(data)
    else:
        # Not every file states its rows, so one more than the limit are asked for.
        most = 0 if about.number_rows else limits.MAX_TABLE_CELLS // (about.number_columns or 1) + 1
        frame, about = read(
            io.BytesIO(data), row_limit=most, disable_datetime_conversion=True, **given
        )
        limits.check_table_size(*frame.shape)
    for name, shown in about.original_variable_types.items():
        for formats, seconds, origin in _TIMES.get(kind, ()):
            is_time = re.fullmatch(rf"(?i)({formats})[0-9.]*", shown or "")
            if is_time and frame[name].dtype.kind == "f":
                frame[name] = moments(frame[name] * seconds, origin)
    for name, labels in about.variable_value_labels.items():
        # In Stata, counties that share a name stay apart as their numbers.
        if kind != "dta" or len(set(labels.values())) == len(labels):
            _apply_labels(frame, name, labels, notes)
    titles = pd.DataFrame([about.column_names_to_labels], dtype="str")
    if is_bytes:
        texts = pd.concat([titles, frame.select_dtypes(["str", "object"])]).stack().dropna()
        sample = " ".join(map(str, texts.unique())).encode("latin-1", "replace")
        encoding = encoding or guess_encoding(sample, notes)
        frame, titles = recoded(frame, encoding), recoded(titles, encoding)
    own = titles.iloc[0].dropna().drop_duplicates(keep=False)
    return Columns(frame, {title: str(name) for name, title in own.items()})


def _stata_values(data: bytes) -> pd.DataFrame:
    """By pandas, which knows Stata's weeks, months and quarters."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
    for name in frame.select_dtypes("float32"):
        # Through text, 63.57 stays 63.57 instead of becoming 63.569999.
        frame[name] = frame[name].to_numpy().astype(str).astype(float)
    return frame


def _apply_labels(frame: pd.DataFrame, name: str, labels: dict[Any, str], notes: Notes) -> None:
    """A column whose values all have labels holds the labels, and NAME_code the numbers."""
    values = frame[name].dropna().unique()
    found = {value: labels[value] for value in values if value in labels}
    if found and len(found) == len(values):
        codes = unique_names([*frame.columns, f"{name}_code"])[-1]
        frame[codes], frame[name] = frame[name], frame[name].map(found)
    elif found and frame[name].dtype.kind in "iuf":
        pairs = [f"{value:g} = {label}" for value, label in found.items()]
        notes.append(
            f"{quoted(name)} was read as numbers, though some have labels: {listing(pairs, 3)}. "
            "Give any that mean no data as missing marks."
        )


def _check_transport(data: bytes, about: Any) -> None:
    """It does not state its rows, but fills its last record with blanks."""
    starts = [found.start() for found in re.finditer(rb"HEADER RECORD\*{7}OBS", data)]
    if len(starts) > 1:
        raise InputError(f"It holds {len(starts)} SAS data sets. Export one to a file of its own.")
    rest = (len(data) - starts[0] - _RECORD) % sum(about.variable_storage_width.values())
    if len(data) % _RECORD or data[len(data) - rest :].strip(b" \0"):
        raise InputError("It is a SAS transport file that is cut short. Download it again.")
