"""What stays fixed under the likelihood with effects, and what each chain changes.

A cluster's row of `State.theta` is its path (if it has one), its coefficients, and its variance.
The errors of all regions in one period have precision Ω: `diagonal`, and -`link` for neighbours.
"""

from typing import NamedTuple

from mrf_core.model.arrays import Floats, Ints
from mrf_core.sampler.jit import leaf
from mrf_core.sampler.linalg import add_scaled, dot

VARIANCE = -1


class Design(NamedTuple):
    columns: Floats  # (N, width + controls, periods): covariates, then controls
    width: int  # how many of them have a coefficient in each cluster
    path: int  # periods, if each cluster has its own time effects; else 0
    periods: Floats  # (N,) how many each region has
    gain: Floats  # these three are those of `Whitened`
    pattern: Ints
    basis: Floats
    basis_grams: Floats  # (patterns, path, path)
    diagonal: Floats  # (N, periods)
    link: float
    grams: Floats  # (N, width, width) X_i' Ω_ii X_i
    link_grams: Floats  # (links, width, width) X_i' Ω_ij X_j
    precision: Floats  # of the prior of a path and coefficients, which have mean 0
    shape: float  # a cluster's 1/variance is Gamma(shape, shape). 0 means that it is 1.


class Shared(NamedTuple):
    """For the draw of time effects g, and of the pooled coefficients of all `columns`."""

    root: Floats  # R, with RR' the covariance of g given the rest. Empty without g.
    overlap: Floats  # (columns, periods) the time effects in each column
    gram: Floats  # of the columns less those
    control_precision: Floats


class Working(NamedTuple):
    """A chain's own view of the data."""

    residuals: Floats  # (N, periods): y less the shared offset and less the cluster's fit
    common: Floats  # δ


@leaf
def add_effects(design: Design, region: int, effects: Floats, weight: float, out: Floats) -> None:
    """Adds effects by time, as this region has them."""
    weight, pattern = weight * design.gain[region], design.pattern[region]
    if pattern == 0:
        add_scaled(out, weight, effects)
    else:
        for period in range(len(out)):
            out[period] += weight * dot(design.basis[pattern, period], effects)


@leaf
def gather_effects(design: Design, region: int, values: Floats, out: Floats) -> None:
    """The transpose of `add_effects`. `out` is as long as `values`."""
    gain, pattern = design.gain[region], design.pattern[region]
    if pattern == 0:
        add_scaled(out, gain, values)
    else:
        for period in range(len(values)):
            add_scaled(out, gain * values[period], design.basis[pattern, period])


@leaf
def add_fit(design: Design, region: int, theta: Floats, weight: float, out: Floats) -> None:
    """Adds the region's mean under a cluster's parameters."""
    columns, path = design.columns, design.path
    for column in range(design.width):
        slope = weight * theta[path + column]
        for period in range(len(out)):
            out[period] += slope * columns[region, column, period]
    if path:
        add_effects(design, region, theta[:path], weight, out)
