"""The one path from a Dataset and its settings to a Run."""

import platform
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from importlib.metadata import version

import numpy as np

import mrf_core
from mrf_core.errors import Cancelled
from mrf_core.fitting.held_out_refits import HeldOutRefits
from mrf_core.fitting.lambda_grid import PriorsByLambda, draws_at, pooled, sample_grid
from mrf_core.fitting.targets import layout_of, panel_target, target_of
from mrf_core.model.arrays import Ints
from mrf_core.model.dataset import Dataset
from mrf_core.model.settings import Settings
from mrf_core.posterior.checks.diagnostics import doublings_needed, is_settling
from mrf_core.posterior.context import RunContext
from mrf_core.posterior.run import Run
from mrf_core.posterior.view import View
from mrf_core.regression.identification import check_model
from mrf_core.regression.working import WorkingModel
from mrf_core.sampler.chain import ChainDraws
from mrf_core.sampler.driver import compiling
from mrf_core.sampler.driver.ladder import Ladder
from mrf_core.sampler.driver.schedule import plan, typical_lambda
from mrf_core.sampler.driver.workers import Workers, single_threaded_blas

GOING_ON = "Sampling until the answer has converged"
_RESUMING_SWEEPS, _FEWEST_KEPT = 20, 200
_EXPANSIONS, _EXPANDING_SWEEPS = 2, 40

_RECORDED_PACKAGES = ("numpy", "scipy", "numba", "pandas", "libpysal", "shapely")


def run_in_context(
    dataset: Dataset,
    settings: Settings,
    *,
    progress: Callable[[float, str], None] | None = None,
    cancel: threading.Event | None = None,
    threads: int | None = None,
    preview: Callable[[Ints], None] | None = None,
    provisional: Callable[[RunContext], None] | None = None,
    enough: threading.Event | None = None,
) -> RunContext:
    """The run, with what its last check has worked out. The number of threads changes no draw.

    While what it reports has not converged, the run goes on within its budget, and once more
    if it is close. `provisional` is given each answer that it goes on from, and `enough` ends it at
    the last of those.
    """
    started = time.perf_counter()
    workers, schedule = Workers(threads, progress, cancel), plan(dataset, settings)
    with single_threaded_blas():
        workers.begin("Preparing the data", until=0.02)
        check_model(dataset, settings)
        parts = compiling.parts_for(settings, weighted=dataset.weights is not None)
        compiling.start(*parts)
        model = WorkingModel.of(dataset, settings)
        priors = PriorsByLambda(model, schedule, workers)
        if compiling.pending(*parts):
            workers.begin(compiling.STAGE, until=0.02)
            for lam in schedule.lams:  # meanwhile
                priors.at(lam)
            compiling.wait(*parts, check=workers.check)
        model = _recentred(model, priors, schedule.first_lam)
        target = target_of(model, workers.check)
        ladder = Ladder(target, lambda lam: priors.at(lam).tables, schedule, workers, preview)
        workers.begin("Sampling", 0.7 if schedule.doublings else 0.9, schedule.first_sweeps)
        sampled = sample_grid(ladder, priors, settings)
        # Beyond a typical λ, short chains keep their first mistakes. With spread the curve is often
        # flat, and its top would make the verdict follow the seed.
        lam = min(np.inf if settings.spread else sampled.chosen_lam, typical_lambda(schedule.lams))
        refits = HeldOutRefits(model, priors, lam, workers)
        stage = f"Checking on held-out {refits.left_out}"
        workers.begin(stage, 0.8 if schedule.doublings else 0.99, refits.sweeps)
        units, basis = layout_of(target, model)
        run = Run(
            dataset,
            settings,
            sweeps=schedule.sweeps,
            chains=schedule.chains,
            seconds=0.0,
            versions=dict(_versions()),
            errors=model.errors if settings.outcome.has_errors else None,
            held_out=refits.check(),
            units=units,
            basis=basis,
            dispersion=model.dispersion,
            **sampled._asdict(),
        )
        context, doubled = RunContext(run), 0
        while schedule.doublings:
            found = View(context.run, clusters="auto", context=context).diagnostics
            doublings = doublings_needed(found, schedule.doublings - doubled)
            if not doublings:
                break
            if provisional is not None:
                provisional(_timed(context, started))
            doubled, done = (
                doubled + doublings,
                int(context.run.draws_at(run.reported).sweeps.sum()),
            )
            workers.begin(GOING_ON, 0.99 - 0.19 / 2**doubled, done * (2**doublings - 1), enough)
            try:
                for _ in range(doublings):
                    ladder.double([run.reported], forget=is_settling(found))
            except Cancelled:
                if enough is None or not enough.is_set():
                    raise
                break
            context = RunContext(run.with_draws(draws_at(ladder, run.reported)))
    if progress is not None:
        progress(1.0, "Done")
    return _timed(context, started)


