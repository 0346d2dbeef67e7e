"""Formats that are recognised and not read, so that a refusal can say what the file is."""

import re

from mrf_core.errors import InputError

FORMATS = "CSV, TSV, xlsx, xls, ods, Parquet, Stata, SPSS, SAS, R data, PC-Axis or JSON-stat"

_EXPORT = f"Give the table as {FORMATS}."
_UNPACK = "Unpack it, and give the table in it."
_SIGNATURES = [
    (re.compile(pattern, re.DOTALL), kind, fix)
    for pattern, kind, fix in (
        (rb"%PDF", "a PDF", "Look for the same table as CSV or Excel."),
        (rb"SQLite format 3.{53}(?!GP)", "a SQLite database", _EXPORT),
        (rb".{4}Standard (Jet|ACE) DB", "an Access database", _EXPORT),
        (rb".{8}DUCK", "a DuckDB database", _EXPORT),
        (rb"CDF[\x01\x02\x05]", "NetCDF", _EXPORT),
        (rb"\x89HDF", "HDF5 or NetCDF", _EXPORT),
        (rb"GRIB.{3}[\x01\x02]", "GRIB", _EXPORT),
        (rb"ARROW1|FEA1", "Arrow or Feather", _EXPORT),
        (rb"MATLAB \d", "a MATLAB file", _EXPORT),
        (rb"New MicroTSP Workfile|EViews File", "an EViews workfile", _EXPORT),
        (rb"\x93NUMPY", "a NumPy array", _EXPORT),
        (rb"\x80[\x02-\x05][\x95c(\]}]", "a Python pickle, which could run code", _EXPORT),
        (rb"\*\*COMPRESSED\*\*", "a SAS CPORT file, which only SAS reads", _EXPORT),
        (rb"[\x03\x30\x83].[\x01-\x0c][\x01-\x1f].{8}\x00\x00", "a dBase table", _EXPORT),
        (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*", "a picture or raster", _EXPORT),
        (rb"\{\\rtf", "an RTF document", _EXPORT),
        (rb"7z\xbc\xaf", "a 7z archive", _UNPACK),
        (rb"Rar!\x1a", "a RAR archive", _UNPACK),
        (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
        (rb".{257}ustar[\x00 ]", "a tar archive", _UNPACK),
    )
]
_TEXTS = [
    (re.compile(pattern, re.DOTALL | re.IGNORECASE), kind, fix)
    for pattern, kind, fix in (
        (
            r"<.*urn:schemas-microsoft-com:office:(spreadsheet|excel)",
            "a spreadsheet saved as XML or as a web page",
            "Open it in a spreadsheet program, and save it as xlsx.",
        ),
        (r"[<{].*sdmx", "SDMX", "The same service gives it as CSV."),
        (
            r"<(!doctype html|html|table|head|body|meta)",
            "a web page",
            f"Download the table itself, not the page about it. {_EXPORT}",
        ),
        (r"<(\?xml|!doctype|OGR)", "XML", _EXPORT),
        (r'\{\s*"|\[\s*[{\[]', "JSON", _EXPORT),
    )
]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_DOCUMENTS = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint file",
    "Index/Document.iwa": "an Apple Numbers or Pages file",
}


def check_is_no_other_format(data: bytes) -> None:
    for pattern, kind, fix in _SIGNATURES:
        if pattern.match(data[:300]):
            raise InputError(f"It is {kind}, and that is not read. {fix}")


def check_is_separated_text(text: str) -> None:
    for pattern, kind, fix in _TEXTS:
        if pattern.match(text.lstrip()[:2000]):
            raise InputError(f"It is {kind}, and that is not read. {fix}")
    if len(_CONTROL.findall(text)) > 0.05 * len(text):
        raise InputError(f"It is not text, and no format that is known here. {_EXPORT}")


def no_table_among(names: list[str]) -> InputError:
    """For the members of an archive."""
    kind = next((_DOCUMENTS[name] for name in names if name in _DOCUMENTS), None)
    return InputError(f"It is {kind}. {_EXPORT}" if kind else f"It holds no table. Give {FORMATS}.")
