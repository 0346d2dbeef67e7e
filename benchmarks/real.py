"""The real panels that the benchmarks fit."""

from pathlib import Path
from typing import Any

import mrf_core
from benchmarks.common import shared_data
from mrf_core.inputs import prepare
from mrf_core.model.dataset import Dataset

_CLIMATE = {"y": "precipitation_in", "x": ["temperature_f"]}
_INCOME = {
    "y": "log(median_household_income_usd)",
    "x": ["log(gdp_current_thousand_usd)", "logit(unemployment_rate_pct)"],
}
_PANELS: dict[str, tuple[str, str, str, dict[str, Any]]] = {
    "states": ("us_states_climate_2000_2019", "us_states_48", "fips", _CLIMATE),
    "long states": ("us_states_climate_1895_2019", "us_states_48", "fips", _CLIMATE),
    "divisions": (
        "us_climate_divisions_1983_2022",
        "us_climate_divisions_344",
        "climdiv",
        _CLIMATE,
    ),
    "counties": ("us_counties_conus_balanced_2011_2018", "us_counties_3142", "fips", _INCOME),
}


def files(name: str) -> tuple[Path, Path]:
    """The panel and the boundaries."""
    table, boundaries, _, _ = _PANELS[name]
    folder = shared_data()
    return folder / "panels" / f"{table}.csv", folder / "boundaries" / f"{boundaries}.zip"


def columns(name: str) -> dict[str, Any]:
    _, _, key, variables = _PANELS[name]
    return variables | {"id": key, "time": "year"}


def arguments(name: str) -> dict[str, Any]:
    """What `fit` and `prepare` take."""
    panel, regions = files(name)
    read = {"panel": mrf_core.read_panel(panel), "regions": mrf_core.read_regions(regions)}
    return columns(name) | read


def dataset(name: str) -> Dataset:
    return prepare(**arguments(name))
