"""Chains under the paper's likelihood."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from numpy.random import Generator

from mrf_core.caching import cached
from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.layout import INTERCEPT, PERSISTENCE, SIGMA2
from mrf_core.model.partition import PartitionPrior
from mrf_core.sampler.chain import Chain, ChainDraws
from mrf_core.sampler.driver.schedule import LARGE_MAP
from mrf_core.sampler.paper.likelihood import likelihood_table
from mrf_core.sampler.paper.moves.names import MOVE_NAMES
from mrf_core.sampler.paper.panel import Panel, writable_copy
from mrf_core.sampler.paper.problem import Problem
from mrf_core.sampler.paper.starts import fit_start, patch_start, singleton_start, state_from
from mrf_core.sampler.paper.sweep import Moves, run_sweeps
from mrf_core.sampler.record import Record
from mrf_core.sampler.search import prune
from mrf_core.sampler.state import State

_ADAPTATION = 0.05
# By chain. One cluster is a trap under potts, and can be the main mode under the other priors.
_POTTS_STARTS = ((patch_start, 16), (fit_start, 8), (patch_start, 24), (fit_start, 4))
_URN_STARTS = ((patch_start, 16), (fit_start, 8), (patch_start, 1), (fit_start, 4))


class PaperChain(Chain):
    move_names = MOVE_NAMES

    def __init__(self, problem: Problem, state: State, rng: Generator) -> None:
        super().__init__(state, rng)
        self.problem, self.recorded = problem, len(problem.controls.slopes)

    @cached
    def panel(self) -> Panel:
        """Holds the working response: y, less the controls' part as last drawn."""
        return writable_copy(self.problem.panel) if self.recorded else self.problem.panel

    def sweeper(self, prior: PartitionPrior, adapting: bool) -> Callable[[Record, int], int]:
        problem = self.problem
        # Fixed before the run: attempts that followed the state would bias the draws.
        # A large map gains its clusters only by splits, so burn-in tries one for each.
        clusters = int(self.state.slots[0])
        attempts = 2 + (clusters if adapting else clusters // 8)
        attempts = attempts if problem.region_count >= LARGE_MAP else 1
        moves = Moves(False, attempts, _ADAPTATION if adapting else 0.0)
        if problem.as_published:
            moves = Moves(True, 0, 0.0)
        controls = problem.controls._replace(slopes=np.zeros(self.recorded))
        fixed = (self.panel, problem.base, problem.graph, prior, problem.newcomers, controls)
        return partial(run_sweeps, self.rng, *fixed, self.state, moves)

    def fork(self) -> Self:
        forked = super().fork()
        vars(forked).pop("panel", None)  # every sweep draws γ afresh, so it can wait for its own
        return forked

    def in_data_units(self, draws: ChainDraws) -> ChainDraws:
        problem = self.problem
        jacobian = problem.scale.log_jacobian * problem.panel.cells
        parameters = problem.scale.in_data_units(draws.parameters)
        if not problem.panel.correlated:
            parameters[:, PERSISTENCE] = np.nan
        common = draws.common * problem.scale.spread[-1] / problem.control_scale.spread
        shifts = common @ problem.control_scale.centre
        parameters[:, INTERCEPT] -= shifts.repeat(draws.labels.max(axis=1) + 1)
        return draws._replace(
            common=common,
            labels=np.ascontiguousarray(draws.labels[:, problem.position]),
            parameters=parameters,
            log_likelihood=draws.log_likelihood + jacobian.sum(),
            predictive=(draws.predictive + jacobian)[problem.position],
        )

    def search(self, prior: PartitionPrior, most_sweeps: int) -> int:
        if self.problem.as_published:
            return 0
        return prune(self, prior, most_sweeps, self._likelihood)

    def _likelihood(self) -> Floats:
        return likelihood_table(self.panel, self.state.theta[: self.state.slots[0]])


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

    def resume(
        self, rng: Generator, labels: Ints, parameters: Floats, own: Floats | None
    ) -> PaperChain:
        problem = self.problem
        persistence = np.nan_to_num(parameters[:, PERSISTENCE], nan=1.0)
        state = state_from(problem, labels[np.argsort(problem.position)], persistence)
        variances = parameters[np.unique(labels), SIGMA2] / problem.scale.spread[-1] ** 2
        state.theta[: len(variances), SIGMA2] = variances  # the first draw of γ needs them
        return PaperChain(problem, state, rng)
