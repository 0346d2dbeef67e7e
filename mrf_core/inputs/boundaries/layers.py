"""The map layers in a set of files, recognised by content."""

import io
import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import PurePosixPath

import shapely
from geopandas import GeoDataFrame

from mrf_core.errors import InputError
from mrf_core.inputs.boundaries import gdal, text_formats
from mrf_core.inputs.boundaries.crs import crs_from_definition
from mrf_core.inputs.files import InputFile
from mrf_core.inputs.tables.decoding import decode
from mrf_core.inputs.tables.formats.parquet import PARQUET_START, read_parquet
from mrf_core.inputs.wording import Notes

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


@dataclass(frozen=True)
class Layer:
    name: str
    read: Callable[[Notes], GeoDataFrame]


def is_map(file: InputFile) -> bool:
    """Whether an unpacked file holds shapes, going by its first bytes."""
    if file.data.startswith(PARQUET_START):
        return _geoparquet_metadata(file.data) is not None
    starts = (gdal.GEOPACKAGE_START, gdal.FLATGEOBUF_START)
    return file.suffix == ".shp" or file.data.startswith(starts) or bool(_markup(file))


def find_layers(files: list[InputFile], encoding: str | None) -> list[Layer]:
    layers = _geodatabase_layers(files)
    for file in filter(is_map, files):
        path = str(PurePosixPath(file.name).with_suffix(""))
        if file.suffix == ".shp":
            parts = {other.suffix: other.data for other in files if _same_stem(other, file)}
            layers.append(Layer(path, partial(gdal.read_shapefile, parts, encoding)))
        elif file.data.startswith(gdal.GEOPACKAGE_START):
            names = gdal.geopackage_layers(file.data)
            layers += [Layer(name, _quiet(gdal.read_geopackage, file.data, name)) for name in names]
        elif file.data.startswith(gdal.FLATGEOBUF_START):
            layers.append(Layer(path, _quiet(gdal.read_flatgeobuf, file.data)))
        elif file.data.startswith(PARQUET_START):
            layers.append(Layer(path, partial(_read_geoparquet, file.data)))
        elif _markup(file) == "kml":
            layers.append(Layer(path, _quiet(text_formats.read_kml, file.data)))
        else:
            layers += _json_layers(path, text_formats.parse_json(decode(file.data, encoding, [])))
    return layers


def _geodatabase_layers(files: list[InputFile]) -> list[Layer]:
    folders: dict[PurePosixPath, dict[str, bytes]] = {}
    for file in files:
        if gdal.GEODATABASE_PART.fullmatch((path := PurePosixPath(file.name)).name):
            folders.setdefault(path.parent, {})[path.name.lower()] = file.data
    return [
        Layer(name, _quiet(gdal.read_geodatabase, parts, name))
        for parts in folders.values()
        for name in gdal.geodatabase_layers(parts)
    ]


def _quiet(
    read: Callable[..., GeoDataFrame], *arguments: object
) -> Callable[[Notes], GeoDataFrame]:
    return lambda _notes: read(*arguments)


def _same_stem(one: InputFile, other: InputFile) -> bool:
    return one.name[: -len(one.suffix)].lower() == other.name[: -len(other.suffix)].lower()


def _markup(file: InputFile) -> str | None:
    start = file.data[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe\x1e \t\r\n")
    if start.startswith(b"<") and re.search(rb"<(\w+:)?kml\b", start):
        return "kml"
    is_json = re.match(rb'(\[\s*)?\{\s*"', start)
    kinds = ('"Feature', '"Topology"', '"esriGeometry', '"rings"')
    marks = (kind.encode(codec) for codec in ("utf-8", "utf-16-le") for kind in kinds)
    return "json" if is_json and any(mark in file.data for mark in marks) else None


def _json_layers(name: str, document: text_formats.Json) -> list[Layer]:
    if document["type"] == text_formats.ESRI:
        return [Layer(name, partial(text_formats.read_esri_json, document))]
    if document["type"] == "FeatureCollection":
        return [Layer(name, _quiet(text_formats.read_geojson, document))]
    return [
        Layer(key, _quiet(text_formats.read_topojson, document, key)) for key in document["objects"]
    ]


def _geoparquet_metadata(data: bytes) -> text_formats.Json | None:
    from pyarrow import parquet

    metadata = parquet.read_schema(io.BytesIO(data)).metadata or {}
    return json.loads(metadata[b"geo"]) if b"geo" in metadata else None


def _read_geoparquet(data: bytes, notes: Notes) -> GeoDataFrame:
    metadata = _geoparquet_metadata(data) or {}
    primary = metadata["primary_column"]
    description = metadata["columns"][primary]
    definition = description.get("crs", "EPSG:4326")
    crs = None if definition is None else crs_from_definition(definition, notes)
    frame = read_parquet(data)
    gdal.check_row_count(len(frame))
    if description["encoding"] == "WKB":
        geometry = shapely.from_wkb(
            frame[primary].to_numpy(object, na_value=None), on_invalid="fix"
        )
    elif definition is None or crs is not None:
        from geopandas import read_parquet as read_geoarrow

        geometry = read_geoarrow(io.BytesIO(data), columns=[primary]).geometry.to_numpy()
    else:
        raise InputError("Its coordinate system cannot be used. Export it in EPSG:4326.")
    others = frame.drop(columns=[*metadata["columns"], "bbox"], errors="ignore")
    return GeoDataFrame(others, geometry=geometry, crs=crs)
