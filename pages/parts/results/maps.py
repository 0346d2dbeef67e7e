"""The maps of a result, with the λ curves and the clicked region beside them."""

from __future__ import annotations

import threading
from collections.abc import Hashable
from typing import TYPE_CHECKING

import streamlit as st

from mrf_core.outputs import charts
from mrf_core.outputs.maps.layers import Layer
from mrf_core.outputs.maps.result_layers import (
    layer_titles,
    result_layer,
    shared_layer,
    varies_by_region,
)
from mrf_core.outputs.text.narrative import findings
from mrf_core.session.workspace import KeptRun
from pages.parts.maps.view import show_maps
from pages.parts.results.region_card import show_region
from pages.parts.shell import frame

if TYPE_CHECKING:
    from streamlit.delta_generator import DeltaGenerator

    from mrf_core.api import Result

_HINT = "Click a region to see its series, and here a map of those that share its cluster."
_SLOPES_AT_FIRST = 4
_SMALL_CHART = 230


def show_chart(chart: charts.Chart, key: str, height: int | None = None) -> None:
    if height:
        chart.figure.update_layout(height=height)
    frame.chart(chart.figure, chart.caption, key=key, title=chart.title)


@st.fragment
def show_maps_and_region(run: KeptRun, result: Result, region_area: DeltaGenerator) -> None:
    """A click redraws only these."""
    _show_result_maps(run, result)
    with region_area:
        show_region(run, result)


def _show_result_maps(run: KeptRun, result: Result) -> None:
    titles = layer_titles(result)
    slopes = [key for key in titles if key.startswith("slope-")]
    with st.container(horizontal=True, vertical_alignment="center"):
        chosen = st.container().pills(
            "Maps",
            list(titles),
            format_func=lambda key: frame.plain(titles[key]),
            default=["clusters", "intercept", *slopes[:_SLOPES_AT_FIRST]],
            selection_mode="multi",
            key=f"maps-{len(slopes)}",
            persist_state="session",
            label_visibility="collapsed",
        )
        options = st.popover("Options", icon=":material/tune:")
    keys = [key for key in titles if key in chosen] or ["clusters"]
    with options:
        by, base_map = _choose_options(result, keys)
    layers = _layers(run, result, keys, by)
    if run.region is not None:
        layers.append(shared_layer(result, run.region))
    with options:
        _offer_interactive_map(result, layers, base_map)
    show_maps(
        result.dataset.shapes,
        layers,
        key="result-maps",
        selected=run.region,
        height=520 if len(layers) == 1 else 340,
        base_map=base_map,
        hint="" if run.region is not None else _HINT,
        on_click=lambda region: _select_region(run, region),
    )


def _layers(run: KeptRun, result: Result, keys: list[str], by: str) -> list[Layer]:
    """Kept, since a click changes none of them and on a large map they take a while."""
    wanted = {(result.lam, key, by): key for key in keys}
    run.layers = {
        name: run.layers.get(name) or result_layer(result, key, by) for name, key in wanted.items()
    }
    return list(run.layers.values())


def _select_region(run: KeptRun, region: Hashable | None) -> None:
    """A second click on a region, or one on a region with no data, clears the selection."""
    is_new = region != run.region and region in run.result.dataset.ids
    run.region = region if is_new else None


def choose_smoothing(run: KeptRun) -> None:
    values, chosen = run.result.curve.index.tolist(), run.result.lam
    if len(values) == 1:
        st.markdown(f"**Spatial smoothing (λ)** was fixed at {chosen:g}.")
        return
    key = f"smoothing-{run.label}"
    st.session_state[key] = run.lam
    st.select_slider(
        "**Spatial smoothing (λ)**",
        values,
        format_func=lambda lam: f"{lam:g} (chosen)" if lam == chosen else f"{lam:g}",
        key=key,
        on_change=lambda: setattr(run, "lam", st.session_state[key]),
        help="How strongly neighbours pull toward one cluster. Every value has been fitted.",
    )


def summarise_ahead(run: KeptRun) -> None:
    """Works out the other values of λ while the user looks, so that the slider answers at once."""

    def summarise() -> None:
        for lam in sorted(run.result.curve.index, key=lambda lam: abs(lam - run.lam)):
            findings(run.result.at(lam))

    if not run.summarised:
        run.summarised = True
        threading.Thread(target=summarise, daemon=True).start()


def show_curves(result: Result) -> None:
    if len(result.curve) == 1:
        return
    scores = sorted(("predictive", "marginal"), key=lambda score: score != result.settings.select)
    for score in scores:
        show_chart(charts.smoothing_curve(result, score), f"curve-{score}", _SMALL_CHART)


def _choose_options(result: Result, keys: list[str]) -> tuple[str, bool]:
    by = st.radio(
        "Coefficients",
        ("cluster", "region"),
        format_func="By {}".format,
        captions=["One value for each cluster", "Each region's own average over the draws"],
        key="maps-by",
        persist_state="session",
        disabled=not any(map(varies_by_region, keys)),
    )
    shapes = result.dataset.shapes
    is_placed = shapes is not None and shapes.crs is not None
    base_map = st.toggle("Base map", key="maps-base", disabled=not is_placed)
    st.caption("Fetches tiles from OpenStreetMap, which learns the area that you look at.")
    return by, base_map and is_placed


def _offer_interactive_map(result: Result, layers: list[Layer], base_map: bool) -> None:
    shapes = result.dataset.shapes
    if shapes is None:
        return

    def page() -> str:
        from mrf_core.outputs.exports.interactive import interactive_map

        return interactive_map(shapes, layers, base_map)

    st.download_button(
        "Save as an interactive map",
        page,
        "map.html",
        "text/html",
        on_click="ignore",
        icon=":material/download:",
    )
