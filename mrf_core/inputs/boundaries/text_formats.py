"""GeoJSON, TopoJSON, Esri JSON and KML. They are parsed here, since GDAL follows links in them."""

import json
import re
from typing import Any, TypeAlias
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
import shapely
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring
from geopandas import GeoDataFrame

from mrf_core.errors import InputError
from mrf_core.inputs.boundaries.crs import crs_from_definition, crs_from_name
from mrf_core.inputs.boundaries.gdal import check_row_count
from mrf_core.inputs.limits import MAX_TABLE_CELLS, check_table_size
from mrf_core.inputs.wording import WARNING, Notes

Json = dict[str, Any]
Shape: TypeAlias = shapely.Geometry | None

ESRI = "Esri JSON"
COORDINATES = r'"coordinates"\s*:\s*\[[-+0-9.eE,\s\[\]]*\]'

_RING = re.compile(r"\[(?:\s*\[[^\[\]]+\]\s*,?)++\s*\]")
_DESCRIPTION_ROW = re.compile(r"(?is)<t[dh][^<>]*>([^<>]+)</t[dh]>\s*<td[^<>]*>([^<>]*)</td>")


def parse_json(text: str) -> Json:
    """One document, or one feature on each line."""
    try:
        document = _loaded(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        document = [json.loads(line.lstrip("\x1e")) for line in text.splitlines() if line.strip()]
    if isinstance(document, list):
        return {"type": "FeatureCollection", "features": document}
    if "type" not in document and isinstance(document.get("features"), list):
        return document | {"type": ESRI}
    if "geometryType" in document:
        raise InputError(
            "It describes an Esri layer, and has none of its shapes. Download its features, "
            "as Esri JSON or GeoJSON."
        )
    if document.get("type") not in ("FeatureCollection", "Topology"):
        raise InputError("It is JSON, but neither a GeoJSON FeatureCollection nor TopoJSON.")
    return document


def _loaded(text: str) -> Any:
    """Rings are read straight into arrays. As lists, their points would take ten times the room."""
    rings: list[np.ndarray] = []

    def lifted(ring: re.Match[str]) -> str:
        numbers = np.fromstring(ring[0].replace("[", "").replace("]", ""), sep=",")
        rings.append(numbers.reshape(ring[0].count("[") - 1, -1))
        return f'{{"\\u0000":{len(rings) - 1}}}'

    lean = re.sub(COORDINATES, lambda outline: _RING.sub(lifted, outline[0]), text)
    return json.loads(lean, object_hook=lambda item: rings[item["\0"]] if "\0" in item else item)


def read_geojson(document: Json) -> GeoDataFrame:
    features = document["features"]
    check_row_count(len(features))
    geometries = [_shape(feature.get("geometry")) for feature in features]
    return _frame([_properties(f) for f in features], geometries, _stated_crs(document, 4326))


def read_topojson(document: Json, layer: str) -> GeoDataFrame:
    transform = document.get("transform") or {"scale": [1, 1], "translate": [0, 0]}
    scale, shift = (np.array(transform[name][:2], float) for name in ("scale", "translate"))
    arcs = [np.array([point[:2] for point in arc], float) for arc in document.get("arcs", [])]
    if "transform" in document:
        arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in arcs]
    room = MAX_TABLE_CELLS // 2  # one arc can be used any number of times

    def positions(nested: list[Any]) -> Any:
        nonlocal room
        if not nested or isinstance(nested[0], list):
            return [positions(part) for part in nested]
        pieces = [arcs[index] if index >= 0 else arcs[~index][::-1] for index in nested]
        if (room := room - sum(map(len, pieces))) < 0:
            raise InputError("Its outlines have too many points. Simplify the map.")
        return np.concatenate([pieces[0][:1], *(piece[1:] for piece in pieces)])

    def expanded(item: Json) -> Json:
        if "geometries" in item:
            return item | {"geometries": [expanded(part) for part in item["geometries"]]}
        if "arcs" in item:
            return item | {"coordinates": positions(item["arcs"])}
        if "coordinates" in item:
            return item | {"coordinates": np.array(item["coordinates"])[..., :2] * scale + shift}
        return item

    found = document["objects"][layer]
    items = found.get("geometries", [found])
    check_row_count(len(items))
    geometries = [_shape(expanded(item)) for item in items]
    return _frame([_properties(item) for item in items], geometries, _stated_crs(document, None))


def read_esri_json(document: Json, notes: Notes) -> GeoDataFrame:
    features = document["features"]
    check_row_count(len(features))
    if document.get("exceededTransferLimit"):
        notes.append(
            f"{WARNING}The map's server stopped after {len(features):,} shapes, so some regions "
            "are missing. Download the whole layer."
        )
    outlines = [feature.get("geometry") or {} for feature in features]
    stated = (item.get("spatialReference") for item in [document, *outlines])
    system: Json = next(filter(None, stated), {})
    code = system.get("latestWkid") or system.get("wkid")
    crs = crs_from_name(f"EPSG:{code}") or crs_from_name(f"ESRI:{code}")
    if crs is None and system.get("wkt"):
        crs = crs_from_definition(str(system["wkt"]), notes)
    rows = [_properties({"properties": feature.get("attributes")}) for feature in features]
    transform = document.get("transform")
    regions = _frame(rows, [_esri_shape(outline, transform) for outline in outlines], crs)
    for field in document.get("fields") or ():
        if field.get("type") == "esriFieldTypeDate" and (name := field.get("name")) in regions:
            regions[name] = pd.to_datetime(regions[name], unit="ms", errors="coerce")
    return regions


