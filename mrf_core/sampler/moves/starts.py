"""First partitions for a chain. Labels may have gaps."""

import numpy as np
from numpy.random import Generator
from scipy.cluster.vq import kmeans, vq
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.graph import Graph


def patch_labels(rng: Generator, graph: Graph, patches: int) -> Ints:
    """Patches of the map around random seeds. Each is labelled with its seed."""
    regions = len(graph.start) - 1
    seeds = rng.choice(regions, min(patches, regions), replace=False)
    links = csr_array((np.ones(len(graph.neighbour)), graph.neighbour, graph.start), (regions,) * 2)
    _, _, nearest = dijkstra(links, indices=seeds, min_only=True, return_predecessors=True)
    return np.where(nearest >= 0, nearest, rng.choice(seeds, regions)).astype(np.int64)


def kmeans_labels(rng: Generator, features: Floats, groups: int) -> Ints:
    """Groups of regions whose rows of `features` are alike, wherever they lie."""
    centres = features[rng.choice(len(features), min(groups, len(features)), replace=False)]
    return vq(features, kmeans(features, centres)[0])[0].astype(np.int64)
