"""What was found, whether it can be trusted, and the remedies when it cannot."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import streamlit as st

from mrf_core.inputs.wording import counted
from mrf_core.outputs.text.narrative import finding
from mrf_core.outputs.text.pattern import BORDERS_UNTESTED
from mrf_core.outputs.text.trust import trust
from mrf_core.workspace.fitting import apply_remedy, start_running_longer
from mrf_core.workspace.kept_run import KeptRun
from mrf_core.workspace.presets import TEST_THE_BORDERS
from mrf_core.workspace.state import Workspace
from pages.parts.shell import frame, steps

if TYPE_CHECKING:
    from mrf_core.api import Result


def show_finding(result: Result) -> None:
    st.markdown(frame.plain(finding(result)))


def offer_test_of_borders(workspace: Workspace, run: KeptRun, result: Result) -> None:
    if result.settings.spread:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(BORDERS_UNTESTED, width="stretch")
        pressed = st.button(
            "Test the borders",
            help="Fits again with an estimate for each region, which tells sharp steps from "
            "gradual change. This run is kept too.",
            icon=":material/rule:",
            disabled=workspace.is_fitting,
        )
    if pressed:
        _fit_again(workspace, run, TEST_THE_BORDERS)


def show_trust(result: Result, links_to_advice: bool = False) -> None:
    found, count = trust(result), len(result.concerns) + len(result.diagnostics.advice)
    text = f"**{found.verdict}** {frame.message(found.reason)}"
    if count and links_to_advice:
        text += f" [{counted(count, 'thing')} to check](#advice)"
    if found.holds:
        st.success(text, icon=":material/check_circle:")
    else:
        st.warning(text, icon=":material/warning:")


def offer_running_longer(workspace: Workspace, run: KeptRun) -> None:
    if st.button(
        "Run longer",
        help="The fit goes on from where it stopped. This run is kept too.",
        icon=":material/more_time:",
        disabled=workspace.is_fitting,
    ):
        with frame.refusals(stop=False):
            start_running_longer(workspace, run)
            st.rerun()


def show_concerns(workspace: Workspace, run: KeptRun, result: Result) -> None:
    if not result.concerns and not result.diagnostics.advice:
        return
    st.subheader("Before you rely on it", anchor="advice")
    for place, concern in enumerate(result.concerns):
        with st.container(border=True, horizontal=True, vertical_alignment="center"):
            st.markdown(frame.message(concern.text), width="stretch")
            pressed = concern.remedy and st.button(
                frame.plain(concern.remedy),
                key=f"remedy-{place}",
                help="Fits again with this change. This run is kept too.",
                icon=":material/build:",
                disabled=workspace.is_fitting,
            )
        if pressed:
            _fit_again(workspace, run, concern.changes)
    frame.bullets(result.diagnostics.advice)


def _fit_again(workspace: Workspace, run: KeptRun, changes: Mapping[str, Any]) -> None:
    with frame.refusals(stop=False):
        if not apply_remedy(workspace, run, changes):
            st.rerun()
        steps.go_to("Fit")
