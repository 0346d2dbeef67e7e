"""Drives one chain in short bursts, so that it can report progress and be cancelled."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.partition import PartitionPrior
from mrf_core.sampler.problem import Problem
from mrf_core.sampler.schedule import LARGE_MAP
from mrf_core.sampler.state import State
from mrf_core.sampler.sweep import Moves, Record, run_sweeps

_BURST_SECONDS = 0.1
_ADAPTATION = 0.05


class ChainDraws(NamedTuple):
    """In the dataset's order and units."""

    labels: NDArray[np.signedinteger]  # (kept, N)
    parameters: Floats  # (β, σ², α, ℓ) of each draw's clusters in turn
    log_likelihood: Floats
    inner_edges: Ints
    predictive: Floats  # (N,) log p(y_i | y_-i)


class Chain:
    """How the sweeps are cut into bursts depends on the clock, but changes no draw."""

    def __init__(
        self,
        problem: Problem,
        state: State,
        rng: Generator,
        on_sweeps: Callable[[int], None] = lambda sweeps: None,
    ) -> None:
        self.problem, self.state, self.rng, self.on_sweeps = problem, state, rng, on_sweeps
        self._burst = 1

    def burn(self, prior: PartitionPrior, sweeps: int) -> None:
        self._run(prior, sweeps, self._record(kept=0, thin=0), _ADAPTATION)

    def sample(self, prior: PartitionPrior, kept: int, thin: int) -> ChainDraws:
        problem = self.problem
        record = self._run(prior, kept * thin, self._record(kept, thin), 0.0)
        jacobian = problem.scale.log_jacobian * problem.panel.cells
        predictive = record.lowest - np.log(record.inverse_sum / (kept * thin)) + jacobian
        parameters = problem.scale.in_data_units(record.theta[: record.filled[1]])
        if not problem.panel.correlated:
            parameters[:, -2:] = np.nan
        narrow = np.int16 if record.labels.max() < 2**15 - 1 else np.int32
        return ChainDraws(
            record.labels[:, problem.position].astype(narrow, order="C"),
            parameters,
            record.log_likelihood + jacobian.sum(),
            record.inner_edges,
            predictive[problem.position],
        )

    def _record(self, kept: int, thin: int) -> Record:
        regions = self.problem.region_count
        rows = kept * (self.state.slots[0] + 1) + regions if kept else 0
        return Record(
            thin=thin,
            filled=np.zeros(2, np.int64),
            labels=np.empty((kept, regions), np.int32),
            theta=np.empty((rows, self.state.theta.shape[1])),
            log_likelihood=np.empty(kept),
            inner_edges=np.empty(kept, np.int64),
            lowest=np.full(regions, np.inf),
            inverse_sum=np.zeros(regions),
        )

    def _run(self, prior: PartitionPrior, sweeps: int, record: Record, adaptation: float) -> Record:
        problem = self.problem
        published = problem.as_published
        # Fixed before the run: attempts that followed the state would bias the draws.
        attempts = 1 if problem.region_count < LARGE_MAP else 2 + int(self.state.slots[0]) // 8
        moves = Moves(published, 0, 0.0) if published else Moves(published, attempts, adaptation)
        fixed = (problem.panel, problem.base, problem.graph, prior, problem.newcomers)
        while sweeps:
            asked, started = min(self._burst, sweeps), time.perf_counter()
            done = run_sweeps(self.rng, *fixed, self.state, moves, record, asked)
            pace = (time.perf_counter() - started) / max(done, 1)
            self._burst = max(1, min(4 * self._burst, int(_BURST_SECONDS / max(pace, 1e-6))))
            if done < asked:
                record = record._replace(theta=np.vstack([record.theta, record.theta]))
            sweeps -= done
            self.on_sweeps(done)
        return record
