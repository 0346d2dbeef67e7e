"""Predictions for the rows of a user's table."""

from __future__ import annotations

import numpy as np
import pandas as pd

from mrf_core.model.settings import whole
from mrf_core.posterior.estimates import Estimates
from mrf_core.posterior.prediction.predictor import Predictor, Rows

_MOST_STEPS = 1000


def predictor_of(estimates: Estimates) -> Predictor:
    """The mean is linear in the slopes, so their posterior means average it over the draws."""
    regions, counts = len(estimates.labels), estimates.settings.family == "count"
    common = np.broadcast_to(estimates.common[:, None], (3, regions, estimates.common.shape[1]))
    values, low, high = np.dstack([estimates.region_coefficients[:, :, 1:], common])
    return Predictor(
        estimates.reading.linear,
        estimates.labels,
        values,
        (high - low) / (2 * 1.96),
        estimates.region_effects,
        estimates.refit.dispersion if counts else np.nan,
    )


def predict_table(predictor: Predictor, table: pd.DataFrame) -> pd.DataFrame:
    """A row that only supplies another's lag has NaN."""
    predicted = _predicted(predictor, table, hold=False)[["mean", "low", "high"]]
    return predicted.reindex(range(len(table))).set_axis(table.index)


def forecast_table(
    predictor: Predictor, steps: int, covariates: pd.DataFrame | None
) -> pd.DataFrame:
    from mrf_core.inputs.variables.new_rows import future_table

    table = covariates
    if table is None:
        table = future_table(predictor.linear.dataset, whole("steps", steps, 1, _MOST_STEPS))
    return _predicted(predictor, table, hold=covariates is None).reset_index(drop=True)


def _predicted(predictor: Predictor, table: pd.DataFrame, hold: bool) -> pd.DataFrame:
    from mrf_core.inputs.variables.new_rows import covariates_for

    dataset = predictor.linear.dataset
    new = covariates_for(dataset, table, hold)
    size = new.weights if new.exposure is None else new.exposure
    regressors = np.column_stack([new.x, *(new.controls[name] for name in dataset.controls)])
    rows = Rows(new.region, new.times, regressors, np.ones(len(new.rows)) if size is None else size)
    values = predictor.predict(rows) if len(new.rows) else np.empty((0, 3))
    keys = {"id": dataset.ids[new.region], "time": list(new.labels)}
    return pd.DataFrame(keys | dict(zip(("mean", "low", "high"), values.T, strict=True)), new.rows)
