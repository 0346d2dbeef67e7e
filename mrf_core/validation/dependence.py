"""Pesaran's (2004) CD test of whether regions' residuals move together."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from mrf_core.model.arrays import Floats
from mrf_core.posterior.view import View
from mrf_core.regression.baselines import RESIDUAL_ROWS, regression

FIT = "fit"
_FEWEST_TIMES = 3  # two points always have a correlation of 1 or -1
_PAIRS_AT_ONCE = 1_000_000
_COLUMNS = ["cd", "p", "correlation", "neighbors"]


def dependence(result: View) -> pd.DataFrame:
    dataset, rows = result.dataset, {FIT: fit_test(result)}
    if dataset.regressors.shape[2] and not result.settings.outcome.counted:
        for row in RESIDUAL_ROWS:
            residuals = regression(dataset, result.settings, row).residuals
            rows[row] = cd_test(residuals / np.nanstd(dataset.y), dataset.edges)
    return pd.DataFrame(rows.values(), pd.Index(list(rows), name="residuals"), _COLUMNS)


def fit_test(result: View) -> tuple[float, float, float, float]:
    """A count's residual is taken over the root of its mean."""
    dataset, fitted = result.dataset, result.fitted.to_numpy()
    counted = result.settings.outcome.counted
    scale = np.sqrt(fitted.clip(1e-12)) if counted else np.nanstd(dataset.y)
    return cd_test((dataset.y - fitted) / scale, dataset.edges)


def cd_test(residuals: Floats, edges: np.ndarray) -> tuple[float, float, float, float]:
    """The statistic, its p-value, and the mean correlation of all pairs and of neighbours.

    Each pair is compared at the times that both have. Residuals under 1e-9 are only rounding.
    """
    seen = np.isfinite(residuals)
    values = np.nan_to_num(residuals)
    values = seen * (values - (values.sum(axis=1) / seen.sum(axis=1).clip(1))[:, None])
    pairs, correlations, weighted = _sums_over_pairs(values, seen)
    if not pairs:
        return np.nan, np.nan, np.nan, np.nan
    statistic = weighted / np.sqrt(pairs)
    first, second = edges.T
    moments = _moments(values[first], seen[first], values[second], seen[second])
    near = _correlations(*((a * b).sum(axis=1) for a, b in moments))[0]
    near = near[np.isfinite(near)]
    among_neighbours = near.mean() if len(near) else np.nan
    return statistic, 2 * ndtr(-abs(statistic)), correlations / pairs, among_neighbours


def _sums_over_pairs(values: Floats, seen: np.ndarray) -> Floats:
    """Of 1, the correlation, and that times the root of the number of times."""
    length, sums = seen.shape[1], np.zeros(3)
    if length < _FEWEST_TIMES:
        return sums
    # Among complete regions, the sum over pairs follows from the square of the sum.
    sizes = np.linalg.norm(values, axis=1)
    is_complete = seen.all(axis=1) & (sizes > 1e-9)
    count, total = is_complete.sum(), (values[is_complete] / sizes[is_complete, None]).sum(axis=0)
    correlations = (total @ total - count) / 2
    sums += [count * (count - 1) / 2, correlations, np.sqrt(length) * correlations]
    others = np.flatnonzero(~is_complete & (sizes > 1e-9))
    for rows in np.array_split(others, 1 + len(others) * len(values) // _PAIRS_AT_ONCE):
        moments = _moments(values[rows], seen[rows], values, seen)
        correlation, times = _correlations(*(a @ b.T for a, b in moments))
        once = np.isfinite(correlation) & (is_complete | (np.arange(len(values)) > rows[:, None]))
        sums += [once.sum(), correlation[once].sum(), np.sqrt(times[once]) @ correlation[once]]
    return sums


def _moments(
    a: Floats, has_a: np.ndarray, b: Floats, has_b: np.ndarray
) -> list[tuple[Floats, Floats]]:
    """The factors whose products, summed over time, `_correlations` takes."""
    has_a, has_b = has_a * 1.0, has_b * 1.0
    return [(has_a, has_b), (a, has_b), (has_a, b), (a**2, has_b), (has_a, b**2), (a, b)]


def _correlations(*sums: Floats) -> tuple[Floats, Floats]:
    """With the number of times that each rests on."""
    times, a, b, aa, bb, ab = sums
    count = times.clip(1)
    aa, bb, ab = aa - a**2 / count, bb - b**2 / count, ab - a * b / count
    is_defined = (times >= _FEWEST_TIMES) & (np.minimum(aa, bb) > 1e-18)
    return ab / np.sqrt(np.where(is_defined, aa * bb, np.nan)), times
