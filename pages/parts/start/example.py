"""The finished example on the start screen. It needs no compiled sampler."""

from __future__ import annotations

from typing import TYPE_CHECKING

import streamlit as st

from mrf_core import demos
from mrf_core.api import load
from mrf_core.outputs.maps.result_layers import result_layer
from mrf_core.outputs.text.narrative import region_summary
from mrf_core.workspace.looking.summaries import answer_first
from mrf_core.workspace.state import Workspace
from pages.parts.maps.view import show_maps
from pages.parts.results.series_view import show_series
from pages.parts.shell import frame, steps

if TYPE_CHECKING:
    from mrf_core.api import Result


@st.cache_resource(show_spinner=False)
def _example() -> Result:
    return load(demos.example_path())


def show_example(workspace: Workspace) -> None:
    result = _example()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader(frame.plain(f"An example: {demos.EXAMPLE.question}"), anchor=False)
        if st.button("Explore this example", icon=":material/travel_explore:"):
            # A copy of its own, since renaming changes a result in place.
            workspace.open_run(load(demos.example_path()), demos.EXAMPLE.title)
            steps.go_to("Results")
    _show_maps_and_region(result)


@st.fragment
def _show_maps_and_region(result: Result) -> None:
    def select(region: str) -> None:
        if region in result.dataset.ids:
            st.session_state["example-region"] = region

    region = st.session_state.get("example-region", result.regions["certainty"].idxmax())
    maps, side = st.columns([9, 4], gap="medium")
    with maps:
        layers = [result_layer(result, key) for key in answer_first(result)[:2]]
        show_maps(result.dataset.shapes, layers, key="example", selected=region, on_click=select)
    with side:
        st.markdown(f"**Click any region.** {frame.plain(region_summary(result, region))}")
        show_series(result, region, key="example-series")
