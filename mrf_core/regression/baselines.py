"""The ordinary regressions, with one slope for all regions."""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from mrf_core.model.arrays import Floats
from mrf_core.model.dataset import Dataset
from mrf_core.model.settings import Settings
from mrf_core.regression.cells import ONES, RESPONSE, Cells
from mrf_core.regression.identification import NOTHING, variance_left
from mrf_core.regression.least_squares import LeastSquares
from mrf_core.regression.linear import Linear, Refit, log_exposure
from mrf_core.regression.whitening import INDEPENDENT, whiten

_EFFECTS = {"pooled": (False, False), "region": (True, False), "two-way": (True, True)}
_LOGISTIC_STEPS = 12


def baselines(dataset: Dataset, settings: Settings) -> dict[str, tuple[Floats, Floats]]:
    """By name: the slopes of the covariates and controls, and their margins. NaN if absorbed."""
    cells, found = Cells.of(dataset), {}
    count = cells.values.shape[2] - 2
    for name, (regions, times) in {**_EFFECTS, "differences": (True, False)}.items():
        values, margins = found[name] = np.full(count, np.nan), np.full(count, np.nan)
        if len(cells.times) <= regions or count == 0:
            continue
        usable = variance_left(cells, int(regions), times)[:RESPONSE] > NOTHING
        if usable.any():
            x = dataset.regressors[:, :, usable]
            plain = replace(dataset, x=x, x_names=("",) * x.shape[2], controls={})
            model = replace(settings, region_effects=regions, time_effects=times)
            refit = Linear(plain, model).pooled if name in _EFFECTS else _differences(plain, model)
            values[usable], margins[usable] = refit.coefficients[0, 1:], refit.margins[0, 1:]
    return found


def _differences(dataset: Dataset, settings: Settings) -> Refit:
    """Changes from each of a region's times to its next, with no constant."""
    cells = Cells.of(dataset)
    seen, regions = cells.weights > 0, np.arange(len(cells.values))[:, None]
    last = np.maximum.accumulate(np.where(seen, np.arange(seen.shape[1]), -1), axis=1)[:, :-1]
    paired = seen[:, 1:] & (last >= 0)
    changes = (cells.values[:, 1:] - cells.values[regions, last]) * paired[:, :, None]
    changes[:, :, ONES] = paired
    cells = replace(
        cells, values=changes, times=cells.times[1:], weights=paired * cells.weights[:, 1:]
    )

    def fitted(cells: Cells) -> Refit:
        data, labels = whiten(cells, INDEPENDENT, 0, by_time=False), np.zeros(len(seen), np.int64)
        return Refit(cells, LeastSquares(data, labels, cells.slopes, cells.controls))

    if settings.family == "gaussian":
        return fitted(cells)
    # Of the events at two times, the later one's share is logistic in the changes.
    counts, offset = np.nan_to_num(dataset.y), log_exposure(dataset)
    both, shift = (
        paired * (counts[:, 1:] + counts[regions, last]),
        offset[:, 1:] - offset[regions, last],
    )
    cells, line = replace(cells, spread=np.r_[cells.spread[:RESPONSE], 1.0]), np.zeros(both.shape)
    for _ in range(_LOGISTIC_STEPS):
        share = np.clip(expit(line + shift), 1e-6, 1 - 1e-6)
        weights = both * share * (1 - share)
        response = line + (counts[:, 1:] - both * share) / np.maximum(weights, 1e-100)
        refit = fitted(replace(cells, weights=weights).with_response(response))
        line = changes[:, :, 1:RESPONSE] @ refit.fit.coefficients
    return refit
