"""Each region's cluster and coefficients together, given all the others'.

With u_i integrated out, region i joins cluster c with weight

    h(|c| + 1)/h(|c|) · exp(λ · neighbours in c) · f(y_i | μ_c + f_i)

or opens a cluster with weight  h(1) · V(t + 1)/V(t) · f(y_i | μ* + f_i).  μ* is a spare draw from
the prior, or the mean of the last cluster to close (Favaro and Teh's form of Neal's Algorithm 8).
"""

import math

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats
from mrf_core.model.graph import Graph
from mrf_core.model.partition import PartitionPrior
from mrf_core.sampler.jit import inner, leaf
from mrf_core.sampler.linalg import add_scaled, clear, copy, dot
from mrf_core.sampler.panel.arrays import (
    Likelihood,
    Position,
    Shrinkage,
    gather_shared,
    sparse_dot,
)
from mrf_core.sampler.state import State, choose, close_empty_slots, exponentiate


@inner
def update_regions(
    rng: Generator,
    likelihood: Likelihood,
    cluster_variance: Floats,
    graph: Graph,
    prior: PartitionPrior,
    state: State,
    position: Position,
    shrinkage: Shrinkage,
    predictive: Floats,
) -> int:
    """Gives how many regions moved.

    `predictive[i]` receives the log density of the region's own estimates given the rest, up to a
    constant.
    """
    labels, sizes, theta, log_h = state.labels, state.sizes, state.theta, prior.log_h
    coefficients, scatter, shared = position.coefficients, position.scatter, likelihood.shared
    start, column, entries = likelihood.start, likelihood.column, likelihood.entries
    root, carry, information = shrinkage.root, shrinkage.carry, shrinkage.information
    slots = clusters = state.slots[0]
    spare, width, moved = len(theta) - 1, len(scatter), 0
    _draw_mean(rng, cluster_variance, theta[spare])
    gathered, values = np.empty(shared.shape[2]), coefficients.reshape(-1)
    gather_shared(shared, coefficients, gathered)
    score, whitened, pull = np.empty(width), np.empty(width), np.empty(width)
    field, mean = np.empty(width), np.empty(width)
    weights, near = np.empty(len(sizes)), np.empty(len(sizes))
    clear(near)
    for region in range(len(labels)):
        old = labels[region]
        sizes[old] -= 1
        if sizes[old] == 0:
            clusters -= 1
            copy(theta[spare], theta[old])
        first, last, constant = start[region], start[region + 1], 0.0
        for a in range(width):  # the likelihood's gradient at β_i = 0
            total = likelihood.score[a, region] + dot(gathered, shared[a, region])
            for b in range(width):
                total += likelihood.own[a, b, region] * coefficients[b, region]
            score[a] = total - sparse_dot(entries[a, first:last], column[first:], values)
            field[a] = coefficients[a, region] - scatter[a, region] - theta[old, a]
        for a in range(width):
            turned = carried = best = 0.0
            for b in range(width):
                turned += root[b, a, region] * score[b]
                carried += carry[b, a, region] * score[b]
                best += likelihood.own_inverse[a, b, region] * score[b]
            whitened[a], pull[a] = turned, carried
            constant += (turned * turned - best * score[a]) / 2
        for link in range(graph.start[region], graph.start[region + 1]):
            near[labels[graph.neighbour[link]]] += prior.lam
        for slot in range(slots + 1):
            if slot == slots:
                near[slot] = log_h[1] + prior.log_v[clusters + 1] - prior.log_v[clusters]
            elif sizes[slot]:
                near[slot] += log_h[sizes[slot] + 1] - log_h[sizes[slot]]
            else:
                near[slot] = -math.inf
            fit = 0.0
            for a in range(width):
                mean[a] = theta[slot if slot < slots else spare, a] + field[a]
                total = pull[a] - information[a, a, region] * mean[a] / 2
                for b in range(a):
                    total -= information[a, b, region] * mean[b]
                fit += mean[a] * total
            weights[slot] = near[slot] + fit
        prior_top, prior_total = exponentiate(near, slots + 1)
        top, total = exponentiate(weights, slots + 1)
        share = total / prior_total * math.sqrt(shrinkage.volume[region])
        predictive[region] = constant + top - prior_top + math.log(share)
        for slot in range(slots + 1):
            near[slot] = 0.0
        new = choose(weights, slots + 1, rng.random() * total)
        if new == slots:
            new = 0
            while new < slots and sizes[new]:
                new += 1
            slots, sizes[new], clusters = max(slots, new + 1), 0, clusters + 1
            copy(theta[new], theta[spare])
            _draw_mean(rng, cluster_variance, theta[spare])
        labels[region], moved = new, moved + (new != old)
        sizes[new] += 1
        for a in range(width):
            whitened[a] += rng.standard_normal()
            mean[a] = theta[new, a] + field[a]
        for a in range(width):
            value = 0.0
            for b in range(width):
                value += root[a, b, region] * whitened[b] + carry[a, b, region] * mean[b]
            add_scaled(gathered, value - coefficients[a, region], shared[a, region])
            coefficients[a, region], scatter[a, region] = value, value - mean[a]
    state.slots[0] = slots
    close_empty_slots(state)
    return moved


@leaf
def _draw_mean(rng: Generator, variance: Floats, out: Floats) -> None:
    for a in range(len(variance)):
        out[a] = math.sqrt(variance[a]) * rng.standard_normal()
