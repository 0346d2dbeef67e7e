"""The analyses to go back to, and a way to forget each."""

import time

import streamlit as st

from mrf_core.inputs.wording import counted
from mrf_core.workspace.keeping.keeper import Keeper
from mrf_core.workspace.keeping.store import Recent
from pages.parts.shell import frame, steps
from pages.parts.shell.text import duration

_SHOWN_AT_FIRST = 4
_LONGEST_NAME = 80


def show_recent(keeper: Keeper, recent: list[Recent]) -> None:
    if not recent:
        return
    st.subheader("Recent analyses", anchor=False)
    for one in recent[:_SHOWN_AT_FIRST]:
        _show_one(keeper, one)
    if older := recent[_SHOWN_AT_FIRST:]:
        with st.expander("Older ones"):
            for one in older:
                _show_one(keeper, one)
    if (store := keeper.store) is None:
        st.caption("This server stores nothing: these end with it. Save runs from the Export page.")
    else:
        st.caption(
            "Their files, choices and runs are stored on the server's computer. Beyond "
            f"{store.quota_bytes / 1e6:,.0f} MB in all, the oldest are forgotten."
        )


def _show_one(keeper: Keeper, one: Recent) -> None:
    facts = [counted(one.runs, "run") if one.runs else "not fitted yet"]
    if one.changed is not None:
        facts.append(f"{duration(time.time() - one.changed)} ago")
    if one.fitting or one.unfinished:
        facts.append("a fit is under way" if one.fitting else "a fit was interrupted")
    with st.container(horizontal=True, wrap=False, vertical_alignment="center", gap="small"):
        pressed = st.button("Reopen", key=f"open-{one.key}", disabled=bool(one.fault))
        about = frame.plain(one.fault or " · ".join(facts))
        name = frame.plain(_shortened(one.name))
        st.markdown(f"**{name}** &nbsp; :gray[{about}]", width="stretch")
        with st.popover("Forget", type="tertiary", key=f"forgetting-{one.key}"):
            st.markdown("This deletes the server's copy of its files, and its runs.")
            forgotten = st.button("Forget this analysis", key=f"forget-{one.key}", type="primary")
    with frame.refusals(stop=False):
        if forgotten:
            keeper.forget(one.key)
            st.rerun()
        if pressed:
            with st.spinner("Opening it"):
                keeper.open(one.key)
                steps.go_to(_page_to_open(keeper))


def _shortened(name: str) -> str:
    """Downloads of one kind differ at the end of their names."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[-half:]}"


def _page_to_open(keeper: Keeper) -> str:
    workspace = keeper.workspace
    is_ready = workspace.dataset is not None  # which reads the files now, under the spinner
    if is_ready and (workspace.is_fitting or workspace.analysis.key in workspace.interrupted):
        return "Fit"
    return "Results" if workspace.current else "Data"
