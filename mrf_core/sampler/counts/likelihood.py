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
from mrf_core.sampler.linalg import add_scaled, clear, dot

LOG_MEAN, MEAN, SCORE, WEIGHT, SPARE = range(5)  # the rows of a region's `cells`
_SMALLEST_LOG_MEAN, _LARGEST_LOG_MEAN = -500.0, 100.0
_STIRLING_FROM = 1000.0


@inner
def blank_cells(panel: Panel) -> Floats:
    return np.empty((SPARE + 1, panel.y.shape[1]))


@leaf
def fill_terms(panel: Panel, region: int, theta: Floats, terms: Floats) -> None:
    """terms ← M_i v_i."""
    leading, periods = panel.leading, panel.periods
    clear(terms)
    if periods:
        path = theta[leading : leading + periods]
        add_scaled(terms, 1.0, path)
        for row in range(len(panel.basis)):
            add_scaled(terms, -dot(panel.projector[region, row], path), panel.basis[row])
    for column in range(panel.columns.shape[1]):
        coefficient = theta[column if column < leading else column + periods]
        add_scaled(terms, coefficient, panel.columns[region, column])


@leaf
def fill_means(panel: Panel, region: int, effects: Floats, theta: Floats, cells: Floats) -> None:
    log_mean, mean = cells[LOG_MEAN], cells[MEAN]
    fill_terms(panel, region, theta, log_mean)
    add_scaled(log_mean, 1.0, panel.offset[region])
    for row in range(len(effects)):
        add_scaled(log_mean, effects[row], panel.basis[row])
    for time in range(len(mean)):
        log_mean[time] = max(min(log_mean[time], _LARGEST_LOG_MEAN), _SMALLEST_LOG_MEAN)
        mean[time] = exp(log_mean[time])


@leaf
def region_likelihood(
    panel: Panel, region: int, effects: Floats, theta: Floats, cells: Floats
) -> float:
    """Without the terms that are free of η. `cells` gets d/dη and -d²/dη² of each cell too."""
    fill_means(panel, region, effects, theta, cells)
    y, mean, score, weight = panel.y[region], cells[MEAN], cells[SCORE], cells[WEIGHT]
    dispersion, total = theta[DISPERSION], dot(y, cells[LOG_MEAN])
    size = 1.0 / dispersion
    for time in range(len(y)):
        total -= (y[time] + size) * log_one_plus(dispersion * mean[time])
    for time in range(len(y)):
        damping = 1.0 / (1.0 + dispersion * mean[time])
        score[time] = (y[time] - mean[time]) * damping
        weight[time] = mean[time] * damping * (1.0 + dispersion * y[time]) * damping
    return total


@inner
def fill_likelihood(panel: Panel, effects: Floats, theta: Floats, likelihood: Floats) -> None:
    """Of every region, under one cluster's row."""
    cells = blank_cells(panel)
    for region in range(len(likelihood)):
        likelihood[region] = region_likelihood(panel, region, effects[region], theta, cells)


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
