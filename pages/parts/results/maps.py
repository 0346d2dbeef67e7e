"""The maps of a result, and the clicked region beside them."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING

import streamlit as st

from mrf_core.outputs.figures.options import CHOICES
from mrf_core.outputs.maps.credits import required_credit
from mrf_core.outputs.maps.layers import Layer
from mrf_core.outputs.maps.result_layers import (
    layer_titles,
    shared_layer,
    varies_by_region,
)
from mrf_core.outputs.text.vocabulary import are_bands, count_of
from mrf_core.workspace.kept_run import KeptRun
from mrf_core.workspace.looking.summaries import answer_first, kept_layers
from pages.parts.data.widgets import Form
from pages.parts.maps.view import show_maps
from pages.parts.results import naming
from pages.parts.results.region_card import show_region
from pages.parts.shell import frame

if TYPE_CHECKING:
    from streamlit.delta_generator import DeltaGenerator

    from mrf_core.api import Result

_LONGEST_CHOICE = 44


@st.fragment
def show_maps_and_region(
    run: KeptRun, result: Result, tools: DeltaGenerator, region_area: DeltaGenerator
) -> None:
    """A click redraws only these."""
    naming.follow_renaming()
    _show_chosen_maps(run, result, tools)
    with region_area:
        show_region(run, result)


def _show_chosen_maps(run: KeptRun, result: Result, tools: DeltaGenerator) -> None:
    titles, usual = layer_titles(result), answer_first(result)
    form = Form(run.page, f"maps-{run.key}")
    options = tools.popover("Maps", icon=":material/layers:")
    chosen = form.widget(
        options.pills,
        "maps",
        "The first that is chosen is the largest",
        list(titles),
        default=usual,
        among=titles,
        format_func=lambda key: frame.plain(_shortened(titles[key])),
        selection_mode="multi",
    )
    names = tools.popover("Rename", icon=":material/edit:", key="renaming", on_change="rerun")
    if names.open:
        with names:
            naming.edit_names(run, result)
    keys = [key for key in dict.fromkeys([*usual, *titles]) if key in chosen] or ["clusters"]
    with options:
        by, base_map = _choose_options(form, result, keys)
    layers = kept_layers(run, result, keys, by)
    if run.region is not None and count_of(result) > 1 and not are_bands(result):
        layers.append(shared_layer(result, run.region))
    with options:
        _offer_interactive_map(result, layers, base_map)
    show_maps(
        result.dataset.shapes,
        [layers[0], *(replace(layer, caption=layer.caveat) for layer in layers[1:])],
        key="result-maps",
        selected=run.region,
        height=400,
        base_map=base_map,
        leads=True,
        on_click=lambda region: _select_region(run, region),
    )


def _shortened(title: str) -> str:
    """From the middle, since the titles of slopes differ at their ends."""
    half = _LONGEST_CHOICE // 2
    return title if len(title) <= _LONGEST_CHOICE else f"{title[: half - 1]}…{title[-half:]}"


def _select_region(run: KeptRun, region: Hashable | None) -> None:
    """A second click on a region, or one on a region with no data, clears the selection."""
    is_new = region != run.region and region in run.result.dataset.ids
    run.region = region if is_new else None


def _choose_options(form: Form, result: Result, keys: list[str]) -> tuple[str, bool]:
    by = form.widget(
        st.radio,
        "by",
        "Coefficients",
        list(CHOICES["by"]),
        format_func=CHOICES["by"].__getitem__,
        captions=[
            "By region, unless the model has only clusters",
            "One value for each cluster",
            "Each region's own average over the draws",
        ],
        default="auto",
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

        return interactive_map(shapes, layers, base_map, required_credit(result.dataset))

    st.download_button(
        "Save as an interactive map",
        page,
        "map.html",
        "text/html",
        on_click="ignore",
        icon=":material/download:",
    )
