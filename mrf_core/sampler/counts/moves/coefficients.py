"""The coefficients, by Metropolis-Hastings with Newton proposals (see counts/newton.py).

Each cluster's own coefficients move alone. Then all move together with the shared ones, since a
shared time effect or control can stand in for a change in every cluster's slope. Clusters meet
only in the shared coefficients, so the joint curvature is factored one cluster at a time.
"""

import math

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats, Ints
from mrf_core.sampler.counts.arrays import Panel
from mrf_core.sampler.counts.expansion import add_prior, expand
from mrf_core.sampler.counts.newton import draw_step, factor, log_step_density
from mrf_core.sampler.jit import as_int, inner
from mrf_core.sampler.linalg import add_scaled, copy

_FAR_FROM_MODE = 20.0  # nats, beyond one for each coefficient


@inner
def move_coefficients(
    rng: Generator,
    panel: Panel,
    effects: Floats,
    members: Ints,
    start: Ints,
    theta: Floats,
    size: int,
    adapting: bool,
) -> bool:
    """Moves the first `size` coefficients of the rows `theta` at once.

    Row c has members[start[c]:start[c + 1]]. Gives whether the move was accepted.
    """
    clusters, own, zero = len(theta), panel.own, as_int(0)
    # Half the steps are whole. Shorter ones serve where the posterior is far from Gaussian.
    pace = min(1.0, math.exp(4.0 - 8.0 * rng.random()))
    systems = np.empty((clusters + 1, size, size + 1))
    before = _expand_all(panel, effects, members, start, theta, systems)
    trial, step = np.empty(theta.shape), np.empty(size)
    draw_step(rng, systems[-1], own, size, pace, step)
    for cluster in range(clusters):
        draw_step(rng, systems[cluster], zero, own, pace, step)
        copy(trial[cluster], theta[cluster])
        add_scaled(trial[cluster, :size], 1.0, step)
    forth = _log_proposal(systems, own, pace, theta, trial)
    gain = _expand_all(panel, effects, members, start, trial, systems) - before
    back = _log_proposal(systems, own, pace, trial, theta)
    # From near the mode, no proposal leads back to a distant start. Burn-in need not care.
    homing = adapting and gain > _FAR_FROM_MODE + clusters * size
    if not (homing or gain + back - forth > math.log(1.0 - rng.random())):
        return False
    for cluster in range(clusters):
        copy(theta[cluster], trial[cluster])
    return True


@inner
def _expand_all(
    panel: Panel, effects: Floats, members: Ints, start: Ints, theta: Floats, systems: Floats
) -> float:
    """The log posterior. The last system is the shared coefficients', with the others free."""
    shared, own, value = systems[-1], panel.own, 0.0
    shared.fill(0.0)
    for cluster in range(len(theta)):
        inside = members[start[cluster] : start[cluster + 1]]
        value += expand(panel, effects, inside, theta[cluster], systems[cluster])
        for row in range(own, len(shared)):
            add_scaled(shared[row], 1.0, systems[cluster, row])
    value += add_prior(panel, theta[0], own, len(shared), shared)
    factor(shared, own, len(shared))
    return value


@inner
def _log_proposal(systems: Floats, own: int, pace: float, start: Floats, end: Floats) -> float:
    total = log_step_density(systems[-1], own, systems.shape[1], pace, start[0], end[0])
    for cluster in range(len(start)):
        system = systems[cluster]
        total += log_step_density(system, as_int(0), own, pace, start[cluster], end[cluster])
    return total
