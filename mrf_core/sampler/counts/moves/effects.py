"""Each region's own level and trend, by an independence proposal.

The proposal is centred one Newton step from the region's anchor, and is logistic: the posterior
of a region with few events has a long tail towards low rates.
"""

import math

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats
from mrf_core.sampler.counts.arrays import Panel, Regions
from mrf_core.sampler.counts.expansion import newton_step
from mrf_core.sampler.counts.likelihood import SCORE, WEIGHT, blank_cells, region_likelihood
from mrf_core.sampler.counts.newton import factor, log_volume, solve
from mrf_core.sampler.jit import as_int, inner, leaf
from mrf_core.sampler.linalg import add_scaled, copy, dot
from mrf_core.sampler.state import State

_LOGISTIC_SCALE = 0.6  # in standard errors


@inner
def update_effects(
    rng: Generator, panel: Panel, regions: Regions, state: State, adapting: bool
) -> int:
    """Gives how many regions moved. Renews `regions.margins`."""
    count, precision, cells = len(panel.basis), panel.effect_precision, blank_cells(panel)
    system, trial, moved = np.empty((count, count + 1)), np.empty(count), 0
    log_scale = 0.0
    for row in range(count):
        log_scale += math.log(precision[row]) / 2.0
    for region in range(len(state.labels)):
        theta = state.theta[state.labels[region]]
        effects, anchor = regions.effects[region], regions.anchors[region]
        at_anchor = region_likelihood(panel, region, anchor, theta, cells)
        _fill_system(panel, anchor, cells, system)
        volume = _log_prior(precision, anchor) + log_scale + log_volume(system)
        for row in range(count):
            trial[row] = system[row, -1] + _LOGISTIC_SCALE * rng.logistic()
        solve(system, as_int(0), count, trial)
        add_scaled(trial, 1.0, anchor)
        likelihood = region_likelihood(panel, region, effects, theta, cells)
        proposed = region_likelihood(panel, region, trial, theta, cells)
        log_ratio = proposed + _log_prior(precision, trial) - _log_proposal(system, anchor, trial)
        log_ratio -= likelihood + _log_prior(precision, effects)
        log_ratio += _log_proposal(system, anchor, effects)
        if log_ratio > 0.0 or rng.random() < math.exp(log_ratio):
            copy(effects, trial)
            likelihood, moved = proposed, moved + 1
        regions.margins[0, region] = volume + at_anchor - likelihood
        regions.margins[1, region] = volume
        if adapting:
            newton_step(system, trial)
            add_scaled(anchor, 1.0, trial)
    return moved


@leaf
def _fill_system(panel: Panel, anchor: Floats, cells: Floats, system: Floats) -> None:
    basis, precision = panel.basis, panel.effect_precision
    for row in range(len(basis)):
        system[row, -1] = dot(basis[row], cells[SCORE]) - precision[row] * anchor[row]
        for column in range(row, len(basis)):
            total = precision[row] if column == row else 0.0
            for time in range(basis.shape[1]):
                total += cells[WEIGHT, time] * basis[row, time] * basis[column, time]
            system[row, column] = total
    factor(system, as_int(0), len(basis))


@leaf
def _log_prior(precision: Floats, effects: Floats) -> float:
    total = 0.0
    for row in range(len(effects)):
        total -= precision[row] * effects[row] ** 2 / 2.0
    return total


@leaf
def _log_proposal(system: Floats, anchor: Floats, effects: Floats) -> float:
    """Up to a constant."""
    total = 0.0
    for row in range(len(effects)):
        whitened = -system[row, -1]
        for column in range(row, len(effects)):
            whitened += system[row, column] * (effects[column] - anchor[column])
        distance = abs(whitened) / _LOGISTIC_SCALE
        total -= distance + 2.0 * math.log(1.0 + math.exp(-distance))
    return total
