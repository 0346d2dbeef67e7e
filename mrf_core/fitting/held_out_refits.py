"""Refits without each part of the data, for the held-out check."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mrf_core.fitting.lambda_grid import PriorsByLambda, pooled
from mrf_core.fitting.targets import panel_target
from mrf_core.model.arrays import Floats
from mrf_core.model.dataset import Dataset
from mrf_core.posterior.checks.folds import FoldScorer, map_blocks, one_period_sums
from mrf_core.posterior.checks.held_out import UNCHECKED, HeldOut, left_out
from mrf_core.posterior.sample import Sample
from mrf_core.regression.generalised import Outcome
from mrf_core.regression.working import WorkingModel
from mrf_core.sampler.driver.workers import Workers

_FOLDS, _FEWEST_BLOCKS = 5, 4
_APPROACH = (0.5, 0.75, 1.0, 1.25)
_STEP_SWEEPS, _BURN_IN, _KEPT = 15, 15, 25
_SMALL_MAP = 200  # below this, two chains are cheap


class HeldOutRefits:
    """Our sampler does the refits, so the paper's model gets one persistence for all clusters."""

    def __init__(
        self, model: WorkingModel, priors: PriorsByLambda, lam: float, workers: Workers
    ) -> None:
        self._model, self._priors, self._lam, self._workers = model, priors, lam, workers
        settings = model.settings
        self.left_out = left_out(model.dataset, settings)
        self._chains = 2 if len(model.cells.values) < _SMALL_MAP else 1
        climbs = settings.priors.partition == "potts" and not settings.spread
        self._route = [step for step in _APPROACH if climbs and step < lam]
        self._thin = 1 if settings.spread else 2

    @property
    def sweeps(self) -> int:
        each = len(self._route) * _STEP_SWEEPS + (_BURN_IN + _KEPT) * self._thin
        return _FOLDS * self._chains * each

    def check(self) -> HeldOut:
        model = self._model
        blocks = map_blocks(model)
        if blocks is not None and blocks.max() + 1 < _FEWEST_BLOCKS:
            return UNCHECKED
        # Otherwise every fold would wait for the same prior, one after another.
        self._workers.run([partial(self._priors.at, step) for step in (self._lam, *self._route)])
        seen, unseen = zip(*self._parts(), strict=True)
        fits = self._workers.run([partial(self._fit, *fold) for fold in enumerate(seen)])
        if self.left_out == "periods" or blocks is None:
            return FoldScorer(model, blocks).held_out(unseen, fits)
        return one_period_sums([model.seeing(part) for part in unseen], fits, blocks)

    def _parts(self) -> Iterator[tuple[Dataset, Dataset]]:
        """What each fold is fitted to, and what it is judged on."""
        dataset, rng = self._model.dataset, np.random.default_rng(0)
        times, regions = np.arange(len(dataset.times)), rng.permutation(len(dataset.ids))[:, None]
        if self.left_out == "periods":
            for block in np.array_split(times, min(_FOLDS, len(times))):
                yield dataset.at_times(np.delete(times, block)), dataset.at_times(block)
            return
        for fold in range(_FOLDS):
            if self.left_out == "events":
                yield _thinned(Outcome(dataset, self._model.settings.outcome), rng)
            else:
                held = regions % _FOLDS == fold
                seen, unseen = np.where(held, np.nan, dataset.y), np.where(held, dataset.y, np.nan)
                yield replace(dataset, y=seen), replace(dataset, y=unseen)

    def _fit(self, number: int, part: Dataset) -> Floats:
        """The regions' posterior means. Chains start afresh: one that had seen all would remember.

        They do not take the fit's seed, so that the verdict follows from the data alone.
        """
        target, prior = panel_target(self._model.seeing(part)), self._priors.at(self._lam).tables
        chains, burn_in = [], _BURN_IN * self._thin
        for start in range(self._chains):
            chain = target.start(np.random.default_rng([number, start]), 1 - start)
            chain.on_sweeps = self._workers.advance
            for step in self._route:
                chain.burn(self._priors.at(step).tables, _STEP_SWEEPS)
            chain.burn(prior, burn_in)
            chains.append(chain.sample(prior, _KEPT, self._thin))
        return Sample(pooled(self._lam, chains, 0), target.problem.regional.units, None, part).means


def _thinned(outcome: Outcome, rng: np.random.Generator) -> tuple[Dataset, Dataset]:
    """Each event, or each trial, is held out with a chance of one fold."""
    y, size = np.round(outcome.y).astype(np.int64), outcome.size
    if (outcome.largest <= size).all():
        trials = np.round(size).astype(np.int64)
        held_size = rng.binomial(trials, 1 / _FOLDS).astype(float)
        held = np.round(held_size * y / trials)  # where there are too many trials to draw from
        few = trials < 10**9
        held[few] = rng.hypergeometric(y[few], (trials - y)[few], held_size[few].astype(np.int64))
    else:
        held, held_size = rng.binomial(y, 1 / _FOLDS).astype(float), size / _FOLDS

    def part(events: Floats, sizes: Floats) -> Dataset:
        blank = np.where(outcome.seen & (sizes > 0), 0.0, np.nan)
        return replace(outcome.dataset, y=events + blank, exposure=sizes + blank)

    return part(y - held, size - held_size), part(held, held_size)
