"""The draws of every region's coefficients, under any model.

Without spread, the field and the scatter are 0, and a region has its cluster's coefficients.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mrf_core.caching import cached
from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.coefficients import Basis, Block, CoefficientUnits
from mrf_core.model.dataset import Dataset
from mrf_core.model.layout import COEFFICIENTS, INTERCEPT
from mrf_core.posterior.partitions import evenly
from mrf_core.posterior.run import Draws
from mrf_core.regression.least_squares import group_means

_MOST_VALUES, _FEWEST_DRAWS = 4e6, 100  # for each chain


@dataclass(eq=False)
class Sample:
    """Evenly spaced draws, one chain after another."""

    draws: Draws
    units: CoefficientUnits
    basis: Basis | None
    dataset: Dataset

    @cached
    def chosen(self) -> Ints:
        """Their places among all the draws."""
        chains, kept, _ = self.draws.labels.shape
        most = max(int(_MOST_VALUES / self.units.own.size / 4), _FEWEST_DRAWS)
        return (np.arange(chains)[:, None] * kept + evenly(np.arange(kept), most)).ravel()

    @cached
    def labels(self) -> NDArray[np.signedinteger]:
        return self.draws.partitions[self.chosen]

    @cached
    def rows(self) -> Ints:
        """(draws, N): each region's row of `cluster_means`."""
        return self.draws.first_rows.ravel()[self.chosen, None] + self.labels

    @cached
    def cluster_means(self) -> Floats:
        """(rows, p). The paper's sampler gives them in the data's units only."""
        draws, units = self.draws, self.units
        if draws.means is not None:
            return draws.means
        lines, first = draws.parameters[:, COEFFICIENTS] - units.offset, units.first_curve
        if self.dataset.controls:
            moved = np.concatenate(draws.common) @ self.typical[len(self.dataset.x_names) :]
            lines[:, INTERCEPT] += moved.repeat(draws.cluster_counts.ravel())
        used = slice(lines.shape[1] - first, None)
        means = np.zeros((len(lines), len(units.metric)))
        means[:, :first] = np.linalg.solve(units.mapping[:first, used].T, lines[:, used].T).T
        for rows in self.rows if units.curves.size else ():  # older runs did not keep their paths
            labels = rows - rows.min()
            means[rows, first:] = group_means(units.own[:, first:], labels)[labels]
        return means

    @cached
    def coefficients(self) -> NDArray[np.floating]:
        """(draws, N, p)."""
        if self.draws.spread is None:
            return self.cluster_means[self.rows]
        return self._of_chosen(self.draws.spread.coefficients)

    @cached
    def means(self) -> Floats:
        return self.coefficients.mean(axis=0, dtype=float)

    @cached
    def controls(self) -> Floats:
        """(draws, controls), in the data's units."""
        if not self.dataset.controls:
            return np.empty((len(self.chosen), 0))
        return self._of_chosen(self.draws.common)

    @cached
    def typical(self) -> Floats:
        """The pooled mean of each covariate and control."""
        return np.nanmean(self.dataset.regressors, axis=(0, 1))

    @cached
    def scales(self) -> list[Floats]:
        """By term, (p, any): after it, length is in the data's units.

        A level is read at the typical covariates, and a path as its root mean square over time.
        """
        units, first = self.units, self.units.first_curve
        ends = np.eye(units.mapping.shape[1])
        ends[1:, INTERCEPT] = self.typical[: len(ends) - 1]
        scales = [units.mapping @ ends[:, [place - first]] for place in range(first)]
        if units.curves.size:
            root = np.linalg.qr(units.curves / np.sqrt(len(units.curves))).R.T
            scales.append(np.vstack([np.zeros((first, root.shape[1])), root]))
        return scales

    @cached
    def own_noise(self) -> Floats:
        """By term: the variance of a typical region's own estimate."""
        usual = np.median(self.units.own_variance, axis=0)
        return np.array([usual @ (scale**2).sum(axis=1) for scale in self.scales])

    def variances(self, values: NDArray[np.floating]) -> Floats:
        """(terms, draws): over the regions, of (draws, N, p) values, in the data's units."""
        return np.array([(values @ scale).var(axis=1).sum(axis=1) for scale in self.scales])

    def weights(self, *blocks: Block) -> Floats:
        """(draws, columns of these blocks, p)."""
        assert self.basis is not None and self.draws.spread is not None
        weights = self._of_chosen(self.draws.spread.weights)
        return weights[:, :, np.isin(self.basis.block, blocks)].swapaxes(1, 2)

    def part(self, chosen: Ints, *blocks: Block) -> Floats:
        """(chosen draws, N, p): what these blocks of the basis come to."""
        assert self.basis is not None
        columns = self.basis.columns[:, np.isin(self.basis.block, blocks)]
        return np.tensordot(self.weights(*blocks)[chosen], columns, (1, 1)).swapaxes(1, 2)

    def _of_chosen(self, values: np.ndarray) -> np.ndarray:
        flat = values.reshape(self.draws.log_likelihood.size, *values.shape[2:])
        return flat if len(flat) == len(self.chosen) else flat[self.chosen]


def signed(gaps: Floats) -> Floats:
    """(draws, ..., any) as (draws, ...). A gap between paths is read along its mean direction."""
    if gaps.shape[-1] == 1:
        return gaps[..., 0]
    mean = gaps.mean(axis=0)
    return (gaps * mean).sum(axis=-1) / (np.linalg.norm(mean, axis=-1) + 1e-100)
