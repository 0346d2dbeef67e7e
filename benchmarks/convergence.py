"""Do default fits of real data converge? python -m benchmarks.convergence [NAME ...]

Each panel is asked the dashboard's three questions, and fitted under the paper's model. With
"seeds" as a NAME, two seeds' fits of the counties are compared.
"""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

import mrf_core
from benchmarks import findings, rates, real
from benchmarks.common import shared_data
from mrf_core.inputs import prepare
from mrf_core.model.dataset import Dataset
from mrf_core.workspace.presets import EFFECTS

REQUESTS = {name: effects | {"spread": True} for name, effects in EFFECTS.items()}


def _read(table: str, boundaries: str, id: str, year: int = 0, **columns: Any) -> Dataset:
    panel = pd.read_csv(shared_data() / f"{table}.csv", dtype={id: str})
    panel = panel[panel["year"] == year] if year else panel
    time = next((name for name in ("year", "t") if name in panel), None)
    regions = mrf_core.read_regions(shared_data() / boundaries)
    return prepare(panel, regions, id=id, time=time, **columns)


_states = partial(_read, boundaries="published/us_states_49.gpkg", id="fips")
_germany = partial(_read, boundaries="borders/germany_kreise.gpkg", id="ags")
_world = partial(_read, boundaries="published/world_50m.gpkg", id="iso3")
_counties = partial(_read, boundaries="boundaries/us_counties_3142.zip", id="fips")
_income = {key: real.columns("counties")[key] for key in ("y", "x")}
_deaths = {"y": "deaths", "exposure": "expected", "family": "count"}
DATA: dict[str, Callable[[], Dataset]] = {
    **{name: partial(real.dataset, name) for name in ("states", "divisions", "counties")},
    "cigarettes": partial(_states, "published/cigar", y="log_sales", x="log_real_price"),
    "beer": partial(_states, "published/fatalities", y="fatal_per_10k", x="beertax"),
    "California": partial(_counties, "panels/california_counties_2011_2018", **_income),
    "democracy": partial(_world, "published/democracy_bm2015", y="dem", x="lag_income"),
    "savings": partial(_world, "published/savings_ssp2016", y="saving_z", x="gdp_z"),
    "world": findings.world_bank,
    "incomes": partial(_germany, "borders/germany_income_panel", y="log(income)"),
    "childcare": partial(_germany, "borders/germany_cross", y="childcare_u3_pct"),
    "counties in 2018": partial(
        _counties, "panels/us_counties_conus_balanced_2011_2018", year=2018, y=_income["y"]
    ),
    "Ohio in 1988": partial(_counties, "published/ohio_lung", year=1988, **_deaths),
    **{name: partial(rates.real, name) for name in rates.REAL},
}


def _fits(name: str) -> None:
    dataset, family = DATA[name](), {"family": "count"} if name.split()[0] in rates.REAL else {}
    asked = {"levels": True, "slopes": dataset.x_names, "paths": len(dataset.times) > 1}
    requests = {question: REQUESTS[question] for question in asked if asked[question]}
    requests |= {"the paper's model": {}} if dataset.x_names else {}
    for question, request in requests.items():
        result = rates.fitted(dataset, **request, **family)
        table = result.diagnostics.table
        print(
            f"{name}, {question}: converged {result.diagnostics.converged}, {result.pattern}, "
            f"{result.run.seconds:.0f} s, R-hat {table['rhat'].max():.2f}, "
            f"{table['ess'].min():.0f} effective draws",
            flush=True,
        )


def _seeds() -> None:
    for name, request in {"slopes": REQUESTS["slopes"], "the paper's model": {}}.items():
        a, b = (rates.fitted(real.dataset("counties"), **request, seed=seed) for seed in (0, 1))
        names = list(a.coefficient_names)
        print(name, a.regions[names].corrwith(b.regions[names]).round(3).to_dict(), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for name in sys.argv[1:] or DATA:
        _seeds() if name == "seeds" else _fits(name)
