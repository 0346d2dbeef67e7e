"""fit, load and Result: the one place that knows the readers, the sampler and the outputs."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mrf_core.model.dataset import Dataset
from mrf_core.model.settings import Settings, parse_settings
from mrf_core.posterior.view import View

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


class Result(View):
    """What `fit` returns."""

    def stability(self, refits: int = 20) -> float:
        """The mean Rand index between these clusters and refits with other seeds."""
        from mrf_core.stability import stability

        return stability(self, refits)

    def prior_sampling_curve(self, draws: int = 10**6, seed: int = 0) -> pd.Series:
        """The paper's noisy estimate of curve["log_marginal"], for comparison."""
        from mrf_core.posterior.prior_sampling import prior_sampling_curve

        lams = self.run.curve.index
        return prior_sampling_curve(self.dataset, self.settings, lams, draws=draws, seed=seed)

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the data, settings and draws to one file, which `mrf_core.load` opens."""
        from mrf_core.storage import saved_run

        saved_run.save(self, path)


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


def load(source: str | PathLike[str] | bytes, *, max_bytes: int | None = None) -> Result:
    """Reopen a saved run, from its path or its bytes, as it was shown when it was saved.

    Refuses one that unpacks to over `max_bytes`: by default, half of the free memory.
    """
    from mrf_core.storage import saved_run

    return saved_run.read(source, Result, max_bytes)


def analyse(
    dataset: Dataset,
    settings: Settings,
    *,
    progress: Callable[[float, str], None] | None = None,
    cancel: threading.Event | None = None,
    threads: int | None = None,
) -> Result:
    """`fit` from prepared inputs."""
    from mrf_core.analysis import make_run  # numba is slow to import

    return Result(make_run(dataset, settings, progress=progress, cancel=cancel, threads=threads))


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
