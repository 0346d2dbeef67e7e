"""Predictions for the rows of a user's table."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mrf_core.model.arrays import Floats
from mrf_core.model.settings import whole
from mrf_core.posterior.prediction.predictor import Predictor, Rows

if TYPE_CHECKING:
    from mrf_core.inputs.variables.new_rows import NewRows, NewTable

_MOST_STEPS = 1000


def predict_table(predictor: Predictor, table: pd.DataFrame) -> pd.DataFrame:
    """A row that only supplies another's lag has NaN."""
    from mrf_core.inputs.variables.new_rows import covariates_for

    rows = covariates_for(predictor.linear.dataset, table)
    predicted = _table(predictor, rows, _predicted(predictor, rows))[["mean", "low", "high"]]
    return predicted.reindex(range(len(table))).set_axis(table.index)


def forecast_table(
    predictor: Predictor, steps: int, covariates: pd.DataFrame | None
) -> pd.DataFrame:
    from mrf_core.inputs.variables.new_rows import NewTable, future_table

    dataset, table = predictor.linear.dataset, covariates
    if table is None:
        table = future_table(dataset, whole("steps", steps, 1, _MOST_STEPS))
    new = NewTable(dataset, table, hold=covariates is None)
    if new.stages:
        values = _step_by_step(predictor, new, len(table))
        rows = new.rows(responses=values[:, 0])
        return _table(predictor, rows, values[rows.rows]).reset_index(drop=True)
    rows = new.rows()
    return _table(predictor, rows, _predicted(predictor, rows)).reset_index(drop=True)


def _step_by_step(predictor: Predictor, new: NewTable, length: int) -> Floats:
    """Each time's forecast is the next one's lag. Its interval adds what the lag's own would do."""
    values = np.full((length, 3), np.nan)
    lowest = 0 if predictor.linear.settings.outcome.counted else -np.inf
    for stage in new.stages:
        rows = new.rows(stage, values[:, 0])
        mean, low, high = _predicted(predictor, rows).T
        carried = _predicted(predictor, new.rows(rows.rows, values[:, 2]))[:, 0] - mean
        low, high = mean - np.hypot(mean - low, carried), mean + np.hypot(high - mean, carried)
        values[rows.rows] = np.c_[mean, low.clip(lowest), high]
    return values


def _predicted(predictor: Predictor, new: NewRows) -> Floats:
    size = new.weights if new.exposure is None else new.exposure
    regressors = np.column_stack([new.x, *new.controls.values()])
    rows = Rows(new.region, new.times, regressors, np.ones(len(new.rows)) if size is None else size)
    return predictor.predict(rows) if len(new.rows) else np.empty((0, 3))


def _table(predictor: Predictor, new: NewRows, values: Floats) -> pd.DataFrame:
    keys = {"id": predictor.linear.dataset.ids[new.region], "time": list(new.labels)}
    table = pd.DataFrame(keys | dict(zip(("mean", "low", "high"), values.T, strict=True)), new.rows)
    return table if new.exposure is None else table.assign(exposure=new.exposure)
