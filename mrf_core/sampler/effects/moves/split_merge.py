"""Splits a cluster in two, or merges two, by Metropolis-Hastings with parameters integrated out.

With t clusters before a split,

    ratio = V(t + 1)/V(t) · h(n₀)h(n₁)/h(n) · exp(-λ · cut edges) · m(y₀, y₁)/m(y)
            / ((t + 1) · q(sides))

where m is conditional on the shared offset and on the errors of all other regions. A merge has
the inverse ratio.
"""

import math

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.graph import Graph
from mrf_core.model.partition import PartitionPrior
from mrf_core.sampler.effects.conjugate import (
    draw_cluster,
    draw_normal,
    equations_of,
    factorise,
)
from mrf_core.sampler.effects.design import Design
from mrf_core.sampler.effects.moves.launch import launch
from mrf_core.sampler.effects.moves.parameters import add_fits
from mrf_core.sampler.jit import inner
from mrf_core.sampler.linalg import add_scaled, copy
from mrf_core.sampler.moves.allocation import (
    deal_either_way,
    log_prior_gain,
    members_and_sides,
    subgraph,
)
from mrf_core.sampler.state import State, close_empty_slots, pick


@inner
def split_or_merge(
    rng: Generator,
    design: Design,
    graph: Graph,
    prior: PartitionPrior,
    state: State,
    residuals: Floats,
    splitting: bool,
) -> bool:
    labels, sizes, theta, clusters = state.labels, state.sizes, state.theta, state.slots[0]
    kept = pick(rng, clusters)
    if (sizes[kept] if splitting else clusters) < 2:
        return False
    if splitting:
        other, sizes[clusters] = clusters, 0
    else:
        other = (kept + 1 + pick(rng, clusters - 1)) % clusters
    members, sides = members_and_sides(labels, kept, other, sizes[kept] + sizes[other])
    inside, log_dealt, accepted = subgraph(graph, members), 0.0, False
    add_fits(design, state, members, 1.0, residuals)
    if splitting:
        start = launch(rng, design, inside, prior, residuals, members)
        log_dealt = deal_either_way(rng, inside, prior.lam, start, sides, splitting)
    ones = sides.sum()
    if 0 < ones < len(sides):
        fewer = clusters if splitting else clusters - 1
        log_ratio = log_prior_gain(inside, prior, sides, fewer) - math.log(fewer + 1)
        drawn = np.ones((3, theta.shape[1]))
        log_ratio += _log_evidence_gain(rng, design, graph, residuals, members, sides, drawn)
        slack = -math.log(1.0 - rng.random())
        # q(sides) is at most 1, so most merges can be refused without a launch.
        if not splitting and log_ratio < slack:
            start = launch(rng, design, inside, prior, residuals, members)
            log_dealt = deal_either_way(rng, inside, prior.lam, start, sides, splitting)
        log_ratio -= log_dealt
        accepted = (log_ratio if splitting else -log_ratio) > -slack
        if accepted:
            for position in range(len(members)):
                labels[members[position]] = other if splitting and sides[position] else kept
            sizes[other] = ones if splitting else 0
            sizes[kept] = len(members) - sizes[other]
            copy(theta[kept], drawn[0 if splitting else 2])
            copy(theta[other], drawn[1])
            state.slots[0] += splitting
    add_fits(design, state, members, -1.0, residuals)
    close_empty_slots(state)
    return accepted


@inner
def _log_evidence_gain(
    rng: Generator,
    design: Design,
    graph: Graph,
    residuals: Floats,
    members: Ints,
    sides: Ints,
    drawn: Floats,
) -> float:
    """Also draws the parameters of side 0, side 1 and the whole into `drawn`."""
    size, width, precision = len(design.precision), design.width, design.precision
    marks, own = np.zeros(len(residuals), np.int64), np.empty(len(members), np.int64)
    for position in range(len(members)):
        marks[members[position]] = sides[position] + 1
    whole, periods, gain = np.zeros((size + 1, size + 1)), 0.0, 0.0
    # With spatial errors the two sides' coefficients are tied along the border between them.
    tied = 2 * width if design.link else 0
    joint, doubled = np.zeros((tied + 1, tied + 1)), np.empty(tied)
    for side in range(2):
        count = 0
        for region in members:
            if marks[region] == side + 1:
                own[count] = region
                count += 1
        equations, side_periods = equations_of(design, graph, residuals, marks, own[:count])
        add_scaled(whole.reshape(whole.size), 1.0, equations.reshape(whole.size))
        periods += side_periods
        if tied:
            first = side * width
            for a in range(width):
                copy(joint[first + a, first : first + a + 1], equations[a])
                joint[tied, first + a], doubled[first + a] = equations[width, a], precision[a]
            joint[tied, tied] += equations[width, width]
        else:
            gain += draw_cluster(rng, design, equations, side_periods, drawn[side])
    if tied:
        for region in members:
            for link in range(graph.start[region], graph.start[region + 1]):
                if marks[region] == 2 and marks[graph.neighbour[link]] == 1:
                    for a in range(width):
                        for b in range(width):
                            joint[width + a, b] += design.link_grams[link, a, b]
                            whole[a, b] += design.link_grams[link, a, b]
                            whole[b, a] += design.link_grams[link, a, b]
        log_ratio, squares = factorise(joint, doubled)
        gain = (log_ratio - squares) / 2
        draw_normal(rng, joint, 1.0, doubled)
        copy(drawn[0, :width], doubled)
        copy(drawn[1, :width], doubled[width:])
    return gain - draw_cluster(rng, design, whole, periods, drawn[2])
