"""The dispersion, by a random walk on log φ. Its prior is √φ ~ Exponential(1).

That prior has its mode at Poisson's φ = 0, and a long tail.
"""

import math

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats
from mrf_core.sampler.counts.arrays import DISPERSION, Panel
from mrf_core.sampler.counts.elementary import exp, log_one_plus
from mrf_core.sampler.counts.likelihood import bounded, fill_log_means, log_rising
from mrf_core.sampler.jit import inner
from mrf_core.sampler.linalg import dot
from mrf_core.sampler.state import State

DISPERSION_STEPS = 2
_WANTED_ACCEPTANCE, _ADAPTATION = 0.44, 0.3


@inner
def update_dispersion(
    rng: Generator, panel: Panel, effects: Floats, state: State, adapting: bool
) -> int:
    """Gives how many of its steps were accepted."""
    log_means = np.empty(panel.y.shape)
    for region in range(len(log_means)):
        theta = state.theta[state.labels[region]]
        fill_log_means(panel, region, effects[region], theta, log_means[region])
    means = log_means.ravel()
    for cell in range(len(means)):
        means[cell] = exp(bounded(means[cell]))
    dispersion, moved = state.theta[0, DISPERSION], 0
    current = _log_posterior(panel, means, dispersion)
    for _ in range(DISPERSION_STEPS):
        trial = dispersion * math.exp(state.steps[0] * rng.standard_normal())
        proposed = _log_posterior(panel, means, trial)
        accepted = proposed - current > math.log(1.0 - rng.random())
        if accepted:
            dispersion, current, moved = trial, proposed, moved + 1
        if adapting:
            state.steps[0] *= math.exp(_ADAPTATION * (accepted - _WANTED_ACCEPTANCE))
    for slot in range(state.slots[0]):
        state.theta[slot, DISPERSION] = dispersion
    return moved


@inner
def _log_posterior(panel: Panel, means: Floats, dispersion: float) -> float:
    """Of log φ, up to a constant."""
    y, size = panel.y.ravel(), 1.0 / dispersion
    total = dot(panel.tallies, log_rising(panel.counts, dispersion))
    for cell in range(len(y)):
        total -= (y[cell] + size) * log_one_plus(dispersion * means[cell])
    return total + math.log(dispersion) / 2.0 - math.sqrt(dispersion)
