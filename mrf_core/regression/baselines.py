"""The ordinary regressions, with one slope for all regions."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mrf_core.model.arrays import Floats
from mrf_core.model.dataset import Dataset
from mrf_core.model.settings import Settings
from mrf_core.regression.cells import ONES, RESPONSE, Cells
from mrf_core.regression.error_model import residuals_by_time
from mrf_core.regression.identification import NOTHING, products_left
from mrf_core.regression.least_squares import LeastSquares
from mrf_core.regression.linear import Linear, Refit
from mrf_core.regression.whitening import INDEPENDENT, inverse_root, whiten
from mrf_core.validation.mean_group import Slopes, mean_group

# By row: whether it has region effects, and time effects.
_EFFECTS = {"pooled": (False, False), "region": (True, False), "two-way": (True, True)}
_BY_REGION = ("mean group", "cce")
RESIDUAL_ROWS = (*_EFFECTS, *_BY_REGION)


def baselines(dataset: Dataset, settings: Settings) -> dict[str, tuple[Floats, Floats]]:
    """By name: the slopes of the covariates and controls, and their margins. NaN if absorbed."""
    rows = (*_EFFECTS, "differences", *_BY_REGION)
    return {row: regression(dataset, settings, row)[:2] for row in rows}


def regression(dataset: Dataset, settings: Settings, row: str) -> Slopes:
    """One of the baselines. Only a Gaussian one among RESIDUAL_ROWS has residuals."""
    cells, is_gaussian = Cells.of(dataset), settings.outcome.has_errors
    values, margins = np.full((2, cells.values.shape[2] - 2), np.nan)
    nothing = Slopes(values, margins, np.full(dataset.y.shape, np.nan))
    regions, times = _EFFECTS.get(row, (True, False))
    if len(cells.times) <= regions or not len(values):
        return nothing
    if row in _BY_REGION:
        return mean_group(cells, common_effects=row == "cce") if is_gaussian else nothing
    products = products_left(cells, int(regions), times)[:RESPONSE, :RESPONSE]
    usable = np.diag(products) > NOTHING
    if not usable.any():
        return nothing
    x = dataset.regressors[:, :, usable]
    plain = replace(dataset, x=x, x_names=("",) * x.shape[2], controls={})
    model = replace(settings, region_effects=regions, time_effects=times)
    refit = Linear(plain, model).pooled if row in _EFFECTS else _differences(plain, model)
    known = np.where(_is_identified(products[np.ix_(usable, usable)]), 1, np.nan)
    values[usable], margins[usable] = known * [refit.coefficients[0, 1:], refit.margins[0, 1:]]
    if row not in _EFFECTS or not is_gaussian:
        return Slopes(values, margins, nothing.residuals)
    left = cells.less_own_effects(residuals_by_time(refit.cells, refit.fit), int(regions))
    residuals = np.where(cells.weights > 0, left * cells.spread[RESPONSE], np.nan)
    return Slopes(values, margins, residuals)


def _is_identified(products: Floats) -> NDArray[np.bool_]:
    """Whether each column is more than a sum of the others."""
    scales = np.sqrt(np.diag(products))
    correlation = products / np.outer(scales, scales)
    root = inverse_root(correlation)
    return np.diag(root @ correlation @ root) > 1 - 1e-4


def _differences(dataset: Dataset, settings: Settings) -> Refit:
    """Changes from each of a region's times to its next, with no constant.

    Under a link they are changes in the working response of the fit with region effects.
    """
    cells = Linear(dataset, settings).pooled.cells
    seen, regions = cells.weights > 0, np.arange(len(cells.values))[:, None]
    last = np.maximum.accumulate(np.where(seen, np.arange(seen.shape[1]), -1), axis=1)[:, :-1]
    paired = seen[:, 1:] & (last >= 0)
    changes = (cells.values[:, 1:] - cells.values[regions, last]) * paired[:, :, None]
    changes[:, :, ONES] = paired
    now, before = cells.weights[:, 1:], cells.weights[regions, last]
    weights = paired * 2 * now * before / np.maximum(now + before, 1e-100)
    cells = replace(cells, values=changes, times=cells.times[1:], weights=weights)
    data, labels = whiten(cells, INDEPENDENT, 0, by_time=False), np.zeros(len(seen), np.int64)
    return Refit(cells, LeastSquares(data, labels, cells.slopes, cells.controls))
