"""Shapes made ready to draw. Exports and neighbours never use these."""

from __future__ import annotations

import math
import weakref
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import shapely
from numpy.typing import NDArray

from mrf_core.caching import cached
from mrf_core.outputs.maps.projection import Geometries, Mask, in_one_piece, project

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_VERTEX_BUDGET, _VERTICES_PER_REGION = 60_000, 12
_PLANE_SIZE = 100.0
_MOST_FLAT_MAPS = 4
_POLYGONAL = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)


@dataclass(frozen=True, eq=False)
class DisplayMap:
    geometries: Geometries  # one for each row of the shapes; may be empty or None
    geographic: bool  # longitude and latitude, or else a plane rescaled to 0..100
    insets: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 4)))  # their bounds
    _flat: dict[bytes, DisplayMap] = field(default_factory=dict, repr=False)

    @cached
    def drawn(self) -> NDArray[np.bool_]:
        return shapely.get_num_coordinates(self.geometries) > 0

    @cached
    def points(self) -> bool:
        return bool((shapely.get_dimensions(self.geometries[self.drawn]) == 0).all())

    @cached
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east, north. Longitudes pass ±180 on a map that crosses it."""
        west, south, east, north = shapely.total_bounds(self.geometries).tolist()
        return west, south, east, north

    @cached
    def anchors(self) -> NDArray[np.float64]:
        """A point inside the largest part of each region; NaN where there is no shape."""
        parts, owners = shapely.get_parts(self.geometries, return_index=True)
        order = np.argsort(shapely.area(parts), kind="stable")
        largest = np.full(len(self.geometries), None)
        largest[owners[order]] = parts[order]
        return shapely.bounds(shapely.point_on_surface(largest))[:, :2]

    @cached
    def geojson(self) -> str:
        """Each feature's id is its row. It holds none of the user's text."""
        rows = np.flatnonzero(self.drawn)
        features = ",".join(
            f'{{"type":"Feature","id":{row},"properties":{{}},"geometry":{geometry}}}'
            for row, geometry in zip(rows, shapely.to_geojson(self.geometries[rows]), strict=True)
        )
        return f'{{"type":"FeatureCollection","features":[{features}]}}'

    def flat(self, fitted: Mask | None = None) -> DisplayMap:
        """The map on a plane, with true areas and insets, as suits the `fitted` rows."""
        if not self.geographic:
            return self
        fitted = self.drawn if fitted is None or not self.drawn[fitted].any() else fitted
        key = np.packbits(fitted & self.drawn).tobytes()
        flat = self._flat.get(key)
        if flat is None:
            count = len(self.geometries)
            both = _rescaled(np.concatenate(project(self.geometries, fitted)))
            flat = DisplayMap(_rounded(both[:count]), False, shapely.bounds(both[count:]))
            if len(self._flat) >= _MOST_FLAT_MAPS:
                self._flat.clear()
            self._flat[key] = flat
        return flat

    def frame(self, rows: Mask) -> NDArray[np.float64]:
        """West, south, east and north of these rows and the insets, with a little margin."""
        rows = rows if self.drawn[rows].any() else self.drawn
        boxes = np.vstack([shapely.total_bounds(self.geometries[rows]), self.insets])
        low, high = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
        margin = (0.04 if self.points else 0.015) * ((high - low).max() or 1)
        return np.concatenate([low - margin, high + margin])

    @cached
    def tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.geometries)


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
    geometries = in_one_piece(geometries) if geographic else _rescaled(geometries)
    return DisplayMap(_rounded(_simplified(geometries)), geographic)


def dissolved(geometries: Geometries) -> shapely.Geometry:
    """The polygons among them as one shape."""
    polygons = geometries[shapely.area(geometries) > 0]
    with suppress(shapely.errors.GEOSException):  # the quick way needs borders that match
        if (whole := shapely.coverage_union_all(polygons)).is_valid:
            return whole
    return shapely.union_all(shapely.buffer(polygons, 0))


def _rescaled(geometries: Geometries) -> Geometries:
    corners = shapely.total_bounds(geometries).reshape(2, 2)
    size = np.ptp(corners, axis=0).max() or 1.0
    return shapely.transform(geometries, lambda xy: (xy - corners[0]) * _PLANE_SIZE / size)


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


def rings_of(
    geometries: Geometries,
) -> tuple[NDArray[np.float64], NDArray[np.intp], NDArray[np.intp]]:
    """All vertices, the ring of each, and the row of each ring."""
    parts, row_of_part = shapely.get_parts(geometries, return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    return *shapely.get_coordinates(rings, return_index=True), row_of_part[part_of_ring]
