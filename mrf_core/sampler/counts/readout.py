"""From the kernels' rows to the draws' (model/layout.py), in the data's units."""

import numpy as np

from mrf_core.model.arrays import Floats
from mrf_core.model.layout import INTERCEPT, SIGMA2, SLOPES, row_width
from mrf_core.model.scale import Scale
from mrf_core.sampler.counts.arrays import DISPERSION, Panel


class Readout:
    """Time effects are made to sum to zero, and to be uncorrelated with any covariate that is the
    same for all regions. The data cannot tell such a covariate's slope from the time effects, so
    only its differences between clusters mean anything, and this keeps the rest from wandering.
    """

    def __init__(
        self, panel: Panel, raw: Floats, scale: Scale, mean: Floats, log_rate: Floats, levels: bool
    ) -> None:
        """`raw` has the covariates and then the controls, and `mean` their prior means."""
        self._scale, self._mean, self._log_rate, self._levels = scale, mean, log_rate, levels
        first = int(not len(panel.basis))
        self._slopes = panel.leading - first
        self._times = np.arange(panel.leading, panel.leading + panel.periods)
        self._columns = np.setdiff1d(np.arange(first, len(panel.precision)), self._times)
        self._absorbed = _absorbed(scale.standardised(raw), panel.basis)

    def rows(self, theta: Floats) -> Floats:
        level, coefficients = self._coefficients(theta)
        rows = np.full((len(theta), row_width(self._slopes)), np.nan)
        rows[:, INTERCEPT] = level - coefficients @ self._scale.centre if self._levels else 0.0
        rows[:, SLOPES], rows[:, SIGMA2] = coefficients[:, : self._slopes], theta[:, DISPERSION]
        return rows

    def controls(self, theta: Floats) -> Floats:
        return self._coefficients(theta)[1][:, self._slopes :]

    def _coefficients(self, theta: Floats) -> tuple[Floats, Floats]:
        """The log rate at the covariates' means, and their coefficients."""
        level, coefficients = theta[:, 0], theta[:, self._columns] + self._mean
        if not len(self._times):
            return level + self._log_rate[0], coefficients / self._scale.spread
        absorbed = (theta[:, self._times] + self._log_rate) @ self._absorbed.T
        return level + absorbed[:, 0], (coefficients + absorbed[:, 1:]) / self._scale.spread


def _absorbed(columns: Floats, basis: Floats) -> Floats:
    """Takes time effects to their mean, and their slope on each column that all regions share."""
    highest, lowest = np.fmax.reduce(columns), np.fmin.reduce(columns)
    periods, count = highest.shape
    shared = np.flatnonzero(~(highest - lowest > 1e-8).any(axis=0))
    design = np.column_stack([np.ones(periods), highest[:, shared], basis[1:].T])
    design[np.isnan(highest).any(axis=1)] = 0.0
    absorbed = np.zeros((1 + count, periods))
    absorbed[np.r_[0, 1 + shared]] = np.linalg.pinv(design)[: 1 + len(shared)]
    return absorbed
