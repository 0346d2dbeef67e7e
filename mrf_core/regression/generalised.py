"""Any family as a linear model: the working response and weights of iterated least squares."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrf_core.caching import cached
from mrf_core.families import Family
from mrf_core.families.family import Scatter
from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.dataset import Dataset
from mrf_core.regression.cells import RESPONSE, Cells
from mrf_core.regression.whitening import inverse_root, root_for

MOST_STEPS, SETTLED = 25, 1e-4
_LARGEST_STEP = 3.0  # in a linear predictor
_FAR = 100.0  # a predictor beyond any real one, whose mean does not overflow
_LEAST_INFORMATION = 1e-6  # where the predictor of a region with no events stops drifting
_DISPERSIONS = np.log([1e-7, 100.0])
_TIE = 1e-3  # where the data say nothing of the dispersion, there is none


class Expansion(NamedTuple):
    """A point about which the likelihood is taken as normal."""

    predictor: Floats  # (N, T)
    dispersion: float


@dataclass(frozen=True, eq=False)
class Outcome:
    """A dataset's response under a family that has a link."""

    dataset: Dataset
    family: Family

    @cached
    def seen(self) -> NDArray[np.bool_]:
        return np.isfinite(self.dataset.y)

    @cached
    def y(self) -> Floats:
        return np.nan_to_num(self.dataset.y)

    @cached
    def size(self) -> Floats:
        """The exposure or the trials. 1 where there is none."""
        size = self.dataset.exposure
        return np.ones(self.y.shape) if size is None else np.nan_to_num(size, nan=1.0)

    @property
    def largest(self) -> Floats:
        """What y cannot exceed. Huge if it has no bound."""
        return self.mean(np.full(self.y.shape, _FAR))

    @property
    def scatter(self) -> Scatter:
        assert self.family.scatter is not None
        return self.family.scatter

    def mean(self, predictor: Floats) -> Floats:
        return self.size * self.family.inverse_link(predictor)

    def variance(self, mean: Floats, dispersion: float) -> Floats:
        return self.scatter.variance(mean, np.asarray(float(dispersion)), self.size)

    def start(self) -> Expansion:
        """Halfway between each cell and its region's mean, which is kept off the range's ends."""
        totals, sizes = self.y.sum(axis=1), (self.size * self.seen).sum(axis=1)
        overall = (totals.sum() + 0.1) / (sizes.sum() + 0.2)
        own = (totals + 0.1) / (sizes + 0.1 / overall)
        return Expansion(self.family.link((self.y / self.size + own[:, None]) / 2), 0.1)

    def working(self, at: Expansion) -> tuple[Floats, Floats]:
        """Residuals on the scale of the link, and their weights. Links are canonical."""
        mean = self.mean(np.minimum(at.predictor, _FAR))
        plain, whole = (self.variance(mean, d).clip(_LEAST_INFORMATION) for d in (0, at.dispersion))
        return self.seen * (self.y - mean) / plain, self.seen * plain**2 / whole

    def shifts(self, predictor: Floats, groups: Ints, pseudo: float) -> Floats:
        """What to add to each group's cells for their means to sum to their y, plus `pseudo`."""
        groups = np.broadcast_to(groups, self.y.shape)

        def totals(values: np.ndarray) -> np.ndarray:
            return np.bincount(groups[self.seen], values[self.seen], groups.max() + 1)

        most = totals(self.largest)
        wanted = np.minimum(totals(self.y) + pseudo, most - pseudo)
        shifts = totals(self.start().predictor - predictor) / np.maximum(totals(self.seen), 1)
        for _ in range(MOST_STEPS):
            mean = self.mean(np.minimum(predictor + shifts[groups], _FAR))
            slope = totals(self.variance(mean, 0.0))
            step = ((wanted - totals(mean)) / (slope + 1e-100)).clip(-_LARGEST_STEP, _LARGEST_STEP)
            shifts += step * (most > 0)
            if np.abs(step[most > 0]).max() < SETTLED**2:
                break
        return shifts

    def cells(self, at: Expansion) -> Cells:
        residuals, weights = self.working(at)
        return replace(self._cells.with_response(at.predictor + residuals), weights=weights)

    def stepped(self, at: Expansion, step: Floats, spent: Floats | int) -> Expansion:
        """`spent` is how many parameters each region has of its own."""
        from scipy.optimize import minimize_scalar

        predictor = at.predictor + self.seen * np.clip(step, -_LARGEST_STEP, _LARGEST_STEP)
        found = minimize_scalar(
            lambda log: _TIE * log - self.log_likelihood(Expansion(predictor, np.exp(log)), spent),
            bounds=_DISPERSIONS,
            method="bounded",
            options={"xatol": 1e-4},
        )
        return Expansion(predictor, float(np.exp(found.x)))

    def log_likelihood(self, at: Expansion, spent: Floats | int) -> float:
        """With Cox and Reid's allowance for the regions' own parameters."""
        seen, mean = self.seen, self.mean(at.predictor)
        fit = self.scatter.log_likelihood(self.y[seen], mean[seen], at.dispersion, self.size[seen])
        information = self.working(at)[1].sum(axis=1)
        return fit - float((spent * np.log(information + 1e-100)).sum()) / 2

    @cached
    def _cells(self) -> Cells:
        cells = Cells.of(self.dataset)
        centre, spread = np.r_[cells.centre[:RESPONSE], 0.0], np.r_[cells.spread[:RESPONSE], 1.0]
        return replace(cells, centre=centre, spread=spread)


class OwnFit(NamedTuple):
    fitted: Floats  # (N, T)
    own: Floats  # (N, own columns)
    covariance: Floats  # (N, own columns, own columns)


def fit_with_own(
    response: Floats, weights: Floats, own: Floats, ridge: Floats, common: Floats, by_time: bool
) -> OwnFit:
    """Weighted least squares in which each region has its own coefficients, shrunk by `ridge`."""
    weighted, first = own * weights[:, :, None], weights.shape[1] * by_time
    root = inverse_root(weighted.mT @ own + np.diag(ridge))
    along = (weighted @ root).mT  # (N, own, T)
    size = np.r_[weights.sum(axis=0)[:first], np.tensordot(weights, common**2)]
    size = np.sqrt(np.where(size > 0, size, np.inf))[:, None]

    def lines(slopes: Floats) -> Floats:
        return common @ (slopes / size)[first:] + ((slopes / size)[:first] if by_time else 0.0)

    def pulls(values: Floats) -> Floats:
        left = weights[:, :, None] * values - along.mT @ (along @ values)
        return np.r_[left.sum(axis=0)[:first], np.tensordot(common, left, ((0, 1), (0, 1)))] / size

    wanted = pulls(response[:, :, None])
    half = root_for(lambda slopes: pulls(lines(slopes)), wanted)
    shared = lines(half @ (half.T @ wanted))[:, :, 0]
    coefficients = (root @ (along @ (response - shared)[:, :, None]))[:, :, 0]
    return OwnFit(shared + np.einsum("ntc,nc->nt", own, coefficients), coefficients, root @ root)
