"""Coefficients as they are shown. Those of counts are logarithms, and become rates and ratios."""

from __future__ import annotations

import math
import re
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mrf_core.model.arrays import Floats
from mrf_core.outputs.text.numbers import number, round_number
from mrf_core.outputs.text.vocabulary import is_count, label

if TYPE_CHECKING:
    from mrf_core.posterior.view import View

_BASES = (1, 100, 1000, 100_000, 1_000_000)
_LARGEST_LOG = 700  # exp overflows beyond


def response(result: View) -> str:
    """What a level measures: y, or its rate, such as "deaths per 100,000 population"."""
    dataset = result.dataset
    y = label(result, dataset.y_name)
    if dataset.exposure is None:
        return y
    base, exposure = _base(result), label(result, dataset.exposure_name or "exposure")
    return f"{y} per {'unit of' if base == 1 else f'{base:,}'} {exposure}"


def as_level(result: View, values: ArrayLike) -> Floats:
    """Intercepts, in the units of `response`."""
    return as_slope(result, values) * _base(result)


def as_slope(result: View, values: ArrayLike) -> Floats:
    """Slopes, or rate ratios for one more unit."""
    numbers = np.asarray(values, dtype=float)
    return np.exp(np.minimum(numbers, _LARGEST_LOG)) if is_count(result) else numbers


def as_rate(result: View, values: ArrayLike) -> Floats:
    """Values of y by region and time, in the units of `response`."""
    exposure = result.dataset.exposure
    return np.asarray(values, dtype=float) * _base(result) / (1 if exposure is None else exposure)


def mean_response(result: View, values: ArrayLike, groups: ArrayLike, by_time: bool) -> Floats:
    """The mean of `values` (region by time) in each group, from 0, as the model weighs them."""
    dataset, rates = result.dataset, as_rate(result, values)
    given = dataset.weights if dataset.exposure is None else dataset.exposure
    weights = np.where(np.isfinite(rates), 1.0 if given is None else given, 0)
    rows = np.asarray(groups)
    sums = np.zeros((rows.max() + 1, 2, rates.shape[1]))
    np.add.at(sums, rows, np.stack([np.nan_to_num(rates) * weights, weights], axis=1))
    total, weight = (sums if by_time else sums.sum(axis=2)).swapaxes(0, 1)
    return total / np.where(weight > 0, weight, np.nan)


def smoothed(result: View) -> Floats:
    """Each region's fitted rate over all times."""
    return mean_response(result, result.fitted, np.arange(len(result.dataset.ids)), by_time=False)


def rise(result: View, name: str) -> tuple[float, str]:
    """A round step in a covariate that suits its spread, and the words for it."""
    if (logged := re.fullmatch(r"log\((.+)\)", name)) and label(result, name) == name:
        return math.log(1.1), f"a rise of 10% in {logged[1]}"
    spread = float(np.nanstd(result.dataset.variable(name)))
    step = 1.0 if 0.3 <= spread <= 30 or not spread else 10.0 ** round(math.log10(spread))
    return step, f"a rise of {round_number(step)} in {label(result, name)}"


def percent_change(result: View, name: str, slopes: ArrayLike) -> Floats:
    """In a count, for that `rise`."""
    return 100 * (as_slope(result, np.asarray(slopes) * rise(result, name)[0]) - 1)


def more_or_fewer(change: float) -> str:
    return f"{number(abs(change), 2)}% {'fewer' if change < 0 else 'more'}"


def _base(result: View) -> int:
    """The least exposure that gives about one event or more."""
    dataset = result.dataset
    if dataset.exposure is None:
        return 1
    rate = np.nansum(dataset.y) / np.nansum(dataset.exposure)
    return next((base for base in _BASES if base * rate >= 0.3), _BASES[-1])
