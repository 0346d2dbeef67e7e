"""The download buttons. A file is made when its button is pressed, and not before."""

from __future__ import annotations

import mimetypes
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import streamlit as st

from mrf_core.outputs.exports.catalogue import available_exports, map_file
from mrf_core.outputs.exports.script import source_files
from mrf_core.outputs.maps.result_layers import layer_titles, varies_by_region
from mrf_core.outputs.text.numbers import listed
from pages.parts.shell import frame

if TYPE_CHECKING:
    from mrf_core.api import Result

_GROUPS = {
    "Share and reopen": ("report.html", "run.zip"),
    "Tables (CSV)": (
        *("regions.csv", "clusters.csv", "curve.csv"),
        *("membership.csv", "observations.csv"),
    ),
    "For a GIS": ("regions.gpkg", "regions.geojson", "regions_shapefile.zip"),
    "For Python": ("analysis.py", "replication.zip", "draws.nc"),
}
_BUTTON_WIDTH = 160


def download(label: str, name: str, make: Callable[[], bytes], width: int | None = None) -> None:
    st.download_button(
        label,
        make,
        name,
        mimetypes.guess_type(name)[0] or "application/octet-stream",
        key=f"download-{name}",
        on_click="ignore",
        type="primary" if name == "report.html" else "secondary",
        icon=":material/download:",
        width=width or "content",
    )


def show_downloads(result: Result, headings: Sequence[str]) -> None:
    exports = available_exports(result)
    for heading in headings:
        names = [name for name in _GROUPS[heading] if name in exports]
        if not names:
            continue
        with st.container(border=True):
            st.markdown(f"**{heading}**")
            for name in names:
                export = exports[name]
                with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                    download(export.title, name, partial(export.make, result), _BUTTON_WIDTH)
                    st.caption(export.description)
            if "analysis.py" in names:
                files = listed(source_files(result.dataset))
                st.caption(frame.plain(f"Keep the Python script beside {files}."))


@st.fragment
def show_figure_export(result: Result) -> None:
    if result.dataset.shapes is None:
        st.info("These data came without boundaries, so there are no maps.", icon=":material/map:")
        return
    titles = layer_titles(result)
    with st.container(border=True):
        st.markdown("**Maps for a paper**")
        with st.container(horizontal=True, vertical_alignment="bottom"):
            key = st.selectbox("Map", list(titles), format_func=titles.__getitem__)
            by = st.radio(
                "Values",
                ["cluster", "region"],
                format_func="By {}".format,
                horizontal=True,
                disabled=not varies_by_region(key),
            )
        with st.container(horizontal=True):
            for kind in ("png", "svg"):
                download(kind.upper(), f"{key}.{kind}", partial(map_file, result, key, kind, by))
            everything = available_exports(result)["maps.zip"]
            download(everything.title, "maps.zip", partial(everything.make, result))
        st.image(map_file(result, key, "png", by), width="stretch", alt=f"Map: {titles[key]}")
        st.caption(
            "7 inches wide, in an equal-area projection. PNG is 300 dpi; SVG text is editable."
        )
