"""The one path from inputs to a Result."""

from __future__ import annotations

import platform
import threading
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import mrf_core
from mrf_core.inputs.dataset import Dataset
from mrf_core.model.settings import Settings, parse_settings
from mrf_core.posterior.curve import choose_lambda, lambda_curve
from mrf_core.posterior.diagnostics import well_mixed
from mrf_core.posterior.result import Result
from mrf_core.posterior.run import Draws, Run
from mrf_core.sampler.chain import ChainDraws
from mrf_core.sampler.ladder import Ladder
from mrf_core.sampler.normalisers import NormalisedPrior, partition_prior
from mrf_core.sampler.problem import build_problem, edge_array
from mrf_core.sampler.schedule import Schedule, plan
from mrf_core.sampler.workers import Workers, single_threaded_blas

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_RECORDED_PACKAGES = ("numpy", "scipy", "numba", "pandas", "libpysal", "shapely")


def fit(
    panel: pd.DataFrame,
    regions: GeoDataFrame | None = None,
    *,
    id: str,
    time: str,
    y: str,
    x: str | Sequence[str] = (),
    region_id: str | None = None,
    neighbors: Any = "queen",
    priors: str | Mapping[str, Any] = "default",
    errors: str = "gp",
    sampler: str = "default",
    lam: str | float | Iterable[float] = "auto",
    select: str | None = None,
    sweeps: int | None = None,
    chains: int | None = None,
    seed: int = 0,
    **data_options: Any,
) -> Result:
    """Groups the regions whose regression of `y` on `x` is alike.

    `panel` has a row for each region and time, and `id`, `time`, `y` and `x` name its columns.
    `regions` holds the boundaries, and may be None when `neighbors` is a graph. docs/python.md
    lists every argument. Bad input raises `InputError`.
    """
    from mrf_core.inputs import prepare

    settings = parse_settings(
        priors=priors,
        errors=errors,
        sampler=sampler,
        lam=lam,
        select=select,
        sweeps=sweeps,
        chains=chains,
        seed=seed,
    )
    columns = {"id": id, "time": time, "y": y, "x": x, "region_id": region_id}
    return analyse(
        prepare(panel, regions, neighbors=neighbors, **columns, **data_options), settings
    )


def analyse(
    dataset: Dataset,
    settings: Settings,
    *,
    progress: Callable[[float, str], None] | None = None,
    cancel: threading.Event | None = None,
    threads: int | None = None,
) -> Result:
    """`fit` from prepared inputs. The number of threads changes no draw."""
    started = time.perf_counter()
    workers, schedule = Workers(threads, progress, cancel), plan(dataset, settings)
    with single_threaded_blas():
        workers.begin("Preparing the data", until=0.02)
        problem = build_problem(dataset, settings, workers.check)
        priors = _partition_priors(dataset, settings, schedule, workers)
        tables = {lam: prior.tables for lam, prior in priors.items()}
        ladder = Ladder(problem, tables, schedule, workers)
        draws = _sample(ladder, schedule, settings.seed, workers)
        # Scored before any λ runs for longer: the predictive score drifts with a run's length.
        curve = lambda_curve(tuple(draws.values()), priors)
        chosen = choose_lambda(curve, settings.select)
        draws[chosen] = _lengthened(ladder, schedule, draws[chosen], workers)
    workers.begin("Done", until=1.0)
    workers.advance(1)
    return Result(
        Run(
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
    )


def warm_up() -> None:
    """Compiles the kernels, or loads them from the cache, by fitting a tiny panel."""
    rng = np.random.default_rng(0)
    dataset = Dataset(
        ids=pd.Index(["a", "b", "c"], name="id"),
        names=("a", "b", "c"),
        times=np.arange(3.0),
        time_labels=("0", "1", "2"),
        y=rng.normal(size=(3, 3)),
        x=np.empty((3, 3, 0)),
        y_name="y",
        x_names=(),
        edges=np.array([[0, 1], [1, 2]], dtype=np.int32),
    )
    settings = parse_settings(lam=[0, 1], sweeps=20, chains=1)
    for partition in ("potts", "mfm"):
        priors = replace(settings.priors, partition=partition)
        result = analyse(dataset, replace(settings, priors=priors), threads=1)
    result.prior_sampling_curve(draws=1)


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
