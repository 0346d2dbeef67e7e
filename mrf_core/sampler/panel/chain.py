"""Chains of our sampler."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from numpy.random import Generator

from mrf_core.caching import cached
from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.coefficients import SpreadDraws
from mrf_core.model.graph import edge_array
from mrf_core.model.layout import ALPHA, COEFFICIENTS, ELL, INTERCEPT, SIGMA2, row_width
from mrf_core.model.partition import PartitionPrior
from mrf_core.regression import kmeans
from mrf_core.regression.cells import RESPONSE
from mrf_core.regression.least_squares import group_means
from mrf_core.sampler.chain import Chain, ChainDraws
from mrf_core.sampler.jit import address_of
from mrf_core.sampler.moves.starts import patch_labels
from mrf_core.sampler.panel.arrays import MOVES, SCATTER, Plan, Position, PriorGrid, Room, Shrinkage
from mrf_core.sampler.panel.collapsed import System
from mrf_core.sampler.panel.cuts import Cuts, find_cuts
from mrf_core.sampler.panel.moves.means import Work, update_means
from mrf_core.sampler.panel.problem import Problem
from mrf_core.sampler.panel.sweep import run_sweeps
from mrf_core.sampler.record import Record
from mrf_core.sampler.search import state_at

# By chain. A needless cluster merges more readily than a missing one splits off.
_SPARE_CUTS, _STARTING_PATCHES, _STARTING_CLUSTERS = (0, 1), (8, 12), 3
# A new chain's first borders find their place before any may merge. The tension is a sixth of what
# the prior charges for a link: real borders among rare events earn little more.
_SETTLING, _SETTLING_SWEEPS, _PRUNING, _PRUNING_SWEEPS = Plan(1.0, 0, 0.0), 8, Plan(1.0, 6, 0.1), 6
_SMALL_MAP, _LARGE_MAP, _LARGE_FROM = Plan(1.0, 2, 0.0), Plan(0.2, 4, 0.0), 150
# With this many coefficients, a chain that has settled hardly ever splits or merges.
_SETTLED, _SETTLED_FROM = Plan(0.1, 2, 0.0), 3000
_STARTING_SCATTER, _STARTING_FIELD = (0.4, 0.1), (0.1, 3.0)  # sizes are shares of the prior's scale


class PanelChain(Chain):
    move_names = MOVES

    def __init__(self, target: "PanelTarget", labels: Ints, start: Floats, rng: Generator) -> None:
        """Means and the field are drawn before any region moves."""
        super().__init__(state_at(labels, group_means(start, labels), np.empty(0)), rng)
        self.problem, self.cuts, self.fresh = target.problem, target.cuts.sides, False
        prior, width = self.problem.prior, start.shape[1]
        row = _STARTING_SCATTER + _STARTING_FIELD * (int(prior.amplitude.max()) + 1)
        spreads = np.tile(row, (width, 1))
        spreads[:, ::2] *= prior.scale[:, None]
        means = self.state.theta[self.state.labels]
        start = start if prior.spread else means
        precision = np.repeat(spreads[:, [SCATTER]] ** -2, len(start), axis=1)
        weights = np.zeros((width, len(prior.frequency)))
        self.position = Position(
            start.T.copy(), (start - means).T.copy(), precision, weights, spreads
        )
        self.plan = _LARGE_MAP if prior.spread and start.size >= _LARGE_FROM else _SMALL_MAP
        self.recorded = start.size + weights.size + spreads.size + 1

    def fork(self) -> Self:
        forked = super().fork()
        forked.position = deepcopy(self.position)
        return forked

    def burn(self, prior: PartitionPrior, sweeps: int) -> None:
        if self.fresh:
            usual, self.plan = self.plan, _SETTLING
            super().burn(prior, _SETTLING_SWEEPS)
            self.plan = _PRUNING
            super().burn(prior, _PRUNING_SWEEPS * (len(self.state.labels) >= _LARGE_FROM))
            self.plan = usual
        self.fresh = False
        super().burn(prior, sweeps)

    def sweeper(self, prior: PartitionPrior, adapting: bool) -> Callable[[Record, int], int]:
        grid = prior_grid(self.free_among or [prior])
        return partial(run_sweeps, self.rng, self.work(), self.room(), self.address, grid)

    @cached
    def address(self) -> int:
        """Of the kernel that a sweep calls, for arguments of the types that it passes."""
        prior, tallies = PartitionPrior(0.0, np.empty(0), np.empty(0)), np.empty((0, 2), np.int64)
        return address_of(update_means, self.rng, self.work(), prior, tallies)

    def room(self) -> Room:
        (_, regions, terms), position = self.problem.likelihood.shared.shape, self.position
        weights, spreads = position.weights, position.spreads[0]
        sizes = regions, len(weights[0]), regions, regions, terms, weights.size, len(spreads)
        equations = np.zeros((3, len(weights[0]) + 1, len(weights[0]) + 1))
        return Room._make([*map(np.empty, sizes), equations])

    def work(self) -> Work:
        problem = self.problem
        is_settled = self.free_among and problem.likelihood.score.size >= _SETTLED_FROM
        plan = _SETTLED if is_settled and problem.prior.spread else self.plan
        plan = plan if self.position.weights.any() else plan._replace(collapsing=1.0)
        fixed = problem.likelihood, problem.prior, problem.graph, self.cuts, plan
        return Work(*fixed, self.state, self.position, *_workspace(problem))

    def in_data_units(self, draws: ChainDraws) -> ChainDraws:
        regional, given, kept = self.problem.regional, self.problem.controls, len(draws.labels)
        model, units, (regions, width) = regional.model, regional.units, regional.units.own.shape
        columns, cells = self.problem.basis.columns, model.cells
        ends = np.cumsum([regions * width, width * columns.shape[1], self.position.spreads.size])
        flat, weights, spreads, lam = np.hsplit(draws.common, ends)
        noise = self.rng.standard_normal((kept, len(given.mean)))
        coefficients, weights = flat.reshape(kept, width, -1).mT, weights.reshape(kept, width, -1)
        controls = given.mean - np.tensordot(coefficients, given.pull) + noise @ given.root.T
        absorbed = (coefficients * regional.absorbed_shares).sum(axis=1)
        weights[:, :, 0] -= absorbed
        counts = draws.labels.max(axis=1).astype(np.int64) + 1
        # A cluster's mean is given about the pooled fit, and so takes the field's mean over.
        level = weights @ columns.mean(axis=0)
        means = draws.parameters + np.repeat(level, counts, axis=0)
        weights[:, :, 0] -= level
        spread = None
        if self.problem.prior.spread:
            own = (coefficients - absorbed[:, None]).astype(np.float32, order="C")
            spreads = spreads.reshape(kept, width, -1).copy()
            spread = SpreadDraws(own, weights.copy(), spreads, lam[:, 0].copy())
        rows = np.full((len(means), row_width(cells.covariates)), np.nan)
        rows[:, COEFFICIENTS] = units.offset + means @ units.mapping
        to_data = cells.spread[RESPONSE] / cells.spread[cells.controls]
        common = model.pooled.coefficients[0, cells.controls] + controls * to_data
        if model.settings.cluster_levels:
            rows[:, INTERCEPT] -= np.repeat(common @ cells.centre[cells.controls], counts)
        self._fill_errors(rows)
        return draws._replace(parameters=rows, means=means, common=common, spread=spread)

    def _fill_errors(self, rows: Floats) -> None:
        """They were estimated before sampling, so every row has the same."""
        model = self.problem.regional.model
        share, reach = model.errors.persistence
        rows[:, SIGMA2] = np.mean(model.errors.noise**2) * (share or 1)
        if model.dispersion is not None:
            rows[:, SIGMA2] = model.dispersion[0] ** 2
        elif share:
            rows[:, ALPHA] = (1 - share) / share
            rows[:, ELL] = 2 * reach / np.ptp(model.cells.times)


def prior_grid(priors: Sequence[PartitionPrior]) -> PriorGrid:
    lams, log_v, log_h = zip(*priors, strict=True)
    return PriorGrid(np.array(lams, float), np.array(log_v), log_h[0])


def _workspace(problem: Problem) -> tuple[Shrinkage, System]:
    """Without spread the shrinkage stays as it is here: a region is its cluster."""
    likelihood, (width, regions) = problem.likelihood, problem.likelihood.score.shape
    size = width * problem.prior.basis.shape[1]
    shrinkage = Shrinkage(
        root=np.zeros(likelihood.own.shape),
        carry=np.eye(width)[:, :, None].repeat(regions, axis=2),
        information=likelihood.own.copy(),
        volume=np.ones(regions),
    )
    about = likelihood._replace(
        score=np.empty((width, regions)),
        entries=np.empty(likelihood.entries.shape),
        shared=np.empty(likelihood.shared.shape),
        own=shrinkage.information,
    )
    return shrinkage, System(
        held=np.empty((width, regions)),
        about=about,
        overlap=np.empty((size, likelihood.shared.shape[2])),
        gram=np.zeros((size + 1, size + 1)),
        room=np.empty((width * width, regions)),
        pushed=np.empty(problem.prior.basis.shape),
    )


@dataclass(frozen=True)
class PanelTarget:
    problem: Problem
    as_published = False

    @cached
    def cuts(self) -> Cuts:
        regional = self.problem.regional
        if not self.problem.prior.spread:
            return Cuts(np.empty((0, len(regional.x)), np.int64), [], 0)
        return find_cuts(regional.units, self.problem.basis, edge_array(regional.model.edges))

    def start(self, rng: Generator, number: int) -> PanelChain:
        problem, units, cuts = self.problem, self.problem.regional.units, self.cuts
        if problem.prior.spread:
            labels = cuts.partitions[: 1 + max(cuts.likely, 1) + _SPARE_CUTS[number % 2]][-1]
        elif number % 2:
            *_, labels = kmeans.ladder(units.own @ units.metric, _STARTING_CLUSTERS)
        else:
            labels = patch_labels(rng, problem.graph, _STARTING_PATCHES[number // 2 % 2])
        chain = PanelChain(self, labels, group_means(units.own, labels)[labels], rng)
        chain.fresh = problem.prior.spread
        return chain

    def resume(
        self, rng: Generator, labels: Ints, parameters: Floats, own: Floats | None
    ) -> PanelChain:
        return PanelChain(
            self, labels, self.problem.regional.units.own if own is None else own, rng
        )
