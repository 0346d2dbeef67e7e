"""What the count kernels work on.

    log mean_it = offset_it + B_t'u_i + (M_i v_i)_t,      v_it = columns_it'θ + θ[time t]

θ is the row of region i's cluster, u_i the region's own level and trend, and M_i takes out of v_i
what u_i could explain, under weights close to the Fisher information. That leaves u_i nearly
independent of θ, so that a region can change cluster without a new u_i.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrf_core.model.arrays import Floats

DISPERSION = -1  # the last entry of a cluster's row, after its coefficients


class Panel(NamedTuple):
    """A cluster's coefficients are: `leading` columns, `periods` time effects, the other columns.

    The first `own` of them are the cluster's alone. The rest, and the dispersion, are the same
    in every cluster's row. A missing cell is a zero whose offset makes its mean negligible.
    """

    y: Floats  # (N, T)
    offset: Floats  # (N, T)
    columns: Floats  # (columns, N, T), with M_i already applied
    basis: Floats  # (R, T) B: no rows, a level, or a level and a trend
    projector: Floats  # (N, R, T) P_i, where M_i = I - B'P_i
    leading: int
    periods: int  # T, or 0 without time effects
    own: int
    precision: Floats  # of each coefficient's normal prior, whose mean is 0
    effect_precision: Floats  # (R,) the same for u_i
    counts: Floats  # the distinct values of y
    tallies: Floats  # how many cells have each
    which_count: NDArray[np.int32]  # (N, T) positions in `counts`
    log_factorials: Floats  # (N,) Σ_t log y_it!


class Regions(NamedTuple):
    """A chain's values for each region. All but `effects` serve only proposals and the score."""

    effects: Floats  # (N, R) u_i
    anchors: Floats  # (N, R) near the mode of u_i; moved only in burn-in
    lone_evidence: Floats  # (N,) about the log evidence of the region as a cluster of one
    margins: Floats  # (2, N) what integrating u_i out adds to the log likelihood at u_i, and at
    # the anchor, by Laplace's method
