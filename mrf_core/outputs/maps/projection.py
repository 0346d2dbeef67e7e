"""From longitude and latitude to a plane with true areas, with far-off parts moved into insets."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from mrf_core.inputs.neighbours.edges import components
from mrf_core.model.arrays import Floats

Geometries = NDArray[np.object_]
Mask = NDArray[np.bool_]

_WORTH_RECENTRING = 45.0  # degrees saved; a world map stays centred on Greenwich
_WORLDWIDE = np.array([100, 60])  # degrees of longitude or latitude that the bulk spans
_NEAR, _ONE_INSET = 0.06, 0.2  # gaps, as shares of the bulk's diagonal
_MOST_GROWTH = 1.2  # of the frame's area, for a group of islands to stay in its place
_LEAST_MAINLAND = 0.75  # of the regions
_MOST_INSETS = 6
_INSET_SIDES = (0.07, 0.27)  # as shares of the mainland's longer side
_SPECK = 0.002  # of the mainland's area


def in_one_piece(geometries: Geometries, guides: Mask | None = None) -> Geometries:
    """Cut the globe at the widest stretch of longitudes that none of the `guides` covers."""
    parts, owners = shapely.get_parts(geometries, return_index=True)
    every = shapely.bounds(parts)
    bounds = every[np.isfinite(every[:, 0]) & (True if guides is None else guides[owners])]
    bounds = bounds[np.argsort(bounds[:, 0])]
    if len(bounds) < 2:
        return geometries
    reached = np.maximum.accumulate(bounds[:, 2])
    gaps = bounds[1:, 0] - reached[:-1]
    widest = int(gaps.argmax())
    if gaps[widest] < 360 - (reached[-1] - bounds[0, 0]) + _WORTH_RECENTRING:
        return geometries
    most_are_west = widest + 1 >= len(bounds) / 2
    is_west = every[:, 0] < reached[widest] + gaps[widest] / 2
    shifts = 360 * is_west - 360 * most_are_west
    vertices, part_of_vertex = shapely.get_coordinates(parts, return_index=True)
    vertices[:, 0] += shifts[part_of_vertex]
    return shapely.set_coordinates(geometries.copy(), vertices)


def project(geometries: Geometries, fitted: Mask) -> tuple[Geometries, Geometries]:
    """The geometries as suits the `fitted` ones, and a box around each inset.

    Shapes that are not fitted, and lie far from those that are, are left out.
    """
    parts, owners = shapely.get_parts(in_one_piece(geometries, fitted), return_index=True)
    parts, owners = parts[~shapely.is_empty(parts)], owners[~shapely.is_empty(parts)]
    mainland, *far_off = _groups(parts, owners, fitted[owners])
    flat, others = np.full(len(parts), None), ~fitted[owners]
    surroundings = others & _within_reach(parts, mainland, 1)
    flat[mainland | surroundings] = _flattened(parts[mainland | surroundings], parts[mainland])
    frames: list[shapely.Polygon] = []
    side = np.ptp(_corners(flat[mainland]), axis=0).max()
    middle = _corners(parts[mainland]).mean(axis=0)
    for group in far_off:
        members = group | (others & _within_reach(parts, group, 0.1, wholly=True))
        inset = _flattened(parts[members], parts[group])
        westward = bool(_corners(parts[group])[:, 0].mean() < middle[0])
        flat[members], frame = _set_in(inset, side, np.append(flat[mainland], frames), westward)
        frames.append(frame)
        surroundings &= ~members
    for frame in frames:
        covered = surroundings & shapely.intersects(frame, shapely.envelope(flat))
        flat[covered] = shapely.difference(shapely.make_valid(flat[covered]), frame)
    return _assembled(flat, owners, len(geometries)), np.array(frames, dtype=object)


def _groups(parts: Geometries, owners: NDArray[np.intp], fitted: Mask) -> list[Mask]:
    """The mainland's parts, and then each inset's, the largest first."""
    areas, bounds = shapely.area(parts), shapely.bounds(parts)
    order = np.lexsort((areas, owners))
    is_chief = np.zeros(len(parts), bool)  # the largest part of a fitted region
    is_chief[order[np.append(np.diff(owners[order]) != 0, True)]] = True
    is_chief &= fitted
    centres = (bounds[is_chief, :2] + bounds[is_chief, 2:]) / 2
    low, middle, high = np.quantile(centres, [0.1, 0.5, 0.9], axis=0)
    stretch = np.array([np.cos(np.radians(middle[1])), 1])
    size = np.hypot(*((high - low) * stretch))
    if (high - low > _WORLDWIDE).any() or size == 0:
        return [fitted]
    bounds = bounds * np.tile(stretch, 2)
    # Points do not touch, so they are near each other at twice their usual spacing.
    gap = size * (_NEAR if areas.any() else max(_NEAR, 2 / np.sqrt(len(centres))))
    near = _linked(bounds, fitted, gap)
    mainland = max(near, key=lambda group: is_chief[group].sum())
    far_off = []
    others = _linked(bounds, fitted & ~mainland, max(gap, _ONE_INSET * size))
    for group in sorted(others, key=lambda group: _frame_area(bounds[mainland | group])):
        if _frame_area(bounds[mainland | group]) <= _MOST_GROWTH * _frame_area(bounds[mainland]):
            mainland = mainland | group
        elif is_chief[group].any() or areas[group].sum() > _SPECK * areas[mainland].sum():
            far_off.append(group)
    if is_chief[mainland].sum() < _LEAST_MAINLAND * len(centres) or len(far_off) > _MOST_INSETS:
        return [fitted]
    return [mainland, *sorted(far_off, key=lambda group: -areas[group].sum())]


def _linked(bounds: Floats, chosen: Mask, gap: float) -> list[Mask]:
    """The chosen boxes, in groups that gaps of about this size or less hold together."""
    if not chosen.any():
        return []
    # On a coarse grid thousands of boxes become a few hundred.
    cells, cell_of = np.unique(np.round(3 * bounds[chosen] / gap), axis=0, return_inverse=True)
    boxes = shapely.box(*(cells + np.array([-1.5, -1.5, 1.5, 1.5])).T)
    labels = np.full(len(bounds), -1)
    labels[chosen] = components(len(boxes), shapely.STRtree(boxes).query(boxes).T)[cell_of]
    return [labels == label for label in range(labels.max() + 1)]


def _frame_area(bounds: Floats) -> float:
    return float(np.prod(bounds[:, 2:].max(axis=0) - bounds[:, :2].min(axis=0)))


def _corners(geometries: Geometries) -> Floats:
    return shapely.total_bounds(geometries).reshape(2, 2)


def _within_reach(parts: Geometries, group: Mask, reach: float, wholly: bool = False) -> Mask:
    """The parts in the group's box, once that is widened by `reach` times its longer side."""
    corners = _corners(parts[group])
    margin = reach * np.ptp(corners, axis=0).max()
    box = shapely.box(*(corners[0] - margin), *(corners[1] + margin))
    return (shapely.covers if wholly else shapely.intersects)(box, shapely.envelope(parts))


