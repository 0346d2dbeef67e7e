"""From a clean long table and its regions to a Dataset."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mrf_core.errors import InputError
from mrf_core.inputs.dataset import Dataset


def read_regions(source: Any) -> Any:
    import geopandas

    regions = geopandas.read_file(source)
    regions.attrs["source"] = {"files": [Path(source).name], "options": {}}
    return regions


def read_panel(source: Any) -> pd.DataFrame:
    source = source[0] if isinstance(source, list) else source
    panel = pd.read_csv(source, dtype=str)
    for name in panel:
        numbers = pd.to_numeric(panel[name], errors="coerce")
        if numbers.count() == panel[name].count() and not panel[name].str.match(r"0\d").any():
            panel[name] = numbers
    panel.attrs["source"] = {"files": [Path(source).name], "options": {}}
    return panel


def prepare(
    panel: pd.DataFrame,
    regions: Any,
    *,
    id: str,
    time: str,
    y: str,
    x: Any = (),
    region_id: str | None = None,
    neighbors: Any = "queen",
) -> Dataset:
    x = [x] if isinstance(x, str) else list(x)
    for name in (id, time, y, *x):
        if name not in panel:
            raise InputError(f"The table has no column {name!r}. It has {list(panel)}.")
    rows = panel.dropna(subset=[y, *x])
    shapes = None
    if regions is not None:
        shapes = regions.set_index(region_id or id).sort_index().rename_axis("id")
        shapes = shapes.assign(name=shapes.index.astype(str))[["name", "geometry"]]
        shapes = shapes.to_crs(4326) if shapes.crs else shapes
        rows = rows[rows[id].isin(shapes.index)]
    region, ids = pd.factorize(rows[id], sort=True)
    moment, times = pd.factorize(rows[time], sort=True)
    values = np.full((len(ids), len(times), 1 + len(x)), np.nan)
    values[region, moment] = rows[[y, *x]].to_numpy(float)
    graph = neighbors
    if isinstance(neighbors, str) and shapes is not None:
        from libpysal.graph import Graph

        graph = Graph.build_contiguity(shapes.loc[ids], rook=neighbors == "rook")
    lists = getattr(graph, "neighbors", graph)
    position = {key: index for index, key in enumerate(ids)}
    pairs = {
        tuple(sorted((position[a], position[b])))
        for a in lists
        for b in lists[a]
        if a != b and a in position and b in position
    }
    arguments = {"id": id, "time": time, "y": y, "x": x, "region_id": region_id}
    return Dataset(
        ids=ids.rename("id"),
        names=tuple(map(str, ids)),
        times=np.asarray(times, float),
        time_labels=tuple(map(str, times)),
        y=values[..., 0].copy(),
        x=values[..., 1:].copy(),
        y_name=y,
        x_names=tuple(x),
        edges=np.array(sorted(pairs), np.int32).reshape(-1, 2),
        shapes=shapes,
        recipe={
            "panel": panel.attrs.get("source"),
            "regions": None if regions is None else regions.attrs.get("source"),
            "arguments": arguments | {"neighbors": neighbors if graph is not neighbors else None},
        },
    )
