"""Spends the sweeps where they count: a short run at every λ, and a long one for the answer."""

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from mrf_core.model.arrays import Ints
from mrf_core.model.coefficients import SpreadDraws
from mrf_core.model.dataset import Dataset
from mrf_core.model.graph import edge_array
from mrf_core.model.settings import Settings
from mrf_core.posterior.curve import choose_lambda, lambda_curve, one_cluster
from mrf_core.posterior.run import Draws, OneCluster
from mrf_core.sampler.chain import ChainDraws, Target
from mrf_core.sampler.driver.ladder import Ladder
from mrf_core.sampler.driver.schedule import SCREENING_DOUBLINGS, Schedule
from mrf_core.sampler.driver.workers import Workers
from mrf_core.sampler.panel.priors import with_fewer_clusters
from mrf_core.sampler.partition_prior.normalisers import NormalisedPrior, partition_prior

_CLEARLY_BEHIND = 4.0  # standard errors of the predictive score


class Sampled(NamedTuple):
    """These fields of a Run."""

    draws: tuple[Draws, ...]
    curve: pd.DataFrame
    chosen_lam: float
    averaged: Draws | None
    one_cluster: OneCluster | None


class Grid:
    """Without spread, the answer is that at the chosen λ. With it, chains go on from there and
    draw λ in every sweep, which averages over it."""

    def __init__(
        self,
        target: Target,
        priors: "PriorsByLambda",
        schedule: Schedule,
        workers: Workers,
        preview: Callable[[Ints], None] | None = None,
    ) -> None:
        self._priors, self._schedule = priors, schedule
        self._ladder = Ladder(target, lambda lam: priors.at(lam).tables, schedule, workers, preview)

    def sample(self, settings: Settings) -> Sampled:
        ladder, schedule, lams = self._ladder, self._schedule, self._schedule.lams
        ladder.climb(settings.seed)
        priors = {lam: self._priors.at(lam) for lam in lams}
        curve = lambda_curve([*map(self.draws, lams)], priors)
        # The predictive score drifts with a run's length, so λ is chosen among runs of one length.
        short = set(lams if schedule.screens else ())
        while contenders := sorted(short.intersection(_not_clearly_behind(curve))):
            for _ in range(SCREENING_DOUBLINGS):
                ladder.double(contenders)
            short -= set(contenders)
            curve = lambda_curve([*map(self.draws, lams)], priors)
        chosen, draws = choose_lambda(curve, settings.select), tuple(map(self.draws, lams))
        if not settings.spread or len(lams) == 1:
            return Sampled(draws, curve, chosen, None, None)
        ladder.set_free(chosen)
        borderless = one_cluster(draws, priors, curve, self._priors.edge_count)
        return Sampled(draws, curve, chosen, self.draws(None), borderless)

    def go_on(self, lam: float | None) -> Draws:
        """For as long again. The earlier half of the draws so far becomes burn-in."""
        self._ladder.double([lam], forget=True)
        return self.draws(lam)

    def draws(self, lam: float | None) -> Draws:
        return pooled(lam, self._ladder.draws(lam), self._ladder.sweeps(lam))


def pooled(lam: float | None, chains: list[ChainDraws], sweeps: int) -> Draws:
    spreads = [chain.spread for chain in chains if chain.spread]
    means = [chain.means for chain in chains if chain.means is not None]
    return Draws(
        lam=lam,
        sweeps=np.full(len(chains), sweeps),
        labels=np.stack([chain.labels for chain in chains]),
        parameters=np.concatenate([chain.parameters for chain in chains]),
        log_likelihood=np.stack([chain.log_likelihood for chain in chains]),
        inner_edges=np.stack([chain.inner_edges for chain in chains]),
        predictive=np.stack([chain.predictive for chain in chains]),
        common=np.stack([chain.common for chain in chains]),
        means=np.concatenate(means) if means else None,
        spread=SpreadDraws._make(map(np.stack, zip(*spreads, strict=True))) if spreads else None,
        moves={
            name: tuple(np.sum([chain.moves[name] for chain in chains], axis=0).tolist())
            for name in chains[0].moves
        },
    )


def _not_clearly_behind(curve: pd.DataFrame) -> pd.Index:
    shortfall = curve["predictive"].max() - curve["predictive"]
    return curve.index[shortfall <= _CLEARLY_BEHIND * curve["predictive_se"]]


class PriorsByLambda:
    """The prior at each λ, made by whichever thread first asks for it."""

    def __init__(
        self, dataset: Dataset, settings: Settings, schedule: Schedule, workers: Workers
    ) -> None:
        lams = (*schedule.approach, *schedule.lams)
        priors = with_fewer_clusters(settings.priors) if settings.spread else settings.priors
        self._arguments = (len(dataset.ids), edge_array(dataset.edges), priors)
        self.edge_count = len(dataset.edges)
        self._normalise, self._check = len(lams) > 1, workers.check
        self._made: dict[float, NormalisedPrior] = {}
        # Only potts needs an estimate for each λ. The others wait for one that serves all.
        shared, potts = threading.Lock(), settings.priors.partition == "potts"
        self._locks: dict[float, threading.Lock] = {}
        self._new_lock = threading.Lock if potts else lambda: shared

    def at(self, lam: float) -> NormalisedPrior:
        with self._locks.setdefault(lam, self._new_lock()):
            if lam not in self._made:
                self._made[lam] = partition_prior(
                    *self._arguments, lam, normalise=self._normalise, check=self._check
                )
            return self._made[lam]
