"""The best linear prediction of series that have their own level and a persistent error."""

import numpy as np

from mrf_core.model.arrays import Floats
from mrf_core.regression.whitening import Persistence, inverse_root


def krige(
    values: Floats,
    weights: Floats,
    times: Floats,
    new: Floats,
    persistence: Persistence,
    effects: int,
) -> tuple[Floats, Floats, Floats]:
    """For (N, T, columns) of series, with weight 0 at missing cells, at the `new` times.

    Gives the series' own level (and trend) there, and their persistent error at a weight of 1,
    each (N, new, columns). Then (N, new, 3): over the noise variance, the error variance of a new
    value of weight w is the first, plus the second over √w, plus the third over w.
    """
    both = np.r_[times, new]
    columns = np.vander((both - times.mean()) / (np.ptp(times) or 1.0), effects, increasing=True)
    old_columns, new_columns = np.split(columns, [len(times)])
    level = np.zeros((len(values), len(new), values.shape[2]))
    error, variance = np.zeros_like(level), np.zeros((len(values), len(new), 3))
    masks, pattern = np.unique(weights > 0, axis=0, return_inverse=True)
    for index, seen in enumerate(masks):
        regions = np.flatnonzero(pattern == index)
        root = np.sqrt(weights[regions][:, seen, None])
        own, series = root * old_columns[seen], root * values[regions][:, seen]
        precision = np.linalg.inv(persistence.correlation(times[seen], times[seen]))
        link = persistence.share * np.exp(-np.abs(new[:, None] - times[seen]) / persistence.reach)
        reach = link @ precision
        weighted = (precision @ own).transpose(0, 2, 1)
        half = inverse_root(weighted @ own)
        fitted = half @ half @ weighted @ series
        level[regions], error[regions] = new_columns @ fitted, reach @ (series - own @ fitted)
        direct, carried = new_columns @ half, reach @ own @ half
        variance[regions, :, 0] = (direct**2).sum(axis=2)
        variance[regions, :, 1] = -2 * (direct * carried).sum(axis=2)
        variance[regions, :, 2] = (carried**2).sum(axis=2) + 1 - (reach * link).sum(axis=1)
    return level, error, variance
