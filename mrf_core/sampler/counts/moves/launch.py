"""The launch of a split (see sampler/moves/allocation.py), on a Gaussian stand-in.

The likelihood is expanded to second order about the whole cluster's coefficients, once.
"""

import math

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.graph import Graph
from mrf_core.model.partition import PartitionPrior
from mrf_core.sampler.counts.arrays import Panel
from mrf_core.sampler.counts.expansion import add_prior, add_region, newton_step
from mrf_core.sampler.counts.likelihood import SCORE, SPARE, WEIGHT, add_terms, region_likelihood
from mrf_core.sampler.counts.newton import factor
from mrf_core.sampler.jit import as_int, inner
from mrf_core.sampler.linalg import add_scaled, clear
from mrf_core.sampler.moves.allocation import Launch, blank_launch, propagate, random_patch

_NEGLIGIBLE_SHARE = 0.01


@inner
def launch(
    rng: Generator,
    panel: Panel,
    effects: Floats,
    members: Ints,
    theta: Floats,
    graph: Graph,
    prior: PartitionPrior,
) -> Launch:
    """`graph` is the one among `members`."""
    count, own, periods, zero = len(members), panel.own, panel.y.shape[1], as_int(0)
    cells, whole = np.empty((count, SPARE + 1, periods)), np.zeros((own, own + 1))
    for position in range(count):
        region = members[position]
        region_likelihood(panel, region, effects[region], theta, cells[position])
        add_region(panel, region, cells[position], 1.0, whole)
    share, start = random_patch(rng, graph), blank_launch(graph)
    systems, steps = np.empty((2, own, own + 1)), np.zeros((2, len(theta)))
    log_odds, terms = np.empty(count), np.empty((2, periods))
    for _ in range(1 + int(math.log(count))):
        systems.fill(0.0)
        for position in range(count):
            if share[position] > _NEGLIGIBLE_SHARE:
                add_region(panel, members[position], cells[position], share[position], systems[1])
        for row in range(own):
            add_scaled(systems[0, row], 1.0, whole[row])
            add_scaled(systems[0, row], -1.0, systems[1, row])
        for side in range(2):
            add_prior(panel, theta, zero, own, systems[side])
            factor(systems[side], zero, own)
            newton_step(systems[side], steps[side])
        for position in range(count):
            for side in range(2):
                clear(terms[side])
                add_terms(panel, members[position], steps[side], terms[side])
            score, weight, total = cells[position, SCORE], cells[position, WEIGHT], 0.0
            for time in range(periods):
                middle = (terms[0, time] + terms[1, time]) / 2.0
                total += (terms[1, time] - terms[0, time]) * (score[time] - weight[time] * middle)
            log_odds[position] = total
        propagate(graph, prior, log_odds, start, share)
    return start
