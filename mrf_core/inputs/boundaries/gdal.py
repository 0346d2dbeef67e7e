"""Shapefiles, GeoPackages, FlatGeobuf and file geodatabases, through GDAL.

GDAL picks its driver by content, and some drivers open other files and URLs. So the content is
checked first, and is written under our own names into a private folder.
"""

import codecs
import re
import sqlite3
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame

from mrf_core.errors import InputError
from mrf_core.inputs.boundaries.crs import crs_from_definition, names_a_file
from mrf_core.inputs.limits import MAX_MAP_ROWS
from mrf_core.inputs.tables.decoding import guess_encoding, recoded
from mrf_core.inputs.wording import Notes

SHAPEFILE_START = b"\x00\x00\x27\x0a"
GEOPACKAGE_START = b"SQLite format 3\x00"
FLATGEOBUF_START = b"fgb\x03fgb"
GEODATABASE_PART = re.compile(r"(?i)a[0-9a-f]{8}\.gdbtabl[ex]")

_SHP_HEADER = 100
_lock = threading.Lock()  # for the warnings filter, which all threads share


def read_shapefile(parts: dict[str, bytes], encoding: str | None, notes: Notes) -> GeoDataFrame:
    """`parts` is by lower-case suffix."""
    shp = parts[".shp"]
    if not shp.startswith(SHAPEFILE_START):
        raise InputError("Its content is not that of a shapefile. Export the map again.")
    if ".dbf" not in parts:
        raise InputError(
            "Its .dbf part, which holds the regions' ids, is missing. Give the .shp, .dbf, .shx "
            "and .prj together, or a zip of them."
        )
    if ".shx" not in parts:
        notes.append("The shapefile's .shx part was missing, and was rebuilt.")
    index = parts.get(".shx") or _rebuilt_index(shp)
    shapes, records = (len(index) - _SHP_HEADER) // 8, int.from_bytes(parts[".dbf"][4:8], "little")
    check_row_count(shapes)
    if shapes != records or len(shp) < 2 * int.from_bytes(shp[24:28], "big"):
        raise InputError(
            f"Its parts do not belong together, or one is cut short ({shapes:,} shapes, "
            f"{records:,} rows in the .dbf). Download or export the map again."
        )
    encoding = encoding or _dbf_encoding(parts, notes)
    with _folder({"map.shp": shp, "map.shx": index, "map.dbf": parts[".dbf"]}) as folder:
        # Latin-1 passes every byte through, so that Python's codecs do the decoding.
        regions = _read(str(folder / "map.shp"), encoding="ISO-8859-1")
    definition = parts.get(".prj", b"").decode("utf-8-sig", "replace")
    crs = crs_from_definition(definition, notes) if definition.strip() else None
    return recoded(regions, encoding).set_crs(crs, allow_override=True)


def geopackage_layers(data: bytes) -> list[str]:
    with _folder({"map.gpkg": data}) as folder, closing(sqlite3.connect(folder / "map.gpkg")) as db:
        db.execute("PRAGMA trusted_schema = OFF")
        entries = db.execute("SELECT name, type, rootpage, sql FROM sqlite_master").fetchall()
        tables = {name for name, kind, page, _ in entries if kind == "table" and page}
        computed = [
            name
            for name, kind, page, sql in entries
            if (kind == "table" and not page and not _is_spatial_index(name, sql))
            or (kind == "view" and name.lower().startswith(("gpkg", "rtree")))
        ]
        if computed:
            raise InputError("It has virtual tables, which can read other files. Export it again.")
        if not {"gpkg_geometry_columns", "gpkg_spatial_ref_sys"} <= tables:
            raise InputError("It is a database, but not a GeoPackage. Export the map as one.")
        _check_names_no_file(str(db.execute("SELECT * FROM gpkg_spatial_ref_sys").fetchall()))
        layers = db.execute("SELECT table_name FROM gpkg_geometry_columns").fetchall()
        return [name for (name,) in layers if name in tables]


def read_geopackage(data: bytes, layer: str) -> GeoDataFrame:
    with _folder({"map.gpkg": data}) as folder:
        path = f'GPKG:"{folder / "map.gpkg"}"'
        regions = _read(path, layer=layer, fid_as_index=True, max_features=MAX_MAP_ROWS + 1)
        with closing(sqlite3.connect(folder / "map.gpkg")) as db:
            key = db.execute("SELECT name FROM pragma_table_info(?) WHERE pk", [layer]).fetchone()
    # GDAL hides the primary key, which is often the regions' own code.
    if key and key[0] not in regions and key[0].lower() not in ("fid", "ogc_fid"):
        regions.insert(0, key[0], regions.index)
    return regions.reset_index(drop=True)


