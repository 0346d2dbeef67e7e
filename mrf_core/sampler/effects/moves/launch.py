"""The launch of a split (moves/allocation.py) under the likelihood with effects.

It is only a proposal, so it takes regions as independent and each one's information as diagonal.
"""

import math

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.graph import Graph
from mrf_core.model.partition import PartitionPrior
from mrf_core.sampler.effects.design import Design, gather_effects
from mrf_core.sampler.jit import inner
from mrf_core.sampler.linalg import add_scaled, dot
from mrf_core.sampler.moves.allocation import Launch, blank_launch, propagate, random_patch


@inner
def launch(
    rng: Generator,
    design: Design,
    graph: Graph,
    prior: PartitionPrior,
    residuals: Floats,
    members: Ints,
) -> Launch:
    """`graph` is that of the `members`, which have no fit in `residuals`."""
    size, path = len(design.precision), design.path
    # For each region: its scores, its information, its sum of squares and its periods.
    moments = np.zeros((len(members), 2 * size + 2))
    for position in range(len(members)):
        region, own = members[position], moments[position]
        if path:
            gather_effects(design, region, residuals[region], own[:path])
            for period in range(path):
                gram = design.basis_grams[design.pattern[region], period, period]
                own[size + period] = gram * design.gain[region] ** 2
        for a in range(design.width):
            column = design.columns[region, a]
            own[path + a], own[size + path + a] = (
                dot(column, residuals[region]),
                dot(column, column),
            )
        own[-2], own[-1] = dot(residuals[region], residuals[region]), design.periods[region]
    share, start = random_patch(rng, graph), blank_launch(graph)
    sums, contrast = np.empty((2, 2 * size + 2)), np.empty(2 * size + 2)
    log_odds = np.empty(len(members))
    for _ in range(2 + int(math.log(len(members)))):
        sums.fill(0.0)
        contrast.fill(0.0)
        for position in range(len(members)):
            add_scaled(sums[0], 1.0 - share[position], moments[position])
            add_scaled(sums[1], share[position], moments[position])
        for side in range(2):
            total, sign, variance = sums[side], 2.0 * side - 1.0, 1.0
            for k in range(size):
                total[size + k] = total[k] / (total[size + k] + design.precision[k])
            if design.shape:
                left = max(total[-2] - dot(total[:size], total[size:]), 0.0)
                variance = (2 * design.shape + left) / (2 * design.shape + total[-1])
            for k in range(size):
                contrast[k] += sign * total[size + k] / variance
                contrast[size + k] -= sign * total[size + k] ** 2 / (2 * variance)
            contrast[-2] -= sign / (2 * variance)
            contrast[-1] -= sign * math.log(variance) / 2
        for position in range(len(members)):
            log_odds[position] = dot(contrast, moments[position])
        propagate(graph, prior, log_odds, start, share)
    return start
