"""Runs every chain at every λ."""

from copy import deepcopy
from functools import partial

import numpy as np

from mrf_core.model.partition import PartitionPrior
from mrf_core.sampler.chain import Chain, ChainDraws
from mrf_core.sampler.problem import Problem
from mrf_core.sampler.schedule import Schedule
from mrf_core.sampler.search import prune
from mrf_core.sampler.starts import fit_start, patch_start, singleton_start
from mrf_core.sampler.workers import Workers

# By chain. One cluster is a trap under potts, and can be the main mode under the other priors.
_POTTS_STARTS = ((patch_start, 16), (fit_start, 8), (patch_start, 24), (fit_start, 4))
_URN_STARTS = ((patch_start, 16), (fit_start, 8), (patch_start, 1), (fit_start, 4))


def start_chain(problem: Problem, seed: int, number: int, lam: float) -> Chain:
    rng = np.random.default_rng([seed, number, round(lam * 1e10)])
    if problem.as_published:
        return Chain(problem, singleton_start(problem, rng), rng)
    starts = _POTTS_STARTS if problem.potts else _URN_STARTS
    start, clusters = starts[number % len(starts)]
    return Chain(problem, start(problem, rng, clusters), rng)


class Ladder:
    """As published, each λ starts afresh. Otherwise each chain climbs the grid.

    At high λ borders hardly move, so a chain started there keeps its first mistakes. Climbing
    lets the clusters form where regions still change sides easily.
    """

    def __init__(
        self,
        problem: Problem,
        priors: dict[float, PartitionPrior],
        schedule: Schedule,
        workers: Workers,
    ) -> None:
        self._problem, self._priors = problem, priors
        self._schedule, self._workers = schedule, workers
        self._paused: dict[tuple[float, int], Chain] = {}

    def sample(self, seed: int) -> dict[float, list[ChainDraws]]:
        """Each λ's draws, by chain."""
        lams, numbers = self._schedule.lams, range(self._schedule.chains)
        routes = [(lam,) for lam in lams] if self._problem.as_published else [lams]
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
        chain = start_chain(self._problem, seed, number, route[0])
        chain.on_sweeps = self._workers.advance
        for lam in schedule.approach:
            self._burn_in(chain, lam, schedule.approach_sweeps)
        for lam in route:
            self._burn_in(chain, lam, schedule.burn_in)
            draws[lam] = chain.sample(self._priors[lam], schedule.kept, schedule.thin)
            if schedule.stretches:
                state, rng = deepcopy(chain.state), chain.rng.spawn(1)[0]
                self._paused[lam, number] = Chain(self._problem, state, rng, chain.on_sweeps)
        return draws

    def _burn_in(self, chain: Chain, lam: float, sweeps: int) -> None:
        prior, settling = self._priors[lam], sweeps // 8
        chain.burn(prior, settling)
        searched = 0 if self._problem.as_published else prune(chain, prior, sweeps - 2 * settling)
        chain.burn(prior, sweeps - settling - searched)
