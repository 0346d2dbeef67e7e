"""Queen and rook neighbours on maps whose borders do not quite meet.

libpysal finds the regions that touch exactly. The other close pairs are then judged with a
tolerance, which recovers T-junctions, slivers and overlaps and leaves the shapes as they are.
"""

import numpy as np
import shapely
from geopandas import GeoSeries
from numpy.typing import NDArray

from mrf_core.errors import Message, Option
from mrf_core.inputs.neighbours.edges import (
    NEIGHBOURS,
    Edges,
    check_link_count,
    joined,
    tidy,
    without,
)
from mrf_core.inputs.neighbours.touching import touching
from mrf_core.inputs.wording import WARNING, Notes, counted

Geometries = NDArray[np.object_]

_METRES_PER_DEGREE = 111_195.0
_ROUNDING = 1e-5  # of a typical region's width: the tolerance on a clean map
_WIDEST_GUESS = 0.03  # of that width
_BORDER = 4.0  # tolerances: two regions that meet at a corner are close for less than this
_SHORTEST_BORDER = 1e-3  # of that width, between regions that do not share it exactly
_SAMPLE = 1_000


def contiguity(shapes: GeoSeries, rook: bool, gap: float | None, notes: Notes) -> Edges:
    """`gap` is in metres, or in the map's units if it has no CRS."""
    geometries, owners = _with_wrapped_copies(shapes)
    _check_crowding(geometries)
    exact = touching(geometries, rook)
    flat, metres = _flattened(geometries, shapes)
    width = float(np.sqrt(np.median(shapely.area(flat))))
    near = without(
        _close_pairs(flat, _WIDEST_GUESS * width if gap is None else gap / metres), exact
    )
    tolerance = _tolerance(flat, near, len(exact), width, notes) if gap is None else gap / metres
    shapely.prepare(flat)
    near = near[shapely.dwithin(flat[near[:, 0]], flat[near[:, 1]], tolerance)]
    if rook or (gap is None and tolerance == _ROUNDING * width):
        are_borders = _share_a_border(flat, near, max(tolerance, 1e-9 * width), width)
        # Between regions whose borders are all exact, a corner that just misses is meant to.
        is_inexact = np.isin(near, near[are_borders]).any(axis=1)
        meet = shapely.intersects(flat[near[:, 0]], flat[near[:, 1]])
        near = near[are_borders if rook else is_inexact | meet]
    edges = tidy(owners[joined(exact, near)])
    if recovered := len(edges) - len(tidy(owners[exact])):
        unit = "m" if shapes.crs else "map units"
        notes.append(
            Message(
                f"{NEIGHBOURS}added {counted(recovered, 'link')} between regions that overlap or "
                f"are under {float(f'{tolerance * metres:.2g}'):g} {unit} apart. Set ",
                Option("gap"),
                " to change that distance.",
            )
        )
    return edges


def _with_wrapped_copies(shapes: GeoSeries) -> tuple[Geometries, NDArray[np.intp]]:
    """Shapes that end at 180° W are repeated at 180° E, to meet those that end there."""
    geometries, owners = shapes.to_numpy(), np.arange(len(shapes))
    if shapes.crs is None or not shapes.crs.is_geographic:
        return geometries, owners
    bounds = shapely.bounds(geometries)
    west = bounds[:, 0].min()
    if bounds[:, 2].max() - west < 360 - 1e-6:
        return geometries, owners
    at_edge = np.flatnonzero(bounds[:, 0] < west + 1e-6)
    copies = shapely.transform(geometries[at_edge], lambda xy: xy + np.array([360, 0]))
    return np.concatenate([geometries, shapely.make_valid(copies)]), np.append(owners, at_edge)


