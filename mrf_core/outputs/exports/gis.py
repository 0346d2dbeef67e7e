"""Results joined to the full, unsimplified shapes."""

from __future__ import annotations

import re
import tempfile
import warnings
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from mrf_core.errors import InputError
from mrf_core.outputs.exports.spreadsheets import regions_table, side_by_side, to_csv, unused_name
from mrf_core.outputs.maps.borders import drawn_links, shared_lines
from mrf_core.outputs.maps.credits import credit_columns, map_credit
from mrf_core.outputs.maps.result_layers import result_layer
from mrf_core.outputs.text.vocabulary import label, shapes_of, slope_columns
from mrf_core.storage.files import zipped

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from mrf_core.posterior.view import View

NOT_ON_THE_GLOBE = (
    "There is no GeoJSON, since that format must be in longitude and latitude, and this map has no "
    "coordinate system. Give it one when you read the map, or use the GeoPackage."
)
_SHAPEFILE_NAME_LENGTH = 10
_BOUNDS = {"_low": ("_lo", "lower"), "_high": ("_hi", "upper")}


def regions_with_shapes(result: View) -> GeoDataFrame:
    """Every shape. Those with no data have empty results."""
    from geopandas import GeoDataFrame

    shapes = shapes_of(result)
    values = regions_table(result).astype({"cluster": "Int32"}).set_axis(result.dataset.ids)
    values = values.reindex(shapes.index)
    values["id"] = shapes.index
    values.isetitem(1 + len(result.regions.columns), shapes["name"].to_numpy())
    table = side_by_side(
        [
            ("geometry", shapes.geometry.to_numpy()),
            *((name, column.array) for name, column in values.items()),
            ("colour", result_layer(result, "clusters").colours),
            *(
                (name, [text] * len(shapes))
                for name, text in credit_columns(result.dataset).items()
            ),
        ]
    )
    return GeoDataFrame(table[[*table.columns[1:], "geometry"]], crs=shapes.crs)


def border_lines(result: View) -> GeoDataFrame | None:
    """The links that the maps draw, each as the line between its two regions."""
    from geopandas import GeoDataFrame

    shapes, links = shapes_of(result), drawn_links(result)
    if links.empty:
        return None
    pairs = np.column_stack([shapes.index.get_indexer(links[end]) for end in "ab"])
    lines = shared_lines(shapes.geometry.to_numpy(), pairs)
    return GeoDataFrame(links, geometry=lines, crs=shapes.crs)


def geopackage(result: View) -> bytes:
    return as_geopackage(regions_with_shapes(result), border_lines(result))


def as_geopackage(regions: GeoDataFrame, borders: GeoDataFrame | None = None) -> bytes:
    # The format's own two columns give way to a covariate of the same name.
    options = {"FID": unused_name("fid", regions), "GEOMETRY_NAME": unused_name("geom", regions)}
    return _written(regions, "regions.gpkg", borders, layer_options=options)["regions.gpkg"]


def is_on_the_globe(result: View) -> bool:
    return result.dataset.shapes is not None and result.dataset.shapes.crs is not None


def geojson(result: View, lines: bool = False) -> bytes:
    regions = border_lines(result) if lines else regions_with_shapes(result)
    assert regions is not None
    if not is_on_the_globe(result):
        raise InputError(NOT_ON_THE_GLOBE)
    regions = regions.set_geometry(shapely.orient_polygons(regions.geometry.array), crs=regions.crs)
    text = regions.to_json(drop_id=True, to_wgs84=True, ensure_ascii=False)
    return text.encode(errors="replace")


