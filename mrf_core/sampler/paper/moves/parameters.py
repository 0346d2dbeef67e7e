"""Step 1 of a sweep: each cluster's β, σ², α and ℓ, given the partition."""

import math

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Ints
from mrf_core.model.layout import ALPHA, ELL
from mrf_core.model.scale import BaseMeasure
from mrf_core.sampler.jit import inner, leaf
from mrf_core.sampler.linalg import clear, copy, dot
from mrf_core.sampler.paper.conjugate import (
    draw_regression,
    likelihood_weights,
    log_evidence,
    log_persistence_prior,
)
from mrf_core.sampler.paper.moments import moment_count, summed_moments
from mrf_core.sampler.paper.moves.names import ALPHA_STEP, ELL_STEP
from mrf_core.sampler.paper.panel import Panel
from mrf_core.sampler.paper.scatter import add_moments, scatter_of
from mrf_core.sampler.record import Record, tally
from mrf_core.sampler.state import State, group_members

PAPER_REPEATS, PAPER_STEP = 30, 0.01
_TARGET_ACCEPTANCE = 0.44  # best for a random walk in one dimension
_LARGEST_SCATTER = 1500  # rows × times: above this it no longer fits in cache


@inner
def update_parameters(
    rng: Generator,
    panel: Panel,
    base: BaseMeasure,
    state: State,
    as_published: bool,
    adaptation: float,
    record: Record,
) -> None:
    """Metropolis steps for α and ℓ in turn, and exact draws of (β, σ²).

    As published, the steps are additive, of fixed size, and conditional on (β, σ²). Otherwise
    they are on the log scale, shrink with the cluster's size, and have (β, σ²) integrated out.
    """
    members, start = group_members(state.labels, state.slots[0])
    width, steps, length = panel.width, state.steps, panel.time_start[1]
    times = panel.times[:length]
    factor, work = np.empty((width, width)), np.empty((2, length))
    moments, proposed = np.empty(moment_count(width)), np.empty(moment_count(width))
    weights = np.empty(moment_count(width))
    for slot in range(state.slots[0]):
        own, theta = members[start[slot] : start[slot + 1]], state.theta[slot]
        pooled, repeats = _plan(panel, own, as_published)
        scatter = scatter_of(panel, own[:pooled]) if pooled else work
        fit = prior = 0.0
        for step in range(-1, 2 * repeats):  # step -1 evaluates the current values
            which, jump = step % 2, 0.0
            if as_published and which == 0:
                draw_regression(rng, base, moments, factor, theta)
                likelihood_weights(theta, weights)
                fit = dot(weights, moments)
            value = theta[ALPHA + which]
            if step >= 0 and as_published:
                value += PAPER_STEP * rng.standard_normal()
            elif step >= 0:
                jump = steps[which] / math.sqrt(len(own) + 2.0) * rng.standard_normal()
                value *= math.exp(jump)
            alpha, ell = (theta[ALPHA], value) if which else (value, theta[ELL])
            new_prior, accepted = log_persistence_prior(base, alpha, ell), False
            if new_prior > -math.inf:
                if pooled < len(own):
                    copy(proposed, summed_moments(panel, own[pooled:], alpha, ell))
                else:
                    clear(proposed)
                if pooled:
                    add_moments(scatter, pooled, times, alpha, ell, work, proposed)
                if as_published:
                    new_fit = dot(weights, proposed)
                else:
                    new_fit = log_evidence(base, proposed, factor)
                log_ratio = new_fit + new_prior + jump - fit - prior
                accepted = step < 0 or log_ratio >= 0.0 or rng.random() < math.exp(log_ratio)
                if accepted:
                    theta[ALPHA + which], fit, prior = value, new_fit, new_prior
                    copy(moments, proposed)
            if step >= 0:
                tally(record, ELL_STEP if which else ALPHA_STEP, 1, accepted)
                steps[which] *= math.exp(adaptation * (accepted - _TARGET_ACCEPTANCE))
        if not as_published or repeats == 0:
            draw_regression(rng, base, moments, factor, theta)


@leaf
def _plan(panel: Panel, members: Ints, as_published: bool) -> tuple[int, int]:
    """How many members to pool into a scatter, and how many pairs of steps to take."""
    if not panel.correlated:
        return 0, 0
    complete = 0
    while complete < len(members) and members[complete] < panel.complete:
        complete += 1
    fits = panel.evenly_spaced[0] and panel.width * panel.time_start[1] <= _LARGEST_SCATTER
    if as_published:
        return (complete if fits else 0), PAPER_REPEATS
    # Short forms cost less than a scatter does to build.
    if not fits or len(panel.tier_ells) > 1 or complete < 2 * panel.width:
        return 0, 1
    # Steps on a scatter cost little beside building it.
    return complete, min(5, 1 + complete // (16 + 8 * (len(members) - complete)))
