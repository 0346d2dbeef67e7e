"""The partition prior at one λ, with its normaliser. That depends on the graph alone: cached."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.partition import PartitionPrior, potts_prior, urn_prior
from mrf_core.model.priors import Priors
from mrf_core.sampler.caches import fingerprint, mark_used, normaliser_root
from mrf_core.sampler.partition_prior.potts_normaliser import (
    at_components,
    estimate_potts_normaliser,
)
from mrf_core.sampler.partition_prior.urn_normaliser import (
    UrnNormaliser,
    estimate_urn_normaliser,
    log_urn_normaliser,
)
from mrf_core.storage.array_cache import cached_array


class NormalisedPrior(NamedTuple):
    tables: PartitionPrior  # normalised, unless that was not asked for
    variance: Floats  # Monte Carlo variance of log V, by number of clusters


def partition_prior(
    region_count: int,
    edges: Ints,
    priors: Priors,
    lam: float,
    *,
    normalise: bool = True,
    check: Callable[[], None] = lambda: None,
) -> NormalisedPrior:
    """Only comparisons across λ need `normalise`. potts cannot be sampled without it."""
    if priors.partition == "potts":
        excess, variance = _cached(
            (region_count, "potts", lam),
            edges,
            lambda rng: estimate_potts_normaliser(region_count, edges, lam, rng, check),
        )
        tables = potts_prior(
            priors, region_count, lam, lambda k: region_count * np.log(k) + at_components(excess, k)
        )
        clusters = np.maximum(np.arange(region_count + 2.0), 1)
        return NormalisedPrior(tables, at_components(variance, clusters))
    tables = urn_prior(priors, region_count, lam)
    if not normalise or lam == 0:
        return NormalisedPrior(tables, np.zeros(region_count + 2))
    table = _cached(
        (region_count, priors.partition, priors.gamma, priors.poisson_rate, priors.concentration),
        edges,
        lambda rng: estimate_urn_normaliser(region_count, edges, priors, rng, check),
    )
    log_z, error = log_urn_normaliser(UrnNormaliser(*table), lam)
    return NormalisedPrior(
        tables._replace(log_v=tables.log_v - log_z), np.full(region_count + 2, error)
    )


@cache
def _folder() -> Path:
    return mark_used(normaliser_root() / fingerprint(__name__))


def _cached(
    settings: tuple[object, ...], edges: Ints, estimate: Callable[[Generator], tuple[Floats, ...]]
) -> Floats:
    """The seed comes from the key, so a fit is the same with the cache and without."""
    key = hashlib.sha256(repr(settings).encode() + edges.tobytes()).hexdigest()[:32]
    rng = np.random.default_rng(int(key, 16))
    return cached_array(_folder() / f"{key}.npy", lambda: np.array(estimate(rng)))
