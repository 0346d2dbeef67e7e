"""Counts and shares: python -m benchmarks.families [counts] [shares] [glasgow]"""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import mrf_core
from benchmarks import planted
from benchmarks.common import shared_data
from mrf_core.api import Result, analyse
from mrf_core.model.settings import parse_settings
from mrf_core.posterior.partitions import adjusted_rand_index

SHAPES: dict[str, dict[str, Any]] = {
    "regimes": {},
    "gradient": {"smooth": True},
    "placebo": {"regimes": 1},
}


def scores(family: str, case: planted.Case) -> dict[str, Any]:
    """Coverage leaves out the trend that all regions share, which the years' shocks hide."""
    settings = parse_settings(family=family, region_effects=True, time_effects=True)
    started, result = time.perf_counter(), analyse(planted.dataset(case), settings)
    regions, units = result.regions, result.run.units
    spread = result.findings.draws.spread
    assert spread is not None and units is not None
    draws = np.concatenate(spread.coefficients @ units.mapping[:, 1])
    low, high = np.quantile(draws - draws.mean(axis=1, keepdims=True), [0.025, 0.975], axis=0)
    truth = case.slope - case.slope.mean()
    return {
        "pattern": result.pattern,
        "Rand": adjusted_rand_index(case.regime, regions["cluster"]),
        "covered": np.mean((low <= truth) & (truth <= high)),
        "as shown": np.mean(regions["x_low"].le(case.slope) & regions["x_high"].ge(case.slope)),
        "seconds": time.perf_counter() - started,
    }


def _planted(family: str, make: Callable[..., planted.Case], seeds: int) -> None:
    for shape, design in SHAPES.items():
        rows = pd.DataFrame(
            [scores(family, make(seed, **design)) for seed in range(300, 300 + seeds)]
        )
        patterns = rows.pop("pattern").value_counts().to_dict()
        print(family, shape, patterns, rows.mean().round(2).to_dict(), flush=True)


def glasgow(**options: Any) -> Result:
    folder = shared_data() / "published"
    return mrf_core.fit(
        mrf_core.read_panel(folder / "glasgow_respiratory.csv"),
        mrf_core.read_regions(folder / "glasgow_iz.gpkg"),
        id="IZ",
        time="year",
        y="observed",
        common=["pm10", "jsa", "price"],
        family="count",
        exposure="expected",
        **options,
    )


def _glasgow() -> None:
    models: dict[str, dict[str, Any]] = {
        "one cluster": {"clusters": 1, "spread": False},
        "levels": {},
        "levels, time effects": {"time_effects": True},
        "paths, region effects": {"region_effects": True, "time_effects": "cluster"},
    }
    for name, model in models.items():
        result = glasgow(**model)
        ratio, low, high = np.exp(result.common.loc["pm10", ["estimate", "low", "high"]])
        print(f"{name} ({result.pattern}): {ratio:.3f} ({low:.3f} to {high:.3f})", flush=True)
    print(np.exp(result.baselines[["pm10", "pm10_low", "pm10_high"]]).round(3))


PARTS: dict[str, Callable[[], None]] = {
    "counts": partial(_planted, "count", planted.counts, 10),
    "shares": partial(_planted, "binomial", planted.shares, 6),
    "glasgow": _glasgow,
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
