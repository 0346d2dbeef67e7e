"""Spends the sweeps where they count: a short run at every λ, and a long one for the answer."""

import threading
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from mrf_core.model.coefficients import SpreadDraws
from mrf_core.model.graph import edge_array
from mrf_core.model.settings import Settings
from mrf_core.posterior.curve import choose_lambda, lambda_curve, one_cluster, within_reach
from mrf_core.posterior.run import Draws, OneCluster
from mrf_core.regression.working import WorkingModel
from mrf_core.sampler.chain import ChainDraws
from mrf_core.sampler.driver.ladder import Ladder
from mrf_core.sampler.driver.schedule import SCREENING_DOUBLINGS, Schedule
from mrf_core.sampler.driver.workers import Workers
from mrf_core.sampler.panel.priors import with_fewer_clusters
from mrf_core.sampler.partition_prior.normalisers import NormalisedPrior, partition_prior

_CLEARLY_BEHIND = 4.0  # standard errors of the predictive score
_BY_CHAIN = ("labels", "log_likelihood", "inner_edges", "predictive", "common")


class Sampled(NamedTuple):
    """These fields of a Run."""

    draws: tuple[Draws, ...]
    curve: pd.DataFrame
    chosen_lam: float
    averaged: Draws | None
    one_cluster: OneCluster | None


class PriorsByLambda:
    """The prior at each λ, made by whichever thread first asks for it."""

    def __init__(self, model: WorkingModel, schedule: Schedule, workers: Workers) -> None:
        settings, regions, edges = model.settings, len(model.dataset.ids), edge_array(model.edges)
        priors = with_fewer_clusters(settings.priors) if settings.spread else settings.priors
        self.edge_count, many = len(edges), len(schedule.approach + schedule.lams) > 1
        on_this_map = partial(partition_prior, regions, edges, priors)
        self._make = partial(on_this_map, normalise=many, check=workers.check)
        self._made: dict[float, NormalisedPrior] = {}
        # Only potts needs an estimate for each λ. The others wait for one that serves all.
        shared, potts = threading.Lock(), settings.priors.partition == "potts"
        self._locks: dict[float, threading.Lock] = {}
        self._new_lock = threading.Lock if potts else lambda: shared

    def at(self, lam: float) -> NormalisedPrior:
        with self._locks.setdefault(lam, self._new_lock()):
            if lam not in self._made:
                self._made[lam] = self._make(lam)
            return self._made[lam]


def sample_grid(ladder: Ladder, by_lambda: PriorsByLambda, settings: Settings) -> Sampled:
    """Without spread, the answer is that at the chosen λ. With it, chains go on from there and
    draw λ in every sweep, which averages over it."""
    ladder.climb(settings.seed)
    priors = {lam: by_lambda.at(lam) for lam in ladder.schedule.lams}
    # The predictive score drifts with a run's length, so λ is chosen among runs of one length.
    short = set(priors if ladder.schedule.screens else ())
    while True:
        draws = tuple(draws_at(ladder, lam) for lam in priors)
        curve = lambda_curve(draws, priors)
        close = short.intersection(within_reach(curve, _CLEARLY_BEHIND))
        if not close:
            break
        for _ in range(SCREENING_DOUBLINGS):
            ladder.double(sorted(close))
        short -= close
    chosen = choose_lambda(curve, settings.select)
    if not settings.spread or len(priors) == 1:
        return Sampled(draws, curve, chosen, None, None)
    ladder.set_free(chosen)
    borderless = one_cluster(draws, priors, curve, by_lambda.edge_count)
    return Sampled(draws, curve, chosen, draws_at(ladder, None), borderless)


def draws_at(ladder: Ladder, lam: float | None) -> Draws:
    return pooled(lam, ladder.draws(lam), ladder.sweeps(lam))


def pooled(lam: float | None, chains: list[ChainDraws], sweeps: int) -> Draws:
    spreads = [chain.spread for chain in chains if chain.spread]
    means = [chain.means for chain in chains if chain.means is not None]
    tallies = {name: np.sum([c.moves[name] for c in chains], axis=0) for name in chains[0].moves}
    return Draws(
        lam=lam,
        sweeps=np.full(len(chains), sweeps),
        parameters=np.concatenate([chain.parameters for chain in chains]),
        means=np.concatenate(means) if means else None,
        spread=SpreadDraws._make(map(np.stack, zip(*spreads, strict=True))) if spreads else None,
        moves={name: tuple(tally.tolist()) for name, tally in tallies.items()},
        **{name: np.stack([getattr(chain, name) for chain in chains]) for name in _BY_CHAIN},
    )
