"""The charts of one region."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

from mrf_core.outputs.charts.style import NEUTRAL, Chart, band, new_figure, plotly_text, time_axis
from mrf_core.outputs.colours import NO_DATA
from mrf_core.outputs.numbers import percent
from mrf_core.outputs.result_layers import cluster_colours
from mrf_core.outputs.vocabulary import clusters_of, position_of

if TYPE_CHECKING:
    from mrf_core.posterior.result import Result

_NORMAL_95 = 1.96
_MOST_BARS = 6
_WORTH_A_BAR = 0.005


def region_series(result: Result, region: Hashable) -> Chart:
    dataset, row = result.dataset, position_of(result, region)
    cluster = int(clusters_of(result)[row])
    colour = cluster_colours(result)[cluster]
    fit = result.fitted.iloc[row].to_numpy()
    reach = _NORMAL_95 * result.residual_sd.loc[cluster]
    figure = new_figure("", dataset.y_name, height=300).update_xaxes(time_axis(dataset))
    figure.add_trace(band(dataset.times, fit - reach, fit + reach, colour, "95% band"))
    shared = {
        "x": dataset.times,
        "mode": "lines+markers",
        "text": [plotly_text(label) for label in dataset.time_labels],
        "hovertemplate": "%{text}: %{y:,.5~g}",
    }
    figure.add_scatter(
        y=fit, name=f"Fit of cluster {cluster}", line_color=colour, marker_size=3, **shared
    )
    figure.add_scatter(
        y=dataset.y[row],
        name="Observed",
        line={"color": NEUTRAL, "width": 1},
        marker_size=7 if len(dataset.times) <= 60 else 3,
        **shared,
    )
    figure.update_layout(legend_traceorder="reversed")
    caption = (
        "The coloured line is what the cluster's regression expects of this region. "
        "About 19 in 20 of the grey observations should fall inside the band."
    )
    return Chart(f"{dataset.names[row]} over time", figure, caption)


def region_membership(result: Result, region: Hashable) -> Chart:
    row, colours = position_of(result, region), cluster_colours(result)
    shares = result.membership.iloc[row].sort_values(ascending=False, kind="stable")
    shares = shares[shares >= _WORTH_A_BAR].head(_MOST_BARS)
    bars = [(f"Cluster {cluster}", share, colours[cluster]) for cluster, share in shares.items()]
    if (rest := 1 - shares.sum()) >= _WORTH_A_BAR:
        bars.append(("Another", rest, NO_DATA))
    names, lengths, fills = zip(*bars, strict=True)
    figure = new_figure("Probability", "", height=110 + 32 * len(bars))
    figure.add_bar(
        x=lengths,
        y=names,
        orientation="h",
        marker_color=fills,
        text=[plotly_text(percent(length)) for length in lengths],
        textposition="outside",
        cliponaxis=False,
        hoverinfo="skip",
    )
    figure.update_xaxes(range=[0, 1.15], tickvals=[0, 0.25, 0.5, 0.75, 1], tickformat=".0%")
    figure.update_yaxes(autorange="reversed")
    caption = (
        "The probability that this region belongs to each cluster. One long bar means certain."
    )
    return Chart(f"Cluster of {result.dataset.names[row]}", figure, caption)
