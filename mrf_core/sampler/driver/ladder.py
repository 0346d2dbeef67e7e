"""Runs every chain at every λ, and goes on at some of them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mrf_core.model.arrays import Ints
from mrf_core.model.coefficients import SpreadDraws
from mrf_core.model.partition import PartitionPrior
from mrf_core.sampler.chain import Chain, ChainDraws, Target
from mrf_core.sampler.driver.schedule import Schedule
from mrf_core.sampler.driver.workers import Workers


def start_chain(target: Target, seed: int, number: int, lam: float) -> Chain:
    return target.start(np.random.default_rng([seed, number, round(lam * 1e10)]), number)


@dataclass
class _Rung:
    """One chain at one λ."""

    chain: Chain  # where it stopped
    draws: ChainDraws
    thin: int
    sampled: int  # sweeps since burn-in


class Ladder:
    """As published, each λ starts afresh. Otherwise each chain climbs the grid.

    At high λ borders hardly move, so a chain started there keeps its first mistakes. Climbing
    lets the clusters form where regions still change sides easily. With spread, clusters seldom
    survive a low λ, so chains start in the middle and go both ways.
    """

    def __init__(
        self,
        target: Target,
        prior_at: Callable[[float], PartitionPrior],
        schedule: Schedule,
        workers: Workers,
        preview: Callable[[Ints], None] | None = None,
    ) -> None:
        """`preview` is given the first chain's labels, on its thread, whenever it has sampled."""
        self._target, self._prior_at, self._preview = target, prior_at, preview
        self.schedule, self._workers = schedule, workers
        self._rungs: dict[tuple[float | None, int], _Rung] = {}

    def draws(self, lam: float | None) -> list[ChainDraws]:
        return [self._rungs[lam, number].draws for number in range(self.schedule.chains)]

    def sweeps(self, lam: float | None) -> int:
        """Of each chain, burn-in included."""
        return self.schedule.burn_in + self._rungs[lam, 0].sampled

    def climb(self, seed: int) -> None:
        schedule = self.schedule
        lams, numbers = schedule.lams, range(schedule.chains)
        routes = [(lam,) for lam in lams] if self._target.as_published else [lams]
        first, *rest = (self._climb(seed, n, route) for route in routes for n in numbers)
        ahead = sorted(lams, key=lambda lam: lam < schedule.first_lam)
        # The first chain sets off at once, while other threads prepare the priors ahead of it.
        priors = [map(self._prior_at, [lam]) for lam in (*schedule.approach, *ahead)]
        self._workers.take_turns([first, *priors, *rest])

    def set_free(self, lam: float) -> None:
        """Copies of the chains at this λ go on under the key None, and draw λ in every sweep."""

        def run(number: int) -> None:
            chain, (kept, thin) = self._rungs[lam, number].chain.fork(), self.schedule.free_run
            chain.free_among = [*map(self._prior_at, self.schedule.lams)]
            chain.burn(chain.free_among[0], self.schedule.burn_in)
            draws = chain.sample(chain.free_among[0], kept, thin)
            self._rungs[None, number] = _Rung(chain, draws, thin, kept * thin)

        self._workers.run([partial(run, number) for number in range(self.schedule.chains)])

    def double(self, lams: Iterable[float | None], forget: bool = False) -> None:
        """Samples for as long again at each of these, and may `forget` half of its draws so far."""
        numbers = range(self.schedule.chains)
        self._workers.run([partial(self._double, lam, n, forget) for lam in lams for n in numbers])

    def _climb(self, seed: int, number: int, route: tuple[float, ...]) -> Iterator[None]:
        schedule = self.schedule
        chain = start_chain(self._target, seed, number, route[0])
        chain.on_sweeps = self._workers.advance
        for lam in schedule.approach:
            self._burn_in(chain, lam, schedule.approach_sweeps)
        place = route.index(schedule.first_lam) if schedule.first_lam in route else 0
        below = chain.fork() if place else chain
        yield from self._walk(chain, number, route[place:])
        yield from self._walk(below, number, route[:place][::-1])

    def _walk(self, chain: Chain, number: int, route: tuple[float, ...]) -> Iterator[None]:
        schedule = self.schedule
        kept, thin = schedule.first_run
        for lam in route:
            self._burn_in(chain, lam, schedule.burn_in)
            draws = chain.sample(self._prior_at(lam), kept, thin)
            paused = chain if self._target.as_published else chain.fork()
            self._rungs[lam, number] = _Rung(paused, draws, thin, kept * thin)
            if number == 0 and self._preview:
                self._preview(draws.labels[-1].astype(np.int64))
            yield

    def _burn_in(self, chain: Chain, lam: float, sweeps: int) -> None:
        prior, settling = self._prior_at(lam), sweeps // 8
        chain.burn(prior, settling)
        searched = chain.search(prior, sweeps - 2 * settling)
        chain.burn(prior, sweeps - settling - searched)

    def _double(self, lam: float | None, number: int, forget: bool) -> None:
        rung = self._rungs[lam, number]
        before, age = rung.draws, np.arange(len(rung.draws.labels))[::-1]
        kept = age <= len(age) // (1 + forget)
        if kept.sum() + rung.sampled // rung.thin > self.schedule.most_kept:
            kept, rung.thin = kept & (age % 2 == 0), 2 * rung.thin
        more = -(-rung.sampled // rung.thin)
        prior = self._prior_at(self.schedule.first_lam if lam is None else lam)
        later = rung.chain.sample(prior, more, rung.thin)
        rung.draws = _joined(before, kept, later, rung.sampled / (rung.sampled + more * rung.thin))
        rung.sampled += more * rung.thin
        if number == 0 and self._preview:
            self._preview(later.labels[-1].astype(np.int64))


def _joined(
    first: ChainDraws, kept: NDArray[np.bool_], second: ChainDraws, first_share: float
) -> ChainDraws:
    """The `kept` draws of the first, and all of the second."""
    inverses = np.log(first_share) - first.predictive, np.log1p(-first_share) - second.predictive
    spread, rows = first.spread, kept.repeat(first.labels.max(axis=1) + 1)
    if spread and second.spread:
        pairs: Iterable[tuple[Any, Any]] = zip(spread, second.spread, strict=True)
        spread = SpreadDraws._make(np.r_[a[kept], b] for a, b in pairs)
    chosen = dict.fromkeys(("labels", "common", "log_likelihood", "inner_edges"), kept)
    chosen |= {"parameters": rows} | ({} if first.means is None else {"means": rows})
    rest = {key: np.r_[getattr(first, key)[at], getattr(second, key)] for key, at in chosen.items()}
    moves = {key: tuple(np.add(counts, second.moves[key])) for key, counts in first.moves.items()}
    return first._replace(spread=spread, predictive=-np.logaddexp(*inverses), moves=moves, **rest)