def _flattened(parts: Geometries, guides: Geometries) -> Geometries:
    """In the equal-area projection that suits `guides`, with north up in their middle."""
    from pyproj import Proj

    west, south, east, north = shapely.total_bounds(guides).tolist()
    longitude, latitude, sixth = (west + east) / 2, (south + north) / 2, (north - south) / 6
    chosen: dict[str, Any]
    if east - west > 200 or north - south > 120:
        chosen = {"proj": "eqearth", "lon_0": 0 if -181 < west < east < 181 else longitude}
    elif abs(latitude) < 15 or abs(latitude) > 75:
        chosen = {"proj": "laea", "lon_0": longitude, "lat_0": latitude}
    else:
        chosen = {"proj": "aea", "lon_0": longitude, "lat_1": south + sixth, "lat_2": north - sixth}
    forward = Proj(**chosen, R=1, over=True)
    return shapely.transform(
        parts, lambda x, y: forward(x, np.clip(y, -89.999, 89.999)), interleaved=False
    )


def _set_in(
    inset: Geometries, side: float, taken: Geometries, westward: bool
) -> tuple[Geometries, shapely.Polygon]:
    """Scaled to be legible, and moved to the free place that enlarges the map least."""
    own, whole = _corners(inset), _corners(taken)
    longest = np.ptp(own, axis=0).max()
    scale = np.clip(longest, *(side * np.array(_INSET_SIDES))) / longest if longest else 1
    margin = 0.01 * side
    half = scale * np.ptp(own, axis=0) / 2 + margin
    reach = half + 1.01 * margin
    xs, ys = np.linspace(whole[0] - reach, whole[1] + reach, 60).T
    centres = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)
    boxes = shapely.box(*(centres - half - margin).T, *(centres + half + margin).T)
    blocked = shapely.STRtree(taken).query(boxes, "intersects")[0]
    spans = np.maximum(centres + half, whole[1]) - np.minimum(centres - half, whole[0])
    corner = np.array([whole[0 if westward else 1, 0], whole[0, 1]]) + half * [2 * westward - 1, 1]
    cost = spans.prod(axis=1) / side**2 + 0.15 * np.hypot(*(centres - corner).T) / side
    cost[blocked] = np.inf
    centre = centres[cost.argmin()]
    moved = shapely.transform(inset, lambda xy: (xy - own.mean(axis=0)) * scale + centre)
    return moved, shapely.box(*(centre - half), *(centre + half))


def _assembled(parts: Geometries, owners: NDArray[np.intp], count: int) -> Geometries:
    pieces, source = shapely.get_parts(parts, return_index=True)
    whole = np.full(count, None)
    kinds = shapely.GeometryType
    for kind, gather in (
        (kinds.POINT, shapely.multipoints),
        (kinds.POLYGON, shapely.multipolygons),
    ):
        chosen = (shapely.get_type_id(pieces) == kind) & ~shapely.is_empty(pieces)
        if chosen.any():
            gather(pieces[chosen], indices=owners[source[chosen]], out=whole)
    return whole
