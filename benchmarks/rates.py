"""Regions' rates, and the check of one period: python -m benchmarks.rates [thinned|cover|period]"""

import sys
import warnings
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import expit, xlogy

import mrf_core
from benchmarks import planted
from benchmarks.common import shared_data
from mrf_core.api import Result, analyse
from mrf_core.inputs import prepare
from mrf_core.model.dataset import Dataset
from mrf_core.model.settings import resolve

_COUNTIES = "boundaries/us_counties_3142.zip"
# The table, the map, its id, events and exposure, and the share that the rates are estimated from.
REAL = {
    "Ohio": ("ohio_lung", _COUNTIES, "fips", "deaths", "expected", 0.2),
    "Glasgow": (
        "glasgow_respiratory",
        "published/glasgow_iz.gpkg",
        "IZ",
        "observed",
        "expected",
        0.1,
    ),
    "murders": ("county_murders", _COUNTIES, "fips", "murders", "popul", 0.2),
}
_THREE_STATES = ("13", "37", "45")  # Georgia and the Carolinas


def fitted(dataset: Dataset, **request: object) -> Result:
    return analyse(dataset, resolve(request, dataset))


@cache
def real(name: str) -> Dataset:
    table, boundaries, id, y, exposure, _ = REAL[name]
    panel = pd.read_csv(shared_data() / f"published/{table}.csv", dtype={id: str})
    panel = panel[panel[id].str.startswith(_THREE_STATES)] if name == "murders" else panel
    regions = mrf_core.read_regions(shared_data() / boundaries)
    return prepare(panel, regions, id=id, time="year", y=y, exposure=exposure, family="count")


def empirical_bayes(events: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Marshall's estimate."""
    mean, raw = events.sum() / sizes.sum(), events / sizes
    spread = max(np.average((raw - mean) ** 2, weights=sizes) - mean / sizes.mean(), 0)
    return mean + spread / (spread + mean / sizes) * (raw - mean)


def thinned(name: str, seed: int, **request: object) -> dict[str, float]:
    """Poisson deviances on the other events, over that of empirical Bayes."""
    whole, share = real(name), REAL[name][-1]
    assert whole.exposure is not None
    events = np.random.default_rng(seed).binomial(np.nan_to_num(whole.y).astype(int), share)
    part = replace(whole, y=events + 0 * whole.y, exposure=share * whole.exposure)
    rates, sizes = fitted(part, family="count", **request).rates, np.nansum(whole.exposure, axis=1)
    rest = np.nansum(whole.y - part.y, axis=1)

    def deviance(rate: np.ndarray) -> float:
        mean = (1 - share) * sizes * np.asarray(rate)
        return float((xlogy(rest, rest / mean) - rest + mean).sum())

    usual = deviance(empirical_bayes(events.sum(axis=1), share * sizes))
    raw = np.maximum(events.sum(axis=1), 0.5) / (share * sizes)
    return {"ours": deviance(rates["estimate"]) / usual, "raw": deviance(raw) / usual}


def covered(source: planted.Source, family: str, times: int, events: int, seed: int) -> float:
    """Rates are hills plus scatter. Regions' sizes vary about the one that gives so many events."""
    rng, case = np.random.default_rng([seed, times, events]), planted.shaped(source, seed, "hills")
    level = 0.3 * case.slope / case.slope.std() + rng.normal(0, 0.2, len(case.ids)) - 2
    rate = (np.exp if family == "count" else expit)(level)
    sizes = np.ceil(rng.lognormal(0, 0.5, (len(rate), 1)) * events / times / rate.mean())
    sizes = np.tile(sizes, times).astype(int)
    y = (
        rng.poisson(sizes * rate[:, None])
        if family == "count"
        else rng.binomial(sizes, rate[:, None])
    )
    rates = fitted(_levels(case._replace(y=y, exposure=sizes)), family=family).rates
    return float(np.mean((rates["low"] <= rate) & (rate <= rates["high"])))


def one_period(source: planted.Source, gradient: float, seed: int) -> Result:
    """`gradient` is its standard deviation over that of the noise."""
    case = planted.shaped(source, seed, "gradient")
    y = gradient * case.slope / case.slope.std() + np.random.default_rng(seed).normal(
        size=len(case.ids)
    )
    return fitted(_levels(case._replace(y=y[:, None])))


def _levels(case: planted.Case) -> Dataset:
    return replace(
        planted.dataset(case._replace(x=case.y)), x=np.empty((*case.y.shape, 0)), x_names=()
    )


def _thinned() -> None:
    rows = {(name, seed): thinned(name, seed) for name in REAL for seed in range(4)}
    print(pd.DataFrame(rows).T.groupby(level=0).mean().round(2).to_string(), flush=True)


def _cover() -> None:
    cases = product(("count", "binomial"), (1, 5, 20), (1, 10, 1000))
    rows = {case: covered(planted.source("divisions"), *case, seed=300) for case in cases}
    print(pd.Series(rows).unstack().round(2).to_string(), flush=True)


def _period() -> None:
    for gradient in (0, 1):
        fits = [one_period(planted.source("divisions"), gradient, seed) for seed in range(300, 310)]
        differ, held = (
            sum(r.pattern != "none" for r in fits),
            sum(r.check["holds"].any() for r in fits),
        )
        print(f"a gradient of {gradient}: said to differ in {differ} of 10, confirmed in {held}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    parts = {"thinned": _thinned, "cover": _cover, "period": _period}
    for part in sys.argv[1:] or parts:
        parts[part]()
