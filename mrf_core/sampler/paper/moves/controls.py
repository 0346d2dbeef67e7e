"""The slopes γ of the controls W, which all clusters share.

The other moves see only the working response y - Wγ. γ is drawn with every β integrated out, so
it moves freely even where a control could stand in for the clusters' levels. With S_c what is
left of (W, y)'K⁻¹(W, y) after regressing on X under β's prior, γ is normal with the precision and
mean that Σ_c S_c / σ²_c gives. β is stale until its next update.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats
from mrf_core.model.layout import ALPHA, ELL, SIGMA2
from mrf_core.model.scale import BaseMeasure
from mrf_core.sampler.jit import inner, leaf
from mrf_core.sampler.linalg import add_scaled, back_solve, cholesky, copy
from mrf_core.sampler.paper.conjugate import factorise
from mrf_core.sampler.paper.moments import summed_moments
from mrf_core.sampler.paper.panel import Panel
from mrf_core.sampler.state import State, group_members

CONTROL_PRECISION = 1e-6  # of each slope's prior about 0, in standard deviations of y and W


class Controls(NamedTuple):
    design: Panel  # with rows (1, x..., controls..., y); it never changes
    base: BaseMeasure  # widened to those rows, and flat in γ
    slopes: Floats  # one chain's γ


@inner
def update_controls(rng: Generator, controls: Controls, state: State, panel: Panel) -> None:
    """Also rewrites the working response in `panel`."""
    design, slopes = controls.design, controls.slopes
    members, start = group_members(state.labels, state.slots[0])
    first, size = panel.width - 1, len(slopes) + 1
    factor, total = np.empty((design.width, design.width)), np.zeros((size, size))
    for slot in range(state.slots[0]):
        own, theta = members[start[slot] : start[slot + 1]], state.theta[slot]
        factorise(controls.base, summed_moments(design, own, theta[ALPHA], theta[ELL]), factor)
        for a in range(size):
            for b in range(a + 1):
                for k in range(first, first + b + 1):
                    total[a, b] += factor[first + a, k] * factor[first + b, k] / theta[SIGMA2]
    for a in range(len(slopes)):
        total[a, a] += CONTROL_PRECISION
    cholesky(total, size)
    for a in range(len(slopes)):
        slopes[a] = total[-1, a] + rng.standard_normal()
    back_solve(total, slopes)
    subtract_controls(controls, panel)


@leaf
def subtract_controls(controls: Controls, panel: Panel) -> None:
    """Writes y - Wγ into each of the three forms in which `panel` holds the data."""
    design, slopes, first = controls.design, controls.slopes, panel.width - 1
    for series in range(len(panel.frame)):
        source = design.values[design.value_start[series] : design.value_start[series + 1]]
        length, end = len(source) // design.width, panel.value_start[series + 1]
        response = panel.values[end - length : end]
        copy(response, source[len(source) - length :])
        for k in range(len(slopes)):
            add_scaled(response, -slopes[k], source[(first + k) * length :])
    for batch in range(len(panel.batches)):
        copy(panel.batches[batch, -1], design.batches[batch, -1])
        for k in range(len(slopes)):
            add_scaled(panel.batches[batch, -1], -slopes[k], design.batches[batch, first - 1 + k])
    for region in range(len(panel.cells)):
        products, last_row = design.plain_moments[region], first * (first + 1) // 2
        square = _with_response(products, slopes, first, design.width - 1)
        for a in range(first):
            panel.plain_moments[region, last_row + a] = _with_response(products, slopes, first, a)
        for k in range(len(slopes)):
            square -= slopes[k] * _with_response(products, slopes, first, first + k)
        panel.plain_moments[region, last_row + first] = square


@leaf
def _with_response(products: Floats, slopes: Floats, first: int, row: int) -> float:
    """The inner product of one of the design's rows with y - Wγ."""
    total = 0.0
    for k in range(len(slopes) + 1):
        high, low = max(row, first + k), min(row, first + k)
        total += products[high * (high + 1) // 2 + low] * (-slopes[k] if k < len(slopes) else 1.0)
    return total
