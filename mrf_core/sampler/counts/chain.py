"""Chains under the negative binomial likelihood."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.dataset import Dataset
from mrf_core.model.layout import SIGMA2
from mrf_core.model.partition import PartitionPrior
from mrf_core.model.settings import Settings
from mrf_core.sampler.chain import Chain, ChainDraws
from mrf_core.sampler.counts.arrays import Regions
from mrf_core.sampler.counts.problem import Problem, build_problem
from mrf_core.sampler.counts.survey import survey
from mrf_core.sampler.counts.sweep import MOVE_NAMES, Moves, run_sweeps
from mrf_core.sampler.moves.starts import kmeans_labels, patch_labels
from mrf_core.sampler.record import Record
from mrf_core.sampler.search import prune, state_at

_SETTLING_SWEEPS, _RESUMING_SWEEPS = 12, 40
# By chain: whether it starts from patches of the map or from like regions, and how many.
_POTTS_STARTS = ((True, 12), (False, 8), (True, 16), (False, 4))
_URN_STARTS = ((True, 12), (False, 8), (True, 1), (False, 4))
_NO_PRIOR = PartitionPrior(0.0, np.empty(0), np.empty(0))


class CountChain(Chain):
    move_names = MOVE_NAMES

    def __init__(self, problem: Problem, rng: Generator, dispersion: float) -> None:
        """In one cluster, at rough values."""
        row = np.r_[np.zeros(len(problem.panel.precision)), dispersion]
        labels = np.zeros(problem.region_count, np.int64)
        super().__init__(state_at(labels, row[None], np.ones(1)), rng)
        self.problem = problem
        self.controls = len(row)  # a whole row is recorded, for `in_data_units` to read
        rough, count = problem.rough_effects, len(labels)
        self.regions = Regions(rough.copy(), rough.copy(), np.zeros(count), np.zeros((2, count)))

    def sweeper(self, prior: PartitionPrior, adapting: bool) -> Callable[[Record, int], int]:
        self.own_fits()  # renews the evidence of each region alone
        # Fixed before the run: attempts that followed the state would bias the draws.
        return self._sweeper(prior, Moves(True, 1 + int(self.state.slots[0]) // 6, adapting))

    def in_data_units(self, draws: ChainDraws) -> ChainDraws:
        readout = self.problem.readout
        return draws._replace(
            parameters=readout.rows(draws.parameters), common=readout.controls(draws.common)
        )

    def search(self, prior: PartitionPrior, most_sweeps: int) -> int:
        return prune(self, prior, most_sweeps, self._likelihood, self.problem.panel.own)

    def fork(self) -> Self:
        forked = super().fork()
        forked.regions = copy.deepcopy(self.regions)
        return forked

    def settle(self, labels: Ints, sweeps: int) -> None:
        """Moves to these labels, and lets everything else adjust to them."""
        rows = np.broadcast_to(self.state.theta[0], (labels.max() + 1, self.controls))
        self.state = state_at(labels, rows, self.state.steps)
        self._run(self._sweeper(_NO_PRIOR, Moves(False, 0, True)), sweeps, self._record(0, 0))

    def own_fits(self) -> Floats:
        """The coefficients that each region would have alone."""
        count = self.problem.region_count
        fits = np.empty((count, self.problem.panel.own))
        survey(self.problem.panel, self.state, self.regions, fits, np.empty((0, count)))
        return fits

    def _likelihood(self) -> Floats:
        likelihood = np.empty((self.state.slots[0], self.problem.region_count))
        survey(self.problem.panel, self.state, self.regions, np.empty((0, 0)), likelihood)
        return likelihood

    def _sweeper(self, prior: PartitionPrior, moves: Moves) -> Callable[[Record, int], int]:
        fixed = (self.problem.panel, self.problem.graph, prior)
        return partial(run_sweeps, self.rng, *fixed, self.state, self.regions, moves)


@dataclass(frozen=True)
class CountTarget:
    problem: Problem
    as_published: bool = False

    def start(self, rng: Generator, number: int) -> CountChain:
        problem = self.problem
        chain = CountChain(problem, rng, problem.rough_dispersion)
        chain.settle(chain.state.labels, _SETTLING_SWEEPS)
        starts = _POTTS_STARTS if problem.potts else _URN_STARTS
        on_map, clusters = starts[number % len(starts)]
        if on_map or not problem.panel.own:
            labels = patch_labels(rng, problem.graph, clusters)
        else:
            labels = kmeans_labels(rng, chain.own_fits(), clusters)
        chain.settle(labels, _SETTLING_SWEEPS)
        return chain

    def resume(self, rng: Generator, labels: Ints, parameters: Floats) -> CountChain:
        """The draws keep no effects, so those are found again, and the coefficients with them."""
        chain = CountChain(self.problem, rng, float(parameters[0, SIGMA2]))
        chain.settle(labels.astype(np.int64), _RESUMING_SWEEPS)
        return chain


def count_target(dataset: Dataset, settings: Settings) -> CountTarget:
    return CountTarget(build_problem(dataset, settings))
