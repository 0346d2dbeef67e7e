"""What all charts share. Text and grid colours are left to the page's theme.

Charts are written in plotly's JSON schema, since the report needs no more than that, and
plotly's own classes are slow to import and to fill.
"""

from __future__ import annotations

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mrf_core.caching import cached
from mrf_core.model.dataset import Dataset
from mrf_core.outputs.maps.colours import translucent
from mrf_core.outputs.text.numbers import shortened

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Spec = dict[str, Any]

# Each has at least 3:1 contrast on both white and near-black.
ACCENT, NEUTRAL, HIGHLIGHT = "#2a86c7", "#808893", "#d55e00"
SIDES = ACCENT, NEUTRAL, HIGHLIGHT  # below a line, across it and above
HEIGHT = 340
_CLEAR = "rgba(0,0,0,0)"
_MOST_TIME_TICKS, _MOST_KEYED_ABOVE = 8, 12
_LONGEST_TITLE = 48
_AXIS = {
    "automargin": True,
    "zeroline": False,
    "exponentformat": "power",
    "minexponent": 6,
    "ticklabelstandoff": 4,
}


@dataclass(frozen=True)
class Chart:
    title: str  # plain text, as is the caption
    traces: list[Spec]
    layout: Spec
    caption: str  # how to read it

    @cached
    def figure(self) -> Figure:
        from plotly.graph_objects import Figure

        return Figure(self.traces, self.layout)


def plotly_text(text: object) -> str:
    """Plotly reads tags, %{templates} and $TeX$ in any string; entities switch all three off."""
    return html.escape(str(text), quote=False).replace("{", "&#123;").replace("$", "&#36;")


def short_title(text: str, longest: int = _LONGEST_TITLE) -> str:
    return plotly_text(shortened(text, longest))


def new_layout(x_title: str = "", y_title: str = "", height: int = HEIGHT) -> Spec:
    return {
        "height": height,
        "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
        "paper_bgcolor": _CLEAR,
        "plot_bgcolor": _CLEAR,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "bgcolor": _CLEAR},
        "hovermode": "closest",
        "shapes": [],
        "xaxis": _AXIS | axis_title(x_title),
        "yaxis": _AXIS | axis_title(y_title),
    }


def axis_title(text: str) -> Spec:
    return {"title": {"text": short_title(text)}} if text else {}  # an empty one still takes room


def new_figure(x_title: str, y_title: str, height: int = HEIGHT) -> Figure:
    return Chart("", [], new_layout(x_title, y_title, height), "").figure


def add_panels(layout: Spec, titles: Sequence[str], across: int, gap: int) -> list[Spec]:
    """A grid of titled panels, `gap` pixels apart downward. Returns each one's axes, for traces."""
    down, panels = -(-len(titles) // across), []
    gaps = 0.06, gap / layout["height"]
    width, height = (1 + gaps[0]) / across, (1 + gaps[1]) / down
    layout["annotations"] = []
    for place, title in enumerate(titles):
        name, left, top = str(place + 1 if place else ""), place % across, place // across
        xs = np.clip([left * width, (left + 1) * width - gaps[0]], 0, 1).tolist()
        ys = np.clip([1 - (top + 1) * height + gaps[1], 1 - top * height], 0, 1).tolist()
        layout[f"xaxis{name}"] = _AXIS | {"domain": xs, "anchor": f"y{name}"}
        layout[f"yaxis{name}"] = _AXIS | {"domain": ys, "anchor": f"x{name}"}
        layout["annotations"].append(
            {"text": short_title(title, 90 // across), "font": {"size": 13}, "showarrow": False}
            | {"xref": "paper", "yref": "paper", "x": sum(xs) / 2, "y": ys[1]}
            | {"xanchor": "center", "yanchor": "bottom"}
        )
        panels.append({"xaxis": f"x{name}", "yaxis": f"y{name}"})
    return panels


def axis_of(layout: Spec, name: str) -> Spec:
    """The settings of the axis that traces call "x2"."""
    return layout[f"{name[0]}axis{name[1:]}"]


def scatter(x: ArrayLike, y: ArrayLike, mode: str, **more: Any) -> Spec:
    return {"type": "scatter", "x": x, "y": y, "mode": mode, **more}


def chosen_point(x: float, y: float, name: str) -> Spec:
    star = {"symbol": "star", "size": 15, "color": HIGHLIGHT}
    return scatter([x], [y], "markers", name=name, marker=star, hoverinfo="skip")


def error_bars(estimate: np.ndarray, low: np.ndarray, high: np.ndarray) -> Spec:
    return {"array": high - estimate, "arrayminus": estimate - low, "color": NEUTRAL}


def band(x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, name: str) -> Spec:
    """One closed shape for each unbroken stretch, so that missing times stay gaps."""
    points = np.column_stack([x, low, high]).astype(float)
    known = np.flatnonzero(np.isfinite(points).all(axis=1))
    outline: list[ArrayLike] = []
    for stretch in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        outline += [points[stretch][:, [0, 1]], points[stretch[::-1]][:, [0, 2]], [[np.nan] * 2]]
    xs, ys = np.concatenate(outline).T
    shade = translucent(colour, 0.27)
    looks = {"fill": "toself", "fillcolor": shade, "line": {"color": shade, "width": 1}}
    return scatter(xs, ys, "lines", name=name, hoverinfo="skip", showlegend=False, **looks)


def rule(axis: str, value: float, dash: str = "solid", width: int = 1) -> Spec:
    """A line across a panel, where the axis that traces call `axis` has this value."""
    own, other = ("x", "y") if axis[0] == "x" else ("y", "x")
    return {
        "type": "line",
        "line": {"color": NEUTRAL, "width": width, "dash": dash},
        **{f"{own}ref": axis, f"{own}0": value, f"{own}1": value},
        **{f"{other}ref": f"{other}{axis[1:]} domain", f"{other}0": 0, f"{other}1": 1},
    }


def time_axis(dataset: Dataset) -> Spec:
    step = -(-len(dataset.times) // _MOST_TIME_TICKS)
    return {
        "tickvals": dataset.times[::step],
        "ticktext": [plotly_text(label) for label in dataset.time_labels[::step]],
    }


def cluster_legend(layout: Spec, count: int) -> None:
    """Above the chart while it fits on a few lines, and then in a scrolling column."""
    layout["showlegend"] = count > 1
    layout["legend"] |= {"itemsizing": "constant", "tracegroupgap": 0}
    if count > _MOST_KEYED_ABOVE:
        layout["legend"] |= {"orientation": "v", "x": 1.01, "y": 1, "yanchor": "top"}
    else:
        layout["height"] += 10 * count
