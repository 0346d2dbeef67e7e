"""The held-out check: how much of the regions' differences comes back in data that were left out.

In the part left out, d is what a region's coefficients add to the pooled fit, and r is the pooled
fit's residual. The *carry* is the slope of r on d: 1 if the differences come back in full, and 0 if
they were noise. Periods are the replicates, since neighbours share shocks. Where they are too few,
blocks of the map are.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from mrf_core.model.arrays import Floats
from mrf_core.model.dataset import Dataset
from mrf_core.model.settings import Settings
from mrf_core.regression.cells import effect_count

FEWEST_PERIODS = 6
CARRY_LIMITS = (-1, 2)  # where next to no difference was fitted, the ratio can be anything


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Sums over each replicate. With none, nothing was checked."""

    terms: Floats  # (replicates, terms + 1, terms + 1): products of each term's d, and r
    level: Floats  # (replicates, 2, 2): the same for a level that is judged by itself, if any

    @property
    def done(self) -> bool:
        return len(self.terms) > 0

    @property
    def gain(self) -> float:
        """The share of one regression's squared error that the regions' own coefficients save."""
        if not self.done:
            return np.nan
        total = (self.level if self.terms.shape[1] == 1 else self.terms).sum(axis=0)
        return float((2 * total[-1, :-1].sum() - total[:-1, :-1].sum()) / (total[-1, -1] + 1e-100))

    def table(self, terms: Sequence[str]) -> pd.DataFrame:
        rows = np.full((len(terms), 3), np.nan)
        if self.done:
            rows = np.vstack([_carry(part) for part in (self.level, self.terms) if len(part)])
        index = pd.Index(list(terms), name="coefficient")
        table = pd.DataFrame(rows, index, ["carry", "carry_low", "carry_high"])
        return table.assign(holds=table["carry_low"] > 0)


UNCHECKED = HeldOut(np.empty((0, 1, 1)), np.empty((0, 2, 2)))


def left_out(dataset: Dataset, settings: Settings) -> str:
    """What the check holds out: "periods", or where there is just one, "events" or "regions"."""
    if len(dataset.times) - effect_count(settings) > 1:
        return "periods"
    return "events" if settings.outcome.counted and len(dataset.times) == 1 else "regions"


def _carry(products: Floats) -> Floats:
    """(terms, 3): the slopes of r on all the d together, and their 95% intervals."""
    periods, total = len(products), products.sum(axis=0)
    size = np.sqrt(np.diag(total)[:-1])
    size = np.where(size > 1e-9 * np.sqrt(total[-1, -1]), size, np.inf)
    inverse = np.linalg.pinv(total[:-1, :-1] / np.outer(size, size)) / np.outer(size, size)
    carry = inverse @ total[-1, :-1]
    influence = (products[:, -1, :-1] - products[:, :-1, :-1] @ carry) @ inverse
    # Doubled, since each pair of periods enters twice: each is held out while the other is fitted.
    variance = 2 * periods / (periods - 1) * (influence**2).sum(axis=0)
    margin = stdtrit(periods - 1, 0.975) * np.sqrt(variance)
    return np.c_[carry, carry - margin, carry + margin].clip(*CARRY_LIMITS)
