"""Real panels with a known answer.

The response is a real series. The covariate is a real series from other years, so it has real
spatial structure and a true slope of 0. Regimes are then planted by adding slope * x.
"""

from functools import cache
from typing import NamedTuple

import geopandas as gpd
import libpysal
import numpy as np
import pandas as pd

from benchmarks.common import shared_data
from mrf_core.model.dataset import Dataset

FILES = {
    "states": ("us_states_climate_1895_2019.csv", "us_states_48.zip", "fips"),
    "divisions": ("us_climate_divisions_1983_2022.csv", "us_climate_divisions_344.zip", "climdiv"),
    "counties": ("us_counties_economy_2001_2018.csv", "us_counties_3142.zip", "fips"),
}
_TREND_GAP = 0.4


class Source(NamedTuple):
    ids: np.ndarray
    y: np.ndarray
    x: np.ndarray
    edges: np.ndarray
    centres: np.ndarray


class Case(NamedTuple):
    ids: np.ndarray
    y: np.ndarray
    x: np.ndarray
    edges: np.ndarray
    regime: np.ndarray
    slope: np.ndarray
    exposure: np.ndarray | None = None


def on_map(table: pd.DataFrame, key: str, boundaries: str) -> Source:
    """The regions that are on the map and have `y` and `x` in every year."""
    shapes = gpd.read_file(shared_data() / "boundaries" / boundaries).set_index(key)
    table = table[table[key].isin(shapes.index)]
    wide = table.pivot(index=key, columns="year", values=["y", "x"]).dropna()
    shapes = shapes.loc[wide.index].reset_index().to_crs(5070)
    links = libpysal.graph.Graph.build_contiguity(shapes, rook=False).sparse.tocoo()
    edges = np.c_[links.row, links.col][links.row < links.col]
    centres = shapes.centroid.get_coordinates().to_numpy()
    return Source(wide.index.to_numpy(), wide["y"].to_numpy(), wide["x"].to_numpy(), edges, centres)


@cache
def source(name: str) -> Source:
    file, boundaries, key = FILES[name]
    table = pd.read_csv(shared_data() / "panels" / file, dtype={key: str})
    if name == "counties":
        table = table[~table.postal.isin(["AK", "HI"])]
        y, x = 100 * np.log(table.median_household_income_usd), table.unemployment_rate_pct
    else:
        y, x = table.precipitation_in, table.temperature_f
    return on_map(table.assign(y=y, x=x), key, boundaries)


def patches(rng: np.random.Generator, centres: np.ndarray, count: int) -> np.ndarray:
    """Contiguous regimes, none smaller than half of an equal share."""
    while True:
        seeds = centres[rng.choice(len(centres), count, replace=False)]
        regime = ((centres[:, None] - seeds) ** 2).sum(-1).argmin(1)
        if np.bincount(regime).min() >= len(centres) / (2 * count):
            return regime


def two_way(values: np.ndarray) -> np.ndarray:
    return values - values.mean(0) - values.mean(1, keepdims=True) + values.mean()


