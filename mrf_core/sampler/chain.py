"""Drives one chain in short bursts, so that it can report progress and be cancelled."""

import copy
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, Self

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.coefficients import SpreadDraws
from mrf_core.model.partition import PartitionPrior
from mrf_core.sampler.record import Record
from mrf_core.sampler.state import State

_BURST_SECONDS = 0.1


class ChainDraws(NamedTuple):
    """In the dataset's order and units."""

    labels: NDArray[np.signedinteger]  # (kept, N)
    parameters: Floats  # a row (model/layout.py) for each cluster of each draw in turn
    common: Floats  # (kept, controls)
    log_likelihood: Floats
    inner_edges: Ints
    predictive: Floats  # (N,) log p(y_i | y_-i)
    moves: dict[str, tuple[int, int]]  # by name: how often it was tried, and accepted
    means: Floats | None = None  # rows like `parameters`, in model/coefficients.py's units
    spread: SpreadDraws | None = None


class Chain(ABC):
    """What the chains of all likelihoods share.

    How the sweeps are cut into bursts depends on the clock, but changes no draw.
    """

    move_names: tuple[str, ...] = ()  # the rows of Record.moves
    recorded = 0  # the columns of Record.common
    free_among: Sequence[PartitionPrior] = ()  # if any, each sweep draws its λ among these

    def __init__(self, state: State, rng: Generator) -> None:
        self.state, self.rng = state, rng
        self.on_sweeps: Callable[[int], None] = lambda sweeps: None
        self._burst = 1

    @abstractmethod
    def sweeper(self, prior: PartitionPrior, adapting: bool) -> Callable[[Record, int], int]:
        """Runs so many sweeps. Gives those done: fewer if `record.theta` might run out of room."""

    @abstractmethod
    def in_data_units(self, draws: ChainDraws) -> ChainDraws:
        """From the sampler's units, parameters and order of regions."""

    def search(self, prior: PartitionPrior, most_sweeps: int) -> int:
        """Looks for a better place to start, during burn-in. Gives the sweeps used."""
        return 0

    def fork(self) -> Self:
        """A chain that goes on from here by itself."""
        forked = copy.copy(self)
        forked.state, forked.rng = copy.deepcopy(self.state), self.rng.spawn(1)[0]
        return forked

    def burn(self, prior: PartitionPrior, sweeps: int) -> None:
        self._run(self.sweeper(prior, adapting=True), sweeps, self.record(kept=0, thin=0))

    def sample(self, prior: PartitionPrior, kept: int, thin: int) -> ChainDraws:
        sweeper = self.sweeper(prior, adapting=False)
        record = self._run(sweeper, kept * thin, self.record(kept, thin))
        narrow = np.int16 if record.labels.max() < 2**15 - 1 else np.int32
        draws = ChainDraws(
            record.labels.astype(narrow),
            record.theta[: record.filled[1]],
            record.common,
            record.log_likelihood,
            record.inner_edges,
            record.lowest - np.log(record.inverse_sum / (kept * thin)),
            dict(zip(self.move_names, map(tuple, record.moves.tolist()), strict=True)),
        )
        return self.in_data_units(draws)

    def record(self, kept: int, thin: int) -> Record:
        regions = len(self.state.labels)
        rows = kept * (self.state.slots[0] + 1) + regions if kept else 0
        return Record(
            thin=thin,
            filled=np.zeros(2, np.int64),
            labels=np.empty((kept, regions), np.int32),
            theta=np.empty((rows, self.state.theta.shape[1])),
            common=np.empty((kept, self.recorded)),
            log_likelihood=np.empty(kept),
            inner_edges=np.empty(kept, np.int64),
            lowest=np.full(regions, np.inf),
            inverse_sum=np.zeros(regions),
            moves=np.zeros((len(self.move_names), 2), np.int64),
        )

    def _run(self, sweep: Callable[[Record, int], int], sweeps: int, record: Record) -> Record:
        while sweeps:
            asked, started = min(self._burst, sweeps), time.perf_counter()
            done = sweep(record, asked)
            pace = (time.perf_counter() - started) / max(done, 1)
            self._burst = max(1, min(4 * self._burst, int(_BURST_SECONDS / max(pace, 1e-6))))
            if done < asked:
                record = record._replace(theta=np.vstack([record.theta, record.theta]))
            sweeps -= done
            self.on_sweeps(done)
        return record


class Target(Protocol):
    """A dataset under one likelihood: all that the driver needs of it."""

    @property
    def as_published(self) -> bool:
        """Whether each λ starts afresh."""

    def start(self, rng: Generator, number: int) -> Chain:
        """Chains with different numbers start in different kinds of place."""

    def resume(self, rng: Generator, labels: Ints, parameters: Floats, own: Floats | None) -> Chain:
        """A chain at one of the draws: its labels, its clusters' rows, and its regions' own."""
