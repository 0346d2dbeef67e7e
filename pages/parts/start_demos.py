"""The demos on the start screen: one click opens a demo's data and fits them."""

from __future__ import annotations

import streamlit as st

from mrf_core.demos import DEMOS, Demo, noaa
from mrf_core.model.settings import parse_settings
from mrf_core.outputs.files import zipped
from pages.parts import shell
from pages.parts.fitting import start_fit
from pages.parts.workspace import Workspace


def show_demos(workspace: Workspace) -> None:
    st.subheader("Demos", anchor="demos")
    with st.grid(min_column_width=300, border=True):
        for demo in DEMOS.values():
            if not demo.simulated:
                with st.container(height="stretch"):
                    _describe(demo.title, demo.question, demo.notice, demo.source)
                    _offer(workspace, demo)
        with st.container(height="stretch"):
            _precipitation(workspace)
    simulated = {demo.title: demo for demo in DEMOS.values() if demo.simulated}
    with st.container(border=True):
        choice, description = st.columns([1, 2], gap="medium")
        with choice:
            demo = simulated[st.selectbox("**Simulated data, with known clusters**", simulated)]
            _offer(workspace, demo)
        with description:
            _describe("", demo.question, demo.notice, demo.source)


def _describe(title: str, question: str, notice: str, source: str) -> None:
    if title:
        st.caption(shell.plain(title))
    st.markdown(f"**{shell.plain(question)}**\n\n{shell.plain(notice)}")
    st.caption(shell.plain(f"Source: {source}"))
    st.space("stretch")


def _offer(workspace: Workspace, demo: Demo) -> None:
    with st.container(horizontal=True):
        pressed = st.button("Run this demo", key=f"demo-{demo.key}", icon=":material/play_arrow:")
        st.download_button(
            "Its files",
            lambda: zipped(demo.files()),
            f"{demo.key}.zip",
            "application/zip",
            key=f"files-{demo.key}",
            help="The table and the map, as templates for your own. Unzip them before an upload.",
            on_click="ignore",
            type="tertiary",
            icon=":material/download:",
        )
    if pressed:
        with shell.refusals(stop=False):
            _run(workspace, demo)


def _precipitation(workspace: Workspace) -> None:
    study = noaa.PRECIPITATION
    _describe(study.title, study.question, study.notice, study.source)
    with st.container(horizontal=True):
        label = "Run this demo" if noaa.cached() else "Download and run"
        pressed = st.button(label, key="demo-noaa", icon=":material/play_arrow:")
        with st.popover("Offline?", type="tertiary"):
            st.markdown(shell.plain(noaa.HOW_TO_GET))
            uploads = st.file_uploader("NOAA's two files", accept_multiple_files=True)
            if st.button("Run with these files", disabled=not uploads):
                with shell.refusals(stop=False):
                    files = {upload.name: upload.getvalue() for upload in uploads}
                    _run(workspace, noaa.demo_from(files))
    if pressed:
        with shell.refusals(stop=False), st.spinner("Getting NOAA's files"):
            _run(workspace, noaa.demo_from(noaa.download()))


def _run(workspace: Workspace, demo: Demo) -> None:
    dataset = demo.dataset()
    workspace.open_dataset(dataset, parse_settings(**demo.settings))
    shell.go_to("Fit" if start_fit(workspace, dataset) else "Results")
