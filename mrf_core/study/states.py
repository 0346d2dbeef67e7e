"""The bundled map of the 48 contiguous states, on which the paper simulates."""

import json
from functools import cache

import geopandas as gpd
import numpy as np
from numpy.typing import NDArray

from mrf_core.locations import app_folder


@cache
def state_shapes() -> gpd.GeoDataFrame:
    """Names and outlines, indexed and sorted by postal code."""
    text = (app_folder() / "data" / "us_states.geojson").read_text(encoding="utf-8")
    states = gpd.GeoDataFrame.from_features(json.loads(text), crs="EPSG:4326")
    return states.set_index("state").rename_axis("id").sort_index()[["name", "geometry"]]


@cache
def state_edges() -> NDArray[np.int32]:
    """The pairs of states that touch. The map's borders are exact, so they need no repair."""
    shapes = state_shapes()
    pairs = shapes.sindex.query(shapes.geometry, predicate="intersects").T
    return np.unique(pairs[pairs[:, 0] < pairs[:, 1]], axis=0).astype(np.int32)
