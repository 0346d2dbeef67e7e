"""The map's box: an upload with its options, or else one of the bundled maps."""

from functools import partial
from typing import Any

import streamlit as st

from mrf_core.inputs import provenance
from mrf_core.inputs.fetching import GISCO_CREDIT, GISCO_TERMS, NUTS, NUTS_YEARS, Credit
from mrf_core.inputs.files import InputFile
from mrf_core.inputs.join.bundled import catalogue, country_names
from mrf_core.inputs.wording import counted
from mrf_core.workspace.downloads import start_download
from mrf_core.workspace.inputs import Inputs
from pages.parts.data.changes import show_refused
from pages.parts.data.files import ENCODINGS, file_line, show_name
from pages.parts.data.sheet import FOUND
from pages.parts.data.widgets import Form
from pages.parts.shell import frame
from pages.parts.shell.uploads import take_uploads


def show_map_box(inputs: Inputs) -> bool:
    """Whether there is an uploaded map that could be read."""
    take_uploads(
        "**Map**, if a bundled one will not do: a shapefile, GeoJSON, GeoPackage, KML and more",
        "map-upload",
        partial(_take_map, inputs),
        accept_multiple_files=True,
    )
    _offer_download(inputs)
    show_refused(inputs, "map")
    if not inputs.map_files:
        return False
    line, regions = file_line(), None
    with frame.refusals(stop=False), st.spinner("Reading the map"):
        regions = inputs.uploaded_map()
    with line:
        facts = ""
        if regions is not None:
            system = regions.crs.name if regions.crs else "no CRS"
            facts = f"{counted(len(regions), 'shape')}, {system}"
        show_name(", ".join(inputs.map_files), facts)
        with st.popover("Options", type="tertiary"):
            form = Form(inputs.map_options, "map")
            if regions is not None and len(layers := provenance.choices_of(regions)["layer"]) > 1:
                form.one("layer", "Layer", layers, placeholder="The largest")
            form.widget(
                st.text_input,
                "crs",
                "Coordinate system (CRS)",
                default="",
                placeholder=f"{FOUND}; or, say, EPSG:27700",
            )
            form.one("encoding", "Encoding", ENCODINGS, placeholder=FOUND)
        st.button("Remove", key="remove-map", type="tertiary", on_click=inputs.clear_map)
    if credit := Credit.of(regions):
        st.caption(frame.plain(f"{credit}."))
    return regions is not None


def _offer_download(inputs: Inputs) -> None:
    with st.popover(
        "Download a map",
        type="tertiary",
        icon=":material/download:",
        key="fetch",
        on_change="rerun",
    ):
        areas = {NUTS: "Europe: NUTS regions", **country_names()}
        area = st.selectbox("Area", list(areas), None, areas.__getitem__, key="fetch-area")
        is_nuts = area == NUTS
        level = st.selectbox(
            "Level",
            range(1, 4 if is_nuts else 6),
            help="1 is the largest regions, such as states or provinces.",
            key="fetch-level",
        )
        year = st.selectbox("Edition", NUTS_YEARS, key="fetch-year") if is_nuts else None
        st.caption(
            f"From Eurostat's GISCO. {GISCO_CREDIT}. {GISCO_TERMS}. The edition of 2024 has no UK."
            if is_nuts
            else "From geoBoundaries. Each map has its own year and licence, shown once it is here."
        )
        st.button(
            "Download",
            type="primary",
            disabled=area is None,
            on_click=_download,
            args=(inputs, area, level, year),
        )


def _download(inputs: Inputs, *asked: Any) -> None:
    st.session_state["fetch"] = False
    with frame.refusals(stop=False):
        start_download(inputs.activity, *asked)


def show_bundled_choice(inputs: Inputs) -> None:
    """For a table with no uploaded map."""
    found = inputs.bundled_map()
    Form(inputs.map_options, "map").one(
        "bundled",
        "Bundled map",
        {choice.name: choice.title for choice in catalogue()},
        placeholder=f"Found from the ids: {found.title}"
        if found
        else "Choose one, or upload a map",
    )
    if found:
        st.caption(f"{found.credit}. A map that you upload replaces it.")


def offer_bundled(inputs: Inputs) -> None:
    """Where the uploaded map does not fit the table, and a bundled one does."""
    if found := inputs.bundled_instead():
        st.button(
            f"Use the bundled map instead: {frame.plain(found.title)}",
            type="primary",
            icon=":material/map:",
            on_click=inputs.clear_map,
        )


def _take_map(inputs: Inputs, uploads: list[Any]) -> None:
    inputs.add_map([InputFile(upload.name, upload.getvalue()) for upload in uploads])
