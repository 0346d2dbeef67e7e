"""The region on show: a search box, its estimates and series, and its likely clusters."""

from __future__ import annotations

import html
from collections.abc import Hashable
from typing import TYPE_CHECKING

import streamlit as st

from mrf_core.errors import InputError
from mrf_core.inputs.wording import name_and_id
from mrf_core.outputs.region import membership_bars
from mrf_core.outputs.text.narrative import region_summary
from mrf_core.outputs.text.numbers import interval, percent
from mrf_core.outputs.text.tables import region_estimates
from mrf_core.outputs.text.vocabulary import are_bands, cluster_noun, count_of, position_of
from mrf_core.workspace.kept_run import KeptRun
from pages.parts.results.series_view import show_series
from pages.parts.shell import frame

if TYPE_CHECKING:
    from pandas import DataFrame

    from mrf_core.api import Result


def show_region(run: KeptRun, result: Result) -> None:
    if run.region is None:
        st.empty()  # a fragment may only write outside itself where it has written before
        return
    with st.container(key="region", border=True, gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center"):
            name = result.dataset.names[position_of(result, run.region)]
            st.markdown(f"**{frame.plain(name)}**", width="stretch")
            st.button("Close", type="tertiary", on_click=setattr, args=(run, "region", None))
        _show_estimates(result, run.region)
        if len(result.dataset.times) > 1:
            show_series(result, run.region, _forecast(run, result), key="region-series")
        if count_of(result) > 1:
            st.caption(frame.plain(region_summary(result, run.region)))
            if not are_bands(result):  # at a band's edge, doubt is no news
                _show_membership(result, run.region)


def _show_estimates(result: Result, region: Hashable) -> None:
    row = position_of(result, region)
    lines = [
        f"{frame.plain(title)}: **{frame.plain(interval(*values[:, row]))}**"
        for title, values in region_estimates(result).items()
        if len(values) > 1
    ]
    if lines:
        st.markdown("  \n".join(lines), help="Its own estimates, with 95% intervals.")


def _forecast(run: KeptRun, result: Result) -> DataFrame | None:
    try:
        return run.forecast(result)
    except InputError:  # the Forecast tab gives the reason
        return None


def _show_membership(result: Result, region: Hashable) -> None:
    """In plain HTML, since a plotly chart would add a tenth of a second to each click."""
    rows = "".join(
        f"<span>{html.escape(bar.label)}</span>"
        f'<span><i style="width:{bar.share:.1%};background:{bar.colour}">'
        f"</i></span><span>{html.escape(percent(bar.share))}</span>"
        for bar in membership_bars(result, region)
    )
    with st.container(gap="xxsmall"):
        st.markdown(f"**Its chance of being in each {cluster_noun(result)}**")
        st.html(f'<div class="bars">{rows}</div>')


def offer_search(run: KeptRun) -> None:
    """The way to a region for the keyboard, for tiny regions and for data with no map.

    It empties after use and ignores clicks, each of which would resend every name.
    """
    dataset = run.result.dataset
    labels = [
        name if name.endswith(f"({region})") else name_and_id(name, region)
        for name, region in zip(dataset.names, dataset.ids.tolist(), strict=True)
    ]
    key = f"region-{run.label}"

    def select() -> None:
        if (label := st.session_state[key]) is not None:
            run.region = dataset.ids.tolist()[labels.index(label)]
        st.session_state[key] = None

    st.selectbox(
        "Region",
        labels,
        index=None,
        placeholder="Click a region on a map, or search",
        key=key,
        on_change=select,
        icon=":material/search:",
        label_visibility="collapsed",
    )
