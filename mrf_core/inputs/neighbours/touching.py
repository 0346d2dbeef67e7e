"""The regions that touch exactly, by libpysal. Importing it takes longer than most fits, so the
answer for a set of shapes is kept in the cache folder."""

import hashlib
from contextlib import suppress
from importlib.metadata import version

import numpy as np
import shapely
from geopandas import GeoSeries
from numpy.typing import NDArray

from mrf_core.inputs.neighbours.edges import Edges, tidy
from mrf_core.locations import cache_folder
from mrf_core.storage.array_cache import cached_array

_MOST_KEPT = 200


def touching(geometries: NDArray[np.object_], rook: bool) -> Edges:
    digest = hashlib.sha256(f"{rook} {version('libpysal')} {shapely.geos_version}".encode())
    for record in shapely.to_wkb(geometries):
        digest.update(record)
    path = cache_folder("neighbours") / f"{digest.hexdigest()}.npy"
    edges = cached_array(path, lambda: _by_libpysal(geometries, rook))
    with suppress(OSError):
        newest_first = sorted(path.parent.iterdir(), key=lambda item: -item.stat().st_mtime)
        for old in newest_first[_MOST_KEPT:]:
            old.unlink()
    return edges


def _by_libpysal(geometries: NDArray[np.object_], rook: bool) -> Edges:
    from libpysal.graph import Graph

    graph = Graph.build_contiguity(GeoSeries(geometries), rook=rook, strict=True)
    links = graph.adjacency[graph.adjacency > 0].index
    return tidy(np.column_stack([links.get_level_values(0), links.get_level_values(1)]))
