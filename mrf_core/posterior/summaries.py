"""Draws as estimates with intervals, and as the quantities that show whether chains have mixed."""

import numpy as np

from mrf_core.model.arrays import Floats, Ints
from mrf_core.posterior.partitions import evenly, follow_clusters
from mrf_core.posterior.run import Draws
from mrf_core.regression.least_squares import Z

_MOST_DRAWS = 4000


def summary(draws: Floats, error: Floats | float = 0.0, centre: Floats | None = None) -> Floats:
    """(3, ...): the mean, or else `centre`, and the central 95%, widened by a further `error`."""
    centre = draws.mean(axis=0, dtype=float) if centre is None else centre
    if not draws.size:
        return np.empty((3, *centre.shape))
    low, high = np.quantile(draws, [0.025, 0.975], axis=0)
    # A few draws in another cluster can pull the mean beyond the ends.
    below, above = (np.hypot(gap.clip(0), Z * error) for gap in (centre - low, high - centre))
    return np.stack([centre, centre - below, centre + above])


def membership(draws: Draws, labels: Ints) -> Floats:
    """(N, clusters). Clusters are paired one to one, so a merge or a split lowers certainty."""
    partitions = evenly(draws.partitions, _MOST_DRAWS)
    return follow_clusters(labels, partitions) / len(partitions)


def traces(draws: Draws) -> dict[str, Floats]:
    """Quantities that do not depend on how clusters are numbered, each (chains, kept)."""
    if draws.spread is not None:
        return {
            "log likelihood": draws.log_likelihood,
            "mean of the regions": draws.spread.coefficients.mean(axis=2, dtype=float).sum(axis=2),
            "spread of the regions": draws.spread.coefficients.std(axis=2, dtype=float).sum(axis=2),
        }
    largest = [[np.bincount(labels).max() for labels in chain] for chain in draws.labels]
    return {
        "log likelihood": draws.log_likelihood,
        "clusters": draws.cluster_counts.astype(float),
        "edges inside clusters": draws.inner_edges.astype(float),
        "largest cluster": np.array(largest, dtype=float),
    }
