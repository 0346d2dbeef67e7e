"""One region: its series against its cluster's fit, and the clusters that it may belong to."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from mrf_core.inputs.variables.steps import usual_step
from mrf_core.model.arrays import Floats
from mrf_core.outputs.maps.colours import NO_DATA
from mrf_core.outputs.maps.stable_colours import cluster_colours
from mrf_core.outputs.text.names import cluster_titles
from mrf_core.outputs.text.rates import as_rate, denominators, forecast_rates
from mrf_core.outputs.text.vocabulary import clusters_of, position_of
from mrf_core.posterior.view import View

_NORMAL_95 = 1.96
_MOST_BARS = 6
_WORTH_A_BAR = 0.005


class Ahead(NamedTuple):
    """A forecast and its 95% band. Times are on the scale of `dataset.times`."""

    times: Floats
    labels: tuple[str, ...]
    mean: Floats
    low: Floats
    high: Floats


class Series(NamedTuple):
    """Each array has a value for each time, or NaN. Counts are given as rates."""

    cluster: int
    colour: str
    observed: Floats
    fit: Floats
    low: Floats  # of the 95% band
    high: Floats
    ahead: Ahead | None = None


class Bar(NamedTuple):
    label: str
    share: float
    colour: str


def region_series(result: View, region: Hashable, forecast: pd.DataFrame | None = None) -> Series:
    """`forecast` is a table from `result.forecast`."""
    dataset, row = result.dataset, position_of(result, region)
    cluster = int(clusters_of(result)[row])
    fit = result.fitted.iloc[row].to_numpy()
    low, high = _band(result, row, cluster, fit)
    ahead = None if forecast is None else _ahead(result, forecast, region)
    y, fit, low, high = np.array([dataset.y[row], fit, low, high]) * as_rate(result, 1)[row]
    return Series(cluster, cluster_colours(result)[cluster], y, fit, low, high, ahead)


def _band(result: View, row: int, cluster: int, fit: Floats) -> tuple[Floats, Floats]:
    sigma2, weights = result.clusters["sigma2"].loc[cluster], result.dataset.weights
    if scatter := result.settings.outcome.scatter:
        low, high = scatter.interval(fit, sigma2, denominators(result)[row])
        return low, high
    if result.context.papers_model:
        spread = result.residual_sd.loc[cluster]
    else:
        # Effects take up part of a persistent error, so the scale comes from the residuals.
        relative = np.sqrt(
            result.region_sigma2.to_numpy()[:, None] / (1 if weights is None else weights)
        )
        scaled = (result.dataset.y - result.fitted.to_numpy()) / relative
        spread = relative[row] * np.sqrt(np.nanmean(scaled[clusters_of(result) == cluster] ** 2))
    return fit - _NORMAL_95 * spread, fit + _NORMAL_95 * spread


def _ahead(result: View, forecast: pd.DataFrame, region: Hashable) -> Ahead | None:
    rows, times = forecast[forecast["id"] == region], result.dataset.times
    if rows.empty:
        return None
    steps = 1 + pd.Index(forecast["time"].unique()).get_indexer(rows["time"])
    values = forecast_rates(result, rows).to_numpy().T
    return Ahead(times[-1] + usual_step(times) * steps, tuple(map(str, rows["time"])), *values)


def membership_bars(result: View, region: Hashable) -> list[Bar]:
    """The region's likeliest clusters, in the map's colours, and then all others as one."""
    shares = result.membership.iloc[position_of(result, region)]
    shares = shares[shares >= _WORTH_A_BAR].sort_values(ascending=False, kind="stable")
    shares, colours = shares.head(_MOST_BARS), cluster_colours(result)
    titles = cluster_titles(result)
    bars = [Bar(titles[number], share, colours[number]) for number, share in shares.items()]
    if (rest := 1 - shares.sum()) >= _WORTH_A_BAR:
        bars.append(Bar("Another", rest, NO_DATA))
    return bars
