"""The negative binomial log likelihood, with variance μ + φμ².

    log f(y) = y·η - (y + 1/φ)·log(1 + φμ)  +  log[Γ(y + 1/φ)·φ^y / Γ(1/φ)] - log y!,     μ = exp(η)

Most moves need only the first two terms. Every form used here stays accurate as φ goes to 0.
"""

import math

import numpy as np

from mrf_core.model.arrays import Floats
from mrf_core.sampler.counts.arrays import DISPERSION, Panel
from mrf_core.sampler.counts.elementary import exp, log_one_plus
from mrf_core.sampler.jit import inner, leaf
from mrf_core.sampler.linalg import add_scaled, clear, copy, dot

SCORE, WEIGHT, SPARE = range(3)  # the rows of a region's `cells`
_SMALLEST_LOG_MEAN, _LARGEST_LOG_MEAN = -500.0, 100.0
_STIRLING_FROM = 1000.0


@inner
def blank_cells(panel: Panel) -> Floats:
    return np.empty((SPARE + 1, panel.y.shape[1]))


@leaf
def _add_path(panel: Panel, region: int, theta: Floats, terms: Floats) -> None:
    path = theta[panel.leading : panel.leading + panel.periods]
    add_scaled(terms, 1.0, path)
    for row in range(len(panel.basis)):
        add_scaled(terms, -dot(panel.projector[region, row], path), panel.basis[row])


@leaf
def add_terms(panel: Panel, region: int, theta: Floats, terms: Floats) -> None:
    """terms += M_i v_i."""
    if panel.periods:
        _add_path(panel, region, theta, terms)
    for column in range(len(panel.columns)):
        coefficient = theta[column if column < panel.leading else column + panel.periods]
        add_scaled(terms, coefficient, panel.columns[column, region])


@leaf
def fill_log_means(panel: Panel, region: int, effects: Floats, theta: Floats, eta: Floats) -> None:
    copy(eta, panel.offset[region])
    add_terms(panel, region, theta, eta)
    for row in range(len(effects)):
        add_scaled(eta, effects[row], panel.basis[row])


@leaf
def bounded(eta: float) -> float:
    """Keeps a wild proposal from overflowing."""
    return max(min(eta, _LARGEST_LOG_MEAN), _SMALLEST_LOG_MEAN)


@leaf
def region_likelihood(
    panel: Panel, region: int, effects: Floats, theta: Floats, cells: Floats
) -> float:
    """Without the terms that are free of η. `cells` gets d/dη and -d²/dη² of each cell too."""
    y, log_mean, score, weight = panel.y[region], cells[SPARE], cells[SCORE], cells[WEIGHT]
    fill_log_means(panel, region, effects, theta, log_mean)
    dispersion, total = theta[DISPERSION], 0.0
    size = 1.0 / dispersion
    for time in range(len(y)):
        count, eta = y[time], bounded(log_mean[time])
        mean = exp(eta)
        damping = 1.0 / (1.0 + dispersion * mean)
        total += count * eta - (count + size) * log_one_plus(dispersion * mean)
        score[time] = (count - mean) * damping
        weight[time] = mean * damping * (1.0 + dispersion * count) * damping
    return total


@inner
def fill_likelihood(panel: Panel, effects: Floats, rows: Floats, likelihood: Floats) -> None:
    """`region_likelihood` of every region under each of `rows`, in loops over the whole panel."""
    shared, own = np.empty(rows.shape[1]), panel.own
    copy(shared, rows[0])
    clear(shared[:own])
    rest, values = np.empty(panel.y.shape), np.empty(panel.y.shape)
    for region in range(len(rest)):
        fill_log_means(panel, region, effects[region], shared, rest[region])
    y, flat, dispersion = panel.y.ravel(), values.ravel(), shared[DISPERSION]
    size = 1.0 / dispersion
    for row in range(len(rows)):
        copy(flat, rest.ravel())
        for column in range(panel.leading):
            add_scaled(flat, rows[row, column], panel.columns[column].ravel())
        for region in range(len(rest) if own > panel.leading else 0):
            _add_path(panel, region, rows[row], values[region])
        for cell in range(len(flat)):
            eta = bounded(flat[cell])
            flat[cell] = y[cell] * eta - (y[cell] + size) * log_one_plus(dispersion * exp(eta))
        for region in range(len(rest)):
            total = 0.0
            for time in range(panel.y.shape[1]):
                total += values[region, time]
            likelihood[row, region] = total


@inner
def log_rising(counts: Floats, dispersion: float) -> Floats:
    """log[Γ(y + 1/φ)·φ^y / Γ(1/φ)] for each count y."""
    size, values = 1.0 / dispersion, np.empty(len(counts))
    log_size, log_gamma = math.log(size), math.lgamma(size)
    for index in range(len(counts)):
        y = counts[index]
        if size < _STIRLING_FROM:
            values[index] = math.lgamma(y + size) - log_gamma - y * log_size
        else:
            values[index] = (y + size - 0.5) * math.log1p(y * dispersion) - y
            values[index] += (1.0 / (y + size) - dispersion) / 12.0
    return values


@inner
def other_terms(panel: Panel, dispersion: float) -> Floats:
    """For each region, what `region_likelihood` leaves out."""
    rising, terms = log_rising(panel.counts, dispersion), np.empty(len(panel.y))
    for region in range(len(terms)):
        total = -panel.log_factorials[region]
        for time in range(panel.y.shape[1]):
            total += rising[panel.which_count[region, time]]
        terms[region] = total
    return terms
