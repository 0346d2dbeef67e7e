"""The errors of a model with one persistence for all regions: estimated once, before sampling.

Each region is given its own slopes where it has the periods for that, so the estimates do not
depend on the clusters.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice, product

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.settings import Settings
from mrf_core.regression import kmeans
from mrf_core.regression.cells import RESPONSE, Cells, effect_columns, effect_count
from mrf_core.regression.least_squares import LeastSquares
from mrf_core.regression.neighbour_errors import (
    NeighbourErrors,
    estimate_neighbour_errors,
    region_variances,
)
from mrf_core.regression.whitening import INDEPENDENT, Persistence, whiten, whitening

_SPARE_PERIODS = 4  # that a typical region needs beyond its own slopes
_MOST_CELLS = 12_000  # that the persistence is estimated from
_LONGEST_STRETCH = 100
_PILOT_GROUPS = (1, 2, 4, 8)
_BACKFITS = 4
_NOISE_SHARE = 0.7  # of a standard deviation: half of the variance
_SMALLEST_NOISE = 1e-6


@dataclass(frozen=True, eq=False)
class ErrorModel:
    persistence: Persistence
    noise: Floats  # (N,) the standard deviation in the data's units, at a weight of 1
    spatial: NeighbourErrors

    def noise_in(self, cells: Cells) -> Floats:
        # Rounded like the cells, so that the same seed gives the same draws in any units.
        return (self.noise / cells.spread[RESPONSE]).astype(np.float32).astype(float)


def estimate_errors(cells: Cells, edges: NDArray[np.integer], settings: Settings) -> ErrorModel:
    if len(cells.times) == 1:
        return ErrorModel(INDEPENDENT, _single_period_noise(cells, edges), NeighbourErrors())
    longest = np.inf
    if settings.spread and settings.cluster_levels:
        # Each region then has a level of its own, and whatever outlasts the panel is part of it.
        settings, longest = replace(settings, region_effects=True), np.ptp(cells.times) / 3
    effects = effect_count(settings)
    seen = np.median((cells.weights > 0).sum(axis=1))
    own = cells.slopes if seen - effects - cells.covariates >= _SPARE_PERIODS else cells.slopes[:0]
    residuals, persistence = _pilot(cells, settings, own, longest)
    data = whiten(cells.with_response(residuals), persistence, effects, by_time=False)
    left, degrees = _less_own_slopes(data.values[:, :, own], data.values[:, :, RESPONSE])
    squares, degrees = (left**2).sum(axis=1), data.present.sum(axis=1) - degrees
    # Only the paper's sampler draws a noise for each cluster. In ours, its regions have their own.
    by_region = settings.noise != "common"
    variance = region_variances(squares, degrees, edges, by_region)
    noise, spatial = np.maximum(np.sqrt(variance), _SMALLEST_NOISE), NeighbourErrors()
    is_papers = settings.as_in_the_paper and np.ptp(cells.weights[cells.weights > 0]) == 0
    if settings.errors == "gp" and not is_papers:
        spatial = estimate_neighbour_errors(left, noise, degrees, edges, by_region)
    return ErrorModel(persistence, noise * cells.spread[RESPONSE], spatial)


def _single_period_noise(cells: Cells, edges: NDArray[np.integer]) -> Floats:
    """One period cannot tell noise from a region's own level, so they share what is not smooth."""
    y = cells.values[:, 0, RESPONSE]
    columns = cells.values[:, 0, :RESPONSE]
    left = y - columns @ np.linalg.lstsq(columns, y)[0]
    gaps = np.diff(left[edges], axis=1) / np.sqrt(2) if len(edges) else left
    noise = max(_NOISE_SHARE * 1.48 * np.median(np.abs(gaps)), gaps.std() / 100, _SMALLEST_NOISE)
    return np.full(len(y), noise * cells.spread[RESPONSE])


