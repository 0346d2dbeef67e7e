"""The one path from a Dataset and its settings to a Run."""

from __future__ import annotations

import platform
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from importlib.metadata import version

import numpy as np

import mrf_core
from mrf_core.fitting.held_out_refits import HeldOutRefits
from mrf_core.fitting.lambda_grid import PriorsByLambda, pooled, sample_grid
from mrf_core.fitting.targets import target_of
from mrf_core.model.arrays import Ints
from mrf_core.model.dataset import Dataset
from mrf_core.model.settings import Settings
from mrf_core.posterior.groups.space import follows_a_scale
from mrf_core.posterior.run import Run
from mrf_core.regression.identification import answerable, check_model
from mrf_core.regression.working import WorkingModel
from mrf_core.sampler.chain import ChainDraws
from mrf_core.sampler.driver import compiling
from mrf_core.sampler.driver.schedule import plan, typical_lambda
from mrf_core.sampler.driver.workers import Workers, single_threaded_blas

_RESUMING_SWEEPS, _FEWEST_KEPT = 20, 200

_RECORDED_PACKAGES = ("numpy", "scipy", "numba", "pandas", "libpysal", "shapely")


def make_run(
    dataset: Dataset,
    settings: Settings,
    *,
    progress: Callable[[float, str], None] | None = None,
    cancel: threading.Event | None = None,
    threads: int | None = None,
    preview: Callable[[Ints], None] | None = None,
) -> Run:
    """The number of threads changes no draw."""
    started, settings = time.perf_counter(), answerable(dataset, settings)
    workers, schedule = Workers(threads, progress, cancel), plan(dataset, settings)
    with single_threaded_blas():
        workers.begin("Preparing the data", until=0.02)
        check_model(dataset, settings)
        parts = compiling.parts_for(settings, weighted=dataset.weights is not None)
        compiling.start(*parts)
        model = WorkingModel.of(dataset, settings)
        priors = PriorsByLambda(dataset, settings, schedule, workers)
        if compiling.pending(*parts):
            workers.begin(compiling.STAGE, until=0.02)
            for lam in schedule.lams:  # meanwhile
                priors.at(lam)
            compiling.wait(*parts, check=workers.check)
        target = target_of(dataset, settings, model, workers.check)
        draws, curve, chosen, borderless = sample_grid(
            target, priors, settings, schedule, workers, preview
        )
        # Beyond a typical λ, short chains keep their first mistakes.
        refits = HeldOutRefits(model, priors, min(chosen, typical_lambda(schedule.lams)), workers)
        workers.begin("Checking on held-out periods", 0.99, refits.sweeps)
        held_out = refits.check(own_levels=follows_a_scale(draws[chosen]))
    workers.begin("Done", until=1.0)
    workers.advance(1)
    return Run(
        dataset=dataset,
        settings=settings,
        draws=tuple(draws.values()),
        curve=curve,
        chosen_lam=chosen,
        sweeps=schedule.sweeps,
        chains=schedule.chains,
        seconds=time.perf_counter() - started,
        versions=dict(_versions()),
        errors=model.errors if settings.outcome.has_errors else None,
        held_out=held_out,
        units=target.units,
        one_cluster=borderless,
    )


def lengthen(
    run: Run,
    lam: float,
    *,
    progress: Callable[[float, str], None] | None = None,
    cancel: threading.Event | None = None,
    threads: int | None = None,
) -> Run:
    """Each chain goes on from its last draw at one λ, for three times as long as it has run.

    What came before becomes burn-in. The curve stays, since its scores drift with a run's length.
    """
    started, workers = time.perf_counter(), Workers(threads, progress, cancel)
    dataset, settings = run.dataset, run.settings
    before = next(draws for draws in run.draws if draws.lam == lam)
    done, kept = int(before.sweeps[0]), max(before.labels.shape[1], _FEWEST_KEPT)
    thin = -(-3 * done // kept)

    def go_on(number: int) -> ChainDraws:
        first, count = before.first_rows[number, -1], before.cluster_counts[number, -1]
        rng = np.random.default_rng([settings.seed, number, done])
        labels = before.labels[number, -1].astype(np.int64)
        own = before.spread and before.spread.coefficients[number, -1].astype(float)
        chain = target.resume(rng, labels, before.parameters[first : first + count], own)
        chain.on_sweeps = workers.advance
        chain.burn(prior, _RESUMING_SWEEPS)
        return chain.sample(prior, kept, thin)

    with single_threaded_blas():
        workers.begin("Preparing the data", until=0.02)
        target = target_of(dataset, settings, WorkingModel.of(dataset, settings), workers.check)
        prior = PriorsByLambda(dataset, settings, plan(dataset, settings), workers).at(lam).tables
        workers.begin("Sampling", 1.0, run.chains * (_RESUMING_SWEEPS + kept * thin))
        chains = workers.run([partial(go_on, number) for number in range(run.chains)])
    after = pooled(lam, chains, done + _RESUMING_SWEEPS + kept * thin)
    draws = tuple(after if draws is before else draws for draws in run.draws)
    seconds = run.seconds + time.perf_counter() - started
    return replace(run, draws=draws, seconds=seconds, continued=(*run.continued, lam))


@cache
def _versions() -> dict[str, str]:
    own = {"mrf-ppm": mrf_core.__version__, "python": platform.python_version()}
    return own | {package: version(package) for package in _RECORDED_PACKAGES}
