"""Where the regions lie, on a plane."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mrf_core.model.arrays import Floats

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_EARTH_KM = 6371.0


def centres_of(shapes: GeoDataFrame) -> Floats | None:
    """Distances and bearings from the map's middle are true. None if a shape is missing."""
    import shapely

    points = shapely.get_coordinates(shapely.point_on_surface(shapes.geometry.to_numpy()))
    if len(points) < len(shapes):
        return None
    # A centroid is the better centre, unless the shape lies across the date line.
    centroids = shapely.get_coordinates(shapely.centroid(shapes.geometry.to_numpy()))
    if shapes.crs is None:
        return centroids
    is_split = (shapes.bounds["maxx"] - shapes.bounds["minx"]).to_numpy() > 180
    longitude, latitude = np.radians(np.where(is_split[:, None], points, centroids)).T
    ring = np.cos(latitude)
    places = np.c_[ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
    middle = places.mean(axis=0) + 1e-12
    up = middle / np.linalg.norm(middle)
    east = np.cross([0, 0, 1], up) / np.hypot(*up[:2])
    flat = places @ np.c_[east, np.cross(up, east)]
    angle = np.arccos((places @ up).clip(-1, 1))
    return _EARTH_KM * flat / np.sinc(angle / np.pi).clip(1e-9)[:, None]