def _flattened(geometries: Geometries, shapes: GeoSeries) -> tuple[Geometries, float]:
    """Copies on which distance is about the same in every direction, and metres per unit."""
    stretch, metres = 1.0, 1.0
    if shapes.crs is not None and shapes.crs.is_geographic:
        latitude = np.median(shapely.bounds(geometries)[:, 1::2])
        stretch, metres = max(0.1, np.cos(np.radians(latitude))), _METRES_PER_DEGREE
    elif shapes.crs is not None and shapes.crs.axis_info:
        metres = shapes.crs.axis_info[0].unit_conversion_factor
    flat = shapely.transform(geometries, lambda xy: xy * np.array([stretch, 1]))
    invalid = ~shapely.is_valid(flat)
    flat[invalid] = shapely.make_valid(flat[invalid], method="structure")
    return flat, metres


def _check_crowding(geometries: Geometries) -> None:
    step = max(1, len(geometries) // 200)
    check_link_count(shapely.STRtree(geometries).query(geometries[::step]).shape[1] * step // 2)


def _close_pairs(geometries: Geometries, distance: float) -> Edges:
    """Pairs whose bounding boxes are within the distance."""
    boxes = shapely.box(*(shapely.bounds(geometries) + distance / 2 * np.array([-1, -1, 1, 1])).T)
    _check_crowding(boxes)
    return tidy(shapely.STRtree(boxes).query(boxes).T)


def _tolerance(flat: Geometries, near: Edges, exact: int, width: float, notes: Notes) -> float:
    """Borders drawn separately leave gaps about as wide as their overlaps."""
    step = max(1, len(near) // _SAMPLE)
    first, second = flat[near[::step, 0]], flat[near[::step, 1]]
    meet = shapely.intersects(first, second)
    overlaps = shapely.intersection(first[meet], second[meet])
    overlaps = overlaps[shapely.area(overlaps) > 0]
    widths = 2 * shapely.area(overlaps) / shapely.length(overlaps)
    slivers = widths[widths < _WIDEST_GUESS * width]
    if (wide := (len(widths) - len(slivers)) * step) > 0.05 * len(flat):
        notes.append(
            Message(
                f"{WARNING}{NEIGHBOURS}about {counted(wide, 'pair')} of regions overlap widely. "
                "If the map mixes levels, such as states and counties, keep one level with ",
                Option("where"),
                ".",
            )
        )
    tolerance = 0.0
    if len(slivers) * step > 0.1 * exact:
        tolerance = 4 * np.quantile(slivers, 0.9)
    elif (~meet).sum() * step > exact:
        # Where most borders stop short of each other, the gaps themselves are the measure.
        gaps = shapely.distance(first[~meet], second[~meet])
        if len(gaps := gaps[gaps < _WIDEST_GUESS * width / 2]) * step > max(exact, len(flat) / 2):
            tolerance = 2 * np.quantile(gaps, 0.9)
    return float(np.clip(tolerance, _ROUNDING * width, _WIDEST_GUESS * width))


def _share_a_border(
    flat: Geometries, pairs: Edges, tolerance: float, width: float
) -> NDArray[np.bool_]:
    """Whether the stretch along which two shapes are close is longer than a corner gives."""
    shortest, bounds = max(_BORDER * tolerance, _SHORTEST_BORDER * width), shapely.bounds(flat)
    low = np.maximum(bounds[pairs[:, 0], :2], bounds[pairs[:, 1], :2]) - 2 * tolerance
    high = np.minimum(bounds[pairs[:, 0], 2:], bounds[pairs[:, 1], 2:]) + 2 * tolerance
    shared = np.linalg.norm(high - low, axis=1) > shortest
    window = shapely.box(*low[shared].T, *high[shared].T)
    first, second = (shapely.intersection(flat[ends], window) for ends in pairs[shared].T)

    def span(one: Geometries, other: Geometries) -> NDArray[np.float64]:
        close = shapely.intersection(one, shapely.buffer(other, 1.01 * tolerance, quad_segs=4))
        return 2 * shapely.minimum_bounding_radius(close)

    # At a corner, the part that is close to the other is small in at least one of them.
    shared[shared] = np.minimum(span(first, second), span(second, first)) > shortest
    return shared
