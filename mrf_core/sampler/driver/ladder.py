"""Runs every chain at every λ."""

from functools import partial

import numpy as np

from mrf_core.model.partition import PartitionPrior
from mrf_core.sampler.chain import Chain, ChainDraws, Target
from mrf_core.sampler.driver.schedule import Schedule
from mrf_core.sampler.driver.workers import Workers


def start_chain(target: Target, seed: int, number: int, lam: float) -> Chain:
    return target.start(np.random.default_rng([seed, number, round(lam * 1e10)]), number)


class Ladder:
    """As published, each λ starts afresh. Otherwise each chain climbs the grid.

    At high λ borders hardly move, so a chain started there keeps its first mistakes. Climbing
    lets the clusters form where regions still change sides easily.
    """

    def __init__(
        self,
        target: Target,
        priors: dict[float, PartitionPrior],
        schedule: Schedule,
        workers: Workers,
    ) -> None:
        self._target, self._priors = target, priors
        self._schedule, self._workers = schedule, workers
        self._paused: dict[tuple[float, int], Chain] = {}

    def sample(self, seed: int) -> dict[float, list[ChainDraws]]:
        """Each λ's draws, by chain."""
        lams, numbers = self._schedule.lams, range(self._schedule.chains)
        routes = [(lam,) for lam in lams] if self._target.as_published else [lams]
        tasks = [partial(self._climb, seed, n, route) for route in routes for n in numbers]
        climbs = self._workers.run(tasks)
        return {lam: [climb[lam] for climb in climbs if lam in climb] for lam in lams}

    def sample_again(self, lam: float, stretch: int) -> list[ChainDraws]:
        """Carries on at one λ for `stretch` times as long. What came before becomes burn-in."""
        schedule = self._schedule
        chains = [self._paused[lam, number] for number in range(schedule.chains)]
        arguments = (self._priors[lam], schedule.kept, schedule.thin * stretch)
        return self._workers.run([partial(chain.sample, *arguments) for chain in chains])

    def _climb(self, seed: int, number: int, route: tuple[float, ...]) -> dict[float, ChainDraws]:
        schedule, draws = self._schedule, {}
        chain = start_chain(self._target, seed, number, route[0])
        chain.on_sweeps = self._workers.advance
        for lam in schedule.approach:
            self._burn_in(chain, lam, schedule.approach_sweeps)
        for lam in route:
            self._burn_in(chain, lam, schedule.burn_in)
            draws[lam] = chain.sample(self._priors[lam], schedule.kept, schedule.thin)
            if schedule.stretches:
                self._paused[lam, number] = chain.fork()
        return draws

    def _burn_in(self, chain: Chain, lam: float, sweeps: int) -> None:
        prior, settling = self._priors[lam], sweeps // 8
        chain.burn(prior, settling)
        searched = chain.search(prior, sweeps - 2 * settling)
        chain.burn(prior, sweeps - settling - searched)
