"""Draws as estimates with intervals, and as the quantities that show whether chains have mixed."""

import numpy as np

from mrf_core.model.arrays import Floats, Ints
from mrf_core.posterior.partitions import evenly, follow_clusters
from mrf_core.posterior.run import Draws
from mrf_core.regression.least_squares import Z

_MOST_DRAWS = 4000


def quantiles(values: Floats, shares: list[float], axis: int) -> Floats:
    """Those of np.quantile, several times sooner: sorting a row runs in vector instructions."""
    ordered = np.array(np.moveaxis(values, axis, -1), order="C")
    ordered.sort()
    places = np.multiply(shares, ordered.shape[-1] - 1)
    low, high = (ordered[..., end(places).astype(int)] for end in (np.floor, np.ceil))
    found = np.where(np.isnan(ordered[..., -1:]), np.nan, low + places % 1 * (high - low))
    return np.moveaxis(found, -1, 0)


def summary(draws: Floats, error: Floats | float = 0.0, centre: Floats | None = None) -> Floats:
    """(3, ...): the mean, or else `centre`, and the central 95%, widened by a further `error`."""
    centre = draws.mean(axis=0, dtype=float) if centre is None else centre
    if not draws.size:
        return np.empty((3, *centre.shape))
    low, high = quantiles(draws, [0.025, 0.975], axis=0)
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
        each = np.moveaxis(draws.spread.coefficients, -1, 0)
        return {
            "log likelihood": draws.log_likelihood,
            "mean of the regions": np.sum([one.mean(axis=2, dtype=float) for one in each], axis=0),
            "spread of the regions": np.sum([one.std(axis=2, dtype=float) for one in each], axis=0),
        }
    largest = [[np.bincount(labels).max() for labels in chain] for chain in draws.labels]
    return {
        "log likelihood": draws.log_likelihood,
        "clusters": draws.cluster_counts.astype(float),
        "edges inside clusters": draws.inner_edges.astype(float),
        "largest cluster": np.array(largest, dtype=float),
    }
