"""Refits without each block of times, for the held-out check."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from mrf_core.model.arrays import Ints
from mrf_core.model.dataset import Dataset
from mrf_core.model.settings import Settings
from mrf_core.posterior.checks.folds import Judge, blocks_of
from mrf_core.posterior.checks.held_out import UNCHECKED, HeldOut
from mrf_core.posterior.groups.space import Sample
from mrf_core.regression.cells import Cells
from mrf_core.regression.error_model import ErrorModel, estimate_errors
from mrf_core.regression.linear import Linear
from mrf_core.regression.whitening import INDEPENDENT
from mrf_core.sampler.driver.workers import Workers
from mrf_core.sampling import Priors, pooled
from mrf_core.targets import fold_target

_APPROACH = (0.5, 0.75, 1.0, 1.25)
_STEP_SWEEPS, _BURN_IN, _KEPT, _THIN = 15, 30, 30, 2
_SMALL_MAP = 1000  # below this, two chains are cheap


class Checker:
    def __init__(
        self,
        dataset: Dataset,
        settings: Settings,
        errors: ErrorModel | None,
        priors: Priors,
        workers: Workers,
        preview: Callable[[Ints], None] | None = None,
    ) -> None:
        """`preview` is given the first fold's clusters, if the check comes before the fit."""
        self.preview = preview
        self._dataset, self._settings = dataset, settings
        self._priors, self._workers = priors, workers
        self._blocks = blocks_of(len(dataset.times), settings)
        self._chains = 2 if len(dataset.ids) < _SMALL_MAP else 1
        if not self._blocks:
            return
        persistence = errors.persistence if errors else INDEPENDENT
        if errors and (settings.errors == "iid" or settings.cluster_levels):
            # The check allows for errors that persist within regions, even if the model does not.
            effects = settings.region_effects or not settings.paths
            shocks = settings.time_effects or True
            full = replace(settings, errors="gp", region_effects=effects, time_effects=shocks)
            errors = estimate_errors(
                Cells.of(dataset), dataset.edges, replace(full, noise="region")
            )
            persistence = errors.persistence
        pooled_fit = Linear(dataset, settings, errors).pooled
        noise = errors.noise_in(pooled_fit.cells) if errors else 1.0
        self._judge = Judge(pooled_fit, settings, persistence, noise)

    def sweeps(self, lam: float) -> int:
        each = len(self._route(lam)) * _STEP_SWEEPS + _BURN_IN + _KEPT * _THIN
        return max(len(self._blocks) * self._chains * each, 1)

    def check(self, lam: float, errors: ErrorModel | None, own_levels: bool = False) -> HeldOut:
        if not self._blocks:
            return UNCHECKED
        # Otherwise every fold would wait for the same prior, one after another.
        self._workers.run([partial(self._priors.at, step) for step in (lam, *self._route(lam))])
        folds = [
            partial(self._fold, lam, errors, own_levels, *fold) for fold in enumerate(self._blocks)
        ]
        return self._judge.held_out(self._blocks, self._workers.run(folds))

    def _route(self, lam: float) -> list[float]:
        climbs = self._settings.priors.partition == "potts"
        return [step for step in _APPROACH if climbs and step < lam]

    def _fold(
        self, lam: float, errors: ErrorModel | None, own_levels: bool, number: int, block: Ints
    ) -> Sample:
        """Chains start afresh: one that had seen the block would remember it.

        They do not take the fit's seed, so that the number of clusters follows from the data alone.
        """
        settings, chains = self._settings, []
        target, space = fold_target(self._dataset, settings, errors, block)
        for start in range(self._chains):
            rng = np.random.default_rng([number, start])
            chain = target.start(rng, 1 - start)
            chain.on_sweeps = self._workers.advance
            for step in self._route(lam):
                chain.burn(self._priors.at(step).tables, _STEP_SWEEPS)
            chain.burn(self._priors.at(lam).tables, _BURN_IN)
            chains.append(chain.sample(self._priors.at(lam).tables, _KEPT, _THIN))
        if self.preview is not None and number == 0:
            self.preview(chains[-1].labels[-1].astype(np.int64))
        return Sample.of(pooled(lam, chains, 0), space, own_levels)
