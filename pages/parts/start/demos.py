"""The demos on the start screen: one click opens a demo's data and fits them."""

from collections.abc import Callable

import streamlit as st

from mrf_core.demos import DEMOS, Demo, noaa
from mrf_core.demos.catalogue import LABELS
from mrf_core.demos.demo import Story
from mrf_core.errors import InputError
from mrf_core.model.settings import resolve
from mrf_core.storage.files import zipped
from mrf_core.workspace.fitting import start_fit
from mrf_core.workspace.state import Workspace
from pages.parts.shell import background, frame, steps


def show_demos(workspace: Workspace) -> None:
    st.subheader("Demos", anchor="demos")
    with st.grid(4, min_column_width=280, border=True):
        for demo in DEMOS.values():
            if not demo.simulated:
                with st.container(height="stretch"):
                    _describe(demo)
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
            _describe(demo, titled=False)


def run_demo(workspace: Workspace, key: str) -> None:
    if key == noaa.PRECIPITATION.key:
        _run(workspace, noaa.demo_from(noaa.cached() or background.shared(noaa.download)()))
    elif key in DEMOS:
        _run(workspace, DEMOS[key])
    else:
        known = ", ".join([*DEMOS, noaa.PRECIPITATION.key])
        raise InputError(f"The link names no demo of this server. Its demos are: {known}.")


def _describe(story: Story, titled: bool = True) -> None:
    if titled:
        st.caption(frame.plain(story.title))
    st.markdown(f"**{frame.plain(story.question)}**\n\n{frame.plain(story.notice)}")
    st.caption(frame.plain(f"Source: {story.source}"))
    st.space("stretch")


def _offer(workspace: Workspace, demo: Demo) -> None:
    with st.container(horizontal=True):
        pressed = _run_button(demo.key)
        _offer_files(demo.key, demo.files)
    if pressed:
        with frame.refusals(stop=False):
            _run(workspace, demo)


def _precipitation(workspace: Workspace) -> None:
    story, downloaded = noaa.PRECIPITATION, noaa.cached()
    _describe(story)
    with st.container(horizontal=True):
        if downloaded:
            pressed = _run_button(story.key)
            _offer_files(story.key, lambda: noaa.demo_from(downloaded).files())
        else:
            pressed = _run_button(story.key, "Download and run")
            with st.popover("Offline?", type="tertiary"):
                _take_noaa_files(workspace)
    if pressed:
        with frame.refusals(stop=False), st.spinner("Getting NOAA's files"):
            run_demo(workspace, story.key)


def _take_noaa_files(workspace: Workspace) -> None:
    st.markdown(noaa.HOW_TO_GET)
    uploads = st.file_uploader("NOAA's two files", accept_multiple_files=True)
    if st.button("Run with these files", disabled=not uploads):
        with frame.refusals(stop=False):
            _run(workspace, noaa.demo_from({upload.name: upload.getvalue() for upload in uploads}))


def _run_button(key: str, label: str = "Run this demo") -> bool:
    return st.button(label, key=f"demo-{key}", icon=":material/play_arrow:")


def _offer_files(key: str, files: Callable[[], dict[str, bytes]]) -> None:
    st.download_button(
        "Its files",
        lambda: zipped(files()),
        f"{key}.zip",
        "application/zip",
        key=f"files-{key}",
        help="The table and the map, as templates for your own. Unzip them before an upload.",
        on_click="ignore",
        type="tertiary",
        icon=":material/download:",
    )


def _run(workspace: Workspace, demo: Demo) -> None:
    dataset = demo.dataset()
    workspace.open_dataset(dataset, resolve(demo.settings, dataset), demo.title)
    steps.go_to("Fit" if start_fit(workspace, LABELS) else "Results")
