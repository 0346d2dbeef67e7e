"""Draws a comparison, and keeps the page's choices across page switches and refreshes."""

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Literal, TypeVar

import pandas as pd
import streamlit as st

from mrf_core.outputs.comparison import Comparison
from mrf_core.outputs.exports.spreadsheets import to_csv
from mrf_core.workspace.state import Workspace
from pages.parts.export.downloads import download
from pages.parts.maps.view import show_maps
from pages.parts.shell import frame

Choice = TypeVar("Choice")
_MOST_ROWS = 8


def remembered(
    workspace: Workspace,
    label: str,
    choices: Mapping[Choice, str],
    default: Choice,
    *,
    scope: Hashable = None,
    width: int | Literal["stretch"] = "stretch",
) -> Choice:
    """A select box that comes back as it was left, for as long as `scope` is the same."""
    key = f"compare-{label}-{scope}"
    options, last = list(choices), workspace.notebook.get(key)
    if st.session_state.get(key) not in choices:
        st.session_state[key] = last if last in choices else default
    choice = st.selectbox(label, options, format_func=choices.__getitem__, key=key, width=width)
    workspace.notebook[key] = choice
    return choice


def show_comparison(comparison: Comparison, differences: pd.DataFrame | None = None) -> None:
    with st.container(horizontal=True, vertical_alignment="center", gap="large", border=True):
        st.metric(
            "Rand index",
            f"{comparison.rand:.3f}",
            width="content",
            help="The share of pairs of regions that both keep together, or both keep apart.",
        )
        st.metric(
            "Adjusted Rand index",
            f"{comparison.adjusted_rand:.3f}",
            width="content",
            help="The same, rescaled so that chance agreement is 0 and full agreement is 1.",
        )
        frame.bullets(comparison.sentences)
    show_maps(comparison.first.dataset.shapes, comparison.layers, key="comparison", columns=3)

    columns = iter(st.columns(3))
    with next(columns):
        _table("Regions in common", comparison.overlap)
        st.caption("Each cell counts the regions that a cluster of A shares with a cluster of B.")
    if len(comparison.moved):
        with next(columns):
            _table("Which regions moved", _readable(comparison.moved), hide_index=True)
            download("Download as CSV", "moved.csv", partial(to_csv, comparison.moved))
    if differences is not None and len(differences):
        with next(columns):
            _table("What differs", differences)


def _readable(moved: pd.DataFrame) -> pd.DataFrame:
    """Each clustering numbers its own clusters, so a move from A 1 to B 1 is a real one."""
    text = moved.astype(str)
    clusters = {"From": "A " + text["cluster_a"], "To": "B " + text["cluster_b"]}
    return pd.DataFrame({"Id": text["id"], "Region": text["name"], **clusters})


def _table(title: str, table: pd.DataFrame, hide_index: bool = False) -> None:
    st.markdown(f"**{title}**")
    frame.table(table, _MOST_ROWS, hide_index=hide_index)
