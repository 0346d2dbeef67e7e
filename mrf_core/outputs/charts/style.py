"""What all charts share. Text and grid colours are left to the page's theme."""

from __future__ import annotations

import html
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from mrf_core.model.dataset import Dataset
from mrf_core.outputs.maps.colours import translucent

# Each has at least 3:1 contrast on both white and near-black.
ACCENT, NEUTRAL, HIGHLIGHT = "#2a86c7", "#808893", "#d55e00"
HEIGHT = 340
_CLEAR = "rgba(0,0,0,0)"
_MOST_TIME_TICKS = 8
_LONGEST_TITLE = 48


@dataclass(frozen=True)
class Chart:
    title: str  # plain text, as is the caption
    figure: go.Figure
    caption: str  # how to read it


def plotly_text(text: object) -> str:
    """Plotly reads tags, %{templates} and $TeX$ in any string; entities switch all three off."""
    return html.escape(str(text), quote=False).replace("{", "&#123;").replace("$", "&#36;")


def short_title(text: str, longest: int = _LONGEST_TITLE) -> str:
    return plotly_text(text if len(text) <= longest else text[: longest - 1] + "…")


def styled(figure: go.Figure, height: int = HEIGHT, top: int = 30) -> go.Figure:
    figure.update_layout(
        height=height,
        margin={"l": 10, "r": 10, "t": top, "b": 10},
        paper_bgcolor=_CLEAR,
        plot_bgcolor=_CLEAR,
        legend={"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "bgcolor": _CLEAR},
        hovermode="closest",
    )
    axis = {"automargin": True, "zeroline": False, "exponentformat": "power", "minexponent": 6}
    axis["ticklabelstandoff"] = 4
    return figure.update_xaxes(**axis).update_yaxes(**axis)


def new_figure(x_title: str, y_title: str, height: int = HEIGHT) -> go.Figure:
    figure = styled(go.Figure(), height)
    titles = {"xaxis_title": x_title, "yaxis_title": y_title}  # an empty one would still take room
    return figure.update_layout({axis: short_title(text) for axis, text in titles.items() if text})


def band(x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, name: str) -> go.Scatter:
    """One closed shape for each unbroken stretch, so that missing times stay gaps."""
    points = np.column_stack([x, low, high]).astype(float)
    known = np.flatnonzero(np.isfinite(points).all(axis=1))
    outline: list[ArrayLike] = []
    for stretch in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        outline += [points[stretch][:, [0, 1]], points[stretch[::-1]][:, [0, 2]], [[np.nan] * 2]]
    xs, ys = np.concatenate(outline).T
    shade = translucent(colour, 0.27)
    return go.Scatter(
        x=xs,
        y=ys,
        name=name,
        mode="lines",
        fill="toself",
        fillcolor=shade,
        line={"color": shade, "width": 1},
        hoverinfo="skip",
    )


def zero_line(figure: go.Figure) -> None:
    figure.add_hline(0, line={"color": NEUTRAL, "width": 1})


def time_axis(dataset: Dataset) -> dict[str, Any]:
    step = -(-len(dataset.times) // _MOST_TIME_TICKS)
    return {
        "tickvals": dataset.times[::step],
        "ticktext": [plotly_text(label) for label in dataset.time_labels[::step]],
    }


def cluster_legend(figure: go.Figure, count: int) -> None:
    """Above the chart while it fits on a line or two, and then in a scrolling column."""
    figure.update_layout(showlegend=count > 1, legend_itemsizing="constant")
    if count > 6:
        figure.update_layout(legend={"orientation": "v", "x": 1.01, "y": 1, "yanchor": "top"})
