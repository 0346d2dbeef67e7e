"""Shapes made ready to draw. Exports and neighbours never use these."""

from __future__ import annotations

import math
import weakref
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import NDArray

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

Geometries = NDArray[np.object_]

_VERTEX_BUDGET, _VERTICES_PER_REGION = 60_000, 12
_PLANE_SIZE = 100.0
_WORTH_RECENTRING = 45.0  # degrees saved; a world map stays centred on Greenwich
_POLYGONAL = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)


@dataclass(frozen=True, eq=False)
class DisplayMap:
    geometries: Geometries  # one for each row of the shapes; may be empty or None
    geographic: bool  # longitude and latitude, or else a plane rescaled to 0..100

    @cached_property
    def drawn(self) -> NDArray[np.bool_]:
        return shapely.get_num_coordinates(self.geometries) > 0

    @cached_property
    def points(self) -> bool:
        return bool((shapely.get_dimensions(self.geometries[self.drawn]) == 0).all())

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east, north. Longitudes pass ±180 on a map that crosses it."""
        west, south, east, north = shapely.total_bounds(self.geometries).tolist()
        return west, south, east, north

    @cached_property
    def anchors(self) -> NDArray[np.float64]:
        """A point inside the largest part of each region; NaN where there is no shape."""
        parts, owners = shapely.get_parts(self.geometries, return_index=True)
        order = np.argsort(shapely.area(parts), kind="stable")
        largest = np.full(len(self.geometries), None)
        largest[owners[order]] = parts[order]
        return shapely.bounds(shapely.point_on_surface(largest))[:, :2]

    @cached_property
    def geojson(self) -> str:
        """Each feature's id is its row. It holds none of the user's text."""
        rows = np.flatnonzero(self.drawn)
        features = ",".join(
            f'{{"type":"Feature","id":{row},"properties":{{}},"geometry":{geometry}}}'
            for row, geometry in zip(rows, shapely.to_geojson(self.geometries[rows]), strict=True)
        )
        return f'{{"type":"FeatureCollection","features":[{features}]}}'

    @cached_property
    def equal_area(self) -> DisplayMap:
        """The same map on a plane of 0..100, with true areas: for drawing with no base map."""
        if not self.geographic:
            return self
        from pyproj import Proj

        project = Proj(**_equal_area_projection(self), R=1, over=True)
        flat = shapely.transform(
            self.geometries, lambda x, y: project(x, np.clip(y, -90, 90)), interleaved=False
        )
        return DisplayMap(_rounded(_rescaled(flat)), geographic=False)


_display_maps: dict[int, DisplayMap] = {}


def display_map(shapes: GeoDataFrame) -> DisplayMap:
    """Kept for as long as `shapes` lives."""
    key = id(shapes)
    if key not in _display_maps:
        _display_maps[key] = _prepared(shapes)
        weakref.finalize(shapes, _display_maps.pop, key, None)
    return _display_maps[key]


def _prepared(shapes: GeoDataFrame) -> DisplayMap:
    geographic = shapes.crs is not None
    if geographic and not shapes.crs.is_geographic:
        shapes = shapes.to_crs(4326)
    geometries = shapely.force_2d(shapes.geometry.to_numpy())
    geometries = _in_one_piece(geometries) if geographic else _rescaled(geometries)
    return DisplayMap(_rounded(_simplified(geometries)), geographic)


def _equal_area_projection(display: DisplayMap) -> dict[str, Any]:
    west, south, east, north = display.bounds
    if east - west > 200 or north - south > 120:
        return {"proj": "eqearth", "lon_0": 0 if -181 < west < east < 181 else (west + east) / 2}
    # Centred on the bulk of the regions, so that outlying islands do not tilt the mainland.
    low, (longitude, latitude), high = np.nanquantile(display.anchors, [0.1, 0.5, 0.9], axis=0)
    if abs(low[1] + high[1]) < 30 or abs(latitude) > 75:
        return {"proj": "laea", "lon_0": longitude, "lat_0": latitude}
    return {"proj": "aea", "lon_0": (low[0] + high[0]) / 2, "lat_1": low[1], "lat_2": high[1]}


def _rescaled(geometries: Geometries) -> Geometries:
    corners = shapely.total_bounds(geometries).reshape(2, 2)
    size = np.ptp(corners, axis=0).max() or 1.0
    return shapely.transform(geometries, lambda xy: (xy - corners[0]) * _PLANE_SIZE / size)


def _in_one_piece(geometries: Geometries) -> Geometries:
    """Cut the globe at the widest stretch of longitudes that no shape covers."""
    bounds = shapely.bounds(shapely.get_parts(geometries))
    bounds = bounds[np.isfinite(bounds[:, 0])]
    bounds = bounds[np.argsort(bounds[:, 0])]
    if len(bounds) < 2:
        return geometries
    reached = np.maximum.accumulate(bounds[:, 2])
    gaps = bounds[1:, 0] - reached[:-1]
    widest = int(gaps.argmax())
    if gaps[widest] < 360 - (reached[-1] - bounds[0, 0]) + _WORTH_RECENTRING:
        return geometries
    cut = reached[widest] + gaps[widest] / 2
    most_are_west = widest + 1 >= len(bounds) / 2
    west_shift, east_shift = ([0, 0], [-360, 0]) if most_are_west else ([360, 0], [0, 0])
    return shapely.transform(
        geometries, lambda xy: xy + np.where(xy[:, :1] < cut, west_shift, east_shift)
    )


def _simplified(geometries: Geometries) -> Geometries:
    """Fewer vertices, with shared borders still shared."""
    rows = np.isin(shapely.get_type_id(geometries), _POLYGONAL) & (shapely.area(geometries) > 0)
    polygons = geometries[rows]
    budget = max(_VERTEX_BUDGET, _VERTICES_PER_REGION * len(polygons))
    for share_of_a_region in (1 / 100, 1 / 50, 1 / 25, 1 / 12, 1 / 6):
        if shapely.get_num_coordinates(polygons).sum() <= budget:
            break
        tolerance = share_of_a_region * math.sqrt(np.median(shapely.area(polygons)))
        polygons = shapely.coverage_simplify(polygons, tolerance)
    geometries = geometries.copy()
    geometries[rows] = polygons
    return geometries


def _rounded(geometries: Geometries) -> Geometries:
    """Drop the digits that no screen shows: they are most of a GeoJSON's bytes."""
    sizes = np.sqrt(shapely.area(geometries))
    sizes = sizes[sizes > 0]
    places = math.ceil(-math.log10(np.quantile(sizes, 0.01) / 200)) if sizes.size else 6
    return shapely.transform(geometries, lambda xy: xy.round(places))
