"""One region: its series against its cluster's fit, and the clusters that it may belong to."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, NamedTuple

from mrf_core.model.arrays import Floats
from mrf_core.outputs.maps.colours import NO_DATA
from mrf_core.outputs.maps.result_layers import cluster_colours
from mrf_core.outputs.text.vocabulary import clusters_of, position_of

if TYPE_CHECKING:
    from mrf_core.posterior.view import View

_NORMAL_95 = 1.96
_MOST_BARS = 6
_WORTH_A_BAR = 0.005


class Series(NamedTuple):
    """Each array has a value for each time, or NaN."""

    cluster: int
    colour: str
    observed: Floats
    fit: Floats
    low: Floats  # of the 95% band
    high: Floats


class Bar(NamedTuple):
    label: str
    share: float
    colour: str


def region_series(result: View, region: Hashable) -> Series:
    dataset, row = result.dataset, position_of(result, region)
    cluster = int(clusters_of(result)[row])
    fit = result.fitted.iloc[row].to_numpy()
    reach = _NORMAL_95 * result.residual_sd.loc[cluster]
    colour = cluster_colours(result)[cluster]
    return Series(cluster, colour, dataset.y[row], fit, fit - reach, fit + reach)


def membership_bars(result: View, region: Hashable) -> list[Bar]:
    """The region's likeliest clusters, in the map's colours, and then all others as one."""
    shares = result.membership.iloc[position_of(result, region)]
    shares = shares[shares >= _WORTH_A_BAR].sort_values(ascending=False, kind="stable")
    shares, colours = shares.head(_MOST_BARS), cluster_colours(result)
    bars = [Bar(f"Cluster {number}", share, colours[number]) for number, share in shares.items()]
    if (rest := 1 - shares.sum()) >= _WORTH_A_BAR:
        bars.append(Bar("Another", rest, NO_DATA))
    return bars
