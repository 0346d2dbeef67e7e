"""Counts with a known answer, and published ones: `python -m benchmarks.counts [PART ...]`."""

import argparse
import resource
import time
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from sklearn.cluster import AgglomerativeClustering

import mrf_core
from benchmarks import planted
from benchmarks.common import shared_data
from mrf_core.api import Result, analyse
from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.settings import parse_settings
from mrf_core.posterior.partitions import adjusted_rand_index

SLOPES: dict[str, Any] = {"region_effects": True, "time_effects": True}
_SEEDS, _PLACEBO_SEEDS = range(5), range(100, 110)
_QUICK = {"lam": 1.25, "chains": 2, "sweeps": 200}


def fit_counts(case: planted.Case, **options: Any) -> Result:
    return analyse(planted.dataset(case), parse_settings(family="count", **SLOPES, **options))


def fit_log_rates(case: planted.Case, **options: Any) -> Result:
    rates = case._replace(y=log_rates(case), exposure=None)
    return analyse(planted.dataset(rates), parse_settings(**SLOPES, **options))


def log_rates(case: planted.Case) -> Floats:
    return np.log((case.y + 0.5) / case.exposure)


def ward_on_trends(case: planted.Case, clusters: int) -> Ints:
    """Contiguous clusters of each region's own least-squares slope."""
    x = case.x - case.x.mean(axis=1, keepdims=True)
    trends = (x * log_rates(case)).sum(axis=1) / (x**2).sum(axis=1)
    links = coo_array((np.ones(len(case.edges)), case.edges.T), shape=(len(x), len(x)))
    ward = AgglomerativeClustering(clusters, connectivity=(links + links.T).tocsr())
    return ward.fit_predict(trends[:, None])


def rand(case: planted.Case, result: Result) -> float:
    return adjusted_rand_index(case.regime, result.regions["cluster"].loc[case.ids])


def coverage(case: planted.Case, result: Result) -> float:
    """The share of regions whose interval holds their true slope."""
    regions = result.regions.loc[case.ids]
    return float(((regions["x_low"] <= case.slope) & (case.slope <= regions["x_high"])).mean())


def _regimes(**options: Any) -> None:
    for seed in _SEEDS:
        case = planted.counts(seed)
        result, gaussian = fit_counts(case, **options), fit_log_rates(case, **options)
        print(
            f"seed {seed}: {len(result.clusters)} clusters, Rand {rand(case, result):.2f}, "
            f"coverage {coverage(case, result):.2f}; Gaussian fit {rand(case, gaussian):.2f}; "
            f"Ward {adjusted_rand_index(case.regime, ward_on_trends(case, 3)):.2f}",
            flush=True,
        )


def _placebos(**options: Any) -> None:
    for seed in _PLACEBO_SEEDS:
        case = planted.counts(seed, regimes=1)
        result = fit_counts(case, **options)
        clusters, covered = len(result.clusters), coverage(case, result)
        print(f"placebo {seed}: {clusters} clusters, coverage {covered:.2f}", flush=True)


def _speed(**options: Any) -> None:
    case = planted.counts(0)
    fit_counts(case, lam=0, sweeps=20, chains=1)  # compiles
    started, used = time.perf_counter(), time.process_time()
    result = fit_counts(case, **options)
    print(result.clusters.round(3), result.diagnostics.headline, sep="\n")
    print(
        f"{time.perf_counter() - started:.0f} s ({time.process_time() - used:.0f} s of CPU), "
        f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB"
    )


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


def _glasgow(**options: Any) -> None:
    models: dict[str, dict[str, Any]] = {
        "one cluster": {"clusters": 1},
        "clusters of levels": {},
        "clusters of levels, time effects": {"time_effects": True},
        "clusters of paths, region effects": {"region_effects": True, "time_effects": "cluster"},
    }
    for name, model in models.items():
        result = glasgow(**model, **options)
        ratio, low, high = np.exp(result.common.loc["pm10", ["estimate", "low", "high"]])
        print(f"{name} ({len(result.clusters)}): {ratio:.3f} ({low:.3f} to {high:.3f})", flush=True)
    print(np.exp(result.baselines[["pm10", "pm10_low", "pm10_high"]]).round(3))


def main() -> None:
    parts = {"speed": _speed, "regimes": _regimes, "placebos": _placebos, "glasgow": _glasgow}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--quick", action="store_true", help=f"fit with {_QUICK}")
    args = parser.parse_args()
    shared_data()
    for name in args.parts or parts:
        parts[name](**_QUICK if args.quick else {})


if __name__ == "__main__":
    main()
