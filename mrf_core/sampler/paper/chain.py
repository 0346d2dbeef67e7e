"""Chains under the paper's likelihood."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.layout import PERSISTENCE
from mrf_core.model.partition import PartitionPrior
from mrf_core.sampler.chain import Chain, ChainDraws
from mrf_core.sampler.driver.schedule import LARGE_MAP
from mrf_core.sampler.paper.moves.names import MOVE_NAMES
from mrf_core.sampler.paper.problem import Problem
from mrf_core.sampler.paper.search import prune
from mrf_core.sampler.paper.starts import fit_start, patch_start, singleton_start, state_from
from mrf_core.sampler.paper.sweep import Moves, run_sweeps
from mrf_core.sampler.record import Record
from mrf_core.sampler.state import State

_ADAPTATION = 0.05
# By chain. One cluster is a trap under potts, and can be the main mode under the other priors.
_POTTS_STARTS = ((patch_start, 16), (fit_start, 8), (patch_start, 24), (fit_start, 4))
_URN_STARTS = ((patch_start, 16), (fit_start, 8), (patch_start, 1), (fit_start, 4))


class PaperChain(Chain):
    move_names = MOVE_NAMES

    def __init__(self, problem: Problem, state: State, rng: Generator) -> None:
        super().__init__(state, rng)
        self.problem = problem

    def sweeper(self, prior: PartitionPrior, adapting: bool) -> Callable[[Record, int], int]:
        problem = self.problem
        # Fixed before the run: attempts that followed the state would bias the draws.
        attempts = 1 if problem.region_count < LARGE_MAP else 2 + int(self.state.slots[0]) // 8
        moves = Moves(False, attempts, _ADAPTATION if adapting else 0.0)
        if problem.as_published:
            moves = Moves(True, 0, 0.0)
        fixed = (problem.panel, problem.base, problem.graph, prior, problem.newcomers)
        return partial(run_sweeps, self.rng, *fixed, self.state, moves)

    def in_data_units(self, draws: ChainDraws) -> ChainDraws:
        problem = self.problem
        jacobian = problem.scale.log_jacobian * problem.panel.cells
        parameters = problem.scale.in_data_units(draws.parameters)
        if not problem.panel.correlated:
            parameters[:, PERSISTENCE] = np.nan
        return draws._replace(
            labels=np.ascontiguousarray(draws.labels[:, problem.position]),
            parameters=parameters,
            log_likelihood=draws.log_likelihood + jacobian.sum(),
            predictive=(draws.predictive + jacobian)[problem.position],
        )

    def search(self, prior: PartitionPrior, most_sweeps: int) -> int:
        return 0 if self.problem.as_published else prune(self.problem, self, prior, most_sweeps)


@dataclass(frozen=True)
class PaperTarget:
    problem: Problem

    @property
    def as_published(self) -> bool:
        return self.problem.as_published

    def start(self, rng: Generator, number: int) -> PaperChain:
        problem = self.problem
        if problem.as_published:
            return PaperChain(problem, singleton_start(problem, rng), rng)
        starts = _POTTS_STARTS if problem.potts else _URN_STARTS
        start, clusters = starts[number % len(starts)]
        return PaperChain(problem, start(problem, rng, clusters), rng)

    def resume(self, rng: Generator, labels: Ints, parameters: Floats) -> PaperChain:
        problem = self.problem
        persistence = np.nan_to_num(parameters[:, PERSISTENCE], nan=1.0)
        state = state_from(problem, labels[np.argsort(problem.position)], persistence)
        return PaperChain(problem, state, rng)