def case(
    data: str | Source,
    seed: int,
    regimes: int = 3,
    gap: float = 2.0,
    times: int = 20,
    smooth: bool = False,
    persistent: bool = False,
) -> Case:
    """`regimes=1` is the placebo. `gap` is in standard errors of a typical region's own slope.

    `smooth` plants a gradient in place of regimes. `persistent` takes y and x from two separate
    runs of years, so that both keep their trends.
    """
    ids, y, x, edges, centres = source(data) if isinstance(data, str) else data
    rng = np.random.default_rng([seed, 52])
    years = y.shape[1]
    times = min(times, years)
    own = rng.integers(years - times + 1) + np.arange(times)
    other = rng.choice(years, times, replace=False)
    while (other == own).any():
        other = rng.choice(years, times, replace=False)
    if persistent:
        times = min(times, years // 2)
        first = rng.integers(years - 2 * times + 1)
        starts = rng.permutation([first, rng.integers(first + times, years - times + 1)])
        own, other = starts[:, None] + np.arange(times)
    y, x = y[:, own], x[:, other]
    step = gap * np.median(two_way(y).std(1) / two_way(x).std(1)) / np.sqrt(times)
    regime = patches(rng, centres, regimes)
    slope = step * (regime - (regimes - 1) / 2)
    if smooth:
        along = (centres - centres.mean(0)) @ rng.normal(size=2)
        slope = step * along / along.std()
    return Case(ids, y + slope[:, None] * (x - x.mean(1, keepdims=True)), x, edges, regime, slope)


SHAPES = ("none", "regimes", "rough regimes", "gradient", "hills", "scatter", "heavy tails")


def shaped(data: str | Source, seed: int, shape: str) -> Case:
    """One panel under each of the ways in which slopes can differ, all with about the same spread.

    Rough regimes have scatter of a third of the gap between them. Hills rise and fall about three
    times across the map. Scatter ignores the map, and with heavy tails has a few regions far out.
    """
    real = source(data) if isinstance(data, str) else data
    flat, planted = (case(real, seed, regimes=count) for count in (1, 3))
    rng, step = np.random.default_rng([seed, 54]), planted.slope.max()
    places = (real.centres - real.centres.mean(0)) / real.centres.std(0).max()
    noise, waves = rng.normal(size=len(places)), rng.normal(0, 1.8, (2, 60))
    fields = {
        "gradient": places @ rng.normal(size=2),
        "scatter": noise,
        "hills": np.cos(places @ waves + rng.uniform(0, 2 * np.pi, 60)).sum(1),
        "heavy tails": rng.standard_t(3, len(places)),
    }
    slopes = {name: 0.8 * step * (f - f.mean()) / f.std() for name, f in fields.items()}
    slopes |= {"none": flat.slope, "regimes": planted.slope}
    slope = (slopes | {"rough regimes": planted.slope + step * noise / 3})[shape]
    return with_slope(flat, slope)._replace(regime=planted.regime * ("regimes" in shape))


STEPS = ("cliff on a gradient", "cliff on hills", "spot on hills")


def stepped(data: str | Source, seed: int, shape: str, height: float = 1.5) -> Case:
    """A border on top of a slope that also changes gradually, and by more than the border does.

    `regime` holds the two sides, and `height` is the step in gaps between planted regimes. A spot
    is the twentieth of the map that lies nearest to one region, and stands a third higher.
    """
    real = source(data) if isinstance(data, str) else data
    ground = shaped(real, seed, "gradient" if "gradient" in shape else "hills")
    flat, rng = shaped(real, seed, "none"), np.random.default_rng([seed, 56])
    step, side = ground.slope.std() / 0.8, patches(rng, real.centres, 2)
    if shape == "spot on hills":
        distance = np.linalg.norm(real.centres - rng.choice(real.centres), axis=1)
        side, height = 1 * (distance <= np.sort(distance)[max(len(side) // 20, 5)]), height * 4 / 3
    slope = ground.slope * (1.875 if "gradient" in shape else 1.25) + height * step * side
    return with_slope(flat, slope)._replace(regime=side)


def with_slope(case: Case, slope: np.ndarray) -> Case:
    change = (slope - case.slope)[:, None] * (case.x - case.x.mean(1, keepdims=True))
    return case._replace(y=case.y + change, slope=slope)


def _trends(
    rng: np.random.Generator, centres: np.ndarray, regimes: int, smooth: bool, times: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Regimes, their slopes for each decade, and the time in decades."""
    regime = patches(rng, centres, regimes)
    x = np.tile((np.arange(times) - times // 2) / 10, (len(centres), 1))
    if not smooth:
        return regime, _TREND_GAP * (regime - (regimes - 1) / 2), x
    along = (centres - centres.mean(0)) @ rng.normal(size=2)
    return 0 * regime, 0.8 * _TREND_GAP * along / along.std(), x


@cache
def _murders() -> Source:
    table = pd.read_csv(shared_data() / "published/county_murders.csv", dtype={"fips": str})
    table = table[~table.fips.str[:2].isin(["02", "15"])].assign(y=table.murders, x=table.popul)
    return on_map(table, "fips", "us_counties_3142.zip")


def counts(seed: int, regimes: int = 3, smooth: bool = False) -> Case:
    """Simulated rare events on real county populations and rates."""
    ids, seen, people, edges, centres = _murders()
    rng, times = np.random.default_rng([seed, 53]), seen.shape[1]
    regime, slope, x = _trends(rng, centres, regimes, smooth, times)
    rate = (seen.sum(1) + 1) / people.sum(1)
    mean = people * rate[:, None] * np.exp(rng.normal(0, 0.1, times) + slope[:, None] * x)
    events = rng.poisson(mean * rng.gamma(20, 1 / 20, mean.shape))
    return Case(ids, events, x, edges, regime, slope, people)


def shares(seed: int, regimes: int = 3, smooth: bool = False, times: int = 12) -> Case:
    """Simulated successes on the climate divisions. `exposure` holds the trials."""
    ids, _, _, edges, centres = source("divisions")
    rng = np.random.default_rng([seed, 55])
    regime, slope, x = _trends(rng, centres, regimes, smooth, times)
    trials = 5 + rng.poisson(rng.lognormal(4.5, 1, (len(ids), 1)), x.shape)
    odds = rng.normal(0.8, 0.7, (len(ids), 1)) + rng.normal(0, 0.1, times) + slope[:, None] * x
    odds += rng.normal(0, 0.1, x.shape)
    return Case(ids, rng.binomial(trials, 1 / (1 + np.exp(-odds))), x, edges, regime, slope, trials)


def dataset(case: Case, centres: np.ndarray | None = None) -> Dataset:
    shapes = None
    if centres is not None:
        shapes = gpd.GeoDataFrame(
            {"name": case.ids}, index=case.ids, geometry=gpd.points_from_xy(*centres.T)
        )
    length = case.y.shape[1]
    return Dataset(
        ids=pd.Index(case.ids, name="id"),
        names=tuple(case.ids),
        times=np.arange(float(length)),
        time_labels=tuple(map(str, range(length))),
        y=case.y.astype(float),
        x=case.x[:, :, None].astype(float),
        y_name="y",
        x_names=("x",),
        edges=case.edges.astype(np.int32),
        shapes=shapes,
        exposure=None if case.exposure is None else case.exposure.astype(float),
        exposure_name=None if case.exposure is None else "exposure",
    )
