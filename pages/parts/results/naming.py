"""The boxes for the clusters' names and the variables' labels."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import streamlit as st

from mrf_core.outputs.text.names import suggested_names
from mrf_core.outputs.text.vocabulary import cluster_noun
from mrf_core.workspace.kept_run import KeptRun
from pages.parts.shell import frame

if TYPE_CHECKING:
    from mrf_core.api import Result

_LONGEST = 60


def edit_names(run: KeptRun, result: Result) -> None:
    """A change reruns the whole page, since names stand in every sentence and chart."""
    view = f"{run.label}-{result.lam}-{len(result.clusters)}"
    noun = cluster_noun(result).title()
    clusters, variables = st.columns(2, gap="medium")
    with clusters:
        st.markdown(f"**{noun}s**")
        for cluster, ours in suggested_names(result).items():
            box = (f"{noun} {cluster}", ours, f"name-{view}-{cluster}")
            _edit(result.names, result.rename, cluster, *box)
    with variables:
        st.markdown("**Variables**")
        for place, name in enumerate(result.dataset.variable_names):
            box = (frame.plain(name), "A short label", f"label-{run.label}-{place}")
            _edit(result.labels, result.relabel, name, *box)
    st.caption(
        "They reach every export and the saved run. Names belong to this position of the "
        "sliders. Empty a box to get the suggestion back."
    )


def _edit(
    given: dict[Any, str],
    store: Callable[[dict[Any, str]], object],
    subject: Any,
    label: str,
    placeholder: str,
    key: str,
) -> None:
    def change() -> None:
        store({subject: st.session_state[key]})
        st.session_state["renamed"] = True

    st.session_state[key] = given.get(subject, "")
    st.text_input(label, key=key, placeholder=placeholder, max_chars=_LONGEST, on_change=change)


def follow_renaming() -> None:
    if st.session_state.pop("renamed", False):
        st.rerun()
