"""What a covariate's values show it to be, however its column was made."""

import numpy as np

from mrf_core.inputs.variables.shifts import shifted, ticks_of
from mrf_core.inputs.variables.terms import Term
from mrf_core.model.arrays import Floats
from mrf_core.model.dataset import Dataset

_LONGEST_LAG = 12
_ROUNDING = 1e-4  # of a variable's range


def response_lags(dataset: Dataset) -> dict[str, int]:
    return lags_of(dataset, dataset.y)


def lags_of(dataset: Dataset, values: Floats) -> dict[str, int]:
    """The covariates that hold these values from earlier times, with how many steps earlier."""
    ticks, found = ticks_of(dataset.times, dataset.times), {}
    tolerance = _ROUNDING * np.nanstd(values)
    for steps in range(min(_LONGEST_LAG, len(ticks) - 1), 0, -1):
        earlier = shifted(values, ticks, steps)
        for name in (*dataset.x_names, *dataset.controls):
            gaps = np.abs(dataset.variable(name) - earlier)
            is_compared = np.isfinite(gaps)
            if is_compared.any() and gaps[is_compared].max() <= tolerance < np.ptp(
                earlier[is_compared]
            ):
                found[name] = steps
    return found


def continued(values: Floats, times: Floats, new: Floats) -> Floats | None:
    """At the `new` times, if in every region the values lie on a line in time, or a parabola."""
    seen, span = np.isfinite(values), np.ptp(times) or 1.0
    tolerance = _ROUNDING * np.nanmax(np.nanmax(values, axis=1) - np.nanmin(values, axis=1))
    for degree in (1, 2):
        # Any few points lie on a curve.
        if not tolerance or seen.sum(axis=1).max() <= 2 * degree:
            break
        powers, ahead = (np.vander((t - times.mean()) / span, degree + 1) for t in (times, new))
        grams = np.einsum("nt,ta,tb->nab", seen, powers, powers)
        curves = np.einsum("nab,nb->na", np.linalg.pinv(grams), np.nan_to_num(values) @ powers)
        if np.nanmax(np.abs(values - curves @ powers.T)) <= tolerance:
            return np.where(seen.sum(axis=1, keepdims=True) > degree, curves @ ahead.T, np.nan)
    return None


def fitted_term(dataset: Dataset, name: str) -> Term:
    """As the recipe has it, or else a plain column."""
    try:
        return Term.from_json(dataset.recipe["terms"]["trees"][name])
    except (KeyError, TypeError, ValueError):  # a saved run's may be anything
        return Term("table", value=name)
