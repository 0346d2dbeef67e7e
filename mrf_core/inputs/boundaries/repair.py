"""Making shapes valid and placing them on the globe. Each repair is reported."""

import numpy as np
import shapely
from geopandas import GeoDataFrame, GeoSeries
from numpy.typing import NDArray
from pyproj import CRS
from pyproj.exceptions import ProjError

from mrf_core.errors import InputError, Message, Option
from mrf_core.inputs.join.keys import Key, candidate_keys, name_key
from mrf_core.inputs.wording import Notes, counted, first_few, listing

Geometries = NDArray[np.object_]

_FARTHEST = 1e12  # no coordinate system goes so far


def repaired(regions: GeoDataFrame, notes: Notes) -> GeoDataFrame:
    """A copy with valid, flat, possibly empty geometry, and a CRS that fits its coordinates."""
    geometries = shapely.force_2d(regions.geometry.to_numpy())
    coordinates, owners = shapely.get_coordinates(geometries, return_index=True)
    geometries[owners[~(np.abs(coordinates) < _FARTHEST).all(axis=1)]] = None
    geometries[shapely.is_missing(geometries)] = shapely.Polygon()
    if shapely.is_empty(geometries).all():
        raise InputError("The map has no shapes. Give a file of polygons or points.")
    crs = _fitting_crs(regions.crs, shapely.total_bounds(geometries), notes)

    def report(rows: NDArray[np.bool_], sentence: str) -> None:
        if rows.any():
            notes.append(sentence.format(counted(int(rows.sum()), "shape"), _named(regions, rows)))

    if crs is not None and crs.is_geographic:
        report(_split_at_antimeridian(geometries), "Split {} at the 180th meridian: {}.")
    report(_make_valid(geometries), "Repaired {} with an invalid outline: {}.")
    mixed = shapely.get_type_id(geometries) == shapely.GeometryType.GEOMETRYCOLLECTION
    for row in np.flatnonzero(mixed):
        geometries[row] = _main_parts(geometries[row])
    report(mixed, "Kept only the polygons, if any, of {} with mixed parts: {}.")
    report(shapely.is_empty(geometries), "Found {} with no outline, and so no neighbours: {}.")
    result = regions.copy()
    result[regions.geometry.name] = GeoSeries(geometries, index=regions.index, crs=crs)
    return result.set_crs(crs, allow_override=True)


def to_longitude_latitude(shapes: GeoDataFrame, notes: Notes) -> GeoDataFrame:
    if shapes.crs is None or shapes.crs == "EPSG:4326":
        return shapes
    try:
        geometries = shapes.geometry.to_crs(4326).to_numpy()
        placed = np.isfinite(shapely.get_coordinates(geometries)).all()
    except ProjError:
        placed = False
    if not placed:
        notes.append(
            Message(
                f"The map's coordinates do not fit its system ({shapes.crs.name}), so it is drawn "
                "as it is. To place it on the globe, set ",
                Option("crs"),
                ".",
            )
        )
        return shapes.set_crs(None, allow_override=True)
    _split_at_antimeridian(geometries)
    _make_valid(geometries)
    return shapes.set_geometry(GeoSeries(geometries, index=shapes.index, crs=4326))


def _fitting_crs(crs: CRS | None, bounds: NDArray[np.float64], notes: Notes) -> CRS | None:
    west, south, east, north = bounds
    in_degrees = west >= -360.5 and east <= 360.5 and south >= -90.5 and north <= 90.5
    if crs is not None and (crs.is_projected or (crs.is_geographic and in_degrees)):
        return crs
    if crs is not None and crs.is_geographic:
        notes.append(
            Message(
                "The map says that it is in degrees, but its coordinates are too large for that. "
                "It is drawn as it is; to place it on the globe, set ",
                Option("crs"),
                ".",
            )
        )
    elif in_degrees and not np.all(bounds == np.round(bounds)):
        notes.append("The map names no coordinate system. It was taken as longitude and latitude.")
        return CRS.from_epsg(4326)
    else:
        notes.append(
            Message(
                "The map names no coordinate system, so it is drawn as it is. To place it on the "
                "globe, set ",
                Option("crs"),
                ".",
            )
        )
    return None


def _make_valid(geometries: Geometries) -> NDArray[np.bool_]:
    invalid = ~shapely.is_valid(geometries)
    geometries[invalid] = shapely.make_valid(
        geometries[invalid], method="structure", keep_collapsed=False
    )
    return invalid


def _split_at_antimeridian(geometries: Geometries) -> NDArray[np.bool_]:
    """Cut outlines that step from 179° to -179°, which would otherwise span the globe."""
    bounds = shapely.bounds(geometries)
    split = np.zeros(len(geometries), bool)
    wide = (bounds[:, 2] - bounds[:, 0] > 180) & (shapely.get_dimensions(geometries) == 2)
    for row in np.flatnonzero(wide):
        parts = shapely.get_parts(geometries[row])
        crossing = np.array([_crosses(part) for part in parts])
        if crossing.any():
            pieces = [
                *parts[~crossing],
                *(half for part in parts[crossing] for half in _halves(part)),
            ]
            geometries[row], split[row] = shapely.union_all(shapely.make_valid(pieces)), True
            geometries[row] = _main_parts(geometries[row])
    return split


def _crosses(polygon: shapely.Geometry) -> bool:
    longitudes = shapely.get_coordinates(shapely.get_exterior_ring(polygon))[:, 0]
    steps = np.diff(longitudes)
    along_the_edge = np.minimum(np.abs(longitudes[:-1]), np.abs(longitudes[1:])) >= 180 - 1e-9
    # A ring round a pole, or a band round the globe, runs from edge to edge and is fine as it is.
    jumps = steps[(np.abs(steps) > 270) & ~along_the_edge]
    return len(jumps) > 0 and np.sign(steps[np.abs(steps) > 270]).sum() == 0


def _halves(polygon: shapely.Geometry) -> list[shapely.Geometry]:
    whole = shapely.transform(polygon, lambda xy: xy + np.where(xy[:, :1] < 0, [360, 0], [0, 0]))
    whole = shapely.make_valid(whole)
    east = whole.intersection(shapely.box(180, -91, 361, 91))
    west = whole.intersection(shapely.box(-1, -91, 180, 91))
    return [west, shapely.transform(east, lambda xy: xy - np.array([360, 0]))]


def _main_parts(geometry: shapely.Geometry) -> shapely.Geometry:
    parts = shapely.get_parts(shapely.get_parts(geometry))
    if not len(parts):
        return shapely.Polygon()
    dimensions = shapely.get_dimensions(parts)
    return shapely.union_all(parts[dimensions == dimensions.max()])


def _named(regions: GeoDataFrame, rows: NDArray[np.bool_]) -> str:
    positions = np.flatnonzero(rows)
    by_row = Key(None, np.arange(len(regions)), [str(row) for row in range(len(regions))])
    keys = candidate_keys(regions)
    key = name_key(by_row, keys) or max(keys, key=lambda key: len(key.ids), default=None)
    if key is None:
        return first_few((f"row {row + 1}" for row in positions), len(positions))
    return listing(list(key.rows[positions]))
