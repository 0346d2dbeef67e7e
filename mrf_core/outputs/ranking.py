"""The regions in the order of their smoothed rates, for a chart on any page."""

from typing import NamedTuple

import numpy as np

from mrf_core.model.arrays import Floats, Ints
from mrf_core.outputs.text import rates
from mrf_core.outputs.text.numbers import listed
from mrf_core.posterior.view import View

RANKING_TITLE = "Regions from lowest to highest"
_NAMED = 3


class Ranking(NamedTuple):
    names: list[str]
    values: Floats  # (3, N): the estimates, and the ends of their intervals
    overall: float
    unit: str

    @property
    def sides(self) -> Ints:
        """0, 1 or 2: whether an interval is below the whole map's rate, holds it or is above."""
        return (self.values[1:] > self.overall).sum(axis=0)

    @property
    def caption(self) -> str:
        below, _, above = np.bincount(self.sides, minlength=3)
        return (
            f"Of the 95% intervals, {above:,} lie above the whole map's line and {below:,} below. "
            "Where they overlap, the order is uncertain. "
            f"Highest: {listed(self.names[::-1][:_NAMED])}. Lowest: {listed(self.names[:_NAMED])}."
        )


def ranking_of(result: View) -> Ranking:
    values = rates.smoothed(result)
    order = np.argsort(values[0], kind="stable")
    names = [result.dataset.names[row] for row in order]
    return Ranking(names, values[:, order], rates.overall(result), rates.response(result))
