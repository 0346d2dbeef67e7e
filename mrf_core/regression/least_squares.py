"""Least squares on whitened periods, with each region's cluster given."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from mrf_core.caching import cached
from mrf_core.model.arrays import Floats, Ints
from mrf_core.regression.cells import RESPONSE
from mrf_core.regression.whitening import Whitened, group_sums, inverse_root

# The weight that the time effects keep in the squares. It changes nothing that is identified.
# A covariate that is the same in all regions gets as much of their shared movement as it can
# explain, and an interval that reflects the rest.
_LEFT_IN = 1e-9
Z = 1.96  # standard errors in half of a 95% interval
_MOST_BLOCKS = 20
_FEWEST_DEGREES = 3


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """Coefficients are one vector: those of `varying` for each cluster, then those of `common`."""

    data: Whitened
    labels: Ints
    varying: Ints
    common: Ints
    time_effects: bool | str = False

    @property
    def clusters(self) -> int:
        return int(self.labels.max()) + 1

    @cached
    def places(self) -> Ints:
        """(clusters, varying + common): where each cluster's coefficients are in the vector."""
        own = np.arange(self.clusters * len(self.varying)).reshape(self.clusters, len(self.varying))
        shared = own.size + np.arange(len(self.common))
        return np.hstack([own, np.tile(shared, (self.clusters, 1))])

    @cached
    def coefficients(self) -> Floats:
        return self._root @ (self._root.T @ self._grams.sum(axis=0)[:RESPONSE, RESPONSE])

    @cached
    def residuals(self) -> Floats:
        """(N, periods)."""
        return np.einsum("ntc,nc->nt", self._design[0] - self._shared[0], self._weights)

    @cached
    def effects(self) -> Floats:
        """(T, 0, 1 or clusters): the time effects."""
        firsts = [regions[0] for regions in self._groups]
        return np.einsum("gtc,gc->tg", self._shared[1], self._weights[firsts])

    @property
    def parameters(self) -> int:
        return self.coefficients.size + len(self._groups) * self.data.values.shape[1]

    def margins(self, contrasts: Floats) -> Floats:
        """Half the width of the 95% interval of each row's combination of the coefficients.

        The widest of three: one that lets all regions share shocks, one that lets a region's
        errors persist in any way, and the model's own.
        """
        by_period, by_region = (influence @ contrasts.T for influence in self._influence)
        degrees = max(int(self.data.present.sum()) - self.parameters, 1)
        # From the rows, since what is left in is below a Gram matrix's rounding error.
        mapped = np.c_[contrasts @ self._root @ self._root.T, np.zeros(len(contrasts))]
        pulls = (self._left @ row[self._design[1], None] for row in mapped)
        squares = np.array([(pull**2).sum() for pull in pulls])
        own = stdtrit(degrees, 0.975) * np.sqrt((self.residuals**2).sum() / degrees * squares)
        return np.maximum.reduce([own, _margin(by_period), _margin(by_region)])

    @property
    def _columns(self) -> Floats:
        return self.data.values[:, :, np.r_[self.varying, self.common, RESPONSE]]

    @cached
    def _weights(self) -> Floats:
        """(N, columns): what makes residuals of the design."""
        return np.r_[-self.coefficients, 1.0][self._design[1]]

    @cached
    def _groups(self) -> list[Ints]:
        """The sets of regions that have time effects together."""
        if self.time_effects == "cluster":
            return [np.flatnonzero(self.labels == cluster) for cluster in range(self.clusters)]
        return [np.arange(len(self.labels))] if self.time_effects else []

    @cached
    def _blocks(self) -> list[slice]:
        count = self.data.values.shape[1]
        ends = np.linspace(0, count, min(count, _MOST_BLOCKS) + 1).round().astype(int)
        return list(map(slice, ends[:-1], ends[1:]))

    @cached
    def _design(self) -> tuple[Floats, Ints]:
        """The columns, and each region's places for them in the vector.

        Shared time effects tie every region to every cluster's coefficients.
        """
        size = self.clusters * len(self.varying) + len(self.common)
        columns, places = self._columns, np.c_[self.places, [size] * self.clusters][self.labels]
        if self.time_effects is True and self.clusters > 1:
            columns = np.zeros((*columns.shape[:2], places.max() + 1))
            np.put_along_axis(columns, places[:, None, :], self._columns, axis=2)
            places = np.broadcast_to(np.arange(columns.shape[2]), (len(places), columns.shape[2]))
        return columns, places

    @cached
    def _shared(self) -> tuple[Floats, Floats]:
        """The design's time effects: as each region's periods, and by group and time."""
        columns, length = self._design[0], self.data.shapes.shape[1]
        shared = np.zeros(columns.shape)
        effects = np.empty((len(self._groups), length, columns.shape[2]))
        for group, regions in enumerate(self._groups):
            own = self.data.of(regions)
            effects[group] = own.time_effects(columns[regions])
            shared[regions] = own.spread_out(effects[group])
        return shared, effects

    @cached
    def _left(self) -> Floats:
        return self._design[0] - (1 - _LEFT_IN) * self._shared[0]

    @cached
    def _grams(self) -> Floats:
        """(blocks of periods, coefficients + 1, coefficients + 1), with y last.

        The cross products of the time effects and the rest of the design add to 0 over the blocks.
        Within one they would swamp what is left in.
        """
        within = self._grams_of(self._design[0] - self._shared[0])
        return within + _LEFT_IN * self._grams_of(self._shared[0]) if self._groups else within

    def _grams_of(self, columns: Floats) -> Floats:
        places = self._design[1]
        grams = np.zeros((len(self._blocks), places.max() + 1, places.max() + 1))
        for cluster in np.unique(self.labels):
            members = np.flatnonzero(self.labels == cluster)
            own, at = columns[members], np.ix_(places[members[0]], places[members[0]])
            for gram, block in zip(grams, self._blocks, strict=True):
                rows = own[:, block].reshape(-1, own.shape[2])
                gram[at] += rows.T @ rows
        return grams

    @cached
    def _root(self) -> Floats:
        """R, with RR' the inverse of the design's Gram matrix."""
        gram = self._grams.sum(axis=0)[:RESPONSE, :RESPONSE]
        raw = (self._columns[:, :, :RESPONSE] ** 2).sum(axis=1)
        size = np.sqrt(np.bincount(self.places[self.labels].ravel(), raw.ravel(), len(gram)))
        size = np.where(size > 1e-9 * size.max(initial=0.0), size, np.inf)
        return inverse_root(gram / np.outer(size, size), 1e-12) / size[:, None]

    @cached
    def _influence(self) -> tuple[Floats, Floats]:
        """How far each block of periods, and each region, moves the coefficients."""
        weights, root = np.r_[-self.coefficients, 1.0], self._root
        scores = (self._grams @ weights)[:, :RESPONSE] @ root
        # A block pulls the fit toward itself, which hides part of its residuals (Bell and
        # McCaffrey).
        leverage = root.T @ self._grams[:, :RESPONSE, :RESPONSE] @ root
        scores = np.einsum("bij,bj->bi", inverse_root(np.eye(len(root)) - leverage, 1e-6), scores)
        own = np.einsum("ntc,nt->nc", self._left, self.residuals)
        by_region = np.zeros((len(own), len(weights)))
        np.put_along_axis(by_region, self._design[1], own, axis=1)
        return scores @ root.T, by_region[:, :RESPONSE] @ root @ root.T


def _margin(influence: Floats) -> Floats:
    """From independent parts. When a few of them dominate, there are few degrees of freedom."""
    top = np.abs(influence).max(axis=0)
    squares = (influence / np.where(top > 0, top, 1.0)) ** 2
    degrees = 3 * squares.sum(axis=0) ** 2 / np.maximum((squares**2).sum(axis=0), 1.0)
    degrees = np.minimum(np.maximum(degrees, _FEWEST_DEGREES), max(len(influence) - 1, 2))
    return stdtrit(degrees, 0.975) * top * np.sqrt(squares.sum(axis=0))


def group_means(values: Floats, labels: Ints, weights: Floats | None = None) -> Floats:
    """Means of the rows of each label. 0 for a label with no weight."""
    weights = np.ones(len(labels)) if weights is None else weights
    totals = np.bincount(labels, weights)
    sums = group_sums(values * weights[:, None], labels, len(totals))
    return sums / np.where(totals > 0, totals, 1.0)[:, None]
