"""All that the likelihood needs from a set of regions, given (α, ℓ).

With Z = (X, y), *moments* are one vector: the lower triangle of Z'K⁻¹Z row by row, then the
number of cells, then log |K|. The moments of a set are the sum of its regions' moments.
"""

import math

import numpy as np

from mrf_core.model.arrays import Floats, Ints
from mrf_core.sampler.jit import inner, leaf
from mrf_core.sampler.linalg import add_scaled, clear, copy
from mrf_core.sampler.paper.lanes import LANES, half_products
from mrf_core.sampler.paper.panel import Panel
from mrf_core.sampler.paper.precision import integrate_holes, invert_covariance

CELLS, LOG_DET = -2, -1
LOG_2PI = math.log(2 * math.pi)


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
    first, last = panel.time_start[frame], panel.time_start[frame + 1]
    if not panel.correlated:
        return panel.loadings.reshape(last, 1), 0.0  # ones
    times, loadings = panel.times[first:last], panel.loadings[first:last]
    return invert_covariance(times, loadings, panel.evenly_spaced[frame], alpha, ell)


@inner
def lane_tables(count: int, length: int) -> Floats:
    """Zeros that start on a cache line: vectors that straddle two load half as fast."""
    size = count * length * LANES
    room = np.zeros(size + 8)
    return room[-np.int64(room.ctypes.data) // 8 % 8 :][:size].reshape(count, length, LANES)


@inner
def region_moments(panel: Panel, members: Ints, alpha: float, ell: float, beta: Floats) -> Floats:
    """One row for each of `members`, which are in increasing order.

    With an empty `beta`, Z is (X, y). Otherwise it is the one column y - Xβ.
    """
    if not panel.correlated and not len(beta):
        return plain_moments(panel, members)
    skipped = tier_of(panel, ell) * len(panel.cells)
    log_alpha = math.log(alpha) if skipped else 0.0  # for each cell that a short form leaves out
    width, series = 1 if len(beta) else panel.width, np.empty(len(members), np.int64)
    moments, first = np.empty((len(members), moment_count(width))), 0
    while first < len(members):
        frame, last, holes = panel.frame[members[first] + skipped], first, 0
        band, log_det = frame_precision(panel, frame, alpha, ell)
        while last < len(members) and panel.frame[members[last] + skipped] == frame:
            series[last], cells = members[last] + skipped, panel.cells[members[last]]
            holes = max(holes, panel.hole_start[series[last] + 1] - panel.hole_start[series[last]])
            moments[last, CELLS] = cells
            moments[last, LOG_DET] = log_det + (cells - len(band)) * log_alpha
            last += 1
        tables = lane_tables(2 * width, len(band))
        work = np.empty((holes + width, max(len(band), LANES)))
        _fill_moments(panel, series[first:last], beta, band, tables, work, moments[first:])
        first = last
    return moments


@leaf
def _fill_moments(
    panel: Panel, own: Ints, beta: Floats, band: Floats, tables: Floats, work: Floats, out: Floats
) -> None:
    """Z'K⁻¹Z for one frame's `own` series. `tables` and `work` are scratch space."""
    width, residuals, sums = len(tables) // 2, work[0, : len(band)], work[0, :LANES]
    columns, halves = tables[:width], tables[width:]
    for first in range(0, len(own), LANES):
        batch, rows, pair = own[first : first + LANES], out[first:], 0
        for lane in range(len(batch)):
            _gather(panel.values[panel.value_start[batch[lane]] :], beta, residuals, columns, lane)
        for a in range(width):
            half_products(band, columns[a], halves[a], sums)
            for lane in range(len(batch)):
                rows[lane, pair + a] = 2 * sums[lane]
            for b in range(a):
                _cross_products(columns, halves, a, b, sums)
                for lane in range(len(batch)):
                    rows[lane, pair + b] = sums[lane]
            pair += a + 1
        for lane in range(len(batch)):
            holes = panel.holes[panel.hole_start[batch[lane]] : panel.hole_start[batch[lane] + 1]]
            if len(holes):
                rows[lane, LOG_DET] += integrate_holes(band, holes, tables, lane, work, rows[lane])


@leaf
def _gather(rows: Floats, beta: Floats, residuals: Floats, columns: Floats, lane: int) -> None:
    """Puts a region's `rows` in its lane, or their residuals if there is a `beta`."""
    length = len(residuals)
    if len(beta):
        copy(residuals, rows[len(beta) * length :])
        for column in range(len(beta)):
            add_scaled(residuals, -beta[column], rows[column * length :])
        rows = residuals
    for column in range(len(columns)):
        row = rows[column * length :]
        for time in range(length):
            columns[column, time, np.uint64(lane)] = row[time]


@leaf
def _cross_products(columns: Floats, halves: Floats, a: int, b: int, sums: Floats) -> None:
    clear(sums)
    left, left_half, right, right_half = columns[a], halves[a], columns[b], halves[b]
    for time in range(len(left)):
        for lane in range(LANES):
            sums[lane] += left[time, lane] * right_half[time, lane]
            sums[lane] += right[time, lane] * left_half[time, lane]


@inner
def plain_moments(panel: Panel, members: Ints) -> Floats:
    """As if the errors were independent."""
    moments = np.empty((len(members), moment_count(panel.width)))
    for position in range(len(members)):
        copy(moments[position], panel.plain_moments[members[position]])
    return moments


@inner
def summed_moments(panel: Panel, members: Ints, alpha: float, ell: float) -> Floats:
    each = region_moments(panel, members, alpha, ell, np.empty(0))
    total = np.zeros(each.shape[1])
    for position in range(len(each)):
        add_scaled(total, 1.0, each[position])
    return total
