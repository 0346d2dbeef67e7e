"""Each region's own coefficients, as our sampler draws them: β = μ[z] + basis · weights + u."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrf_core.model.arrays import Floats, Ints

_FEWEST_REGIONS, _SIZE_PER_ROOT = 3, 0.7  # 5 of 48 regions, 13 of 344 and 39 of 3,000
_FEW_SIDES = 5


class Block(IntEnum):
    """What a column of the basis stands for. Saved runs hold these numbers."""

    MEAN = 0
    VARIABLE = 1  # of `explain`
    SIDE = 2  # of `border`
    GRAPH = 3  # smooth between neighbours
    DISTANCE = 4  # smooth between centres


class Basis(NamedTuple):
    columns: Floats  # (N, K), with a constant first
    frequency: Floats  # (K,) of a smooth shape, over the lowest in its block. Otherwise 0.
    block: Ints  # (K,)

    @property
    def amplitude(self) -> Ints:
        """(K,): which of the learned amplitudes sizes each weight, or -1 if its prior is wide."""
        many_sides = (self.block == Block.SIDE).sum() > _FEW_SIDES
        learned = self.block >= (Block.SIDE if many_sides else Block.GRAPH)
        return np.where(learned, np.searchsorted(np.unique(self.block[learned]), self.block), -1)


class CoefficientUnits(NamedTuple):
    """There are p coefficients: a level if clusters have one, the slopes, then slopes on curves.

    They are kept as small departures from the pooled fit, which single precision holds well.
    """

    offset: Floats  # (1 + covariates,) the pooled fit in the data's units, at the controls' means
    mapping: Floats  # (p, 1 + covariates): what each coefficient adds to those
    metric: Floats  # (p, p): after it, length is the change in a period's fit, over the noise
    curves: Floats  # (T, curves) in the data's units
    own: Floats  # (N, p) estimates from each region's data alone
    own_variance: Floats
    # (covariates + controls,) standard errors in the data's units that all regions share, beyond
    # those of the draws.
    shared_error: Floats

    @property
    def first_curve(self) -> int:
        return len(self.metric) - self.curves.shape[1]

    @property
    def term(self) -> Ints:
        """(p,): each coefficient's row of the check. All the curves make one path."""
        return np.minimum(np.arange(len(self.metric)), self.first_curve)


class SpreadDraws(NamedTuple):
    """The leading axes are draws, or chains and draws."""

    coefficients: NDArray[np.float32]  # (..., N, p) β
    weights: Floats  # (..., p, K) of the basis
    spreads: Floats  # (..., p, 2 + 2 · amplitudes): σ and 1/ν of u, then each τ and κ
    lam: Floats  # (...)


def smallest_regime(regions: int) -> int:
    """A cluster of fewer regions is a handful of outliers."""
    wanted = max(_FEWEST_REGIONS, int(np.ceil(_SIZE_PER_ROOT * np.sqrt(regions))))
    return max(min(wanted, regions // 3), 1)