def _timed(context: RunContext, started: float) -> RunContext:
    context.run = replace(context.run, seconds=time.perf_counter() - started)
    return context


def lengthen(
    run: Run,
    lam: float | None,
    *,
    progress: Callable[[float, str], None] | None = None,
    cancel: threading.Event | None = None,
    threads: int | None = None,
) -> Run:
    """Each chain goes on from its last draw at one λ, for three times as long as it has run.

    With None, the chains that average over λ do. What came before becomes burn-in. The curve stays,
    since its scores drift with a run's length.
    """
    started, workers = time.perf_counter(), Workers(threads, progress, cancel)
    dataset, settings, before = run.dataset, run.settings, run.draws_at(lam)
    done, kept = int(before.sweeps[0]), max(before.labels.shape[1], _FEWEST_KEPT)
    thin = -(-3 * done // kept)

    def go_on(number: int) -> ChainDraws:
        first, count = before.first_rows[number, -1], before.cluster_counts[number, -1]
        rng = np.random.default_rng([settings.seed, number, done])
        labels = before.labels[number, -1].astype(np.int64)
        own = before.spread and before.spread.coefficients[number, -1].astype(float)
        chain = target.resume(rng, labels, before.parameters[first : first + count], own)
        chain.on_sweeps, chain.free_among = workers.advance, tables
        chain.burn(tables[0], _RESUMING_SWEEPS)
        return chain.sample(tables[0], kept, thin)

    with single_threaded_blas():
        workers.begin("Preparing the data", until=0.02)
        schedule, model = plan(dataset, settings), WorkingModel.of(dataset, settings)
        priors = PriorsByLambda(model, schedule, workers)
        target = target_of(_recentred(model, priors, schedule.first_lam), workers.check, run.basis)
        tables = [priors.at(one).tables for one in (run.curve.index if lam is None else [lam])]
        workers.begin("Sampling", 1.0, run.chains * (_RESUMING_SWEEPS + kept * thin))
        chains = workers.run([partial(go_on, number) for number in range(run.chains)])
    run = run.with_draws(pooled(lam, chains, done + _RESUMING_SWEEPS + kept * thin))
    seconds = run.seconds + time.perf_counter() - started
    return replace(run, seconds=seconds, continued=(*run.continued, lam))


def _recentred(model: WorkingModel, priors: PriorsByLambda, lam: float) -> WorkingModel:
    """Rates are expanded about a short run's estimates, since the pilot knows no neighbours."""
    settings = model.settings
    has_rates = settings.outcome.counted and settings.cluster_levels and settings.spread
    for _ in range(_EXPANSIONS * has_rates):
        chain, prior = panel_target(model).start(np.random.default_rng(0), 0), priors.at(lam).tables
        chain.burn(prior, _RESUMING_SWEEPS)
        draws = chain.sample(prior, _EXPANDING_SWEEPS, 1).spread
        assert draws is not None
        model = model.about(draws.coefficients.mean(axis=0, dtype=float))
    return model


@cache
def _versions() -> dict[str, str]:
    own = {"mrf-ppm": mrf_core.__version__, "python": platform.python_version()}
    return own | {package: version(package) for package in _RECORDED_PACKAGES}
