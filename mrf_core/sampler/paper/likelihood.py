"""Every region's log likelihood under one cluster's parameters: the sampler's hottest loop."""

import math

import numpy as np

from mrf_core.model.arrays import Floats
from mrf_core.model.layout import ALPHA, ELL, INTERCEPT, SIGMA2
from mrf_core.sampler.jit import inner, kernel, leaf
from mrf_core.sampler.paper.lanes import LANES, half_products
from mrf_core.sampler.paper.moments import (
    LOG_2PI,
    frame_precision,
    lane_tables,
    region_moments,
    tier_of,
)
from mrf_core.sampler.paper.panel import Panel


@kernel
def likelihood_table(panel: Panel, rows: Floats) -> Floats:
    """By cluster and region, for callers outside the kernels."""
    table = np.empty((len(rows), len(panel.cells)))
    for slot in range(len(rows)):
        fill_likelihood(panel, rows[slot], table[slot])
    return table


@inner
def fill_likelihood(panel: Panel, theta: Floats, out: Floats) -> None:
    beta, alpha, ell = theta[:SIGMA2], theta[ALPHA], theta[ELL]
    per_cell, inverse = LOG_2PI + math.log(theta[SIGMA2]), 1.0 / theta[SIGMA2]
    complete, length = 0 if tier_of(panel, ell) else panel.complete, panel.time_start[1]
    if complete:
        band, log_det = frame_precision(panel, panel.frame[0], alpha, ell)
        tables, squares = lane_tables(2, length), np.empty(LANES)
        residuals, cells = tables[0], tables.reshape(tables.size)[: length * LANES]
        constant = -0.5 * (length * per_cell + log_det)
        for batch in range(len(panel.batches)):
            _fill_residuals(panel.batches[batch], beta, cells)
            half_products(band, residuals, tables[1], squares)
            own = out[batch * LANES : complete]
            for lane in range(min(LANES, len(own))):
                own[lane] = constant - squares[lane] * inverse
    if complete < len(out):
        moments = region_moments(panel, np.arange(complete, len(out)), alpha, ell, beta)
        for row in range(len(moments)):
            square, cells, log_det = moments[row, 0], moments[row, 1], moments[row, 2]
            out[complete + row] = -0.5 * (square * inverse + cells * per_cell + log_det)


@leaf
def _fill_residuals(columns: Floats, beta: Floats, out: Floats) -> None:
    """`columns` are the covariates and y, without the intercept."""
    response, intercept = columns[-1], beta[INTERCEPT]
    for cell in range(len(out)):
        out[cell] = response[cell] - intercept
    for column in range(len(columns) - 1):
        covariate, slope = columns[column], beta[column + 1]
        for cell in range(len(out)):
            out[cell] -= slope * covariate[cell]
