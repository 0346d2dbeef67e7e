"""Linear maps of series that take time and memory in proportion to their length."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mrf_core.model.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Filter:
    """Recursions over time, each applied to what the one before it gives:

    out = direct · in + reading · state,    and the next state = carry · state + gain · in
    """

    stages: Floats  # (stages, 4, N or 1, T): direct, reading, carry and gain
    skipped: int = 0  # the first times, which give 0 in every series

    def __call__(self, values: Floats) -> Floats:
        """(N or 1, T, columns) to (N, T - skipped, columns)."""
        rows = np.ascontiguousarray(values.transpose(2, 0, 1))
        for direct, reading, carry, gain in self.stages:
            rows = direct * rows + reading * carried(gain * rows, carry)
        return rows.transpose(1, 2, 0)[:, self.skipped :]

    def transposed(self, values: Floats) -> Floats:
        backward = Filter(self.stages[::-1, [0, 3, 2, 1], :, ::-1])
        return backward(np.pad(values[:, ::-1], ((0, 0), (0, self.skipped), (0, 0))))[:, ::-1]

    def of(self, series: Ints) -> Filter:
        return Filter(self.stages[:, :, series], self.skipped)

    @property
    def diagonal(self) -> Floats:
        """(N, T): how much each time's output moves with its own input."""
        return self.stages[:, 0].prod(axis=0)

    @property
    def inverse(self) -> Filter:
        """It takes the skipped times too, and gives 0 there."""
        direct, reading, carry, gain = self.stages[::-1].swapaxes(0, 1)
        back = 1 / np.where(direct > 0, direct, np.inf)
        stages = back, -back * reading, carry - back * reading * gain, back * gain
        return Filter(np.stack(stages, axis=1))


def carried(values: Floats, carry: Floats) -> Floats:
    """Along the last axis: the sum of the earlier values, each times every `carry` in between.

    That is one bidiagonal solve, for all the series end to end.
    """
    from scipy.linalg.lapack import dtbtrs

    if not values.any():
        return values
    sums, band = np.zeros(values.shape), np.zeros((*carry.shape, 2))
    sums[..., 1:], band[..., :-1, 1] = values[..., :-1], -carry[..., :-1]
    columns = sums.reshape(-1, carry.size).T
    return dtbtrs(band.reshape(-1, 2).T, columns, "L", "N", "U", True)[0].T.reshape(values.shape)


def fading_sums(values: Floats, times: Floats, reach: float) -> tuple[Floats, Floats]:
    """Along the last axis: the sums of the earlier and of the later values · exp(-lag / reach)."""
    decay = np.exp(-np.diff(times, prepend=-np.inf, append=np.inf) / reach)
    earlier, back = carried(values * decay[1:], decay[1:]), decay[-2::-1]
    return earlier, carried(values[..., ::-1] * back, back)[..., ::-1]


def on_grid(values: Floats, times: Floats, grid: Floats) -> Floats:
    """Along the last axis, with 0 at the grid's other times."""
    placed = np.zeros((*values.shape[:-1], len(grid)))
    placed[..., np.searchsorted(grid, times)] = values
    return placed
