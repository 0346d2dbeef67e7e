"""The one path from a Dataset and its settings to a Run."""

from __future__ import annotations

import platform
import threading
import time
from collections.abc import Callable
from functools import cache, partial
from importlib.metadata import version

import numpy as np

import mrf_core
from mrf_core.model.dataset import Dataset
from mrf_core.model.graph import edge_array
from mrf_core.model.settings import Settings
from mrf_core.posterior.curve import choose_lambda, lambda_curve
from mrf_core.posterior.diagnostics import well_mixed
from mrf_core.posterior.run import Draws, Run
from mrf_core.sampler.chain import ChainDraws
from mrf_core.sampler.driver.ladder import Ladder
from mrf_core.sampler.driver.schedule import Schedule, plan
from mrf_core.sampler.driver.workers import Workers, single_threaded_blas
from mrf_core.sampler.paper.chain import PaperTarget
from mrf_core.sampler.paper.problem import build_problem
from mrf_core.sampler.partition_prior.normalisers import NormalisedPrior, partition_prior

_RECORDED_PACKAGES = ("numpy", "scipy", "numba", "pandas", "libpysal", "shapely")


def make_run(
    dataset: Dataset,
    settings: Settings,
    *,
    progress: Callable[[float, str], None] | None = None,
    cancel: threading.Event | None = None,
    threads: int | None = None,
) -> Run:
    """The number of threads changes no draw."""
    started = time.perf_counter()
    workers, schedule = Workers(threads, progress, cancel), plan(dataset, settings)
    with single_threaded_blas():
        workers.begin("Preparing the data", until=0.02)
        problem = build_problem(dataset, settings, workers.check)
        priors = _partition_priors(dataset, settings, schedule, workers)
        tables = {lam: prior.tables for lam, prior in priors.items()}
        ladder = Ladder(PaperTarget(problem), tables, schedule, workers)
        draws = _sample(ladder, schedule, settings.seed, workers)
        # Scored before any λ runs for longer: the predictive score drifts with a run's length.
        curve = lambda_curve(tuple(draws.values()), priors)
        chosen = choose_lambda(curve, settings.select)
        draws[chosen] = _lengthened(ladder, schedule, draws[chosen], workers)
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
    )


def _partition_priors(
    dataset: Dataset, settings: Settings, schedule: Schedule, workers: Workers
) -> dict[float, NormalisedPrior]:
    lams = (*schedule.approach, *schedule.lams)
    workers.begin("Preparing the prior", until=0.1, work=len(lams))
    graph = (len(dataset.ids), edge_array(dataset.edges))

    def at(lam: float) -> NormalisedPrior:
        prior = partition_prior(
            *graph, settings.priors, lam, normalise=len(lams) > 1, check=workers.check
        )
        workers.advance(1)
        return prior

    if settings.priors.partition != "potts":  # one estimate serves every λ
        return {lam: at(lam) for lam in lams}
    return dict(zip(lams, workers.run([partial(at, lam) for lam in lams]), strict=True))


def _sample(ladder: Ladder, schedule: Schedule, seed: int, workers: Workers) -> dict[float, Draws]:
    # Sampling for longer is often not needed, so it gets little of the bar and of the time left.
    workers.begin("Sampling", until=0.9 if schedule.stretches else 0.99, work=schedule.total_sweeps)
    chains = ladder.sample(seed)
    return {lam: _pooled(lam, chains.pop(lam), schedule.sweeps) for lam in schedule.lams}


def _lengthened(ladder: Ladder, schedule: Schedule, draws: Draws, workers: Workers) -> Draws:
    """Samples on at one λ until it has converged, or the schedule allows no more."""
    workers.begin("Sampling for longer at the chosen λ", 0.99, max(schedule.most_extra_sweeps, 1))
    for stretch in schedule.stretches:
        if well_mixed(draws):
            break
        sweeps = int(draws.sweeps[0]) + stretch * schedule.kept * schedule.thin
        draws = _pooled(draws.lam, ladder.sample_again(draws.lam, stretch), sweeps)
    return draws


def _pooled(lam: float, chains: list[ChainDraws], sweeps: int) -> Draws:
    return Draws(
        lam=lam,
        sweeps=np.full(len(chains), sweeps),
        labels=np.stack([chain.labels for chain in chains]),
        parameters=np.concatenate([chain.parameters for chain in chains]),
        log_likelihood=np.stack([chain.log_likelihood for chain in chains]),
        inner_edges=np.stack([chain.inner_edges for chain in chains]),
        predictive=np.stack([chain.predictive for chain in chains]),
    )


@cache
def _versions() -> dict[str, str]:
    own = {"mrf-ppm": mrf_core.__version__, "python": platform.python_version()}
    return own | {package: version(package) for package in _RECORDED_PACKAGES}
