"""Clusters as points, so that distance is how differently two of them would fit a region."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from mrf_core.caching import cached
from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.layout import COEFFICIENTS
from mrf_core.posterior.partitions import evenly
from mrf_core.posterior.run import Draws
from mrf_core.regression.cells import ONES, RESPONSE
from mrf_core.regression.error_model import residuals_by_time
from mrf_core.regression.linear import Refit
from mrf_core.regression.whitening import INDEPENDENT, group_sums, whiten

_LABELS = 1.5e6  # that are looked at, within these numbers of draws
_FEWEST_DRAWS, _MOST_DRAWS = 100, 4000


@dataclass(frozen=True, eq=False)
class Space:
    mapping: Floats  # (1 + covariates, axes): from coefficients in the data's units
    own: Floats  # (N, axes + periods): where each region's own data put it
    information: Floats  # (N,) the precision of that along one axis
    path_scores: Floats  # (N, periods): a set's path is their sum over that of the weights
    path_weights: Floats

    @classmethod
    def of(cls, pooled: Refit, paths: bool) -> Space:
        cells, fit = pooled.cells, pooled.fit
        data, residuals, count = fit.data, fit.residuals, max(int(fit.data.present.sum()), 1)
        if ONES in fit.varying:  # whitening would hide levels that a map of the data shows
            data = whiten(cells, INDEPENDENT, 0, by_time=False)
            left = cells.with_response(residuals_by_time(cells, fit))
            residuals = whiten(left, INDEPENDENT, 0, by_time=False).values[:, :, RESPONSE]
        x = data.values[:, :, fit.varying]
        values, vectors = np.linalg.eigh(np.einsum("nta,ntb->ab", x, x) / count)
        sizes = np.sqrt(np.maximum(values, 1e-20))
        to_cells = np.linalg.inv(
            cells.to_data_units()[: 1 + cells.covariates, : 1 + cells.covariates]
        )
        mapping = to_cells[fit.varying].T @ vectors * sizes
        x = x @ (vectors / sizes)
        gram = x.transpose(0, 2, 1) @ x + np.eye(x.shape[2])
        own = np.linalg.solve(gram, np.einsum("ntc,nt->nc", x, residuals)[:, :, None])[:, :, 0]
        scores = weights = np.empty((len(own), 0))
        if paths:
            scores = data.gain[:, None] * data.each_gathered(residuals)
            weights = data.gain[:, None] ** 2 * (data.basis**2).sum(axis=1)[data.pattern]
            scores *= np.sqrt(weights.mean() / scores.shape[1])
            own = np.c_[own, scores / (weights + weights.mean() / 10)]
        variance = np.median(residuals[data.present] ** 2) / 0.455 + 1e-100
        information = data.present.sum(axis=1) / variance
        return cls(mapping, own, information, scores, weights)


@dataclass(frozen=True, eq=False)
class Sample:
    """Evenly spaced draws of every chain, with their clusters numbered straight through."""

    space: Space
    chains: int
    rows: Ints  # (draws, N): each region's cluster
    parameters: Floats  # (clusters, a row of model/layout.py)

    @classmethod
    def of(cls, draws: Draws, space: Space) -> Sample:
        chains, kept, regions = draws.labels.shape
        room = np.clip(_LABELS / regions, _FEWEST_DRAWS, _MOST_DRAWS)
        chosen = evenly(np.arange(kept), max(int(room) // chains, 8))
        counts, first = draws.cluster_counts[:, chosen].ravel(), draws.first_rows[:, chosen].ravel()
        starts = counts.cumsum() - counts
        rows = draws.labels[:, chosen].reshape(-1, regions) + starts[:, None].astype(np.int32)
        parameters = draws.parameters[np.repeat(first - starts, counts) + np.arange(counts.sum())]
        return cls(space, chains, rows, parameters)

    @cached
    def sizes(self) -> Floats:
        return np.bincount(self.rows.ravel()).astype(float)

    @cached
    def draw(self) -> Ints:
        """Which draw each cluster is from."""
        return np.searchsorted(self.rows.min(axis=1), np.arange(len(self.sizes)), side="right") - 1

    @cached
    def points(self) -> Floats:
        """(clusters, axes), about the mean of their draw."""
        space = self.space
        points = self.parameters[:, COEFFICIENTS] @ space.mapping
        if space.path_scores.size:
            weights = self._members.T @ space.path_weights + space.path_weights.mean() / 10
            points = np.c_[points, self._members.T @ space.path_scores / weights]
        return self.centred(points)

    @cached
    def region_points(self) -> Floats:
        return self.region_means(self.points)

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
