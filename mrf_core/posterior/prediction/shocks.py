"""What regions share at a time, carried to times that were not seen."""

from itertools import product

import numpy as np
from scipy.special import softmax, stdtrit

from mrf_core.model.arrays import Floats
from mrf_core.posterior.prediction.kriging import krige
from mrf_core.regression.whitening import INDEPENDENT, Persistence, whitening

_REACHES = (1.0, 4.0, 100.0)  # in steps
_NOISE = (0.01, 1.0)  # over the variance of one step of the persistent part


def shocks_at(shocks: Floats, times: Floats, new: Floats) -> tuple[Floats, Floats]:
    """For (series, T) of shocks: (series, new) means, and variances for a normal interval.

    One short series cannot say whether it trends or persists, so models of each kind are averaged,
    by how well they predicted each of its values from the earlier ones.
    """
    step = float(np.median(np.diff(times))) if len(times) > 1 else 1.0
    kinds = [INDEPENDENT] + [
        Persistence(1 / (1 - noise * np.expm1(-2 / reach)), reach * step)
        for reach, noise in product(_REACHES, _NOISE)
    ]
    weights, values = np.ones(shocks.shape), shocks[:, :, None]
    scores, means, variances = [], [], []
    most = 2 if len(times) > 3 else 1
    for persistence, effects in product(kinds, range(1, most + 1)):
        periods = whitening(weights[:1], times, persistence, effects)
        squares, degrees = periods(values)[:, :, 0] ** 2, max(len(times) - effects, 1)
        fit = (len(times) - most) / 2 * np.log(squares[:, most - effects :].sum() + 1e-100)
        scores.append(np.log(periods.diagonal[0, most:]).sum() - fit)
        level, error, variance = krige(values, weights, times, new, persistence, effects)
        means.append((level + error)[:, :, 0])
        widening = (stdtrit(degrees, 0.975) / 1.96) ** 2
        variances.append(squares.sum(axis=1)[:, None] / degrees * variance.sum(axis=2) * widening)
    shares = softmax(scores)
    mean = np.tensordot(shares, means, 1)
    variance = np.tensordot(shares, np.array(variances) + (np.array(means) - mean) ** 2, 1)
    place = np.searchsorted(times, new).clip(max=len(times) - 1)
    seen = times[place] == new
    return np.where(seen, shocks[:, place], mean), np.where(seen, 0.0, variance)
