"""Z(λ) = E[exp(λE)] under the plain mfm or dp prior, for every λ at once.

Bond each edge with probability 1 - exp(-λ). Then exp(λ(E - edges)) is the chance that no bond
is cut, so Z(λ) = exp(λ · edges) · Σ_m Binomial(m) · g(m), where g(m) is the prior probability
that m random edges all lie inside clusters. g is estimated by importance sampling from the
prior's urn, so no chain has to cross the sharp turn that this prior makes at small λ.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import gammaln, logsumexp, softmax, xlog1py, xlogy

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.partition import urn_log_v, urn_prior
from mrf_core.model.priors import Priors
from mrf_core.sampler.jit import kernel
from mrf_core.sampler.state import choose, exponentiate, find_root, join, pick

_EVERY_COUNT_UP_TO, _GROWTH = 24, 1.15
_WORK = 2e5  # bonds for each knot, within these numbers of samples
_FEWEST_SAMPLES, _MOST_SAMPLES = 20, 20_000


class UrnNormaliser(NamedTuple):
    bonds: Floats  # knots, from none to every edge
    log_g: Floats
    variance: Floats


def log_urn_normaliser(table: UrnNormaliser, lam: float) -> tuple[float, float]:
    """log Z(λ) and the variance of its Monte Carlo error."""
    edges, probability = table.bonds[-1], -math.expm1(-lam)
    bonds = np.arange(edges + 1)
    ways = gammaln(edges + 1) - gammaln(bonds + 1) - gammaln(edges - bonds + 1)
    terms = ways + xlogy(bonds, probability) + xlog1py(edges - bonds, -probability)
    terms += np.interp(np.log1p(bonds), np.log1p(table.bonds), table.log_g)
    share = np.bincount(np.searchsorted(table.bonds, bonds), softmax(terms))
    return float(lam * edges + logsumexp(terms)), float(share**2 @ table.variance)


def estimate_urn_normaliser(
    region_count: int, edges: Ints, priors: Priors, rng: Generator, check: Callable[[], None]
) -> UrnNormaliser:
    knots = [0]
    while knots[-1] < len(edges):
        grown = knots[-1] + 1 if knots[-1] < _EVERY_COUNT_UP_TO else int(knots[-1] * _GROWTH)
        knots.append(min(grown, len(edges)))
    log_h = urn_prior(priors, region_count, 0.0).log_h
    log_g, variance = np.zeros(len(knots)), np.zeros(len(knots))
    for index, bonds in enumerate(knots[1:], start=1):
        check()
        most = min(2 * bonds, region_count)
        log_v = urn_log_v(priors, most, min(bonds, most // 2) + 1)
        samples = int(np.clip(_WORK / bonds, _FEWEST_SAMPLES, _MOST_SAMPLES))
        logs, seated = _log_weights(rng, region_count, edges, bonds, log_v, log_h, samples)
        # The prior is consistent, so regions without a bond drop out and V is that of the rest.
        regions, clusters = seated.T
        for count in np.unique(regions):
            rows = regions == count
            logs[rows] += urn_log_v(priors, count, clusters.max())[clusters[rows]]
        logs -= log_v[clusters]
        weights = np.exp(logs - logs.max())
        log_g[index] = logs.max() + np.log(weights.mean())
        variance[index] = weights.var() / weights.mean() ** 2 / samples
    return UrnNormaliser(np.array(knots, dtype=float), log_g, variance)


@kernel
def _log_weights(
    rng: Generator,
    region_count: int,
    edges: Ints,
    bonds: int,
    log_v: Floats,
    log_h: Floats,
    samples: int,
) -> tuple[Floats, Ints]:
    """Seats the bonded blocks in clusters one after another, the largest first.

    Gives each sample's log weight, and how many regions and clusters it came to.
    """
    involved = min(2 * bonds, region_count)
    order, parent = np.arange(len(edges)), np.arange(region_count)
    block_size, blocks_of_size = np.zeros(region_count, np.int64), np.zeros(involved + 1, np.int64)
    sizes, weights = np.empty(involved + 1, np.int64), np.empty(involved + 1)
    logs, seated = np.empty(samples), np.zeros((samples, 2), np.int64)
    for sample in range(samples):
        for index in range(bonds):
            swap = index + pick(rng, len(edges) - index)
            order[index], order[swap] = order[swap], order[index]
            join(parent, edges[order[index], 0], edges[order[index], 1])
        for end in range(2 * bonds):
            region = edges[order[end // 2], end % 2]
            root = find_root(parent, region)
            if region != root and block_size[region] == 0:
                size = max(block_size[root], 1)
                block_size[region], block_size[root] = 1, size + 1
                blocks_of_size[size] -= 1
                blocks_of_size[size + 1] += 1
        for end in range(2 * bonds):
            region = edges[order[end // 2], end % 2]
            parent[region], block_size[region] = region, 0
        clusters, logs[sample] = 0, 0.0
        for size in range(involved, 1, -1):
            for _ in range(blocks_of_size[size]):
                sizes[clusters] = 0
                for slot in range(clusters + 1):
                    weights[slot] = log_h[sizes[slot] + size] - log_h[sizes[slot]]
                weights[clusters] += log_v[clusters + 1] - (log_v[clusters] if clusters else 0.0)
                top, total = exponentiate(weights, clusters + 1)
                logs[sample] += top + math.log(total)
                slot = choose(weights, clusters + 1, rng.random() * total)
                sizes[slot] += size
                clusters += slot == clusters
                seated[sample, 0] += size
            blocks_of_size[size] = 0
        seated[sample, 1] = clusters
    return logs, seated
