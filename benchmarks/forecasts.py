"""One-step forecasts of real panels from several origins: python -m benchmarks.forecasts"""

from typing import Any

import numpy as np
import pandas as pd

import mrf_core
from benchmarks import real
from benchmarks.common import shared_data
from mrf_core.model.arrays import Floats

# The panel, its map, its id, y, a covariate, and the years to forecast
PANELS = {
    "county income": (
        ("us_counties_economy_2001_2018", "counties", "fips"),
        ("log_income", "unemployment_rate_pct"),
        range(2013, 2019),
    ),
    "division temperature": (
        ("us_climate_divisions_1983_2022", "divisions", "climdiv"),
        ("temperature_f", "precipitation_in"),
        range(2013, 2023),
    ),
}


def fixed_effects(y: Floats, x: Floats) -> Floats:
    """The last time's forecast, by Cochrane and Orcutt's fit of a level each and AR(1) errors."""
    past_y, past_x, rho = y[:, :-1], x[:, :-1], 0.0
    for _ in range(20):
        dy, dx = (v[:, 1:] - rho * v[:, :-1] for v in (past_y, past_x))
        dx = dx - dx.mean(axis=1, keepdims=True)
        slope = (dx * dy).sum() / (dx * dx).sum()
        left = past_y - slope * past_x
        levels = left.mean(axis=1)
        left = left - levels[:, None]
        rho = (left[:, 1:] * left[:, :-1]).sum() / (left[:, :-1] ** 2).sum()
    return levels + slope * x[:, -1] + rho * left[:, -1]


def scores(name: str) -> dict[str, float]:
    (table, boundaries, key), (y, x), years = PANELS[name]
    panel = pd.read_csv(shared_data() / "panels" / f"{table}.csv", dtype={key: str})
    if y == "log_income":
        panel[y] = 100 * np.log(panel["median_household_income_usd"])
    regions = mrf_core.read_regions(real.files(boundaries)[1])
    wide = (
        panel[panel[key].isin(regions[key])]
        .pivot(index=key, columns="year", values=[y, x])
        .dropna()
    )
    panel, found = panel[panel[key].isin(wide.index)].sort_values([key, "year"]), []
    for year in years:
        columns: dict[str, Any] = {"id": key, "time": "year", "y": y, "x": x}
        model: dict[str, Any] = {
            "region_effects": True,
            "time_effects": True,
            "lam": 1,
            "sweeps": 150,
        }
        result = mrf_core.fit(panel[panel["year"] < year], regions, **columns, **model)
        predicted = result.predict(panel[panel["year"] == year].drop(columns=y))
        ys, xs = (wide[column].loc[:, :year].to_numpy() for column in (y, x))
        found.append(np.c_[ys[:, -1], predicted, ys[:, -2], fixed_effects(ys, xs)])
    actual, mean, low, high, last, pooled = np.concatenate(found).T
    guesses = {"ours": mean, "last value": last, "fixed effects with AR(1)": pooled}
    errors = {
        name: float(np.sqrt(np.mean((actual - guess) ** 2))) for name, guess in guesses.items()
    }
    return errors | {"covered": float(np.mean((low <= actual) & (actual <= high)))}


def main() -> None:
    for name in PANELS:
        print(name, {kind: round(value, 3) for kind, value in scores(name).items()}, flush=True)


if __name__ == "__main__":
    main()
