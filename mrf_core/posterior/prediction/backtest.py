"""How one-step forecasts did on the last periods, beside "same as last time"."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrf_core.model.arrays import Floats
from mrf_core.model.dataset import Dataset
from mrf_core.posterior.effects import effects_of
from mrf_core.posterior.findings import Findings
from mrf_core.posterior.prediction.predictor import Predictor, Rows
from mrf_core.regression.cells import RESPONSE, Cells, effect_count
from mrf_core.regression.error_model import estimate_errors
from mrf_core.regression.least_squares import Z
from mrf_core.regression.linear import Linear

_MOST_PERIODS, _FEWEST_FITTED = 3, 4
_A_YEAR_OF_WEEKS = 53


class Backtest(NamedTuple):
    error: float  # root mean square
    naive_error: float
    coverage: float  # of the 95% intervals
    periods: int
    better: bool


def backtest(found: Findings, hold: bool) -> Backtest | None:
    """All is estimated from the earlier times alone, but for paths and how far slopes spread.

    Without sampling again, a region's slopes borrow from the whole map and not from neighbours.
    """
    linear, rows = found.context.linear, []
    dataset, settings, varying = linear.dataset, linear.settings, len(linear.dataset.x_names)
    length, seen = len(dataset.times), np.isfinite(dataset.y)
    size = getattr(dataset, settings.outcome.size.field)
    is_held = _held_regressors(dataset) if hold else False
    spread = np.array([found.slope_draws(place).var(axis=1).mean() for place in range(varying)])
    for time in range(max(length - _MOST_PERIODS, _FEWEST_FITTED + effect_count(settings)), length):
        known = np.flatnonzero(seen[:, :time].any(axis=1))
        regions = np.flatnonzero((seen[:, time] & seen[:, time - 1])[known])
        if not len(regions):
            continue
        past = dataset.at_times(np.arange(time)).of_regions(known)
        paths = found.paths[known, :time] * settings.paths
        predictor = _predictor(past, linear, spread, paths)
        cells = known[regions], time
        before = known[regions], time - 1
        sizes = np.ones(len(regions)) if size is None else size[before if hold else cells]
        regressors = np.where(is_held, dataset.regressors[before], dataset.regressors[cells])
        times = np.full(len(regions), dataset.times[time])
        predicted = predictor.predict(Rows(regions, times, regressors, sizes))
        rows.append(np.c_[dataset.y[cells], dataset.y[before], predicted])
    if not rows:
        return None
    actual, last, mean, low, high = np.concatenate(rows).T
    error, naive = (float(np.sqrt(np.mean((actual - guess) ** 2))) for guess in (mean, last))
    covered = float(np.mean((low <= actual) & (actual <= high)))
    return Backtest(error, naive, covered, len(rows), error < naive)


def _predictor(past: Dataset, whole: Linear, spread: Floats, paths: Floats) -> Predictor:
    own_levels = whole.settings.region_effects or True
    settings = replace(whole.settings, region_effects=own_levels)
    noise = whole.errors and estimate_errors(Cells.of(past), past.edges, settings)
    pooled = Linear(past, replace(settings, time_effects=bool(settings.time_effects)), noise).pooled
    cells, fit = pooled.cells, pooled.fit
    x = fit.data.values[:, :, cells.slopes] * cells.spread[cells.slopes] / cells.spread[RESPONSE]
    covariance = np.linalg.inv(x.transpose(0, 2, 1) @ x + np.diag(1 / (spread + 1e-100)))
    slopes = np.tile(pooled.coefficients[0, 1:], (len(x), 1))
    slopes[:, : len(spread)] += np.einsum("nab,ntb,nt->na", covariance, x, fit.residuals)
    variance = np.tile((pooled.margins[0, 1:] / Z) ** 2, (len(x), 1))
    variance[:, : len(spread)] += np.einsum("naa->na", covariance)
    linear = Linear(past, settings, noise)
    effects = effects_of(linear, slopes, paths, pooled.dispersion)
    return Predictor(linear, slopes, np.sqrt(variance), effects, pooled.dispersion)


def _held_regressors(dataset: Dataset) -> NDArray[np.bool_]:
    """Those that a forecast keeps at their last values. Trends, seasons and lags move on."""
    from mrf_core.inputs.variables.new_rows import covariates_for, future_table

    new = covariates_for(dataset, future_table(dataset, _A_YEAR_OF_WEEKS), hold=True)
    ahead = np.column_stack([new.x, *(new.controls[name] for name in dataset.controls)])
    last = np.where(np.isfinite(dataset.y), np.arange(len(dataset.times)), 0).max(axis=1)
    return np.isclose(ahead, dataset.regressors[new.region, last[new.region]], 1e-9, 0).all(axis=0)
