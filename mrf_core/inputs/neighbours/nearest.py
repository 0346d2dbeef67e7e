"""Neighbours by distance: the k nearest, and links that bring in islands."""

import numpy as np
import shapely
from geopandas import GeoSeries
from numpy.typing import NDArray

from mrf_core.inputs.neighbours.edges import Edges, components, degrees, joined, tidy

_OUTLINE_POINTS = 200_000


def nearest_edges(shapes: GeoSeries, k: int) -> Edges:
    """A link wherever either region is among the other's k nearest, by centroid."""
    from scipy.spatial import KDTree

    points = _in_space(_centres(shapes), shapes)
    k = min(k, len(points) - 1)
    found = KDTree(points).query(points, k=list(range(1, k + 2)))[1]
    own = np.arange(len(points))[:, None]
    # Among points in one place, a region need not come first in its own list.
    others = np.take_along_axis(found, np.argsort(found == own, axis=1, kind="stable"), 1)[:, :k]
    return tidy(np.column_stack([np.repeat(own, k), others.ravel()]))


def connecting_edges(shapes: GeoSeries, edges: Edges, only_islands: bool) -> Edges:
    """Link each island, or each piece until one is left, to the region nearest its outline."""
    coordinates, owners = shapely.get_coordinates(shapes.to_numpy(), return_index=True)
    kept = np.arange(len(owners)) % (len(owners) // _OUTLINE_POINTS + 1) == 0
    kept[np.unique(owners, return_index=True)[1]] = True
    points, owners = _in_space(coordinates[kept], shapes), owners[kept]
    added = tidy([])
    while True:
        pieces = components(len(shapes), joined(edges, added))
        if len(np.unique(pieces[owners])) < 2:
            return added
        sizes = np.bincount(pieces)
        lonely = pieces[degrees(len(shapes), edges) == 0]
        wanted = lonely if only_islands else np.delete(np.arange(len(sizes)), sizes.argmax())
        added = joined(added, owners[_shortest_links(points, pieces[owners], wanted)])
        if only_islands:
            return added


def _shortest_links(
    points: NDArray[np.float64], pieces: NDArray[np.int32], wanted: NDArray[np.integer]
) -> NDArray[np.intp]:
    """For each wanted piece, its point and the nearest point of any other piece."""
    from scipy.spatial import KDTree

    asking = np.flatnonzero(np.isin(pieces, wanted))
    best, partner = np.full(len(points), np.inf), np.zeros(len(points), np.intp)
    # Two pieces differ in some bit of their numbers, so a search for each bit meets every other.
    for bit in range(int(pieces.max()).bit_length()):
        sides = pieces >> bit & 1
        for side in (0, 1):
            mine, theirs = asking[sides[asking] == side], np.flatnonzero(sides != side)
            if len(mine) and len(theirs):
                distance, found = KDTree(points[theirs]).query(points[mine])
                closer = distance < best[mine]
                best[mine[closer]], partner[mine[closer]] = distance[closer], theirs[found[closer]]
    asking = asking[np.argsort(best[asking], kind="stable")]
    closest = asking[np.unique(pieces[asking], return_index=True)[1]]
    return np.column_stack([closest, partner[closest]])


def _centres(shapes: GeoSeries) -> NDArray[np.float64]:
    geometries = shapes.to_numpy().copy()
    if shapes.crs is not None and shapes.crs.is_geographic:
        bounds = shapely.bounds(geometries)
        across = bounds[:, 2] - bounds[:, 0] > 180
        geometries[across] = shapely.transform(
            geometries[across], lambda xy: xy + np.where(xy[:, :1] < 0, [360, 0], [0, 0])
        )
    return shapely.get_coordinates(shapely.centroid(geometries))


def _in_space(coordinates: NDArray[np.float64], shapes: GeoSeries) -> NDArray[np.float64]:
    """Degrees become points on a sphere, where the nearest is nearest on the ground."""
    if shapes.crs is None or not shapes.crs.is_geographic:
        return coordinates
    longitude, latitude = np.radians(coordinates.T)
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])
