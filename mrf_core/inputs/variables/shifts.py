"""Counting steps along the time axis, for lags, leads and the time since an event."""

import numpy as np
from numpy.typing import NDArray

from mrf_core.model.arrays import Floats, Ints

# Times since an event that lie beyond any window.
NEVER, ALWAYS = -1e6, 1e6


def long_steps(times: Floats) -> NDArray[np.bool_]:
    steps = np.diff(times)
    return steps > 1.5 * steps.min(initial=np.inf)


def is_uneven(times: Floats) -> bool:
    """Whether long steps are the table's habit, and not times that it skips."""
    long = long_steps(times)
    return bool(long.any() and long.mean() >= 0.5)


def ticks_of(times: Floats, like: Floats) -> Ints:
    """Each time's number on an axis spaced as `like` is. A skipped time has a number too."""
    steps = np.diff(like if len(like) > 1 else times)
    if not len(steps):
        return np.zeros(len(times), np.int64)
    step = steps.max() if is_uneven(like) else np.quantile(steps, 0.5, method="lower")
    return np.r_[0, np.round(np.diff(times) / step).clip(1).cumsum()].astype(np.int64)


def shifted(values: np.ndarray, ticks: Ints, steps: int, blank: float = np.nan) -> np.ndarray:
    """The values of so many `steps` before, along the last axis."""
    source = np.searchsorted(ticks, ticks - steps).clip(max=len(ticks) - 1)
    return np.where(ticks[source] == ticks - steps, values[..., source], blank)


def time_since_start(policy: Floats, ticks: Ints) -> Floats:
    """Steps since each region's `policy` was first 1. NaN from its last 0 until that is known."""
    on, off = policy == 1, policy == 0
    has_begun = np.maximum.accumulate(on, axis=1)
    is_yet_to_come = np.maximum.accumulate((off & ~has_begun)[:, ::-1], axis=1)[:, ::-1]
    since = (ticks - ticks[on.argmax(axis=1), None]).astype(float)
    since[~is_yet_to_come.any(axis=1)] = ALWAYS
    since[~on.any(axis=1)] = NEVER
    return np.where(has_begun | is_yet_to_come, since, np.nan)


def in_bin(times: str, since: Floats) -> Floats:
    """1 or 0, for `times` such as "=2" and "<=-3". A region that never starts is in no bin."""
    at = int(times.lstrip("<>="))
    inside = {"<": (since <= at) & (since > NEVER / 2), ">": since >= at, "=": since == at}
    return np.where(np.isnan(since), np.nan, inside[times[0]])