def _unquantised(steps: list[Any], transform: Json | None) -> Any:
    """With a transform, each point is a count of grid cells from the one before."""
    if not transform:
        return steps
    scale, shift = (np.array(transform[name][:2], float) for name in ("scale", "translate"))
    is_downward = str(transform.get("originPosition", "upper")).startswith("upper")
    cells = np.cumsum([step[:2] for step in steps], axis=0) * [1, -1 if is_downward else 1]
    return cells * scale + shift


def _esri_shape(outline: Json, transform: Json | None) -> Shape:
    if "curveRings" in outline:
        raise InputError("It is Esri JSON with curves, which are not read. Export it as GeoJSON.")
    if outline.get("x") not in (None, "NaN"):
        return shapely.Point(_unquantised([[outline["x"], outline["y"]]], transform)[0])
    rings = [ring for ring in outline.get("rings") or [] if len(ring) >= 3]
    rings = [_polygon([_unquantised(ring, transform)]) for ring in rings]
    if len(rings) < 2:
        return next(iter(rings), None)
    # Holes are not listed with their outer ring: a ring inside another is one.
    return shapely.make_valid(shapely.MultiPolygon(rings), method="linework")


def read_kml(data: bytes) -> GeoDataFrame:
    try:
        root = fromstring(data.lstrip())
    except DefusedXmlException:
        raise InputError("It declares XML entities, which can read other files.") from None
    placemarks = root.findall(".//{*}Placemark")
    check_row_count(len(placemarks))
    return _frame(list(map(_kml_fields, placemarks)), list(map(_kml_shape, placemarks)), 4326)


def _frame(rows: list[Json], geometries: list[Shape], crs: Any) -> GeoDataFrame:
    check_table_size(len(rows), len({name for row in rows for name in row}))
    attributes = pd.DataFrame(rows, index=range(len(rows))).drop(
        columns="geometry", errors="ignore"
    )
    return GeoDataFrame(attributes, geometry=np.array(geometries, object), crs=crs)


def _stated_crs(document: Json, default: int | None) -> Any:
    properties = (document.get("crs") or {}).get("properties") or {}
    return crs_from_name(str(properties.get("name") or f"EPSG:{properties.get('code')}")) or default


def _properties(feature: Json) -> Json:
    properties = dict(feature.get("properties") or {})
    if feature.get("id") is not None:
        properties["feature_id" if "id" in properties else "id"] = feature["id"]
    return {name: _cell(value) for name, value in properties.items()}


def _cell(value: Any) -> Any:
    """Some portals wrap every value in a list."""
    if isinstance(value, list) and len(value) < 2:
        value = next(iter(value), None)
    return json.dumps(value, default=list) if isinstance(value, list | dict | np.ndarray) else value


def _shape(geometry: Json | None) -> Shape:
    kind = geometry and geometry.get("type")
    if not geometry or not kind:
        return None
    if kind == "GeometryCollection":
        return shapely.geometrycollections([_shape(part) for part in geometry["geometries"]])
    if not len(geometry["coordinates"]):
        return None
    if kind == "Polygon":
        return _polygon(geometry["coordinates"])
    if kind == "MultiPolygon":
        return shapely.MultiPolygon([_polygon(rings) for rings in geometry["coordinates"]])
    return shapely.geometry.shape(geometry)


def _polygon(rings: list[Any]) -> shapely.Polygon:
    """Rings that have collapsed to a line, as in coarse maps, are dropped."""
    if not len(rings) or len(rings[0]) < 3:
        return shapely.Polygon()
    shell, *holes = (np.array(ring, float)[:, :2] for ring in rings if len(ring) >= 3)
    return shapely.Polygon(shell, holes)


def _kml_fields(placemark: Element) -> Json:
    fields = dict(_DESCRIPTION_ROW.findall(placemark.findtext("{*}description") or ""))
    fields |= {item.get("name"): item.text for item in placemark.iterfind(".//{*}SimpleData")}
    fields |= {i.get("name"): i.findtext("{*}value") for i in placemark.iterfind(".//{*}Data")}
    if (title := placemark.findtext("{*}name")) is not None:
        fields.setdefault("name" if "name" not in fields else "placemark", title)
    return {str(name).strip(): value and value.strip() for name, value in fields.items()}


def _kml_shape(placemark: Element) -> Shape:
    def points(element: Element) -> list[list[float]]:
        text = re.sub(r"\s*,\s*", ",", element.text or "")
        return [[float(part) for part in point.split(",")[:2]] for point in text.split()]

    polygons = [
        _polygon(
            [
                points(ring)
                for side in ("outer", "inner")
                for ring in polygon.iterfind(f"{{*}}{side}BoundaryIs//{{*}}coordinates")
            ]
        )
        for polygon in placemark.iterfind(".//{*}Polygon")
    ]
    if polygons:
        return polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)
    found = [point for item in placemark.iterfind(".//{*}coordinates") for point in points(item)]
    return shapely.MultiPoint(found).centroid if found else None
