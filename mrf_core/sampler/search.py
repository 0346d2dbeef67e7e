"""Burn-in's search for the number of clusters.

On a large map, a cluster that duplicates another can stay for ever: removing it pays only
after every other cluster has taken up its share of the map, and no single move does that. So
burn-in tries a change, lets the chain settle, and keeps the change if the data are predicted
better. This only chooses where sampling starts.
"""

from collections.abc import Callable

import numpy as np

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.partition import PartitionPrior
from mrf_core.sampler.chain import Chain
from mrf_core.sampler.driver.schedule import LARGE_MAP
from mrf_core.sampler.state import State

_SETTLING_SWEEPS, _SCORING_SWEEPS = 8, 4
_FAILURES = 2
_TRAPPING_CHARGE = 0.5  # nats for each region of an average cluster


def prune(
    chain: Chain, prior: PartitionPrior, most_sweeps: int, likelihood: Callable[[], Floats]
) -> int:
    """Drops the clusters that others can best stand in for. Gives the sweeps used.

    `likelihood` gives the chain's log likelihoods by cluster and region.
    """
    trial_sweeps = _SETTLING_SWEEPS + _SCORING_SWEEPS
    if most_sweeps < 2 * trial_sweeps or not _may_be_trapped(chain, prior):
        return 0
    best, used, failures = _settled_score(chain, prior), trial_sweeps, 0
    while failures < _FAILURES and used + trial_sweeps <= most_sweeps:
        if not _may_be_trapped(chain, prior):
            break
        before = chain.state
        chain.state = _without_cluster(before, likelihood(), rank=failures)
        score = _settled_score(chain, prior)
        used += trial_sweeps
        if score > best:
            best, failures = score, 0
        else:
            chain.state, failures = before, failures + 1
    return used


def state_at(labels: Ints, rows: Floats, steps: Floats) -> State:
    """`rows` has the parameters of each label. Labels may have gaps."""
    used, labels = np.unique(labels, return_inverse=True)
    slots = len(labels) + 2  # one spare for a split, and the last as scratch space
    theta = np.ones((slots, rows.shape[1]))
    theta[: len(used)] = rows[used]
    sizes = np.bincount(labels, minlength=slots)
    return State(labels, sizes, theta, np.array([len(used)]), steps.copy())


def _may_be_trapped(chain: Chain, prior: PartitionPrior) -> bool:
    """The trap is there when the prior charges each cluster a share of the whole map."""
    clusters, regions = chain.state.slots[0], len(chain.state.labels)
    if clusters == 1 or regions < LARGE_MAP:
        return False
    charge = prior.log_v[clusters - 1] - prior.log_v[clusters]
    return bool(charge > _TRAPPING_CHARGE * regions / clusters)


def _settled_score(chain: Chain, prior: PartitionPrior) -> float:
    """The predictive score, less a BIC penalty for each cluster."""
    chain.burn(prior, _SETTLING_SWEEPS)
    score = chain.sample(prior, kept=1, thin=_SCORING_SWEEPS).predictive.sum()
    clusters, parameters = chain.state.slots[0], chain.state.theta.shape[1]
    return float(score - clusters * parameters / 2 * np.log(len(chain.state.labels) / clusters))


def _without_cluster(state: State, likelihood: Floats, rank: int) -> State:
    regions = np.arange(len(state.labels))
    own = likelihood[state.labels, regions]
    likelihood[state.labels, regions] = -np.inf
    loss = np.bincount(state.labels, np.logaddexp(0, own - likelihood.max(axis=0)))
    dropped = state.labels == np.argsort(loss)[rank]
    labels = np.where(dropped, likelihood.argmax(axis=0), state.labels)
    return state_at(labels, state.theta, state.steps)
