"""A panel less each region's means: all that the two least-squares rivals see of the data."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mrf_core.errors import InputError
from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.dataset import Dataset

_ROUNDING = 1e-12  # a relative size below which variation is taken for rounding error


@dataclass(frozen=True)
class WithinPanel:
    """Each region's sums of squares and products, over the times at which it is observed."""

    xx: Floats  # (N, P, P)
    xy: Floats  # (N, P)
    yy: Floats  # (N,)
    cells: int

    @property
    def regions(self) -> int:
        return len(self.yy)

    @property
    def covariates(self) -> int:
        return self.xy.shape[1]

    @property
    def mean_length(self) -> float:
        return self.cells / self.regions

    def own_slopes(self) -> Floats:
        return _solve(self.xx, self.xy)

    def group_slopes(self, labels: Ints, groups: int) -> Floats:
        """Pooled least squares in each group. An empty group gets zeros."""
        members = (labels == np.arange(groups)[:, None]).astype(float)
        return _solve(np.tensordot(members, self.xx, axes=1), members @ self.xy)

    def losses(self, slopes: Floats) -> Floats:
        """(N, G): each region's residual sum of squares under each group's slopes."""
        products = slopes[:, :, None] * slopes[:, None, :]
        quadratic = self.xx.reshape(self.regions, -1) @ products.reshape(len(slopes), -1).T
        return self.yy[:, None] - 2 * self.xy @ slopes.T + quadratic

    def log_variance(self, labels: Ints) -> float:
        """The log mean squared residual when each group has slopes of its own."""
        slopes = self.group_slopes(labels, int(labels.max()) + 1)[labels]
        return self.log_variance_at(slopes)

    def log_variance_at(self, least_squares_slopes: Floats) -> float:
        total = self.yy.sum()
        residual = total - (least_squares_slopes * self.xy).sum()
        return float(np.log(max(residual, _ROUNDING * total) / self.cells))


def within_panel(dataset: Dataset, *, scale_each_region: bool = False) -> WithinPanel:
    """Variables get unit variance over the whole panel, or else within each region."""
    values = np.concatenate([dataset.y[:, :, None], dataset.x], axis=2)
    centred = values - np.nanmean(values, axis=1, keepdims=True)
    size = np.nanmax(abs(values), axis=1, keepdims=True)
    varies = np.nanmax(abs(centred), axis=1, keepdims=True) > _ROUNDING * size
    _check_variation(dataset, varies.any(axis=(0, 1)))

    centred = (centred * varies)[:, :, varies.any(axis=(0, 1))]
    spread = np.sqrt(np.nanmean(centred**2, axis=1 if scale_each_region else (0, 1), keepdims=True))
    scaled = np.nan_to_num(centred / np.where(spread > 0, spread, 1))
    products = scaled.transpose(0, 2, 1) @ scaled
    cells = int(np.isfinite(dataset.y).sum())
    return WithinPanel(products[:, 1:, 1:], products[:, 1:, 0], products[:, 0, 0], cells)


def _solve(matrices: Floats, vectors: Floats) -> Floats:
    """Stacked normal equations, with the shortest solution where one is singular."""
    inverses = np.linalg.pinv(matrices, rcond=1e-10, hermitian=True)
    return (inverses @ vectors[..., None])[..., 0]


def _check_variation(dataset: Dataset, varies: NDArray[np.bool_]) -> None:
    if not varies[1:].any():
        raise InputError(
            "This method groups regions by their slopes, so it needs a covariate that changes "
            "over time. Add one, or use MFM or DP, which can group by level."
        )
    if not varies[0]:
        raise InputError(
            f"{dataset.y_name} never changes within a region, so every slope is zero. "
            "Use MFM or DP, which can group by level."
        )
