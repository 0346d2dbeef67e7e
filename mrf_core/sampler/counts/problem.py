"""A dataset of counts and its settings, as the arrays that every chain shares.

The priors are normal on the log scale, for standardised covariates. Levels are measured from the
overall rate, and time effects from the overall rate at each time.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from mrf_core.model.arrays import Floats
from mrf_core.model.dataset import Dataset
from mrf_core.model.graph import Graph, build_graph, edge_array
from mrf_core.model.priors import Priors
from mrf_core.model.scale import Scale, prior_mean
from mrf_core.model.settings import Settings
from mrf_core.sampler.counts.arrays import Panel
from mrf_core.sampler.counts.readout import Readout

LEVEL_SD, TREND_SD, TIME_SD = 5.0, 2.0, 1.0
SLOPE_SD = 2.0  # at the default `precision`
_MISSING_OFFSET = -300.0
_LEAST_DISPERSION = 1e-6


@dataclass(frozen=True)
class Problem:
    panel: Panel
    graph: Graph
    readout: Readout
    potts: bool
    rough_effects: Floats  # (N, R) where chains begin
    rough_dispersion: float

    @property
    def region_count(self) -> int:
        return len(self.panel.y)


def build_problem(dataset: Dataset, settings: Settings) -> Problem:
    seen = np.isfinite(dataset.y)
    y = np.where(seen, dataset.y, 0.0)
    exposure = np.where(seen, 1.0 if dataset.exposure is None else dataset.exposure, 0.0)
    by_region, by_time = _rough_rates(y, exposure)
    expected = exposure * by_region[:, None] * by_time
    dispersion = _rough_dispersion(y, expected, seen)
    basis = _basis(dataset.times, settings.region_effects)
    projector = _projector(
        basis, expected * (1 + dispersion * y) / (1 + dispersion * expected) ** 2
    )

    def centred(values: Floats) -> Floats:
        """M_i applied to each of (N, columns, T)."""
        return np.where(seen[:, None], values - values @ projector.transpose(0, 2, 1) @ basis, 0.0)

    raw = np.dstack([dataset.x, *dataset.controls.values()])
    scale, slopes = _scale(raw), dataset.x.shape[2]
    columns = centred(np.nan_to_num(scale.standardised(raw)).transpose(0, 2, 1))
    mean, precision = _slope_prior(settings.priors, scale, slopes)
    periods = len(by_time) if settings.time_effects else 0
    log_rate = np.log(np.exp(np.log(by_region).mean()) * (by_time if periods else by_time**0))
    offset = np.log(np.where(seen, exposure, 1.0)) + log_rate + mean @ columns
    leading = slopes
    if not settings.region_effects:
        columns, leading = np.concatenate([seen[:, None], columns], axis=1), slopes + 1
    level, path = [LEVEL_SD**-2] * (leading - slopes), [TIME_SD**-2] * periods
    counts, which, tallies = np.unique(y, return_inverse=True, return_counts=True)
    panel = Panel(
        y=_plain(y),
        offset=_plain(np.where(seen, offset, _MISSING_OFFSET)),
        columns=_plain(columns.transpose(1, 0, 2)),
        basis=basis,
        projector=_plain(projector),
        leading=leading,
        periods=periods,
        own=leading + periods * settings.paths,
        precision=np.r_[level, precision[:slopes], path, precision[slopes:]],
        effect_precision=np.array([LEVEL_SD, TREND_SD][: len(basis)]) ** -2.0,
        counts=counts,
        tallies=_plain(tallies),
        which_count=np.ascontiguousarray(which.reshape(y.shape), np.int32),
        log_factorials=gammaln(y + 1).sum(axis=1),
    )
    effects = np.zeros((len(y), len(basis)))
    effects[:, :1] = np.log(by_region[:, None]) - np.log(by_region).mean()
    return Problem(
        panel,
        build_graph(len(y), edge_array(dataset.edges)),
        Readout(panel, raw, scale, mean, log_rate, settings.cluster_levels),
        settings.priors.partition == "potts",
        effects,
        dispersion,
    )


def _plain(values: NDArray[np.number]) -> Floats:
    """One dtype and layout, so that the kernels are compiled once."""
    return np.array(values, dtype=float, order="C")


def _rough_rates(y: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """Factors by region and by time, the second averaging 1 on the log scale. None is 0."""
    by_time = np.ones(y.shape[1])
    for _ in range(3):
        by_region = _smoothed_ratio(y.sum(axis=1), exposure @ by_time)
        by_time = _smoothed_ratio(y.sum(axis=0), by_region @ exposure)
    typical = np.exp(np.log(by_time).mean())
    return by_region * typical, by_time / typical


def _smoothed_ratio(events: Floats, expected: Floats) -> Floats:
    overall = (events.sum() + 0.5) / expected.sum()
    return (events + 0.5) / (expected + 0.5 / overall)


def _rough_dispersion(y: Floats, expected: Floats, seen: NDArray[np.bool_]) -> float:
    """By moments, with large counts held from outweighing the rest."""
    y, expected = y[seen], expected[seen]
    weight = (expected + 1) ** -2.0
    excess = weight @ ((y - expected) ** 2 - y) / (weight @ expected**2)
    return max(float(excess), _LEAST_DISPERSION)


def _basis(times: Floats, region_effects: bool | str) -> Floats:
    trend = 2 * (times - times[0]) / (np.ptp(times) or 1.0) - 1
    rows = 2 if region_effects == "trend" else int(bool(region_effects))
    return _plain(np.array([np.ones(len(times)), trend])[:rows])


def _projector(basis: Floats, weights: Floats) -> Floats:
    """(B W_i B')⁻¹ B W_i. Missing cells get a trace of weight, so that it always exists."""
    largest = weights.max(axis=1, keepdims=True)
    weighted = basis * (weights / np.where(largest > 0, largest, 1.0) + 1e-9)[:, None]
    return np.linalg.solve(weighted @ basis.T, weighted).astype(float)


def _scale(raw: Floats) -> Scale:
    return Scale.of(raw) if raw.shape[2] else Scale(np.empty(0), np.empty(0))


def _slope_prior(priors: Priors, scale: Scale, slopes: int) -> tuple[Floats, Floats]:
    """Means and precisions of the slopes and the controls, in the sampler's units."""
    unit = np.ones(len(scale.spread)) if priors.standardize else scale.spread
    mean = np.zeros(len(unit))
    mean[:slopes] = prior_mean(priors, slopes + 1)[1:]
    return mean * unit, priors.precision / Priors().precision / (SLOPE_SD * unit) ** 2
