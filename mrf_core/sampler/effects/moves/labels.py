"""Each region's cluster, given all the others (Favaro and Teh's form of Neal's Algorithm 8).

Region i joins cluster c with weight  h(|c| + 1)/h(|c|) · exp(λ · neighbours in c) · f(y_i | θ_c),
or opens a cluster with weight  h(1) · V(t + 1)/V(t) · f(y_i | θ*).  θ* is a spare draw from the
prior, or the parameters of the last cluster to close. f is conditional on the neighbours' errors.
"""

import math

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats
from mrf_core.model.graph import Graph
from mrf_core.model.partition import PartitionPrior
from mrf_core.sampler.effects.conjugate import draw_from_base, fill_pull
from mrf_core.sampler.effects.design import VARIANCE, Design, add_fit
from mrf_core.sampler.jit import inner
from mrf_core.sampler.linalg import copy, dot
from mrf_core.sampler.state import State, choose, close_empty_slots, exponentiate


@inner
def update_labels(
    rng: Generator,
    design: Design,
    graph: Graph,
    prior: PartitionPrior,
    state: State,
    residuals: Floats,
    predictive: Floats,
) -> tuple[float, int]:
    """Gives the sum of log f afterwards, and how many regions moved.

    `predictive[i]` receives log p(y_i | the rest of the state), up to a constant.
    """
    labels, sizes, theta, log_h = state.labels, state.sizes, state.theta, prior.log_h
    columns, grams, diagonal, width = design.columns, design.grams, design.diagonal, design.width
    slots = clusters = state.slots[0]
    spare, length = len(theta) - 1, residuals.shape[1]
    draw_from_base(rng, design, theta[spare])
    pull, gap, score = np.empty(length), np.empty(length), np.empty(width)
    weights, fits, near = np.empty(len(sizes)), np.empty(len(sizes)), np.zeros(len(sizes))
    log_likelihood, moved = 0.0, 0
    for region in range(len(labels)):
        old, own = labels[region], residuals[region]
        sizes[old] -= 1
        if sizes[old] == 0:
            clusters -= 1
            copy(theta[spare], theta[old])
        fill_pull(design, graph, residuals, region, pull)
        squares = 0.0
        for period in range(length):
            squares += pull[period] ** 2 / diagonal[region, period]
        for a in range(width):
            score[a] = dot(columns[region, a], pull)
        for link in range(graph.start[region], graph.start[region + 1]):
            near[labels[graph.neighbour[link]]] += prior.lam
        if design.path:
            add_fit(design, region, theta[old], 1.0, own)
        for slot in range(slots + 1):
            row, total = (slot if slot < slots else spare), squares
            if design.path:
                copy(gap, own)
                add_fit(design, region, theta[row], -1.0, gap)
                total = dot(gap, gap)
            else:
                for a in range(width):
                    slope = -2.0 * score[a]
                    for b in range(width):
                        slope += grams[region, a, b] * (theta[row, b] - theta[old, b])
                    total += slope * (theta[row, a] - theta[old, a])
            if design.shape:
                variance = theta[row, VARIANCE]
                total = total / variance + design.periods[region] * math.log(variance)
            fits[slot] = -total / 2
            if slot == slots:
                weights[slot] = log_h[1] + prior.log_v[clusters + 1] - prior.log_v[clusters]
            elif sizes[slot]:
                weights[slot] = log_h[sizes[slot] + 1] - log_h[sizes[slot]] + near[slot]
            else:
                weights[slot] = -math.inf
            near[slot] = weights[slot]
            weights[slot] += fits[slot]
        prior_top, prior_total = exponentiate(near, slots + 1)
        top, total = exponentiate(weights, slots + 1)
        predictive[region] = top - prior_top + math.log(total / prior_total)
        for slot in range(slots + 1):
            near[slot] = 0.0
        new = choose(weights, slots + 1, rng.random() * total)
        log_likelihood += fits[new]
        if design.path or new != old:
            if not design.path:
                add_fit(design, region, theta[old], 1.0, own)
            if new == slots:
                new = 0
                while new < slots and sizes[new]:
                    new += 1
                slots, sizes[new], clusters = max(slots, new + 1), 0, clusters + 1
                copy(theta[new], theta[spare])
                draw_from_base(rng, design, theta[spare])
            add_fit(design, region, theta[new], -1.0, own)
        labels[region] = new
        sizes[new] += 1
        moved += new != old
    state.slots[0] = slots
    close_empty_slots(state)
    return log_likelihood, moved
