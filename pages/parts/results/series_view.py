"""A region's series as a light SVG chart. Streamlit rebuilds a plotly chart on each click."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
import streamlit as st

from mrf_core.outputs.maps.scales import round_steps
from mrf_core.outputs.region import region_series
from mrf_core.outputs.text.numbers import number, round_number
from mrf_core.outputs.text.rates import response
from pages.parts.shell.frame import STATIC

if TYPE_CHECKING:
    from pandas import DataFrame
    from streamlit.components.v2.types import ComponentRenderer

    from mrf_core.api import Result
    from mrf_core.model.arrays import Floats

_READING = (
    "The coloured line is what the model expects of this region. "
    "About 19 in 20 of the grey observations should fall inside the range."
)
_AHEAD = " The dashed part is the forecast, as set in the Forecast tab."
_TICKS = 5
_PADDING = 0.04


def show_series(
    result: Result, region: Hashable, forecast: DataFrame | None = None, *, key: str
) -> None:
    dataset, series = result.dataset, region_series(result, region, forecast)
    curves = {name: getattr(series, name) for name in ("observed", "fit", "low", "high")}
    times, labels, reading = dataset.times, dataset.time_labels, _READING
    if ahead := series.ahead:
        further = (np.full(len(ahead.times), np.nan), ahead.mean, ahead.low, ahead.high)
        curves = {
            name: np.append(curves[name], more) for name, more in zip(curves, further, strict=True)
        }
        times, labels = np.append(times, ahead.times), (*labels, *ahead.labels)
        reading += _AHEAD
    values = np.concatenate(list(curves.values()))
    least, most = np.nanmin(values), np.nanmax(values)
    ticks = round_steps(least, most, _TICKS)
    ticks = ticks[(ticks >= least) & (ticks <= most)]
    data = {
        "name": response(result),
        "colour": series.colour,
        "x": _percentages(times, times[0], times[-1]),
        "times": labels,
        "known": len(dataset.times),
        "y": {name: _percentages(curve, most, least) for name, curve in curves.items()},
        "values": {name: [number(value, 5) for value in curve] for name, curve in curves.items()},
        "ticks": list(zip(_percentages(ticks, most, least), map(round_number, ticks), strict=True)),
        "reading": reading,
    }
    with st.container(gap="xxsmall"):
        _component()(key=key, data=data)
        st.caption(reading)


def _percentages(values: Floats, start: float, end: float) -> list[float | None]:
    """Places along an axis, with None for a missing value."""
    shares = (values - start) / (end - start) if end != start else 0 * values + 0.5
    places = 100 * (_PADDING + (1 - 2 * _PADDING) * shares)
    return [None if np.isnan(place) else round(place, 2) for place in places.tolist()]


@cache
def _component() -> ComponentRenderer:
    js, css = ((STATIC / f"series.{kind}").read_text(encoding="utf-8") for kind in ("js", "css"))
    return st.components.v2.component("region_series", js=js, css=css)