def shapefile(result: View) -> bytes:
    """Zipped, with columns.csv to spell out the names that the format cuts to ten letters."""
    regions = regions_with_shapes(result)
    names = _short_names(list(regions.columns.drop("geometry")))
    regions = regions.rename(columns=names)
    # One shapefile holds one kind of shape.
    is_point = shapely.get_dimensions(regions.geometry.array) == 0
    if is_point.any() and (shapely.get_dimensions(regions.geometry.array) > 0).any():
        files = _shapefile(regions[~is_point], "regions")
        files |= _shapefile(regions[is_point], "regions_points")
    else:
        files = _shapefile(regions, "regions")
    if (lines := border_lines(result)) is not None:
        files |= _shapefile(lines.rename(columns=_cut), "borders")
    labels = {column: label(result, name) for name, column in slope_columns(result).items()}
    for column in _with_bounds(list(names)):
        for suffix, (_, end) in _BOUNDS.items():
            labels[column + suffix] = f"{labels.get(column, column)}: {end} end of 95% interval"
    key = pd.DataFrame(
        {"column": names.values(), "full_name": names.keys(), "label": map(labels.get, names)}
    )
    if credit := map_credit(result.dataset):  # the format cuts long texts too
        files["map_credit.txt"] = f"{credit}\n".encode()
    return zipped(files | {"columns.csv": to_csv(key)})


def _shapefile(regions: GeoDataFrame, stem: str) -> dict[str, bytes]:
    """GDAL writes 15 decimal places, which loses small numbers. The format allows exponents."""
    table = pd.DataFrame(regions.drop(columns="geometry"))
    reals = table.select_dtypes("float")
    blanked = regions.assign(**{name: values * 0 for name, values in reals.items()})
    is_multi = (regions.geom_type == "MultiPoint").any()
    files = _written(blanked, f"{stem}.shp", encoding="UTF-8", promote_to_multi=bool(is_multi))
    dbf = bytearray(files[f"{stem}.dbf"])
    header, record = (int.from_bytes(dbf[at : at + 2], "little") for at in (8, 10))
    widths = list(dbf[32 + 16 : 32 * (len(table.columns) + 1) : 32])
    for name, values in reals.items():
        place = table.columns.get_loc(name)
        start, width = header + 1 + sum(widths[:place]), widths[place]
        for row in np.flatnonzero(np.isfinite(values)):
            at = start + row * record
            dbf[at : at + width] = f"{values.iloc[row]:{width}.{width - 8}e}".encode()
    return files | {f"{stem}.dbf": bytes(dbf)}


def _with_bounds(columns: list[str]) -> list[str]:
    return [name for name in columns if all(name + suffix in columns for suffix in _BOUNDS)]


def _short_names(columns: list[str]) -> dict[str, str]:
    """A bound keeps an ending that says so, on the same stem as its estimate."""
    names = {name: name for name in columns if _cut(name) == name}
    for column in _with_bounds(columns):
        if not all(column + suffix in names for suffix in _BOUNDS):
            ends = {column + suffix: short for suffix, (short, _) in _BOUNDS.items()}
            ends |= {} if column in names else {column: ""}
            taken = [short for name, short in names.items() if name not in ends]
            stem = _free_stem(column, list(ends.values()), taken)
            names |= {name: stem + end for name, end in ends.items()}
    for column in columns:
        if column not in names:
            names[column] = _free_stem(column, [""], list(names.values()))
    return {column: names[column] for column in columns}


def _cut(name: str, length: int = _SHAPEFILE_NAME_LENGTH) -> str:
    stem = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")
    return (stem if stem[:1].isalpha() else f"x{stem}")[:length].rstrip("_")


def _free_stem(name: str, endings: list[str], taken: list[str]) -> str:
    room = _SHAPEFILE_NAME_LENGTH - max(map(len, endings))
    lowered = {other.lower() for other in (*taken, "geometry")}
    marks = ("" if place == 1 else f"_{place}" for place in count(1))
    stems = (_cut(name, room - len(mark)) + mark for mark in marks)
    return next(stem for stem in stems if not lowered & {(stem + end).lower() for end in endings})


def _written(
    regions: GeoDataFrame, name: str, borders: GeoDataFrame | None = None, **options: Any
) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        regions.to_file(Path(folder) / name, index=False, engine="pyogrio", **options)
        if borders is not None:
            borders.to_file(Path(folder) / name, layer="borders", index=False, engine="pyogrio")
        return {path.name: path.read_bytes() for path in sorted(Path(folder).iterdir())}
