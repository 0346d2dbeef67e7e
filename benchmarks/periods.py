"""What more periods and more covariates cost: python -m benchmarks.periods [CASE ...]

Each figure is for a fit at one λ and a fixed number of sweeps, with its held-out check and its
tables, forecast and backtest. Time is CPU time. Memory is the peak of all arrays, in a second run.
"""

import sys
import time
import tracemalloc
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks import simulated
from mrf_core.api import analyse
from mrf_core.model.dataset import Dataset
from mrf_core.model.graph import neighbour_sums
from mrf_core.model.settings import parse_settings

SLOPES: dict[str, Any] = {"region_effects": True, "time_effects": True}
MODELS: dict[str, dict[str, Any]] = {
    "complete": SLOPES,
    "gaps": SLOPES,
    "weights": SLOPES,
    "counts": SLOPES | {"family": "count"},
    "shares": SLOPES | {"family": "binomial"},
    "paths": SLOPES | {"time_effects": "cluster"},  # with gaps
}


def panel(case: str, length: int, covariates: int = 1) -> Dataset:
    """Twenty regions with two slopes, and errors that persist and that neighbours share."""
    rng, (_, edges), shape = np.random.default_rng(0), simulated.grid(4, 5), (20, length)
    x, errors = rng.normal(size=(*shape, covariates)), rng.normal(size=shape)
    errors += neighbour_sums(edges, errors) / 3
    for at in range(1, length):
        errors[:, at] += 0.6 * errors[:, at - 1]
    y = errors + rng.normal(size=length) + x[:, :, 0] * np.repeat([[1], [2]], 10, axis=0)
    base = simulated.panel(edges, np.zeros(20, int), np.ones((1, 5)), length, rng)
    data = replace(base, y=y, x=x, x_names=tuple(f"x{at}" for at in range(covariates)))
    sizes = rng.integers(50, 200, shape)
    chance = 1 / (1 + np.exp(2 - y / 5))
    if case == "counts":
        return replace(
            data, y=rng.poisson(sizes * chance).astype(float), exposure=sizes.astype(float)
        )
    if case == "shares":
        return replace(
            data, y=rng.binomial(sizes, chance).astype(float), exposure=sizes.astype(float)
        )
    if case == "weights":
        return replace(data, weights=sizes.astype(float))
    return data if case == "complete" else simulated.without_cells(data, rng.random(shape) < 0.01)


def work(case: str, dataset: Dataset) -> list[Any]:
    result = analyse(dataset, parse_settings(lam=1, sweeps=120, **MODELS[case]), threads=1)
    return [result.regions, result.fitted, result.baselines, result.forecast(3), result.backtest]


def cost(case: str, dataset: Dataset) -> tuple[float, float]:
    """Seconds and megabytes."""
    started = time.process_time()
    work(case, dataset)
    seconds = time.process_time() - started
    tracemalloc.start()
    work(case, dataset)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def compare(name: str, case: str, small: Dataset, large: Dataset) -> None:
    work(case, panel(case, 20))  # imports and compiles
    (seconds, peak), (more_seconds, more_peak) = cost(case, small), cost(case, large)
    print(
        f"{name:10} {seconds:5.1f} s to {more_seconds:5.1f} s ({more_seconds / seconds:4.1f} times)"
        f" {peak:5.0f} MB to {more_peak:4.0f} MB ({more_peak / peak:4.1f} times)",
        flush=True,
    )


if __name__ == "__main__":
    print("From 200 to 2,000 periods, and from 2 to 20 covariates at 200 periods")
    for name in sys.argv[1:] or [*MODELS, "covariates"]:
        if name == "covariates":
            compare(name, "complete", panel("complete", 200, 2), panel("complete", 200, 20))
        else:
            compare(name, name, panel(name, 200), panel(name, 2000))
