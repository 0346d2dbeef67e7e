"""Gibbs steps for each cluster's parameters, and for what all clusters share."""

import math

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.graph import Graph
from mrf_core.sampler.effects.conjugate import (
    draw_cluster,
    draw_normal,
    equations_of,
    factorise,
    fill_pull,
)
from mrf_core.sampler.effects.design import (
    VARIANCE,
    Design,
    Shared,
    Working,
    add_effects,
    add_fit,
    gather_effects,
)
from mrf_core.sampler.jit import inner, leaf
from mrf_core.sampler.linalg import add_scaled, dot
from mrf_core.sampler.state import State, group_members


@leaf
def add_fits(design: Design, state: State, members: Ints, weight: float, residuals: Floats) -> None:
    for region in members:
        add_fit(design, region, state.theta[state.labels[region]], weight, residuals[region])


@inner
def update_clusters(
    rng: Generator, design: Design, graph: Graph, state: State, residuals: Floats
) -> None:
    members, start = group_members(state.labels, state.slots[0])
    for slot in range(state.slots[0]):
        own = members[start[slot] : start[slot + 1]]
        add_fits(design, state, own, 1.0, residuals)
        equations, periods = equations_of(design, graph, residuals, state.labels, own)
        draw_cluster(rng, design, equations, periods, state.theta[slot])
        add_fits(design, state, own, -1.0, residuals)


@inner
def update_shared(
    rng: Generator, design: Design, shared: Shared, graph: Graph, state: State, working: Working
) -> None:
    """One joint step in the time effects, the controls, and all clusters' coefficients at once.

    Covariates move with time, so those would crawl if drawn in turn. Where clusters differ in
    noise, each region is topped up with imagined data to the precision of the least noisy, which
    keeps the step exact and its matrix fixed.
    """
    residuals, theta, columns, width = working.residuals, state.theta, design.columns, design.width
    count, length, by_time = columns.shape[1], residuals.shape[1], len(shared.root) > 0
    least = np.inf
    for slot in range(state.slots[0]):
        least = min(least, theta[slot, VARIANCE])
    equations, precision = np.zeros((count + 1, count + 1)), np.zeros(count)
    pull, timely, step = np.empty(length), np.zeros(length), np.empty(count)
    for region in range(len(residuals)):
        fill_pull(design, graph, residuals, region, pull)
        share = least / theta[state.labels[region], VARIANCE]
        if share < 1.0:
            spread = math.sqrt(least * (1.0 - share))
            for period in range(length):
                pull[period] = share * pull[period] + spread * rng.standard_normal()
        for column in range(count):
            equations[count, column] += dot(columns[region, column], pull)
        if by_time:
            gather_effects(design, region, pull, timely)
    for column in range(count):
        add_scaled(equations[column, :count], 1.0, shared.gram[column])
        equations[count, column] -= dot(shared.overlap[column], timely)
        for slot in range(state.slots[0] if column < width else 1):
            if column < width:
                weight = design.precision[design.path + column] / theta[slot, VARIANCE]
                value = theta[slot, design.path + column]
            else:
                weight = shared.control_precision[column - width]
                value = working.common[column - width]
            precision[column] += least * weight
            equations[count, column] -= least * weight * value
    factorise(equations, precision)
    draw_normal(rng, equations, least, step)

    effects = np.zeros(length)
    for axis in shared.root:
        add_scaled(effects, dot(axis, timely) + math.sqrt(least) * rng.standard_normal(), axis)
    for column in range(count):
        add_scaled(effects, -step[column], shared.overlap[column])
    for region in range(len(residuals)):
        for column in range(count):
            add_scaled(residuals[region], -step[column], columns[region, column])
        if by_time:
            add_effects(design, region, effects, -1.0, residuals[region])
    for slot in range(state.slots[0]):
        add_scaled(theta[slot, design.path : VARIANCE], 1.0, step)
    add_scaled(working.common, 1.0, step[width:])
