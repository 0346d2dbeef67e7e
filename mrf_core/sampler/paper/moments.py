"""All that the likelihood needs from a set of regions, given (α, ℓ).

With Z = (X, y), *moments* are one vector: the lower triangle of Z'K⁻¹Z row by row, then the
number of cells, then log |K|. The moments of a set are the sum of its regions' moments.
"""

import math

import numpy as np

from mrf_core.model.arrays import Floats, Ints
from mrf_core.sampler.jit import inner, leaf
from mrf_core.sampler.linalg import add_scaled
from mrf_core.sampler.paper.panel import Panel
from mrf_core.sampler.paper.precision import integrate_holes, invert_covariance

CELLS, LOG_DET = -2, -1
LOG_2PI = math.log(2 * math.pi)
BATCH = 128  # regions in one matrix product: few enough to stay in cache


@leaf
def moment_count(width: int) -> int:
    return width * (width + 1) // 2 + 2


@leaf
def tier_of(panel: Panel, ell: float) -> int:
    """The shortest form of the series that serves this ℓ."""
    tier = len(panel.tier_ells) - 1
    while ell < panel.tier_ells[tier]:
        tier -= 1
    return tier


@inner
def frame_precision(panel: Panel, frame: int, alpha: float, ell: float) -> tuple[Floats, float]:
    if not panel.correlated:
        return np.empty((0, 0)), 0.0
    first, last = panel.time_start[frame], panel.time_start[frame + 1]
    times, loadings = panel.times[first:last], panel.loadings[first:last]
    precision, even = np.empty((len(times), len(times))), panel.evenly_spaced[frame]
    return precision, invert_covariance(times, loadings, even, alpha, ell, precision)


@inner
def region_moments(panel: Panel, members: Ints, alpha: float, ell: float, beta: Floats) -> Floats:
    """One row for each of `members`, which are in increasing order.

    With an empty `beta`, Z is (X, y). Otherwise it is the one column y - Xβ.
    """
    skipped = tier_of(panel, ell) * len(panel.cells)
    frames, hole_start = panel.frame[skipped:], panel.hole_start[skipped:]
    values, value_start = panel.values, panel.value_start[skipped:]
    log_alpha = math.log(alpha) if skipped else 0.0  # for each cell that a short form leaves out
    width = 1 if len(beta) else panel.width
    moments = np.empty((len(members), moment_count(width)))
    removed = np.empty((width, width))
    precision, log_det, frame, first = removed, 0.0, -1, 0
    while first < len(members):
        if frames[members[first]] != frame:
            frame = frames[members[first]]
            precision, log_det = frame_precision(panel, frame, alpha, ell)
        last = first + 1
        while last < min(len(members), first + BATCH) and frames[members[last]] == frame:
            last += 1
        length = panel.time_start[frame + 1] - panel.time_start[frame]
        rows = gather(values, value_start, members[first:last], length, width, beta)
        weighted = rows
        if panel.correlated:
            weighted = np.empty((len(rows), length))
            np.dot(rows, precision, weighted)
        for position in range(first, last):
            region, top, pair = members[position], (position - first) * width, 0
            for a in range(width):
                for b in range(a + 1):
                    total = 0.0
                    for time in range(length):
                        total += weighted[top + a, time] * rows[top + b, time]
                    moments[position, pair] = total
                    pair += 1
            moments[position, pair] = panel.cells[region]
            moments[position, pair + 1] = log_det + (panel.cells[region] - length) * log_alpha
            if hole_start[region + 1] > hole_start[region]:
                holes = panel.holes[hole_start[region] : hole_start[region + 1]]
                own = weighted[top : top + width]
                moments[position, pair + 1] += integrate_holes(precision, holes, own, removed)
                for a in range(width):
                    for b in range(a + 1):
                        moments[position, a * (a + 1) // 2 + b] -= removed[a, b]
        first = last
    return moments


@inner
def gather(
    values: Floats, start: Ints, members: Ints, length: int, width: int, beta: Floats
) -> Floats:
    """The members' rows, stacked: all of them, or their residuals if there is a `beta`."""
    rows = np.empty((len(members) * width, length))
    flat, block = rows.reshape(rows.size), width * length
    for position in range(len(members)):
        source, target = np.uint64(start[members[position]]), np.uint64(position * block)
        response = source + np.uint64(len(beta) * length)
        for cell in range(np.uint64(block)):
            flat[target + cell] = values[response + cell]
        for column in range(len(beta)):
            covariate, slope = source + np.uint64(column * length), beta[column]
            for cell in range(np.uint64(length)):
                flat[target + cell] -= slope * values[covariate + cell]
    return rows


@inner
def summed_moments(panel: Panel, members: Ints, alpha: float, ell: float) -> Floats:
    each = region_moments(panel, members, alpha, ell, np.empty(0))
    total = np.zeros(each.shape[1])
    for position in range(len(each)):
        add_scaled(total, 1.0, each[position])
    return total
