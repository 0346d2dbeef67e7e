"""First partitions for a chain. Labels may have gaps."""

import numpy as np
from numpy.random import Generator
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from mrf_core.model.arrays import Ints
from mrf_core.model.graph import Graph


def patch_labels(rng: Generator, graph: Graph, patches: int) -> Ints:
    """Patches of the map around random seeds. Each is labelled with its seed."""
    regions = len(graph.start) - 1
    seeds = rng.choice(regions, min(patches, regions), replace=False)
    links = csr_array((np.ones(len(graph.neighbour)), graph.neighbour, graph.start), (regions,) * 2)
    _, _, nearest = dijkstra(links, indices=seeds, min_only=True, return_predecessors=True)
    return np.where(nearest >= 0, nearest, rng.choice(seeds, regions)).astype(np.int64)
