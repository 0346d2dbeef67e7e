"""How far a region's counts have lately run above or below its fitted rate."""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np

from mrf_core.model.arrays import Floats
from mrf_core.regression.filters import fading_sums, on_grid

_REACHES = (0.5, 1.5, 5.0)  # in steps
_PRIOR_EVENTS = (np.inf, 1000.0, 100.0, 10.0, 1.0)


class Drift(NamedTuple):
    """The ratio of nearby counts to their means, after adding `prior` events to both."""

    counts: Floats  # (N, T), 0 where missing
    means: Floats
    times: Floats
    reach: float
    prior: float

    @classmethod
    def of(cls, counts: Floats, means: Floats, times: Floats) -> Drift:
        """With the reach and prior that best predict each time from the earlier ones."""
        step = float(np.median(np.diff(times))) if len(times) > 1 else 1.0
        data = np.nan_to_num(counts), np.nan_to_num(means), times
        tried = [cls(*data, r * step, prior) for prior, r in product(_PRIOR_EVENTS, _REACHES)]
        return max(tried, key=cls._score)

    def at(self, new: Floats) -> Floats:
        """(N, new)."""
        both = np.union1d(self.times, new)
        values = on_grid(np.array([self.counts, self.means]), self.times, both)
        counts, means = sum(fading_sums(values, both, self.reach), values)
        return (1 + (counts - means) / (means + self.prior))[:, np.searchsorted(both, new)]

    def _score(self) -> float:
        counts, means = fading_sums(np.array([self.counts, self.means]), self.times, self.reach)[0]
        ratios = 1 + (counts - means) / (means + self.prior)
        return float((self.counts * np.log(ratios) - self.means * ratios).sum())
