"""A look at the data before fitting: maps over time, the series, times and missing cells."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import plotly.graph_objects as go
import streamlit as st
from numpy.typing import NDArray

from mrf_core.errors import InputError
from mrf_core.inputs.time.description import axis_in_words, axis_table, spellings
from mrf_core.model.dataset import Dataset
from mrf_core.outputs.charts.style import (
    ACCENT,
    HIGHLIGHT,
    NEUTRAL,
    new_figure,
    plotly_text,
    time_axis,
)
from mrf_core.outputs.maps.colours import translucent
from mrf_core.outputs.maps.layers import missing_layer, variable_layer
from mrf_core.workspace.inputs import Inputs
from pages.parts.data.widgets import Form
from pages.parts.maps.view import show_maps
from pages.parts.shell import frame

_MEAN = "Mean"
_MOST_POINTS = 20_000
_MOST_LINES = 200


def show_variable(inputs: Inputs, dataset: Dataset) -> None:
    form = Form(inputs.view, "explore")
    in_model = [dataset.y_name, *dataset.x_names, *dataset.controls]
    if form.values.get("response") != dataset.y_name:
        form.values["response"] = form.values["variable"] = dataset.y_name
    others = [] if inputs.is_fixed else inputs.proposal().variables
    picker, slider = st.columns([1, 2], gap="medium")
    with picker:
        name = form.one("variable", "Variable", list(dict.fromkeys([*in_model, *others])))
    with frame.refusals(stop=False):
        shown = dataset if name in in_model else inputs.draft(only=name).dataset
        labels = [_MEAN, *shown.time_labels]
        if form.values.get("moment") not in labels:
            form.values["moment"] = _MEAN
        with slider:
            moment = form.widget(
                st.select_slider, "moment", "Time", labels, format_func=frame.plain
            )
        time = None if moment == _MEAN else shown.time_labels.index(moment)
        _map_and_series(inputs, shown, name, time)


def show_times(inputs: Inputs, dataset: Dataset) -> None:
    written: dict[str, str] = {}
    if not inputs.is_fixed:
        with suppress(InputError):  # rows that the fit leaves out may have other times
            written = spellings(inputs.linked().table, dict(inputs.chosen()))
    table = axis_table(dataset, written)
    left, right = st.columns(2, gap="medium")
    with left:
        frame.table(table, 10, hide_index=True)
    figure = new_figure("", "Regions with data")
    figure.add_scatter(
        x=dataset.times, y=table["Regions"], mode="markers", marker_color=ACCENT, name=""
    )
    with right:
        frame.chart(
            figure.update_xaxes(**time_axis(dataset)).update_yaxes(rangemode="tozero"),
            f"Each dot is a time, placed as the fit places it. {axis_in_words(dataset)}",
            title="The time axis",
        )


def show_missing(dataset: Dataset) -> None:
    missing = np.isnan(dataset.y)
    if not missing.any():
        st.caption("No cell is missing: every region has every variable at every time.")
        return
    left, right = st.columns(2, gap="medium")
    with left:
        show_maps(dataset.shapes, [missing_layer(dataset)], key="missing-map", columns=1)
    figure = new_figure("", "Regions with a missing value")
    figure.add_bar(x=dataset.times, y=missing.sum(axis=0), marker_color=ACCENT, name="")
    with right:
        frame.chart(
            figure.update_xaxes(**time_axis(dataset)),
            "A cell is missing if y or any covariate is. The fit uses each region's other times.",
            title=f"{missing.sum():,} of {missing.size:,} cells are missing",
        )


def _map_and_series(inputs: Inputs, dataset: Dataset, name: str, time: int | None) -> None:
    region = inputs.view.get("region")
    left, right = st.columns(2, gap="medium")
    with left:
        show_maps(
            dataset.shapes,
            [variable_layer(dataset, name, time)],
            key="data-map",
            selected=region,
            columns=1,
            on_click=partial(inputs.view.__setitem__, "region"),
        )
    values = dataset.variable(name)
    step = -(-len(values) // min(_MOST_LINES, _MOST_POINTS // len(dataset.times)))
    figure = _series(dataset, name, values, step, region)
    if time is not None:
        figure.add_vline(dataset.times[time], line={"color": NEUTRAL, "dash": "dot", "width": 1})
    share = (
        "Each grey line is a region." if step == 1 else f"The grey lines are one region in {step}."
    )
    share = share if len(dataset.times) > 1 else share.replace("line", "dot")
    with right:
        frame.chart(
            figure,
            f"{share} Click a region on the map to pick out its series.",
            title=f"{name} over time",
        )


def _series(
    dataset: Dataset, name: str, values: NDArray[np.float64], step: int, region: Any
) -> go.Figure:
    figure, sample = new_figure("", name), values[::step]
    mode = "lines" if len(dataset.times) > 1 else "markers"
    # One trace with a break after each region draws far faster than a trace for each.
    figure.add_scatter(
        x=np.tile(np.append(dataset.times, np.nan), len(sample)),
        y=np.column_stack([sample, np.full(len(sample), np.nan)]).ravel(),
        mode=mode,
        line={"color": translucent(NEUTRAL, 0.35), "width": 1},
        hoverinfo="skip",
        showlegend=False,
    )
    lines = [("Median", np.nanmedian(values, axis=0), ACCENT)]
    if region is not None and region in dataset.ids:
        at = dataset.ids.get_loc(region)
        lines.append((dataset.names[at], values[at], HIGHLIGHT))
    for label, line, colour in lines:
        figure.add_scatter(
            x=dataset.times,
            y=line,
            name=plotly_text(label),
            mode=mode,
            line={"color": colour, "width": 2.5},
            showlegend=True,
        )
    return figure.update_xaxes(**time_axis(dataset))
