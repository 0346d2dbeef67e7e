"""Uncertainty about the reported clusters, and posterior means for each region."""

from typing import NamedTuple

import numpy as np

from mrf_core.model.arrays import Floats, Ints
from mrf_core.posterior.partitions import evenly, follow_clusters
from mrf_core.posterior.run import Draws

_MOST_DRAWS = 4000
_CELLS_AT_ONCE = 500_000


class ClusterSummary(NamedTuple):
    membership: Floats  # (N, clusters)
    quantiles: Floats  # (3, clusters, parameters): median, 2.5% and 97.5%


def summarise_clusters(draws: Draws, estimate: Ints, x: Floats) -> ClusterSummary:
    """Follows each reported cluster through the draws, so that doubt about who is in it counts.

    Its parameters in a draw are those of the cluster that holds most of its regions. For
    membership, clusters are paired one to one, so a merge or a split lowers certainty.
    """
    partitions, first_rows = draws.partitions, draws.first_rows.ravel()
    chosen = evenly(np.arange(len(partitions)), _MOST_DRAWS)
    counts, hosts = follow_clusters(estimate, partitions[chosen])
    clusters, rows = counts.shape[1], first_rows[chosen, None] + hosts
    quantiles = np.quantile(draws.parameters[rows], [0.5, 0.025, 0.975], axis=0)
    # Medians taken one by one need not make a line that passes through the data. So the
    # intercept puts the line, at the cluster's mean covariates, at its median height there.
    centres = np.array([np.nanmean(x[estimate == c], axis=(0, 1)) for c in range(clusters)])
    beta = draws.parameters[rows, :-3]
    heights = beta[:, :, 0] + ((beta[:, :, 1:] - quantiles[0, :, 1:-3]) * centres).sum(axis=2)
    quantiles[0, :, 0] = np.clip(np.median(heights, axis=0), *quantiles[1:, :, 0])
    return ClusterSummary(counts / len(chosen), quantiles)


def region_means(draws: Draws) -> Floats:
    """(chains, N, parameters): each chain's mean of the parameters of a region's cluster."""
    chains, kept, regions = draws.labels.shape
    sums = np.zeros((chains, regions, draws.parameters.shape[1]))
    step = max(1, _CELLS_AT_ONCE // (regions * chains))
    for first in range(0, kept, step):
        part = slice(first, first + step)
        sums += draws.parameters[draws.first_rows[:, part, None] + draws.labels[:, part]].sum(
            axis=1
        )
    return sums / kept


def traces(draws: Draws) -> dict[str, Floats]:
    """Quantities that do not depend on how clusters are numbered, each (chains, kept)."""
    largest = [[np.bincount(labels).max() for labels in chain] for chain in draws.labels]
    return {
        "log likelihood": draws.log_likelihood,
        "clusters": draws.cluster_counts.astype(float),
        "edges inside clusters": draws.inner_edges.astype(float),
        "largest cluster": np.array(largest, dtype=float),
    }
