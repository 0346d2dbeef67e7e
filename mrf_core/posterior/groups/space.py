"""Clusters as points, so that distance is how differently two of them would fit a region."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from mrf_core.caching import cached
from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.layout import COEFFICIENTS
from mrf_core.posterior.partitions import Labels, evenly
from mrf_core.posterior.run import Draws
from mrf_core.regression import kmeans
from mrf_core.regression.cells import ONES
from mrf_core.regression.curves import period_scores
from mrf_core.regression.error_model import residuals_by_time
from mrf_core.regression.linear import Refit
from mrf_core.regression.whitening import group_sums

_LABELS = 1.5e6  # that are looked at, within these numbers of draws
_FEWEST_DRAWS, _MOST_DRAWS = 240, 2000
_STEPS_OF_A_SCALE = 10  # clusters


@dataclass(frozen=True, eq=False)
class ClusterSpace:
    """The axes are the level, the slopes and the path, as far as the model has them.

    A level is read at the regions' own covariates, against the pooled line: at any other point it
    would be mostly a slope's extrapolation. Slopes count by how much the covariates move.
    """

    to_cells: Floats  # from an intercept and slopes in the data's units
    pooled: Floats  # the pooled intercept and slopes, in the units of `Cells`
    centres: Floats  # (N, 1 + covariates): each region's means. No columns if there is no level.
    mapping: Floats  # (covariates, axes)
    own: Floats  # (N, axes): where each region's own data put it
    information: Floats  # (N, axes of the level and slopes): the weight of each entry of `own`
    level_errors: Floats  # (N,) the standard error of the level in `own`
    path_scores: Floats  # (N, periods): a set's path is their sum over that of the weights
    path_weights: Floats

    @classmethod
    def of(cls, pooled: Refit, paths: bool) -> ClusterSpace:
        cells, fit, count = pooled.cells, pooled.fit, 1 + pooled.cells.covariates
        data, residuals = fit.data, fit.residuals
        x, centres = data.values[:, :, cells.slopes], np.empty((len(residuals), 0))
        levels = scores = weights = centres
        errors = np.empty(0)
        if ONES in fit.varying:  # whitening would hide levels that a map of the data shows
            values = np.dstack([cells.values[:, :, :count], residuals_by_time(cells, fit)])
            shares = (
                cells.weights[:, :, None]
                / np.maximum(cells.weights.sum(axis=1), 1e-100)[:, None, None]
            )
            means = (values * shares).sum(axis=1)
            within = (values - means[:, None]) * np.sqrt(cells.weights / cells.weights.mean())[
                :, :, None
            ]
            x, residuals, (centres, levels) = (
                within[:, :, 1:-1],
                within[:, :, -1],
                np.split(means, [count], 1),
            )
            errors = _level_errors(residuals, cells.weights / cells.weights.mean())
        spreads, vectors = np.linalg.eigh(
            np.einsum("nta,ntb->ab", x, x) / max(data.present.sum(), 1)
        )
        sizes = np.sqrt(np.maximum(spreads, 1e-20))
        x = x @ (vectors / sizes)
        gram = x.transpose(0, 2, 1) @ x + np.eye(x.shape[2])
        slopes = np.linalg.solve(gram, np.einsum("ntc,nt->nc", x, residuals)[:, :, None])[:, :, 0]
        own = np.c_[levels, slopes]
        information = np.c_[np.ones(levels.shape), np.diagonal(gram, axis1=1, axis2=2)]
        if paths:
            scores, weights = period_scores(data, residuals)
            scores *= np.sqrt(weights.mean() / scores.shape[1])
            own = np.c_[own, scores / (weights + weights.mean() / 10)]
        to_cells = np.linalg.inv(cells.to_data_units()[:count, :count]).astype(float)
        line = to_cells @ np.nan_to_num(pooled.coefficients[0, :count])
        return cls(
            to_cells, line, centres, vectors * sizes, own, information, errors, scores, weights
        )

    @property
    def has_level(self) -> bool:
        return self.centres.size > 0


def _level_errors(residuals: Floats, weights: Floats) -> Floats:
    """From the scatter of each region about its mean, less what all regions share."""
    root = np.sqrt(weights)
    left = residuals - root * (root * residuals).sum(axis=0) / weights.sum(axis=0)
    squares, degrees = (left**2).sum(axis=1), ((weights > 0).sum(axis=1) - 1).clip(0)
    variance = (squares + 2 * squares.sum() / max(degrees.sum(), 1)) / (degrees + 2)
    return np.sqrt(variance / np.maximum(weights.sum(axis=1), 1e-100))


def follows_a_scale(draws: Draws) -> bool:
    """Whether the sampler holds so many clusters that they can only be steps on a scale."""
    return bool(draws.cluster_counts.mean() > _STEPS_OF_A_SCALE)


@dataclass(frozen=True, eq=False)
class ClusterSample:
    """Evenly spaced draws of every chain, with their clusters numbered straight through.

    Where levels follow a scale, which step a region lands on is arbitrary, and the rest of its
    level goes into its errors. With `own_levels` that rest is counted too.
    """

    space: ClusterSpace
    chains: int
    rows: Ints  # (draws, N): each region's cluster
    parameters: Floats  # (clusters, a row of model/layout.py)
    own_levels: bool
    emphasis: Floats | float = 1.0  # on each covariate

    @classmethod
    def of(cls, draws: Draws, space: ClusterSpace, own_levels: bool) -> ClusterSample:
        chains, kept, regions = draws.labels.shape
        room = np.clip(_LABELS / regions, _FEWEST_DRAWS, _MOST_DRAWS)
        chosen = evenly(np.arange(kept), max(int(room) // chains, 8))
        counts, first = draws.cluster_counts[:, chosen].ravel(), draws.first_rows[:, chosen].ravel()
        starts = counts.cumsum() - counts
        rows = draws.labels[:, chosen].reshape(-1, regions) + starts[:, None].astype(np.int32)
        parameters = draws.parameters[np.repeat(first - starts, counts) + np.arange(counts.sum())]
        return cls(space, chains, rows, parameters, own_levels and space.has_level)

    @cached
    def sizes(self) -> Floats:
        return np.bincount(self.rows.ravel()).astype(float)

    @cached
    def draw(self) -> Ints:
        """Which draw each cluster is from."""
        return np.searchsorted(self.rows.min(axis=1), np.arange(len(self.sizes)), side="right") - 1

    @cached
    def lines(self) -> Floats:
        """(clusters, 1 + covariates): the level and slopes, less the pooled ones."""
        space = self.space
        lines = self.parameters[:, COEFFICIENTS] @ space.to_cells.T - space.pooled
        if space.has_level:
            centres = self._members.T @ space.centres
            lines[:, 0] = (centres * lines).sum(axis=1) / np.maximum(centres[:, 0], 1e-100)
        return self.centred(lines)

    @cached
    def points(self) -> Floats:
        """(clusters, axes), about the mean of their draw."""
        space = self.space
        points = np.c_[
            self.lines[:, : int(space.has_level)], self.lines[:, 1:] * self.emphasis @ space.mapping
        ]
        if space.path_scores.size:
            weights = self._members.T @ space.path_weights + space.path_weights.mean() / 10
            points = np.c_[points, self._members.T @ space.path_scores / weights]
        return self.centred(points)

    @cached
    def region_points(self) -> Floats:
        return self._with_own_levels(self.region_means(self.points))

    @cached
    def region_lines(self) -> Floats:
        return self._with_own_levels(self.region_means(self.lines))

    def nearest(self, centres: Floats) -> Labels:
        """(draws, N): the centre that is nearest to each region in each draw."""
        if not self.own_levels:
            return kmeans.nearest(self.points, centres).astype(np.int16)[self.rows]
        apart = ((self.points[:, None, 1:] - centres[:, 1:]) ** 2).sum(axis=2).astype(np.float32)
        least = np.full(self.rows.shape, np.inf, np.float32)
        found = np.zeros(self.rows.shape, np.int16)
        for group, level in enumerate(centres[:, 0].astype(np.float32)):
            distance = apart[:, group].take(self.rows) + (self._drawn_levels - level) ** 2
            found += (distance < least) * (np.int16(group) - found)
            np.minimum(least, distance, out=least)
        return found

    @cached
    def _trust(self) -> Floats:
        """(N,) the share of a region's gap from its cluster's level that is not noise."""
        gaps = self._own_level - self.region_means(self.lines)[:, 0]
        noise = self.space.level_errors**2
        precision = 1 / (noise + np.median(noise) + 1e-100)
        variance = max(np.average(gaps**2 - noise, weights=precision), 1e-100)
        return variance / (variance + noise)

    @cached
    def _own_level(self) -> Floats:
        own, errors = self.space.own[:, 0], self.space.level_errors
        return own - own[errors < 1e10].mean()

    @cached
    def _drawn_levels(self) -> NDArray[np.float32]:
        levels = self.lines[:, 0][self.rows]
        noise = np.random.default_rng(0).standard_normal(levels.shape)
        noise *= np.sqrt(self._trust) * self.space.level_errors
        return (levels + self._trust * (self._own_level - levels) + noise).astype(np.float32)

    def _with_own_levels(self, values: Floats) -> Floats:
        if self.own_levels:
            values[:, 0] += self._trust * (self._own_level - values[:, 0])
        return values

    def centred(self, values: Floats) -> Floats:
        """Values by cluster, less their mean over the regions in the same draw."""
        draws, regions = self.rows.shape
        return (
            values - group_sums(values * self.sizes[:, None], self.draw, draws)[self.draw] / regions
        )

    def region_means(self, values: Floats) -> Floats:
        """(N, columns) from values by cluster."""
        return self._members @ values / len(self.rows)

    def group_traces(self, values: Floats, labels: Ints) -> Floats:
        """(draws, groups, columns): the mean of values by cluster over each group's regions."""
        sizes = np.bincount(labels)
        shares = self._members.T @ (np.eye(len(sizes))[labels] / sizes)
        return group_sums(shares[:, :, None] * values[:, None], self.draw, len(self.rows))

    @cached
    def _members(self) -> csr_array:
        """(N, clusters)."""
        draws, regions = self.rows.shape
        starts = np.arange(regions + 1) * draws
        return csr_array((np.ones(self.rows.size), self.rows.T.ravel(), starts))
