"""The prior on partitions, exp(λE) · V(t) · Π h(|c|), as tables of V and h."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, logsumexp

from mrf_core.model.arrays import Floats
from mrf_core.model.priors import Priors

_ROWS_AT_ONCE = 4096


class PartitionPrior(NamedTuple):
    lam: float
    log_v: Floats  # by number of clusters, 0 to N + 1
    log_h: Floats  # by cluster size, 0 to N + 1; h(0) = 1


def urn_prior(priors: Priors, region_count: int, lam: float) -> PartitionPrior:
    """mfm or dp. At λ = 0 the probabilities sum to one."""
    sizes = np.arange(region_count + 2)
    if priors.partition == "dp":
        log_h = gammaln(np.maximum(sizes, 1))
    else:
        log_h = gammaln(sizes + priors.gamma) - gammaln(priors.gamma)
    return PartitionPrior(lam, urn_log_v(priors, region_count, region_count + 1), log_h)


def urn_log_v(priors: Priors, region_count: int, most_clusters: int) -> Floats:
    if priors.partition == "dp":
        mass = priors.concentration
        clusters = np.arange(most_clusters + 1)
        return clusters * np.log(mass) + gammaln(mass) - gammaln(mass + region_count)
    return _sum_over_components(
        priors.poisson_rate,
        most_clusters,
        lambda k: gammaln(priors.gamma * k + region_count) - gammaln(priors.gamma * k),
    )


def potts_prior(
    priors: Priors, region_count: int, lam: float, log_z: Callable[[Floats], Floats]
) -> PartitionPrior:
    """`log_z` gives the k-colour Potts normaliser of the graph at this λ."""
    log_v = _sum_over_components(priors.poisson_rate, region_count + 1, log_z)
    return PartitionPrior(lam, log_v, np.zeros(region_count + 2))


def _sum_over_components(
    rate: float, most_clusters: int, log_z: Callable[[Floats], Floats]
) -> Floats:
    """log Σ_k p(k) · k!/(k - t)! / Z_k for each t, with k - 1 ~ Poisson(rate)."""
    # Z_k grows with k, so the terms fall off faster than a Poisson's tail in k - t.
    empty = np.arange(int(rate + 12 * np.sqrt(rate) + 25))
    k = np.arange(1.0, most_clusters + len(empty) + 1)
    by_k = np.r_[-np.inf, np.log(k) + (k - 1) * np.log(rate) - rate - log_z(k)]
    windows = np.lib.stride_tricks.sliding_window_view(by_k, len(empty))[: most_clusters + 1]
    return np.concatenate(
        [
            logsumexp(windows[first : first + _ROWS_AT_ONCE] - gammaln(empty + 1), axis=1)
            for first in range(0, len(windows), _ROWS_AT_ONCE)
        ]
    )
