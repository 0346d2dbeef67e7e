"""Results joined to the full, unsimplified shapes."""

from __future__ import annotations

import re
import tempfile
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import shapely

from mrf_core.outputs.exports.spreadsheets import side_by_side, to_csv, unused_name
from mrf_core.outputs.maps.result_layers import result_layer
from mrf_core.outputs.text.vocabulary import shapes_of
from mrf_core.storage.files import zipped

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from mrf_core.posterior.view import View

_SHAPEFILE_NAME_LENGTH = 10


def regions_with_shapes(result: View) -> GeoDataFrame:
    """Every shape. Those with no data have empty results."""
    from geopandas import GeoDataFrame

    shapes = shapes_of(result)
    values = result.regions.astype({"cluster": "Int32"}).reindex(shapes.index)
    table = side_by_side(
        [
            ("geometry", shapes.geometry.to_numpy()),
            ("id", shapes.index),
            *((name, column.array) for name, column in values.items()),
            ("name", shapes["name"].to_numpy()),
            ("colour", result_layer(result, "clusters").colours),
        ]
    )
    return GeoDataFrame(table[[*table.columns[1:], "geometry"]], crs=shapes.crs)


def geopackage(result: View) -> bytes:
    return as_geopackage(regions_with_shapes(result))


def as_geopackage(regions: GeoDataFrame) -> bytes:
    # The format's own two columns give way to a covariate of the same name.
    options = {"FID": unused_name("fid", regions), "GEOMETRY_NAME": unused_name("geom", regions)}
    return _written(regions, "regions.gpkg", layer_options=options)["regions.gpkg"]


def geojson(result: View) -> bytes:
    regions = regions_with_shapes(result)
    regions = regions.set_geometry(shapely.orient_polygons(regions.geometry.array), crs=regions.crs)
    text = regions.to_json(drop_id=True, to_wgs84=regions.crs is not None, ensure_ascii=False)
    return text.encode(errors="replace")


def shapefile(result: View) -> bytes:
    """Zipped, with columns.csv to spell out the names that the format cuts to ten letters."""
    regions = regions_with_shapes(result)
    names: dict[str, str] = {}
    for column in regions.columns.drop("geometry"):
        names[column] = _short_name(column, [*names.values(), "geometry"])
    files = _written(regions.rename(columns=names), "regions.shp", encoding="UTF-8")
    key = pd.DataFrame({"column": names.values(), "full_name": names.keys()})
    return zipped(files | {"columns.csv": to_csv(key)})


def _short_name(name: str, taken: list[str]) -> str:
    stem = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")
    stem = stem if stem[:1].isalpha() else f"x{stem}"
    candidates = (unused_name(stem[:end], taken) for end in range(_SHAPEFILE_NAME_LENGTH, 0, -1))
    return next(short for short in candidates if len(short) <= _SHAPEFILE_NAME_LENGTH)


def _written(regions: GeoDataFrame, name: str, **options: Any) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        regions.to_file(Path(folder) / name, index=False, engine="pyogrio", **options)
        return {path.name: path.read_bytes() for path in sorted(Path(folder).iterdir())}
