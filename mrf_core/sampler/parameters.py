"""Step 1 of a sweep: each cluster's β, σ², α and ℓ, given the partition."""

import math

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Ints
from mrf_core.model.panel import Panel
from mrf_core.model.scale import BaseMeasure
from mrf_core.sampler.conjugate import (
    ALPHA,
    ELL,
    SIGMA2,
    draw_regression,
    log_evidence,
    log_kernel_prior,
)
from mrf_core.sampler.jit import inner
from mrf_core.sampler.linalg import dot
from mrf_core.sampler.moments import cluster_moments, likelihood_weights, moment_count, scatter_of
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
) -> None:
    """Metropolis steps for α and ℓ in turn, and exact draws of (β, σ²).

    As published, the steps are additive, of fixed size, and conditional on (β, σ²). Otherwise
    they are on the log scale, shrink with the cluster's size, and have (β, σ²) integrated out.
    """
    members, start = group_members(state.labels, state.slots[0])
    width, steps = panel.width, state.steps
    factor = np.empty((width, width))
    work = np.empty((3, moment_count(width)))
    moments, proposed, weights = work[0], work[1], work[2]
    for slot in range(state.slots[0]):
        own, theta = members[start[slot] : start[slot + 1]], state.theta[slot]
        pooled, repeats = _plan(panel, own, as_published)
        scatter = scatter_of(panel, own[:pooled]) if pooled else work
        cluster_moments(panel, own, pooled, scatter, theta[ALPHA], theta[ELL], moments)
        prior = log_kernel_prior(base, theta[ALPHA], theta[ELL])
        fit = log_evidence(base, moments, factor)
        for step in range(2 * repeats):
            which = step % 2
            if as_published and which == 0:
                draw_regression(rng, base, moments, factor, theta)
                likelihood_weights(theta[: width - 1], theta[SIGMA2], weights)
                fit = dot(weights, moments)
            noise, old = rng.standard_normal(), theta[ALPHA + which]
            jump = 0.0 if as_published else noise * steps[which] / math.sqrt(len(own) + 2.0)
            new = old + PAPER_STEP * noise if as_published else old * math.exp(jump)
            alpha, ell = (theta[ALPHA], new) if which else (new, theta[ELL])
            new_prior, accepted = log_kernel_prior(base, alpha, ell), False
            if new_prior > -math.inf:
                cluster_moments(panel, own, pooled, scatter, alpha, ell, proposed)
                new_fit = (
                    dot(weights, proposed) if as_published else log_evidence(base, proposed, factor)
                )
                log_ratio = new_fit + new_prior + jump - fit - prior
                accepted = log_ratio >= 0.0 or rng.random() < math.exp(log_ratio)
                if accepted:
                    theta[ALPHA + which], fit, prior = new, new_fit, new_prior
                    moments, proposed = proposed, moments
            if adaptation:
                steps[which] *= math.exp(adaptation * (accepted - _TARGET_ACCEPTANCE))
        if not as_published or repeats == 0:
            draw_regression(rng, base, moments, factor, theta)


@inner
def _plan(panel: Panel, members: Ints, as_published: bool) -> tuple[int, int]:
    """How many members to pool into a scatter, and how many pairs of steps to take."""
    if not panel.correlated:
        return 0, 0
    complete = 0
    while complete < len(members) and members[complete] < panel.complete:
        complete += 1
    fits = panel.width * panel.time_start[1] <= _LARGEST_SCATTER
    if as_published:
        return (complete if fits else 0), PAPER_REPEATS
    if not fits or complete < 2 * panel.width:
        return 0, 1
    # Steps on a scatter cost little beside building it.
    return complete, min(5, 1 + complete // (16 + 8 * (len(members) - complete)))
