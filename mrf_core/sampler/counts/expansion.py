"""A cluster's log posterior to second order, and its Laplace approximation.

Densities of coefficients leave out 2π here and in the proposals alike, so it cancels.
"""

import math

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats, Ints
from mrf_core.sampler.counts.arrays import Panel
from mrf_core.sampler.counts.likelihood import SCORE, SPARE, WEIGHT, blank_cells, region_likelihood
from mrf_core.sampler.counts.newton import draw_step, factor, log_step_density, solve
from mrf_core.sampler.jit import as_int, inner, leaf
from mrf_core.sampler.linalg import add_scaled, clear, copy, dot

_LONGEST_STEP = 1.5  # on the log scale: a longer Newton step can overshoot without bound
_MOST_STEPS = 8


@leaf
def add_region(panel: Panel, region: int, cells: Floats, share: float, system: Floats) -> None:
    """Adds a share of the region's gradient and curvature, in as many coefficients as fit."""
    leading, periods, size = panel.leading, panel.periods, len(system)
    columns, weight, weighted = panel.columns, cells[WEIGHT], cells[SPARE]
    timed = periods > 0 and size > leading
    for column in range(len(columns) if size > leading + periods else leading):
        row = column if column < leading else column + periods
        for time in range(len(weight)):
            weighted[time] = share * weight[time] * columns[column, region, time]
        system[row, size] += share * dot(cells[SCORE], columns[column, region])
        for earlier in range(column + 1):
            above = earlier if earlier < leading else earlier + periods
            system[above, row] += dot(weighted, columns[earlier, region])
        if timed:
            _add_by_time(panel, region, weighted, system, row)
    if timed:
        for time in range(periods):
            weighted[time] = share * cells[SCORE, time]
        _add_by_time(panel, region, weighted, system, size)
        _add_time_curvature(panel, region, cells, share, system)


@leaf
def _add_by_time(panel: Panel, region: int, values: Floats, system: Floats, other: int) -> None:
    """Adds M'·values where the time effects meet row or column `other`."""
    for row in range(len(panel.basis)):  # one at a time will do, as PB' = I
        add_scaled(values, -dot(panel.basis[row], values), panel.projector[region, row])
    for time in range(len(values)):
        place = panel.leading + time
        system[min(place, other), max(place, other)] += values[time]


@leaf
def _add_time_curvature(
    panel: Panel, region: int, cells: Floats, share: float, system: Floats
) -> None:
    """M'WM = W - P'C - C'P, with C = BW - BWB'P/2."""
    basis, projector, first = panel.basis, panel.projector[region], panel.leading
    weight, cross, periods = cells[WEIGHT], cells[SPARE], panel.periods
    for time in range(periods):
        system[first + time, first + time] += share * weight[time]
    for row in range(len(basis)):
        for time in range(periods):
            cross[time] = share * weight[time] * basis[row, time]
        halves = (dot(cross, basis[0]) / 2.0, dot(cross, basis[-1]) / 2.0)
        for other in range(len(basis)):
            add_scaled(cross, -halves[other], projector[other])
        along = projector[row]
        for time in range(periods):
            line, left, right = system[first + time, first:], along[time], cross[time]
            for other in range(periods):  # the lower triangle too: whole rows run faster
                line[other] -= left * cross[other] + right * along[other]


@leaf
def log_prior(panel: Panel, theta: Floats, first: int, last: int) -> float:
    total = 0.0
    for row in range(first, last):
        total += (math.log(panel.precision[row]) - panel.precision[row] * theta[row] ** 2) / 2.0
    return total


@leaf
def add_prior(panel: Panel, theta: Floats, first: int, last: int, system: Floats) -> float:
    """Of these coefficients. Gives their log prior."""
    for row in range(first, last):
        system[row, row] += panel.precision[row]
        system[row, -1] -= panel.precision[row] * theta[row]
    return log_prior(panel, theta, first, last)


@inner
def expand(panel: Panel, effects: Floats, members: Ints, theta: Floats, system: Floats) -> float:
    """Gives log[likelihood × prior of the cluster's own coefficients], whose rows it factors."""
    cells, value = blank_cells(panel), 0.0
    system.fill(0.0)
    for region in members:
        value += region_likelihood(panel, region, effects[region], theta, cells)
        add_region(panel, region, cells, 1.0, system)
    value += add_prior(panel, theta, as_int(0), panel.own, system)
    factor(system, as_int(0), panel.own)
    return value


@leaf
def newton_step(system: Floats, step: Floats) -> None:
    """Towards the mode of a factored system, but not too far."""
    size, longest = len(system), _LONGEST_STEP
    for row in range(size):
        step[row] = system[row, -1]
    solve(system, as_int(0), size, step)
    for row in range(size):
        longest = max(longest, abs(step[row]))
    for row in range(size):
        step[row] *= _LONGEST_STEP / longest


@inner
def approach_mode(
    panel: Panel, effects: Floats, members: Ints, theta: Floats, system: Floats
) -> float:
    """Moves the cluster's own coefficients to within about a standard error of their mode.

    Gives what `expand` does there. One more Newton step is the Laplace approximation's centre.
    """
    step, value = np.empty(panel.own), 0.0
    for left in range(_MOST_STEPS, -1, -1):
        value = expand(panel, effects, members, theta, system)
        distance = 0.0
        for row in range(panel.own):
            distance += system[row, -1] ** 2
        if not left or distance < 1.0 + panel.own + len(members) / 16:
            break
        newton_step(system, step)
        add_scaled(theta[: panel.own], 1.0, step)
    return value


@inner
def laplace_weight(
    rng: Generator,
    panel: Panel,
    effects: Floats,
    members: Ints,
    start: Floats,
    theta: Floats,
    draw: bool,
) -> float:
    """log[likelihood × prior / q] at the row `theta`, which with `draw` is first drawn from q.

    q is the Laplace approximation that Newton's method finds from the row `start`.
    """
    own, zero = panel.own, as_int(0)
    centre, system = np.empty(len(start)), np.empty((own, own + 1))
    copy(centre, start)
    approach_mode(panel, effects, members, centre, system)
    if draw:
        clear(theta)
        draw_step(rng, system, zero, own, 1.0, theta)
        add_scaled(theta, 1.0, centre)
    weight = log_prior(panel, theta, zero, own)
    weight -= log_step_density(system, zero, own, 1.0, centre, theta)
    cells = blank_cells(panel)
    for region in members:
        weight += region_likelihood(panel, region, effects[region], theta, cells)
    return weight
