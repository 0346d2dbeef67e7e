"""Coefficients as they are shown. The family turns them into rates, shares and ratios."""

import math
import re

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mrf_core.model.arrays import Floats
from mrf_core.outputs.text.numbers import number, round_number
from mrf_core.outputs.text.vocabulary import label, measure_of, worded
from mrf_core.posterior.view import View

_READABLE = 0.3  # the least typical value that a base must give


def response(result: View) -> str:
    """What a level measures: y, or its rate, such as "deaths per 100,000 population"."""
    per = base(result)
    return worded(result, measure_of(result).unit, base="unit of" if per == 1 else f"{per:,}")


def subject(result: View) -> str:
    """What an effect changes, such as "the rate of deaths"."""
    return worded(result, measure_of(result).subject)


def as_level(result: View, values: ArrayLike) -> Floats:
    """Values of the linear predictor, in the units of `response`."""
    return result.settings.outcome.inverse_link(np.asarray(values, dtype=float)) * base(result)


def as_predictor(result: View, levels: Floats) -> Floats:
    """The inverse of `as_level`."""
    return result.settings.outcome.link(levels / base(result))


def moved(result: View, levels: Floats, shift: Floats) -> Floats:
    """Values in the units of `response`, with `shift` added to the linear predictor."""
    return result.settings.outcome.moved(levels / base(result), shift) * base(result)


def as_slope(result: View, values: ArrayLike) -> Floats:
    """Slopes, or ratios for one more unit."""
    return result.settings.outcome.effect(np.asarray(values, dtype=float))


def points_unit(result: View) -> str:
    """Empty unless effects are also told as differences, such as percentage points."""
    ratio = result.settings.outcome.ratio
    return ratio.points if ratio else ""


def as_points(result: View, shifts: ArrayLike, groups: ArrayLike | None = None) -> Floats:
    """What `shifts` of the linear predictor add to the mean of each group, or of all regions."""
    rows = np.zeros(len(result.dataset.ids), int) if groups is None else groups
    means = mean_response(result, result.fitted, rows, by_time=False)
    return moved(result, means, np.asarray(shifts, dtype=float)) - means


def denominators(result: View) -> Floats:
    """By region and time: what y is counted among, or 1."""
    dataset = result.dataset
    return np.ones_like(dataset.y) if dataset.exposure is None else dataset.exposure


def as_rate(result: View, values: ArrayLike) -> Floats:
    """Values of y by region and time, in the units of `response`."""
    return np.asarray(values, dtype=float) * base(result) / denominators(result)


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
    """(3, N): each region's estimated rate over its times, and the ends of its interval."""
    return result.rates[["estimate", "low", "high"]].to_numpy().T * base(result)


def raw(result: View) -> Floats:
    return result.rates["raw"].to_numpy() * base(result)


def overall(result: View) -> float:
    """The whole map's rate, or its mean."""
    everywhere = np.zeros(len(result.dataset.ids), int)
    return float(mean_response(result, result.dataset.y, everywhere, by_time=False)[0])


def forecast_rates(result: View, forecast: pd.DataFrame) -> pd.DataFrame:
    """The mean, low and high of a table from `result.forecast`, in the units of `response`."""
    values = forecast[["mean", "low", "high"]].astype(float) * base(result)
    return values.div(forecast.get("exposure", 1), axis=0)


def rise(result: View, name: str) -> tuple[float, str]:
    """A round step in a covariate that suits its spread, and the words for it."""
    if (logged := re.fullmatch(r"log\((.+)\)", name)) and label(result, name) == name:
        return math.log(1.1), f"a rise of 10% in {logged[1]}"
    spread = float(np.nanstd(result.dataset.variable(name)))
    step = 1.0 if 0.3 <= spread <= 30 or not spread else 10.0 ** round(math.log10(spread))
    return step, f"a rise of {round_number(step)} in {label(result, name)}"


def percent_change(result: View, name: str, slopes: ArrayLike) -> Floats:
    """In the `subject`, for that `rise`."""
    return 100 * (as_slope(result, np.asarray(slopes) * rise(result, name)[0]) - 1)


def signed(change: float) -> str:
    return "+" * bool(change > 0) + number(change, 2)


def base(result: View) -> int:
    """How many of the denominator a rate is shown for."""
    dataset, bases = result.dataset, measure_of(result).bases
    if dataset.exposure is None:
        return bases[0]
    rate = np.nansum(dataset.y) / np.nansum(dataset.exposure)
    return next((per for per in bases if per * rate >= _READABLE), bases[-1])
