"""Larger areas that the regions make up, such as the states of counties, for drawing outlines."""

import numpy as np
import pandas as pd

from mrf_core.inputs.neighbours.edges import Edges, components
from mrf_core.model.arrays import Ints
from mrf_core.model.dataset import Dataset

_LEAST_REGIONS = 3  # in an area, on average
_LEAST_COHESION = 0.7
_LONGEST_PREFIX = 5


def larger_areas(dataset: Dataset) -> dict[str, Ints]:
    """By column, or by the start of the ids: each region's area from 0, or -1 for none.

    Only groupings that hang together on the map are given.
    """
    columns = {} if dataset.profile is None else dict(dataset.profile.items())
    areas = {str(name): pd.factorize(values)[0] for name, values in columns.items()}
    ids = dataset.ids.astype(str)
    if ids.str.contains(r"\d").all():
        ids = ids.str.zfill(ids.str.len().max()) if ids.str.isdigit().all() else ids
        starts = {size: pd.factorize(ids.str[:size])[0] for size in range(1, _LONGEST_PREFIX + 1)}
        best = max(starts, key=lambda size: _cohesion(starts[size], dataset.edges))
        if not any(np.array_equal(starts[best], codes) for codes in areas.values()):
            areas[f"id[:{best}]"] = starts[best]
    return {
        name: codes
        for name, codes in areas.items()
        if _cohesion(codes, dataset.edges) >= _LEAST_COHESION
    }


def _cohesion(codes: Ints, edges: Edges) -> float:
    """The mean share of an area's regions that are in its largest connected piece."""
    if not 1 < codes.max() + 1 <= len(codes) / _LEAST_REGIONS:
        return 0
    pieces = components(len(codes), edges[np.equal(*codes[edges.T])])
    by_area = pd.Series(np.bincount(pieces)[pieces]).groupby(codes)
    return float((by_area.max() / by_area.size()).mean())


def area_title(name: str) -> str:
    length = name.removeprefix("id[:").removesuffix("]")
    if name == "id[:1]":
        return "The id's first character"
    return f"The id's first {length} characters" if name == f"id[:{length}]" else name