def _pilot(
    cells: Cells, settings: Settings, own: Ints, longest: float
) -> tuple[Floats, Persistence]:
    """The residuals about rough clusters, and the persistence of those.

    Levels and paths that differ between clusters would otherwise pass for persistence. Their
    number is the best by BIC.
    """
    effects, (regions, length) = effect_count(settings), cells.weights.shape
    data = whiten(cells, INDEPENDENT, effects, by_time=bool(settings.time_effects))
    varying = cells.varying(settings)

    def scored(labels: Ints) -> tuple[float, Floats, Persistence]:
        fit = LeastSquares(data, labels, varying, cells.controls, settings.time_effects)
        residuals = residuals_by_time(cells, fit)
        if settings.time_effects is True and len(own):
            residuals = residuals - (cells.weights > 0) * _missed_time_effects(fit, own)
        persistence, gain = _persistence(cells, residuals, own, settings, longest)
        count = fit.parameters
        cost = regions * np.log(fit.clusters) + count / 2 * np.log(regions / fit.clusters + 1)
        return gain - cost, residuals, persistence

    best = scored(np.zeros(regions, np.int64))
    if settings.question != "slopes" and length > effects:
        weights = np.maximum(cells.weights.sum(axis=1, keepdims=True), 1e-100)
        levels = (best[1] * cells.weights).sum(axis=1, keepdims=True) / weights
        series = np.where(cells.weights > 0, best[1], levels) - (levels if effects else 0)
        most = min(_PILOT_GROUPS[-1], regions // 4)
        for labels in islice(kmeans.ladder(series if settings.paths else levels, most), 1, None):
            if labels.max() + 1 in _PILOT_GROUPS:
                trial = scored(labels)
                if trial[0] < best[0] and not settings.paths:
                    break
                best = max(best, trial, key=lambda entry: entry[0])
    return best[1:]


def _missed_time_effects(fit: LeastSquares, own: Ints) -> Floats:
    """(T,): how the time effects change when each region has its own slopes, by backfitting."""
    data, effects = fit.data, np.zeros(fit.effects.shape)
    for _ in range(_BACKFITS):
        left = fit.residuals - data.spread_out(effects)[:, :, 0]
        left = _less_own_slopes(data.values[:, :, own], left)[0]
        effects += data.time_effects(left[:, :, None])
    return effects[:, 0]


def residuals_by_time(cells: Cells, fit: LeastSquares) -> Floats:
    """(N, T). The regions' own effects are still in them."""
    columns = cells.values[:, :, np.r_[fit.varying, fit.common]]
    lines = np.einsum("ntc,nc->nt", columns, fit.coefficients[fit.places][fit.labels])
    if fit.time_effects:
        lines += fit.effects.T[fit.labels if fit.time_effects == "cluster" else 0]
    return np.where(cells.weights > 0, cells.values[:, :, RESPONSE] - lines, 0.0)


def _persistence(
    cells: Cells, residuals: Floats, own: Ints, settings: Settings, longest: float
) -> tuple[Persistence, float]:
    """By restricted likelihood, whose value over all regions is also given."""
    times, weights, effects = cells.times, cells.weights, effect_count(settings)
    columns = np.dstack([cells.values[:, :, own], residuals])
    if len(times) > _LONGEST_STRETCH and np.ptp(np.diff(times)) < 1e-9 * np.ptp(times):
        # Stretches side by side, since the filter's cost is mostly its loop over time.
        length = len(times) // -(-len(times) // _LONGEST_STRETCH)
        used = len(times) // length * length
        columns = columns[:, :used].reshape(-1, length, columns.shape[2])
        weights, times = weights[:, :used].reshape(-1, length), times[:length]
    step = -(-weights.size // _MOST_CELLS)
    columns, weights = columns[::step], weights[::step]
    fixed = np.broadcast_to(effect_columns(times, effects), (*weights.shape, effects))
    columns, width = np.dstack([fixed, columns]), effects + len(own)
    degrees = (weights > 0).sum(axis=1) - width
    usable = degrees > 0
    columns, weights, degrees = columns[usable], weights[usable], degrees[usable]
    if not usable.any():
        return INDEPENDENT, 0.0
    ridge = 1e-9 * np.eye(width + 1)

    def likelihood(persistence: Persistence) -> float:
        innovations = whitening(weights, times, persistence)
        rows, diagonal = innovations(columns), innovations.diagonal
        gram = rows.transpose(0, 2, 1) @ rows
        gram += ridge * (np.trace(gram, axis1=1, axis2=2)[:, None, None] + 1e-9)
        pivots = np.diagonal(np.linalg.cholesky(gram), axis1=1, axis2=2)
        squares = pivots[:, -1] ** 2
        typical = squares.sum() / degrees.sum()
        if settings.noise != "common":  # regions with much noise must not decide for all
            typical = (squares + 2 * typical) / (degrees + 2)
        fit = -(degrees * np.log(typical) + squares / typical).sum() / 2
        return float(fit + np.log(diagonal[weights > 0]).sum() - np.log(pivots[:, :-1]).sum())

    best, top = INDEPENDENT, likelihood(INDEPENDENT)
    if settings.errors == "gp" and len(times) > effects + 1:
        spacing = float(np.median(np.diff(times)))
        best, top = max((best, top), _climb(likelihood, spacing, longest), key=lambda pair: pair[1])
    return best, step * top


def _climb(
    likelihood: Callable[[Persistence], float], spacing: float, longest: float
) -> tuple[Persistence, float]:
    """A pattern search on a lattice, so that a change of units cannot change where it ends."""

    def at(point: tuple[float, float]) -> Persistence:
        # The noise is sized against one step of the persistent part, as the data see it.
        reach = float(min(np.exp(np.clip(point[0], -1.5, 6.0)), longest / spacing))
        ratio = np.log(-np.expm1(-2 / reach)) + np.clip(point[1], -5.0, 6.0)
        return Persistence(float(expit(-ratio)), reach * spacing)

    score = cache(lambda point: likelihood(at(point)))
    point = max(product((0.0, 2.0, 4.0), (-3.0, 1.0)), key=score)
    for step in (2.0, 1.0, 0.5, 0.25):
        while True:
            moves = ((step, 0), (-step, 0), (0, step), (0, -step))
            better = max(((point[0] + a, point[1] + b) for a, b in moves), key=score)
            if score(better) < score(point) + 0.05:
                break
            point = better
    return at(point), score(point)


def _less_own_slopes(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Residuals, and the degrees of freedom that each region spent."""
    if x.shape[2] == 0:
        return y, np.zeros(len(y))
    axes, sizes, _ = np.linalg.svd(x, full_matrices=False)
    usable = sizes > 1e-7 * sizes.max()
    along = np.einsum("ntc,nt->nc", axes, y) * usable
    return y - np.einsum("ntc,nc->nt", axes, along), usable.sum(axis=1).astype(float)
