"""Steps at other lines and at single times, by regression/field/smoothing.py.

They have the fit's fields and scatter, but no clusters, and take regions' errors as independent.
"""

import numpy as np
from scipy.special import stdtrit

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.coefficients import Basis, Block
from mrf_core.posterior.borders.named import Pair
from mrf_core.posterior.borders.reading import STEEP
from mrf_core.posterior.findings import Findings
from mrf_core.posterior.sample import Sample
from mrf_core.regression.cells import RESPONSE, Cells
from mrf_core.regression.field.basis import graph_shapes
from mrf_core.regression.field.smoothing import Smoothed, smooth
from mrf_core.regression.least_squares import Z

_LINES = 20
_COST = 1.0  # nats that the search pays for each link of a border


def own_fits(found: Findings) -> list[Smoothed]:
    """By coefficient: of the regions' own estimates, less the steps of the borders found."""
    sample, units = found.sample, found.sample.units
    assert sample.basis is not None
    bordered = np.any(found.reading.is_border, axis=1)[:, None, units.term]
    own = units.own - (sample.cluster_means[sample.rows] * bordered).mean(axis=0)
    return [smooth(b, v, sample.basis) for b, v in zip(own.T, units.own_variance.T, strict=True)]


def trial_lines(sample: Sample, edges: Ints) -> Floats:
    """(N, lines) of 0 and 1. Each leaves a fifth of the map or more on either side."""
    rng, places = np.random.default_rng(0), sample.dataset.centres
    if places is None:
        places = graph_shapes(len(sample.means), edges, 2)[0]
    along = places @ rng.normal(size=(places.shape[1], _LINES))
    shares = rng.permutation(np.linspace(0.2, 0.8, _LINES))
    lines = np.column_stack([a > np.quantile(a, s) for a, s in zip(along.T, shares, strict=True)])
    return lines[:, (lines[edges[:, 0]] != lines[edges[:, 1]]).any(axis=0)].astype(float)


def trial_steps(sample: Sample, fits: list[Smoothed], lines: Floats) -> tuple[Floats, Floats]:
    """(lines, terms) of steps, and of their standard errors. A path's is a length."""
    steps, errors = np.stack([fit.steps(lines) for fit in fits], axis=-1)
    each = [
        steps @ s[:, 0] if s.shape[1] == 1 else np.hypot.reduce(steps @ s, 1) for s in sample.scales
    ]
    squares = np.column_stack([(scale**2).sum(axis=1) for scale in sample.scales])
    return np.column_stack(each), np.sqrt(errors**2 @ squares)


def resolution(errors: Floats, links: Ints, roughness: Floats) -> Floats:
    """By term: the step whose evidence, z²/2, pays for the search at a typical trial line."""
    if not len(links):
        return np.full(len(roughness), np.nan)
    needed = np.median(errors * np.sqrt(2 * _COST * links)[:, None], axis=0)
    return np.maximum(needed, STEEP * roughness)


def plain_step(sample: Sample, pair: Pair) -> Floats:
    """(3, terms): Welch's comparison of the two sides' own estimates. NaN for a path."""
    scales = [scale if scale.shape[1] == 1 else scale[:, :1] * np.nan for scale in sample.scales]
    own = sample.units.own @ np.hstack(scales)
    first, second = (own[np.asarray(sample.dataset.sides == side)] for side in pair.names)
    if min(len(first), len(second)) < 2:
        return np.full((3, own.shape[1]), np.nan)
    parts = [side.var(axis=0, ddof=1) / len(side) + 1e-100 for side in (first, second)]
    squares = parts[0] ** 2 / (len(first) - 1) + parts[1] ** 2 / (len(second) - 1)
    margin = stdtrit(sum(parts) ** 2 / squares, 0.975) * np.sqrt(sum(parts))
    return first.mean(axis=0) - second.mean(axis=0) + np.outer([0, -1, 1], margin)


def steps_at(cells: Cells, time: int, basis: Basis, pairs: list[Pair], counted: bool) -> Floats:
    """(3, pairs): the step in the response itself at one time, on the scale of its link."""
    values, weights = cells.values[:, time, RESPONSE], cells.weights[:, time]
    with np.errstate(divide="ignore"):  # only a count's own error is known
        fit = smooth(values, 1 / weights if counted else np.where(weights > 0, 0, np.inf), basis)
    sides = np.eye(len(basis.block))[basis.block == Block.SIDE]
    contrasts = np.array([sides[pair.side] - sides[pair.against] for pair in pairs])
    margins = Z * np.linalg.norm(fit.root @ contrasts.T, axis=0)
    return (contrasts @ fit.weights + np.outer([0, -1, 1], margins)) * cells.spread[RESPONSE]
