"""Shapes packed into flat arrays, which a browser turns into paths far faster than GeoJSON."""

from __future__ import annotations

import base64
import secrets
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from mrf_core.outputs.maps.borders import traced
from mrf_core.outputs.maps.colours import on_any_page
from mrf_core.outputs.maps.credits import tiles_address
from mrf_core.outputs.maps.geometry import DisplayMap, display_map, rings_of
from mrf_core.outputs.maps.layers import Layer
from mrf_core.outputs.maps.projection import Mask

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_WORLD = 256  # the side of Leaflet's world at zoom 0, in pixels
_SIDE = 1000  # the longer side of the packed outlines
_MERCATOR_LIMIT = 85.05
_packed: WeakKeyDictionary[DisplayMap, dict[str, Any]] = WeakKeyDictionary()


def display_for(shapes: GeoDataFrame, base_map: bool, fitted: Mask | None) -> DisplayMap:
    return display_map(shapes) if base_map else display_map(shapes).flat(fitted)


def outlines(shapes: GeoDataFrame, base_map: bool, fitted: Mask | None = None) -> dict[str, Any]:
    """What static/outlines.js unpacks: in Mercator for a base map, and else with true areas."""
    display = display_for(shapes, base_map, fitted)
    if display not in _packed:
        names = shapes.get("name", shapes.index)
        _packed[display] = _pack(display) | {"names": [str(name) for name in names]}
    return _packed[display]


def layer_data(layer: Layer) -> dict[str, Any]:
    return {
        "title": layer.title,
        "caption": layer.caption,
        "palette": layer.palette,
        "colours": encoded(layer.colour_index, "<i4"),
        "values": layer.values,
        "legend": [(entry.label, on_any_page(entry.colour)) for entry in layer.legend],
        "marks": [(mark.position, mark.text) for mark in layer.marks],
    }


def border_data(display: DisplayMap, layer: Layer, in_world: bool) -> list[dict[str, Any]]:
    """`in_world` gives Leaflet's pixels at zoom 0, and not the map's own coordinates."""
    return [
        vars(border)
        | {"parts": [(_to_world(p, display.geographic) if in_world else p).tolist() for p in parts]}
        for border, parts in zip(layer.borders, traced(display, layer), strict=True)
    ]


def encoded(array: NDArray[Any], dtype: str) -> str:
    return base64.b64encode(array.astype(dtype).tobytes()).decode()


def _pack(display: DisplayMap) -> dict[str, Any]:
    vertices, ring_of_vertex, row_of_ring = rings_of(display.geometries)
    rings_per_region = np.bincount(row_of_ring, minlength=len(display.geometries))
    corners = _to_world(np.reshape(display.bounds, (2, 2)), display.geographic)
    origin, size = corners.min(axis=0), np.ptp(corners, axis=0)
    unit = (size.max() or 1.0) / _SIDE

    def local(points: NDArray[np.float64]) -> str:
        return encoded((_to_world(points, display.geographic) - origin) / unit, "<f4")

    insets = (_to_world(display.insets.reshape(-1, 2), display.geographic) - origin) / unit
    return {
        "insets": np.sort(insets.reshape(-1, 2, 2), axis=1).reshape(-1, 4).tolist(),
        "id": secrets.token_hex(8),
        "mercator": display.geographic,
        "tiles": tiles_address(),
        "origin": origin.tolist(),
        "unit": float(unit),
        "size": np.maximum(size / unit, _SIDE / 10).tolist(),
        "vertices": local(vertices),
        "anchors": local(display.anchors),
        "ringEnds": encoded(
            np.cumsum(np.bincount(ring_of_vertex, minlength=len(row_of_ring))), "<i4"
        ),
        "regionEnds": encoded(np.cumsum(rings_per_region), "<i4"),
    }


def _to_world(points: NDArray[np.float64], geographic: bool) -> NDArray[np.float64]:
    x, y = points.T
    if not geographic:  # a plane of 0..100, set in the middle of the world
        return np.column_stack([x - 50, 50 - y]) + _WORLD / 2
    latitude = np.radians(np.clip(y, -_MERCATOR_LIMIT, _MERCATOR_LIMIT))
    northing = np.arcsinh(np.tan(latitude)) / (2 * np.pi)
    return np.column_stack([x / 360 + 0.5, 0.5 - northing]) * _WORLD
