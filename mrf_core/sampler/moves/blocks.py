"""Moves whole patches between clusters (Swendsen-Wang with Higdon's partial decoupling).

A random share s of λ is turned into bonds: neighbours in one cluster are bonded with
probability 1 - exp(-sλ). Given the bonds, each bonded block picks a cluster with weight
h(|c| + size)/h(|c|) · exp((1 - s)λ · edges to c) · Π f(y_i | θ_c). No cluster opens or closes.
"""

import math

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.graph import Graph
from mrf_core.model.partition import PartitionPrior
from mrf_core.sampler.jit import inner
from mrf_core.sampler.state import State, choose, exponentiate, group_members, join


@inner
def update_blocks(
    rng: Generator, graph: Graph, prior: PartitionPrior, state: State, likelihood: Floats
) -> tuple[int, int]:
    """Gives how many blocks were free to move, and how many did."""
    labels, sizes, slots, log_h = state.labels, state.sizes, state.slots[0], prior.log_h
    links, neighbour = graph.start, graph.neighbour
    bonded = prior.lam * rng.random()
    coupling = prior.lam - bonded
    block = _bond(rng, graph, labels, -math.expm1(-bonded))
    members, start = group_members(block, len(block))
    weights = np.empty(slots)
    tried = moved = 0
    for root in range(len(block)):
        first, last = start[root], start[root + 1]
        size, old = last - first, labels[root]
        if size < 2 or size == sizes[old]:  # single regions are the label update's job
            continue
        sizes[old] -= size
        for slot in range(slots):
            weights[slot] = log_h[sizes[slot] + size] - log_h[sizes[slot]]
        for position in range(first, last):
            region = np.uint64(members[position])
            for slot in range(len(weights)):
                weights[slot] += likelihood[slot, region]
            for link in range(links[members[position]], links[members[position] + 1]):
                if block[neighbour[link]] != root:
                    weights[labels[neighbour[link]]] += coupling
        new = choose(weights, slots, exponentiate(weights, slots)[1] * rng.random())
        sizes[new] += size
        for position in range(first, last):
            labels[members[position]] = new
        tried, moved = tried + 1, moved + (new != old)
    return tried, moved


@inner
def _bond(rng: Generator, graph: Graph, labels: Ints, probability: float) -> Ints:
    """For each region, the first region of its block."""
    links, neighbour = graph.start, graph.neighbour
    block = np.arange(len(labels))
    for region in range(len(labels)):
        for link in range(links[region], links[region + 1]):
            other = neighbour[link]
            if other > region and labels[other] == labels[region] and rng.random() < probability:
                join(block, region, other)
    for region in range(len(labels)):
        block[region] = block[block[region]]
    return block
