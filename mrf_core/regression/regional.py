"""What each region's own data say of its coefficients, as departures from the pooled fit."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from mrf_core.caching import cached
from mrf_core.model.arrays import Floats
from mrf_core.model.coefficients import CoefficientUnits
from mrf_core.regression.cells import ONES, RESPONSE
from mrf_core.regression.curves import path_curves
from mrf_core.regression.identification import NOTHING
from mrf_core.regression.least_squares import Z
from mrf_core.regression.whitening import inverse_root
from mrf_core.regression.working import WorkingModel

_FEWEST_PERIODS = 3


@dataclass(frozen=True, eq=False)
class Regional:
    model: WorkingModel
    x: Floats  # (N, periods, p), whitened
    curves: Floats

    @classmethod
    def of(cls, model: WorkingModel) -> Regional:
        cells, pooled = model.cells, model.pooled.fit
        x, curves = pooled.data.values[:, :, pooled.varying], np.empty((len(cells.times), 0))
        if model.settings.paths:
            curves = path_curves(pooled.data, pooled.residuals, model.edges)
            columns = np.broadcast_to(curves, (len(x), *curves.shape))
            x = np.dstack([x, model.whitened(replace(cells, values=columns), by_time=False).values])
        return cls(model, x, curves)

    @cached
    def information(self) -> Floats:
        """(p,) of an average period."""
        return self._squares.sum(axis=0) / max(self.model.pooled.fit.data.present.sum(), 1)

    @cached
    def absorbed(self) -> NDArray[np.bool_]:
        """Time effects absorb the mean of a coefficient whose column is the same in all regions."""
        if not self.model.settings.time_effects:
            return np.zeros(self.x.shape[2], bool)
        left = self.model.pooled.fit.data.less_time_effects(self.x)
        return (left**2).sum(axis=(0, 1)) < NOTHING * self._squares.sum(axis=0)

    @cached
    def absorbed_shares(self) -> Floats:
        """(N, p) shares in such a mean, which is set as the pooled fit sets it."""
        return self.absorbed * self._squares / self._squares.sum(axis=0)

    @cached
    def units(self) -> CoefficientUnits:
        cells, pooled, count = self.model.cells, self.model.pooled, 1 + self.model.cells.covariates
        varying, grams = pooled.fit.varying, self.x.transpose(0, 2, 1) @ self.x
        mapping = np.zeros((self.x.shape[2], count))
        mapping[: len(varying)] = cells.to_data_units()[:count, varying].T
        offset = np.nan_to_num(pooled.coefficients[0, :count])
        if ONES in varying:
            offset[ONES] += pooled.coefficients[0, cells.controls] @ cells.centre[cells.controls]
        else:
            mapping[:, ONES] = 0.0
        sizes, axes = np.linalg.eigh(grams.sum(axis=0) / max(pooled.fit.data.present.sum(), 1))
        covariance = np.linalg.inv(grams + 0.01 * np.diag(self.information))
        own = np.einsum("nab,ntb,nt->na", covariance, self.x, pooled.fit.residuals, optimize=True)
        return CoefficientUnits(
            offset,
            mapping,
            axes * np.sqrt(sizes.clip(0)) @ axes.T,
            self.curves * cells.spread[RESPONSE],
            own,
            np.diagonal(covariance, axis1=1, axis2=2).copy(),
            self._shared_error(own),
        )

    @cached
    def _squares(self) -> Floats:
        return (self.x**2).sum(axis=1).clip(1e-100)

    def _shared_error(self, own: Floats) -> Floats:
        """The doubt about the map's mean slopes that the errors' model leaves out.

        Distant regions share shocks too, and a covariate can follow those by chance. That moves
        all regions' slopes together, by far more than the model allows on a large map. How much
        shows in how the periods disagree, about each region's own slopes.
        """
        cells, pooled = self.model.cells, self.model.pooled
        is_slope = pooled.fit.varying != ONES
        absorbed = np.flatnonzero(self.absorbed[: len(is_slope)][is_slope])
        errors = np.zeros(cells.values.shape[2] - 2)
        judged = np.delete(np.arange(len(errors)), absorbed)
        left = pooled.fit.residuals - np.einsum("ntc,nc->nt", self.x, own)
        errors[judged] = self._sandwich(np.dstack([pooled.fit.data.values[:, :, 1 + judged], left]))
        errors *= cells.spread[RESPONSE] / cells.spread[1:RESPONSE]
        if len(absorbed):
            errors[absorbed] = pooled.margins[0, 1 + absorbed] / Z
        return errors

    def _sandwich(self, values: Floats) -> Floats:
        """By column, before the residuals: the root of what it adds to the model's variance."""
        data = self.model.pooled.fit.data
        periods = int(data.present.any(axis=0).sum())
        if periods < _FEWEST_PERIODS or values.shape[2] == 1:
            return np.zeros(values.shape[2] - 1)
        values = data.less_time_effects(values) if self.model.settings.time_effects else values
        values = (self.model.spatial @ values.reshape(len(values), -1)).reshape(values.shape)
        seen = values * data.present[:, :, None]
        products = values.transpose(1, 2, 0) @ seen.transpose(1, 0, 2)
        information = products[:, :-1, :-1].sum(axis=0)
        size = np.sqrt(np.diag(information)) + 1e-100
        root = inverse_root(information / np.outer(size, size)) / size[:, None]
        influence = products[:, -1, :-1] @ root @ root.T
        # One period's worth went to the regions' own slopes, and one to the mean.
        sandwich = influence.var(axis=0) * len(influence) * (periods / (periods - 1)) ** 2
        sandwich *= (stdtrit(periods - 1, 0.975) / Z) ** 2
        return np.sqrt(np.maximum(sandwich - (root**2).sum(axis=1), 0))
