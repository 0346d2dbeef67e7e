"""The two scores of λ, and the choice between its values."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit, logsumexp

from mrf_core.model.arrays import Floats, Ints
from mrf_core.posterior.run import CURVE_COLUMNS, Draws, OneCluster
from mrf_core.sampler.partition_prior.normalisers import NormalisedPrior

_BATCHES = 8  # at least, over all chains
_LEAST_OVERLAP = 0.03


def lambda_curve(draws: Sequence[Draws], priors: Mapping[float, NormalisedPrior]) -> pd.DataFrame:
    columns = (*_log_marginal(draws, list(priors.values())), *_predictive(draws))
    index = pd.Index(list(priors), name="lambda")
    return pd.DataFrame(dict(zip(CURVE_COLUMNS, columns, strict=True)), index=index)


def choose_lambda(curve: pd.DataFrame, select: str) -> float:
    """The highest marginal likelihood, or the largest λ that predicts about as well as the best."""
    if select == "marginal":
        return float(curve["log_marginal"].idxmax())
    return float(within_reach(curve, 1.0).max())


def within_reach(curve: pd.DataFrame, errors: float) -> pd.Index:
    """The λ whose predictive score is within so many standard errors of the best."""
    shortfall = curve["predictive"].max() - curve["predictive"]
    return curve.index[shortfall <= errors * curve["predictive_se"]]


def one_cluster(
    draws: Sequence[Draws], priors: Mapping[float, NormalisedPrior], curve: pd.DataFrame, edges: int
) -> OneCluster:
    """m(one cluster) = m(λ) · p(one cluster | y, λ) / p(one cluster | λ), at any λ."""
    tables, log_marginal = [prior.tables for prior in priors.values()], curve["log_marginal"]
    found, counts = [], np.array([(at.cluster_counts == 1).sum() for at in draws])
    for at, count, (lam, log_v, log_h) in zip(draws, counts, tables, strict=True):
        log_prior = lam * edges + log_v[1] + log_h[at.labels.shape[2]]
        found.append(log_marginal[lam] + np.log(max(count, 1) / at.cluster_counts.size) - log_prior)
    if not counts.any():
        return OneCluster(float(min(found)), at_most=True)
    return OneCluster(float(np.average(found, weights=counts)), at_most=False)


def _predictive(draws: Sequence[Draws]) -> tuple[Floats, Floats]:
    """Σ_i log p(y_i | y_-i), and the standard error of its difference from the best λ's."""
    by_region = np.array([-logsumexp(-at.predictive, axis=0, b=1 / len(at.labels)) for at in draws])
    scores = by_region.sum(axis=1)
    differences = by_region - by_region[scores.argmax()]
    regions = by_region.shape[1]
    return scores, np.sqrt(regions * differences.var(axis=1, ddof=min(1, regions - 1)))


def _log_marginal(
    draws: Sequence[Draws], priors: Sequence[NormalisedPrior]
) -> tuple[Floats, Floats]:
    """Adds up the steps between neighbouring λ.

    The posteriors at two λ differ only in the prior, so the log ratio of their densities needs
    just each draw's inner edges and number of clusters.
    """
    steps, batch_errors, grid_errors = [0.0], [np.zeros(len(_batched(draws[0].inner_edges)))], [0.0]
    for (low, high), (before, after) in zip(pairwise(draws), pairwise(priors), strict=True):
        change = after.tables.log_v[1:] - before.tables.log_v[1:]
        rise = after.tables.lam - before.tables.lam
        ratios = (rise * at.inner_edges + change[at.cluster_counts - 1] for at in (low, high))
        step, influence, grid_error = _log_ratio(*ratios)
        steps.append(step)
        batch_errors.append(influence)
        grid_errors.append(grid_error)
    # Summing within batches first keeps the correlation between steps that share draws.
    errors = np.cumsum(batch_errors, axis=0)
    variance = errors.var(axis=1, ddof=1) / errors.shape[1] + np.cumsum(np.square(grid_errors))
    pairs = zip(draws, priors, strict=True)
    of_prior = np.array([prior.variance[at.cluster_counts].mean() for at, prior in pairs])
    variance[1:] += of_prior[1:] + of_prior[0]
    return np.cumsum(steps), np.sqrt(variance)


def _log_ratio(at_low: Floats, at_high: Floats) -> tuple[float, Floats, float]:
    """log m(high)/m(low), each batch's share in its error, and the error due to the grid.

    Bennett's acceptance ratio where the two posteriors overlap. Where they do not, as on large
    maps, path sampling by the trapezium rule.
    """

    def imbalance(ratio: float) -> float:
        return float(expit(at_low - ratio).mean() - expit(ratio - at_high).mean())

    both = np.concatenate([at_low, at_high], axis=1)
    ratio = brentq(imbalance, both.min() - 1, both.max() + 1)
    forward, backward = expit(at_low - ratio), expit(ratio - at_high)
    if forward.mean() >= _LEAST_OVERLAP:
        slope = (forward * (1 - forward)).mean() + (backward * (1 - backward)).mean()
        return ratio, (_batched(forward) - _batched(backward)) / max(slope, _LEAST_OVERLAP), 0.0
    # The truth lies between the two means. The next term of the rule sizes its error, unless
    # the means are further apart than their variances explain: then there is a jump between.
    gap = abs(at_high.mean() - at_low.mean())
    bend = abs(at_low.var() - at_high.var()) / 12
    jump = max(0.0, gap - max(at_low.var(), at_high.var())) / np.sqrt(12)
    middle = (at_low.mean() + at_high.mean()) / 2
    influence = (_batched(at_low) + _batched(at_high)) / 2
    return float(middle), influence, float(min(np.hypot(bend, jump), gap / 2))


def _batched(values: Floats | Ints) -> Floats:
    """Means of consecutive stretches of each chain."""
    chains, kept = values.shape
    parts = np.array_split(values, min(kept, -(-_BATCHES // chains)), axis=1)
    return np.concatenate([part.mean(axis=1) for part in parts])
