"""Partitions from the prior alone, and the evidence of each: the paper's prior sampling."""

import math

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.graph import Graph
from mrf_core.model.partition import PartitionPrior
from mrf_core.model.scale import BaseMeasure
from mrf_core.sampler.jit import kernel
from mrf_core.sampler.paper.conjugate import draw_persistence, log_evidence
from mrf_core.sampler.paper.moments import summed_moments
from mrf_core.sampler.paper.panel import Panel
from mrf_core.sampler.state import choose, exponentiate, group_members


@kernel
def draw_from_prior(
    rng: Generator, graph: Graph, prior: PartitionPrior, labels: Ints, count: int, thin: int
) -> Ints:
    """Gibbs sweeps from `labels`, which are moved along. Labels may have gaps."""
    regions, log_h = len(labels), prior.log_h
    sizes, weights = np.zeros(regions + 1, np.int64), np.empty(regions + 1)
    clusters = slots = 0
    for region in range(regions):
        clusters += sizes[labels[region]] == 0
        sizes[labels[region]] += 1
        slots = max(slots, labels[region] + 1)
    draws = np.empty((count, regions), np.int64)
    for sweep in range(count * thin):
        for region in range(regions):
            sizes[labels[region]] -= 1
            clusters -= sizes[labels[region]] == 0
            while slots and not sizes[slots - 1]:
                slots -= 1
            free = slots
            for slot in range(slots, -1, -1):
                size = sizes[slot]
                weights[slot] = log_h[size + 1] - log_h[size] if size else -math.inf
                free = free if size else slot
            weights[free] = log_h[1] + prior.log_v[clusters + 1] - prior.log_v[clusters]
            for link in range(graph.start[region], graph.start[region + 1]):
                weights[labels[graph.neighbour[link]]] += prior.lam
            new = choose(weights, slots + 1, exponentiate(weights, slots + 1)[1] * rng.random())
            clusters += new == free
            sizes[new] += 1
            labels[region] = draws[sweep // thin, region] = new
            slots = max(slots, new + 1)
    return draws


@kernel
def partition_evidence(rng: Generator, panel: Panel, base: BaseMeasure, draws: Ints) -> Floats:
    """Σ_c log m(y_c | α_c, ℓ_c) for each partition, with each (α, ℓ) drawn from the prior."""
    factor, evidence = np.empty((panel.width, panel.width)), np.zeros(len(draws))
    for draw in range(len(draws)):
        members, start = group_members(draws[draw], draws.shape[1])
        for slot in range(draws.shape[1]):
            if start[slot + 1] > start[slot]:
                alpha, ell = draw_persistence(rng, base)
                moments = summed_moments(panel, members[start[slot] : start[slot + 1]], alpha, ell)
                evidence[draw] += log_evidence(base, moments, factor)
    return evidence
