"""The launch of a split (moves/allocation.py) under the paper's likelihood."""

import math

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats
from mrf_core.model.graph import Graph
from mrf_core.model.partition import PartitionPrior
from mrf_core.model.scale import BaseMeasure
from mrf_core.sampler.jit import inner
from mrf_core.sampler.linalg import add_scaled, dot
from mrf_core.sampler.moves.allocation import Launch, blank_launch, propagate, random_patch
from mrf_core.sampler.paper.conjugate import blank_theta, estimate_regression, likelihood_weights


@inner
def launch(
    rng: Generator, base: BaseMeasure, graph: Graph, prior: PartitionPrior, moments: Floats
) -> Launch:
    """`graph` and `moments` are those of the regions to divide."""
    count, width = len(moments), len(base.products)
    share, start, log_odds = random_patch(rng, graph), blank_launch(graph), np.empty(count)
    factor, theta = np.empty((width, width)), blank_theta(base)
    sums, weights = np.empty((2, moments.shape[1])), np.empty((2, moments.shape[1]))
    for _ in range(1 + int(math.log(count))):
        sums.fill(0.0)
        for region in range(count):
            for k in range(moments.shape[1]):
                sums[0, k] += (1.0 - share[region]) * moments[region, k]
                sums[1, k] += share[region] * moments[region, k]
        for side in range(2):
            estimate_regression(base, sums[side], factor, theta)
            likelihood_weights(theta, weights[side])
        contrast = weights[1]
        add_scaled(contrast, -1.0, weights[0])
        for region in range(count):
            log_odds[region] = dot(contrast, moments[region])
        propagate(graph, prior, log_odds, start, share)
    return start
