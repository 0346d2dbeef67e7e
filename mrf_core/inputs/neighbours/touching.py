"""The regions that touch exactly, by libpysal. Importing it takes longer than most fits, so the
answer for a set of shapes is kept in the cache folder."""

from __future__ import annotations

import hashlib
import tempfile
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import numpy as np
import shapely
from geopandas import GeoSeries
from numpy.typing import NDArray

from mrf_core.inputs.neighbours.edges import Edges, tidy
from mrf_core.locations import cache_folder

_MOST_KEPT = 200


def touching(geometries: NDArray[np.object_], rook: bool) -> Edges:
    digest = hashlib.sha256(f"{rook} {version('libpysal')} {shapely.geos_version}".encode())
    for record in shapely.to_wkb(geometries):
        digest.update(record)
    path = cache_folder("neighbours") / f"{digest.hexdigest()}.npy"
    with suppress(OSError, ValueError, EOFError):
        edges = np.load(path)
        if edges.shape[1:] == (2,) and ((edges >= 0) & (edges < len(geometries))).all():
            return tidy(edges)
    edges = _by_libpysal(geometries, rook)
    with suppress(OSError):  # a full disk only costs time
        _keep(path, edges)
    return edges


def _by_libpysal(geometries: NDArray[np.object_], rook: bool) -> Edges:
    from libpysal.graph import Graph

    graph = Graph.build_contiguity(GeoSeries(geometries), rook=rook, strict=True)
    links = graph.adjacency[graph.adjacency > 0].index
    return tidy(np.column_stack([links.get_level_values(0), links.get_level_values(1)]))


def _keep(path: Path, edges: Edges) -> None:
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
        np.save(file, edges)
    Path(file.name).replace(path)
    for old in sorted(path.parent.iterdir(), key=lambda item: -item.stat().st_mtime)[_MOST_KEPT:]:
        old.unlink()
