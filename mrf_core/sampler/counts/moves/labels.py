"""Each region's cluster, given all the others.

A region that is not alone first picks among the clusters, with the weights

    w_c = h(|c| + 1)/h(|c|) · exp(λ · neighbours in c) · f(y_i | θ_c).

Then, with a probability π, it proposes to leave for a cluster of its own, whose θ comes from a
Laplace approximation q. A region that is alone proposes to join c with probability w_c/Σw.

    ratio of leaving = h(1) · V(t + 1)/V(t) · p(θ) f(y_i | θ) / (q(θ) · π · Σw)

π follows a rough estimate of that ratio, so few proposals are wasted.
"""

import math

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats
from mrf_core.model.graph import Graph
from mrf_core.model.partition import PartitionPrior
from mrf_core.sampler.counts.arrays import Panel, Regions
from mrf_core.sampler.counts.expansion import laplace_weight
from mrf_core.sampler.counts.likelihood import fill_likelihood
from mrf_core.sampler.jit import inner, leaf
from mrf_core.sampler.linalg import copy, log_add, with_room
from mrf_core.sampler.state import State, choose, exponentiate

_LOG_EAGERNESS = 1.5  # allows for the roughness of the estimate
_RAREST_TRY = 0.002  # in case it is far out


@inner
def update_labels(
    rng: Generator,
    panel: Panel,
    regions: Regions,
    graph: Graph,
    prior: PartitionPrior,
    state: State,
    likelihood: Floats,
    rest: Floats,
    predictive: Floats,
) -> tuple[float, int, int]:
    """Gives the log likelihood afterwards, and the proposals to leave or join made and accepted.

    `likelihood` has a row for each slot, and `rest` the terms that it leaves out. `predictive[i]`
    receives log p(y_i | the rest of the state but u_i). Slots may be left empty.
    """
    labels, sizes, theta, log_h = state.labels, state.sizes, state.theta, prior.log_h
    slots = clusters = state.slots[0]
    margins = regions.margins
    pulls, weights, fresh = np.empty(len(sizes)), np.empty(len(sizes)), theta[-1]
    log_likelihood, tried, accepted = 0.0, 0, 0
    for region in range(len(labels)):
        old = new = labels[region]
        sizes[old] -= 1
        alone = sizes[old] == 0
        clusters -= alone
        log_open = log_h[1] + prior.log_v[clusters + 1] - prior.log_v[clusters]
        _fill_log_priors(graph, prior, state, region, pulls[:slots])
        for slot in range(slots):
            weights[slot] = pulls[slot] + likelihood[slot, region]
        pulls[slots] = log_open
        top, total = exponentiate(pulls, slots + 1)
        log_total = top + math.log(total)
        top, total = exponentiate(weights, slots)
        log_stay = top + math.log(total) if clusters else -math.inf
        log_lone = log_open + regions.lone_evidence[region] - rest[region]
        staying, leaving = log_stay + margins[0, region], log_lone + margins[1, region]
        predictive[region] = log_add(staying, leaving) - log_total + rest[region]
        eagerness = min(1.0, _RAREST_TRY + math.exp(_LOG_EAGERNESS + log_lone - log_stay))
        if clusters:
            new = choose(weights, slots, rng.random() * total)
        if clusters and (alone or rng.random() < eagerness):
            members = np.arange(region, region + 1)
            copy(fresh, theta[old])
            log_ratio = laplace_weight(
                rng, panel, regions.effects, members, theta[new], fresh, not alone
            )
            log_ratio += log_open - log_stay - math.log(eagerness)
            moves = (-log_ratio if alone else log_ratio) > math.log(1.0 - rng.random())
            tried, accepted = tried + 1, accepted + moves
            if alone and not moves:
                new = old
            elif moves and not alone:
                new = 0
                while new < slots and sizes[new]:
                    new += 1
                if new == slots:
                    slots, sizes[new] = slots + 1, 0
                    likelihood = with_room(likelihood, slots)
                copy(theta[new], fresh)
                fill_likelihood(panel, regions.effects, theta[new : new + 1], likelihood[new:])
        clusters += sizes[new] == 0
        labels[region] = new
        sizes[new] += 1
        log_likelihood += likelihood[new, region] + rest[region]
    state.slots[0] = slots
    return log_likelihood, tried, accepted


@leaf
def _fill_log_priors(
    graph: Graph, prior: PartitionPrior, state: State, region: int, weights: Floats
) -> None:
    for slot in range(len(weights)):
        size = state.sizes[slot]
        weights[slot] = prior.log_h[size + 1] - prior.log_h[size] if size else -math.inf
    for link in range(graph.start[region], graph.start[region + 1]):
        weights[state.labels[graph.neighbour[link]]] += prior.lam
