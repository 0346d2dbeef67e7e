"""How each region would fare alone, and in each cluster."""

import numpy as np

from mrf_core.model.arrays import Floats
from mrf_core.sampler.counts.arrays import DISPERSION, Panel, Regions
from mrf_core.sampler.counts.expansion import approach_mode, newton_step
from mrf_core.sampler.counts.likelihood import fill_likelihood, other_terms
from mrf_core.sampler.counts.newton import log_volume
from mrf_core.sampler.jit import kernel
from mrf_core.sampler.linalg import add_scaled, copy
from mrf_core.sampler.state import State


@kernel
def survey(panel: Panel, state: State, regions: Regions, fits: Floats, likelihood: Floats) -> None:
    """Fills what is asked for, by the rows that `fits` and `likelihood` have.

    `fits[i]` gets the coefficients of region i alone, and `regions.lone_evidence[i]` its Laplace
    evidence. `likelihood[c]` gets every region's under cluster c.
    """
    own, anchors = panel.own, regions.anchors
    theta, system = np.empty(state.theta.shape[1]), np.empty((own, own + 1))
    rest = other_terms(panel, state.theta[0, DISPERSION])
    for region in range(len(fits)):
        copy(theta, state.theta[state.labels[region]])
        value = approach_mode(panel, anchors, np.arange(region, region + 1), theta, system)
        regions.lone_evidence[region] = value + log_volume(system) + rest[region]
        newton_step(system, fits[region])
        add_scaled(fits[region], 1.0, theta)
    if len(likelihood):
        fill_likelihood(panel, anchors, state.theta[: len(likelihood)], likelihood)
