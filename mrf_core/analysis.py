"""The one path from a Dataset and its settings to a Run."""

from __future__ import annotations

import platform
import threading
import time
from collections.abc import Callable
from functools import cache
from importlib.metadata import version

import mrf_core
from mrf_core.model.arrays import Ints
from mrf_core.model.dataset import Dataset
from mrf_core.model.settings import Settings
from mrf_core.posterior.run import Run
from mrf_core.sampler.driver.schedule import plan
from mrf_core.sampler.driver.workers import Workers, single_threaded_blas
from mrf_core.sampler.paper.chain import PaperTarget
from mrf_core.sampler.paper.problem import build_problem
from mrf_core.sampling import sample_grid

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
    started = time.perf_counter()
    workers, schedule = Workers(threads, progress, cancel), plan(dataset, settings)
    with single_threaded_blas():
        workers.begin("Preparing the data", until=0.02)
        problem = build_problem(dataset, settings, workers.check)
        draws, curve, chosen = sample_grid(
            PaperTarget(problem), dataset, settings, schedule, workers, preview
        )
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


@cache
def _versions() -> dict[str, str]:
    own = {"mrf-ppm": mrf_core.__version__, "python": platform.python_version()}
    return own | {package: version(package) for package in _RECORDED_PACKAGES}
