"""Chains under the likelihood with effects."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.layout import ALPHA, ELL, INTERCEPT, SIGMA2, row_width
from mrf_core.model.partition import PartitionPrior
from mrf_core.regression.cells import ONES, RESPONSE
from mrf_core.sampler.chain import Chain, ChainDraws
from mrf_core.sampler.effects.design import VARIANCE, Working
from mrf_core.sampler.effects.problem import Problem
from mrf_core.sampler.effects.sweep import MOVES, run_sweeps
from mrf_core.sampler.moves.starts import kmeans_labels, patch_labels
from mrf_core.sampler.record import Record
from mrf_core.sampler.state import State

_STARTING_CLUSTERS = (8, 6, 12, 4)  # by chain


class EffectsChain(Chain):
    move_names = MOVES

    def __init__(self, problem: Problem, labels: Ints, rng: Generator) -> None:
        """Every cluster starts at the pooled fit, and is drawn before any region moves."""
        used, labels = np.unique(labels, return_inverse=True)
        slots = len(labels) + 2  # one spare for a split, and one for a new cluster
        theta = np.zeros((slots, len(problem.design.precision) + 1))
        theta[:, VARIANCE] = 1.0
        sizes = np.bincount(labels, minlength=slots)
        super().__init__(State(labels, sizes, theta, np.array([len(used)]), np.empty(0)), rng)
        self.problem, self.controls = problem, len(problem.cells.controls)
        self.working = Working(problem.response.copy(), np.zeros(self.controls))

    def fork(self) -> Self:
        forked = super().fork()
        forked.working = deepcopy(self.working)
        return forked

    def sweeper(self, prior: PartitionPrior, adapting: bool) -> Callable[[Record, int], int]:
        fixed = (self.problem.design, self.problem.shared, self.problem.graph, prior)
        return partial(run_sweeps, self.rng, *fixed, self.state, self.working)

    def in_data_units(self, draws: ChainDraws) -> ChainDraws:
        problem, cells, errors = self.problem, self.problem.cells, self.problem.errors
        width, spread = len(problem.varying), cells.spread[RESPONSE]
        common = problem.pooled[width:] + draws.common
        scaled = np.zeros((len(draws.parameters), len(cells.spread) - 1))
        own = draws.parameters[:, problem.design.path : VARIANCE]
        scaled[:, problem.varying] = problem.pooled[:width] + own @ problem.axes.T
        scaled[:, cells.controls] = np.repeat(common, draws.labels.max(axis=1) + 1, axis=0)
        rows = np.full((len(scaled), row_width(cells.covariates)), np.nan)
        rows[:, :SIGMA2] = (scaled @ cells.to_data_units().T)[:, : 1 + cells.covariates]
        levels = ONES in problem.varying
        rows[:, INTERCEPT] = rows[:, INTERCEPT] + cells.centre[RESPONSE] if levels else 0.0
        rows[:, SIGMA2] = draws.parameters[:, VARIANCE] * np.mean(errors.noise**2)
        share, reach = errors.persistence
        if share:
            rows[:, SIGMA2] *= share
            rows[:, ALPHA], rows[:, ELL] = (1 - share) / share, 2 * reach / np.ptp(cells.times)
        return draws._replace(
            parameters=rows,
            common=common * spread / cells.spread[cells.controls],
            log_likelihood=draws.log_likelihood + problem.log_constant.sum(),
            predictive=draws.predictive + problem.log_constant,
        )


@dataclass(frozen=True)
class EffectsTarget:
    problem: Problem
    as_published = False

    def start(self, rng: Generator, number: int) -> EffectsChain:
        problem, clusters = self.problem, _STARTING_CLUSTERS[number % len(_STARTING_CLUSTERS)]
        if number % 2:
            return EffectsChain(problem, kmeans_labels(rng, self._own_fits(), clusters), rng)
        return EffectsChain(problem, patch_labels(rng, problem.graph, clusters), rng)

    def resume(self, rng: Generator, labels: Ints, parameters: Floats) -> EffectsChain:
        return EffectsChain(self.problem, labels.astype(np.int64), rng)

    def _own_fits(self) -> Floats:
        design, response = self.problem.design, self.problem.response
        x = design.columns[:, : design.width]
        slopes = np.einsum("nct,nt->nc", x, response) / ((x**2).sum(axis=2) + 1)
        series = response / np.maximum(design.gain, 1e-100)[:, None] * np.median(design.gain)
        paths = series[:, : design.path] / np.sqrt(max(design.path, 1))
        return np.c_[slopes, paths, np.zeros(len(x))]
