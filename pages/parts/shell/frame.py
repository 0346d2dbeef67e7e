"""What every page shares: the set-up, the notices, and the ways to show text and charts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import streamlit as st

from mrf_core.errors import InputError
from mrf_core.workspace.downloads import collect_downloads
from mrf_core.workspace.jobs import kernels
from mrf_core.workspace.kept_run import KeptRun
from mrf_core.workspace.state import Workspace
from pages.parts.shell import steps
from pages.parts.shell.background import show_fit_elsewhere, watch_download
from pages.parts.shell.identity import cookie_script, find_workspace
from pages.parts.shell.text import message, plain

if TYPE_CHECKING:
    from pandas import DataFrame
    from plotly.graph_objects import Figure
    from streamlit.delta_generator import DeltaGenerator

    from mrf_core.model.dataset import Dataset

STATIC = Path(__file__).parents[1] / "static"
_CHART_TOOLS = {
    "displaylogo": False,
    "modeBarButtonsToRemove": ["select2d", "lasso2d", "autoScale2d"],
}


def open_page(
    title: str, lead: str = "", *, heading: str | None = None, picks_run: bool = False
) -> Workspace:
    """The first call of every page. With `picks_run`, the run on show is named beside the title."""
    st.set_page_config(f"{title} · mrf-ppm", STATIC / "icon.svg", layout="wide")
    workspace = find_workspace()
    collect_downloads(workspace)
    with st.container(key="hidden"):
        st.html(STATIC / "shell.css")
        st.html(cookie_script(), unsafe_allow_javascript=True)
    steps.draw_bar(title)
    row = st.container(key="heading", horizontal=True, vertical_alignment="bottom")
    st.session_state["heading-row"] = row
    with row:
        st.title(heading or title, anchor=False, width="content")
        if lead:
            st.caption(lead)
        if picks_run:
            _pick_run(workspace)
    _draw_notices(title, workspace)
    if title != "Start":  # which draws its example first
        kernels.start_compiling()
    return workspace


def beside_heading() -> DeltaGenerator:
    """A place for a page's tools, at the right of its title."""
    row = st.session_state["heading-row"]
    return row.container(key="tools", horizontal=True, horizontal_alignment="right", gap="xsmall")


def need_dataset(workspace: Workspace) -> Dataset:
    if (dataset := workspace.dataset) is None:
        _stop_for_data("There are no data yet. This step needs a table and a map that are joined.")
    workspace.suit_settings_to_data()
    return dataset


def need_run(workspace: Workspace) -> KeptRun:
    """A page asks once: a fit may end, and put another run on show, while the page is drawn."""
    run = workspace.current
    if run is None:
        if workspace.dataset is None:
            _stop_for_data("There is no result yet. First choose some data, then fit the model.")
        if workspace.is_fitting:
            _stop("There is no result yet: the fit is under way.", {})
        _stop("There is no result yet. Your data are ready to be fitted.", {"Fit": "Fit the model"})
    with st.container(key="stale", horizontal=True, vertical_alignment="center"):
        if changed := workspace.changes_since(run.result):
            warning = f"Out of date: the {' and '.join(changed)} have changed since this run."
            st.warning(warning, icon=":material/history:")
            steps.link("Fit", "Fit again")
    return run


@contextmanager
def refusals(*, stop: bool = True) -> Iterator[None]:
    """Shows a refusal of the user's input as a message."""
    try:
        yield
    except InputError as refusal:
        st.error(message(refusal), icon=":material/error:")
        if stop:
            st.stop()


def chart(figure: Figure, reading: str, *, key: str | None = None, title: str = "") -> None:
    """A chart, above a sentence on how to read it."""
    with st.container(gap="xxsmall"):
        if title:
            st.markdown(f"**{plain(title)}**")
        st.plotly_chart(figure, key=key, config=_CHART_TOOLS, alt=reading)
        st.caption(plain(reading))


def table(frame: DataFrame, most_rows: int, *, hide_index: bool = False) -> None:
    """It scrolls beyond `most_rows`. Counts are set left, under their headings."""
    st.dataframe(
        frame,
        height="content" if len(frame) <= most_rows else 35 * (most_rows + 1),
        hide_index=hide_index,
        column_config={name: st.column_config.Column(alignment="left") for name in frame},
    )


def bullets(sentences: Iterable[str]) -> None:
    st.markdown("\n".join(f"- {message(sentence)}" for sentence in sentences))


def _pick_run(workspace: Workspace) -> None:
    current = workspace.current  # before the list, which a fit extends first
    runs = {run.label: run for run in reversed(workspace.runs)}
    if current is None:
        return
    if len(runs) == 1:
        st.caption(plain(current.label))
        return

    def show_picked() -> None:
        workspace.show(runs[st.session_state["run"]])

    st.session_state["run"] = current.label
    st.selectbox(
        "Run", runs, key="run", on_change=show_picked, label_visibility="collapsed", width=640
    )


def _draw_notices(title: str, workspace: Workspace) -> None:
    # One container that is always there, so that what follows keeps its place and its state.
    with st.container(key="notices"):
        activity = workspace.activity
        for notices, show in ((workspace.notices, st.warning), (activity.notices, st.info)):
            while notices:
                show(plain(notices.pop(0)), icon=":material/info:")
        if activity.download is not None:
            watch_download(activity)
        if title != "Fit":
            show_fit_elsewhere(workspace, title)


def _stop_for_data(reason: str) -> NoReturn:
    _stop(
        reason,
        {"Data": "Upload your files", "Start": "Open a recent analysis, a demo or a saved run"},
    )


def _stop(reason: str, links: dict[str, str]) -> NoReturn:
    st.info(reason, icon=":material/info:")
    with st.container(key="way-on", horizontal=True):
        for title, label in links.items():
            steps.link(title, label)
    st.stop()
