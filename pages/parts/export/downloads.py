"""The download buttons. A file is made when its button is pressed, and not before."""

from __future__ import annotations

import mimetypes
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import streamlit as st

from mrf_core.outputs.exports.catalogue import EXPORTS, NO_NETCDF
from mrf_core.outputs.exports.gis import NOT_ON_THE_GLOBE
from mrf_core.outputs.exports.script import source_files
from mrf_core.outputs.exports.spreadsheets import forecast_table, to_csv
from mrf_core.outputs.manuscript.summary import Summary
from mrf_core.outputs.text.numbers import listed
from mrf_core.workspace.kept_run import KeptRun
from pages.parts.results.forecast import choose_periods
from pages.parts.shell import frame

if TYPE_CHECKING:
    from mrf_core.api import Result

_GROUPS = {
    "Estimates (CSV)": (
        *("regions.csv", "clusters.csv", "coefficients.csv", "time_effects.csv"),
        *("membership.csv", "observations.csv", "profile.csv", "events.csv", "long_run.csv"),
        *("borders.csv", "links.csv", "steps.csv", "explained.csv"),
    ),
    "Checks (CSV)": ("check.csv", "kept.csv", "curve.csv", "dependence.csv"),
    "For a GIS": (
        "regions.gpkg",
        "regions.geojson",
        "regions_shapefile.zip",
        "borders.geojson",
        "neighbours.csv",
    ),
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


def offer(result: Result, name: str, make: Callable[[], bytes] | None = None) -> None:
    export = EXPORTS[name]
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        download(export.title, name, make or partial(export.make, result), _BUTTON_WIDTH)
        st.caption(export.description)


def show_downloads(result: Result, headings: Sequence[str]) -> None:
    for heading in headings:
        names = [name for name in _GROUPS[heading] if EXPORTS[name].applies(result)]
        with st.container(border=True):
            st.markdown(f"**{heading}**")
            for name in names:
                offer(result, name)
            if "analysis.py" in names:
                files = listed(source_files(result.dataset))
                st.caption(frame.plain(f"Keep the Python script beside {files}."))
            if "regions.gpkg" in names and "regions.geojson" not in names:
                st.caption(NOT_ON_THE_GLOBE)
            if "replication.zip" in names and "draws.nc" not in names:
                st.caption(NO_NETCDF)


def show_table(result: Result) -> None:
    summary = Summary(result)
    files, preview = st.columns([2, 3], gap="medium")
    with files:
        for name in ("table.tex", "table.docx", "table.md", "methods.txt"):
            offer(result, name)
        st.code(summary.methods, language=None, wrap_lines=True, height=260)
    with preview, st.container(key="regression-table"):
        st.html(f'<div style="overflow-x:auto">{summary.as_html()}</div>')


@st.fragment
def show_forecast(run: KeptRun, result: Result) -> None:
    """The one that the Results page shows."""
    with st.container(border=True):
        st.markdown("**Forecast (CSV)**")
        with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
            choose_periods(run)
            with frame.refusals(stop=False):
                if file := run.display.covariates:
                    run.forecast(result)
                download(
                    "Forecast",
                    "forecast.csv",
                    lambda: to_csv(forecast_table(result, run.forecast(result))),
                    _BUTTON_WIDTH,
                )
        source = f"come from {file.name}" if file else "stay at their last values"
        st.caption(
            frame.plain(
                f"Covariates {source}. On the Results page you can give others, "
                "and see how well the forecast did."
            )
        )
