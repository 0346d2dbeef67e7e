"""Step 2 of a sweep: each region's cluster, given all the others (Neal's Algorithm 8).

Region i joins cluster c with weight  h(|c| + 1)/h(|c|) · exp(λ · neighbours in c) · f(y_i | θ_c),
or opens a cluster with weight  h(1) · V(t + 1)/V(t) · m(y_i | α_k, ℓ_k) / m,  for each of m
draws of (α, ℓ) from the prior.
"""

import math

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats
from mrf_core.model.graph import Graph
from mrf_core.model.layout import ALPHA, ELL
from mrf_core.model.partition import PartitionPrior
from mrf_core.model.scale import BaseMeasure
from mrf_core.sampler.jit import inner, leaf
from mrf_core.sampler.linalg import copy, log_add, with_room
from mrf_core.sampler.paper.conjugate import draw_persistence, draw_regression, log_evidence
from mrf_core.sampler.paper.likelihood import fill_likelihood
from mrf_core.sampler.paper.moments import moment_count, summed_moments
from mrf_core.sampler.paper.moves.names import NEW_CLUSTER, REGION
from mrf_core.sampler.paper.newcomers import Newcomers
from mrf_core.sampler.paper.panel import Panel
from mrf_core.sampler.record import Record, tally
from mrf_core.sampler.state import State, choose, exponentiate


@inner
def update_labels(
    rng: Generator,
    panel: Panel,
    base: BaseMeasure,
    graph: Graph,
    prior: PartitionPrior,
    newcomers: Newcomers,
    state: State,
    likelihood: Floats,
    candidates: int,
    predictive: Floats,
    record: Record,
) -> float:
    """Gives the log likelihood afterwards. Slots may be left empty.

    `likelihood` has a row for each slot. `predictive[i]` receives log p(y_i | the rest of the
    state), whose harmonic mean over draws is the leave-one-out density.
    """
    labels, sizes, log_h, log_v = state.labels, state.sizes, prior.log_h, prior.log_v
    links, neighbour, lam = graph.start, graph.neighbour, prior.lam
    slots = clusters = state.slots[0]
    theta, fresh = state.theta, state.theta[-1]
    weights, log_prior, log_join = np.empty(len(sizes)), np.empty(len(sizes)), np.empty(len(sizes))
    for slot in range(slots):
        log_join[slot] = _log_join(log_h, sizes[slot])
    log_likelihood, moved, opened = 0.0, 0, 0
    for region in range(len(labels)):
        old = labels[region]
        sizes[old] -= 1
        log_join[old] = _log_join(log_h, sizes[old])
        alone = sizes[old] == 0
        clusters -= alone
        copy(log_prior[:slots], log_join)
        around = neighbour[links[region] : links[region + 1]]
        for link in range(len(around)):
            log_prior[np.uint64(labels[np.uint64(around[link])])] += lam
        for slot in range(slots):
            weights[slot] = log_prior[slot] + likelihood[slot, np.uint64(region)]
        log_open = log_prior[slots] = log_h[1] + log_v[clusters + 1] - log_v[clusters]
        prior_top, prior_total = exponentiate(log_prior, slots + 1)
        top, total = exponentiate(weights, slots)
        log_stay = top + math.log(total)

        # Opening with probability new/(new + stay) is the same as the candidates' mean evidence
        # passing this random threshold. Most regions cannot pass it, and need no candidates.
        threshold = log_stay + rng.logistic() - log_open
        ceiling, evidence = newcomers.log_ceiling[region], -math.inf
        if alone or ceiling > threshold:
            evidence = _try_candidates(
                rng, panel, base, region, theta[old], alone, candidates, threshold, fresh
            )
        if len(newcomers.log_mean):
            density = log_add(log_stay, log_open + newcomers.log_mean[region])
        elif alone:
            density = log_add(log_stay, log_open + evidence)
        else:
            density = _estimated_density(log_stay, log_open + evidence, log_open + ceiling)
        predictive[region] = density - prior_top - math.log(prior_total)
        if evidence > threshold:
            new = 0
            while new < slots and sizes[new]:
                new += 1
            if new == slots:
                slots, sizes[new] = slots + 1, 0
                likelihood = with_room(likelihood, slots)
            copy(theta[new], fresh)
            fill_likelihood(panel, fresh, likelihood[new])
            clusters += 1
            opened += not alone
        else:
            new = choose(weights, slots, rng.random() * total)
            moved += new != old
        labels[region] = new
        sizes[new] += 1
        log_join[new] = _log_join(log_h, sizes[new])
        log_likelihood += likelihood[new, region]
    state.slots[0] = slots
    tally(record, REGION, len(labels), moved + opened)
    tally(record, NEW_CLUSTER, len(labels), opened)
    return log_likelihood


@leaf
def _estimated_density(stay: float, new: float, ceiling: float) -> float:
    """log w, where 1/w is unbiased for 1/(stay + new). All three are logs.

    Candidates are drawn with probability ceiling/(stay + ceiling). Otherwise `new` is -∞.
    """
    bound = log_add(stay, ceiling)
    if not -math.inf < new < ceiling:
        return bound
    return -log_add(-bound, math.log1p(-math.exp(new - ceiling)) - log_add(stay, new))


@leaf
def _log_join(log_h: Floats, size: int) -> float:
    return log_h[size + 1] - log_h[size] if size else -math.inf


@inner
def _try_candidates(
    rng: Generator,
    panel: Panel,
    base: BaseMeasure,
    region: int,
    current: Floats,
    alone: bool,
    candidates: int,
    threshold: float,
    theta: Floats,
) -> float:
    """The log of the candidates' mean evidence. If that passes `threshold`, draws θ into `theta`.

    A region that was alone keeps its (α, ℓ) as one candidate.
    """
    members = np.arange(region, region + 1)
    factor = np.empty((panel.width, panel.width))
    persistence, weights = np.empty((candidates, 2)), np.empty(candidates)
    moments = np.empty((candidates, moment_count(panel.width)))
    for k in range(candidates):
        alpha, ell = (
            (current[ALPHA], current[ELL]) if alone and k == 0 else draw_persistence(rng, base)
        )
        persistence[k, 0], persistence[k, 1] = alpha, ell
        copy(moments[k], summed_moments(panel, members, alpha, ell))
        weights[k] = log_evidence(base, moments[k], factor)
    top, total = exponentiate(weights, candidates)
    evidence = top + math.log(total / candidates)
    if evidence <= threshold:
        return evidence
    k = choose(weights, candidates, rng.random() * total)
    theta[ALPHA], theta[ELL] = persistence[k, 0], persistence[k, 1]
    draw_regression(rng, base, moments[k], factor, theta)
    return evidence
