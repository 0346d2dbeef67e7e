"""The ways in which the Results page shows a chart."""

from __future__ import annotations

from typing import TYPE_CHECKING

import streamlit as st

from mrf_core.outputs.charts import Chart, fitted_paths
from pages.parts.shell import frame

if TYPE_CHECKING:
    from mrf_core.api import Result

_SMALL_HEIGHT, _PATHS_HEIGHT = 130, 170


def show_chart(chart: Chart, key: str) -> None:
    frame.chart(chart.figure, chart.caption, key=key, title=chart.title)


def show_paths(result: Result) -> None:
    """Where the clusters share paths. The map's legend serves it too."""
    if chart := fitted_paths(result):
        show_small_chart(chart, "fitted-paths", _PATHS_HEIGHT)


def show_side_by_side(**keyed: Chart | None) -> None:
    shown = {key: chart for key, chart in keyed.items() if chart}
    for column, key in zip(st.columns(len(shown) or 1, gap="medium"), shown, strict=False):
        with column:
            show_chart(shown[key], key)


def show_small_chart(chart: Chart, key: str, height: int = _SMALL_HEIGHT) -> None:
    """With its reading behind a question mark, so that two fit beside the maps."""
    figure = chart.figure.update_layout(
        height=height, showlegend=False, margin={"t": 6, "b": 0}, font_size=12
    )
    figure.update_yaxes(title=None).update_xaxes(title_standoff=4, title_font_size=12)
    with st.container(gap="xxsmall"):
        st.markdown(f"**{frame.plain(chart.title)}**", help=frame.plain(chart.caption))
        st.plotly_chart(figure, key=key, config={"displayModeBar": False}, alt=chart.caption)
