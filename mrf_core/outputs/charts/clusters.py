"""How the clusters differ."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import plotly.graph_objects as go
from numpy.typing import NDArray
from plotly.subplots import make_subplots

from mrf_core.outputs.charts.observations import add_observations
from mrf_core.outputs.charts.style import (
    NEUTRAL,
    Chart,
    new_figure,
    short_title,
    styled,
    time_axis,
)
from mrf_core.outputs.maps.result_layers import cluster_colours
from mrf_core.outputs.text.numbers import interval
from mrf_core.outputs.text.vocabulary import clusters_of, coefficient_titles

if TYPE_CHECKING:
    from mrf_core.posterior.view import View

_MOST_CLUSTERS = 40
_PANELS_ACROSS = 3
_CROWDED = 5


def cluster_intervals(result: View) -> Chart:
    titles, table = coefficient_titles(result), result.clusters.head(_MOST_CLUSTERS)
    across = min(len(titles), _PANELS_ACROSS)
    down = -(-len(titles) // across)
    panel_height = 90 + (30 if len(table) <= 10 else 18) * len(table)
    figure = make_subplots(
        down,
        across,
        shared_yaxes=True,
        subplot_titles=[short_title(title, 90 // across) for title in titles.values()],
        horizontal_spacing=0.06,
        vertical_spacing=70 / (panel_height * down),
    )
    names = [f"Cluster {cluster}" for cluster in table.index]
    colours = list(cluster_colours(result).values())[: len(table)]
    for place, column in enumerate(titles):
        cell = {"row": place // across + 1, "col": place % across + 1}
        estimate, low, high = (table[column + end].to_numpy() for end in ("", "_low", "_high"))
        figure.add_scatter(
            x=estimate,
            y=names,
            mode="markers",
            marker={"color": colours, "size": 11},
            error_x={"array": high - estimate, "arrayminus": estimate - low, "color": NEUTRAL},
            text=list(map(interval, estimate, low, high)),
            hovertemplate="%{y}: %{text}<extra></extra>",
            **cell,
        )
        if place > 0 or low.min() < 0 < high.max():
            figure.add_vline(0, line={"color": NEUTRAL, "dash": "dot", "width": 1}, **cell)
    styled(figure, panel_height * down).update_layout(showlegend=False)
    figure.update_yaxes(range=[len(table) - 0.5, -0.5], dtick=1).update_annotations(font_size=13)
    caption = (
        "Dots are estimates and bars are 95% intervals. "
        "Clusters whose bars do not overlap clearly differ in that coefficient."
    )
    if len(table) < len(result.clusters):
        caption += f" The {len(table)} largest clusters are shown."
    return Chart("Coefficients by cluster", figure, caption)


def cluster_lines(result: View, x_name: str | None = None) -> Chart:
    """y against one covariate, or against time if there is none."""
    dataset = result.dataset
    coefficients = result.clusters[list(result.coefficient_names)].to_numpy()
    if not dataset.x_names:
        return _levels(result, coefficients[:, 0])
    place = dataset.x_names.index(x_name) if x_name is not None else 0
    x_name, x = dataset.x_names[place], dataset.x[..., place]
    rows = clusters_of(result) - 1
    others = coefficients[:, 1:].copy()
    others[:, place] = 0
    # Hold the other covariates at their cluster's means, so that each cloud lies on its line.
    from_others = np.einsum("ntp,np->nt", dataset.x, others[rows])
    counts = np.bincount(rows, np.isfinite(from_others).sum(axis=1))
    typical = np.bincount(rows, np.nansum(from_others, axis=1)) / counts
    figure = new_figure(x_name, dataset.y_name, height=420)
    thinned = add_observations(figure, result, x, dataset.y - from_others + typical[rows, None])
    _add_lines(figure, result, x, coefficients[:, 0] + typical, coefficients[:, place + 1])
    caption = "Each dot is one region at one time, and each line is a cluster's regression."
    if len(dataset.x_names) > 1:
        caption += " The dots are adjusted to hold the other covariates at their cluster's means."
    if len(coefficients) > _CROWDED:
        caption += " Double-click a cluster in the key to see it alone."
    return Chart(f"{dataset.y_name} against {x_name}", figure, caption + thinned)


def _levels(result: View, levels: NDArray[np.float64]) -> Chart:
    dataset = result.dataset
    times = np.broadcast_to(dataset.times, dataset.y.shape)
    figure = new_figure("", dataset.y_name, height=420).update_xaxes(time_axis(dataset))
    thinned = add_observations(figure, result, times, dataset.y)
    figure.update_traces(hovertemplate="%{text}<br>%{y:,.5~g}")
    _add_lines(figure, result, times, levels, np.zeros_like(levels))
    caption = (
        "Each dot is one region at one time. With no covariate, a cluster's line is its level."
    )
    return Chart(f"{dataset.y_name} over time", figure, caption + thinned)


def _add_lines(
    figure: go.Figure,
    result: View,
    x: NDArray[np.float64],
    intercepts: NDArray[np.float64],
    slopes: NDArray[np.float64],
) -> None:
    clusters = clusters_of(result)
    for cluster, colour in cluster_colours(result).items():
        seen = x[clusters == cluster]
        ends = np.array([np.nanmin(seen), np.nanmax(seen)])
        figure.add_scatter(
            x=ends,
            y=intercepts[cluster - 1] + slopes[cluster - 1] * ends,
            mode="lines",
            line={"color": colour, "width": 3},
            legendgroup=str(cluster),
            showlegend=False,
            hoverinfo="skip",
        )