def read_flatgeobuf(data: bytes) -> GeoDataFrame:
    # The zero in the header's size also ends the text in which other drivers look for their marks.
    size = int.from_bytes(data[8:12], "little")
    if size >= min(2**24, len(data)):
        raise InputError("It is a damaged FlatGeobuf file. Download or export the map again.")
    _check_names_no_file(data[12 : 12 + size].decode("latin-1"))
    with _folder({"map.fgb": data}) as folder:
        return _read(str(folder / "map.fgb"), max_features=MAX_MAP_ROWS + 1)


def geodatabase_layers(parts: dict[str, bytes]) -> list[str]:
    """`parts` is by file name, each a GEODATABASE_PART."""
    import pyogrio

    for data in parts.values():  # definitions are in UTF-16 or UTF-8
        _check_names_no_file(data.replace(b"\0", b"").decode("latin-1"))
    with _folder(parts, ".gdb") as folder, _lock, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return [name for name, geometry in pyogrio.list_layers(folder) if geometry]


def read_geodatabase(parts: dict[str, bytes], layer: str) -> GeoDataFrame:
    with _folder(parts, ".gdb") as folder:
        return _read(str(folder), layer=layer, max_features=MAX_MAP_ROWS + 1)


def check_row_count(count: int) -> None:
    if count > MAX_MAP_ROWS:
        raise InputError(
            f"It has more than the limit of {MAX_MAP_ROWS:,} shapes. Keep those you need."
        )


def _check_names_no_file(definitions: str) -> None:
    if names_a_file(definitions):
        raise InputError("Its coordinate system refers to another file. Export it in EPSG:4326.")


def _is_spatial_index(name: str, sql: str) -> bool:
    expected = f"createvirtualtable{name}usingrtree(id,minx,maxx,miny,maxy)".lower()
    return _bare(sql) == _bare(expected)


def _bare(sql: str) -> str:
    return "".join(letter for letter in sql.lower() if letter not in "\"'`[] \t\r\n")


@contextmanager
def _folder(files: dict[str, bytes], suffix: str = "") -> Iterator[Path]:
    with tempfile.TemporaryDirectory(suffix, "mrf-ppm-", ignore_cleanup_errors=True) as name:
        for file_name, data in files.items():
            (Path(name) / file_name).write_bytes(data)
        yield Path(name)


def _read(path: str, **options: Any) -> GeoDataFrame:
    import pyogrio

    with _lock, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about outlines, which are repaired and reported later
        return pyogrio.read_dataframe(path, on_invalid="fix", **options)


def _rebuilt_index(shp: bytes) -> bytes:
    entries: list[bytes] = []
    at = _SHP_HEADER
    while at + 8 <= len(shp) and len(entries) <= MAX_MAP_ROWS:
        entries.append((at // 2).to_bytes(4, "big") + shp[at + 4 : at + 8])
        at += 8 + 2 * int.from_bytes(shp[at + 4 : at + 8], "big")
    words = (_SHP_HEADER + 8 * len(entries)) // 2
    return shp[:24] + words.to_bytes(4, "big") + shp[28:_SHP_HEADER] + b"".join(entries)


def _dbf_encoding(parts: dict[str, bytes], notes: Notes) -> str:
    dbf = parts[".dbf"]
    start = int.from_bytes(dbf[8:10], "little")
    names = [dbf[at : at + 11].split(b"\0")[0] for at in range(32, start - 32, 32)]
    text = b" ".join([*names, dbf[start:]])
    stated = parts.get(".cpg", b"").decode("ascii", "ignore").strip().split(" ")[-1]
    stated = f"iso8859-{stated[4:]}" if stated.startswith("8859") else stated
    try:
        codec = codecs.lookup(f"cp{stated}" if stated.isdigit() else stated).name
        text.decode(codec)
    except (LookupError, ValueError):
        return guess_encoding(text, notes)
    # Text that is valid UTF-8 is UTF-8, whatever a stale .cpg says.
    return "utf-8" if "\ufffd" not in text.decode("utf-8", "replace") else codec
