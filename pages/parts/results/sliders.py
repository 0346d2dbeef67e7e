"""The sliders for λ and the number of clusters, and the curves that each was chosen from."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

import streamlit as st

from mrf_core.outputs import charts
from mrf_core.outputs.text.vocabulary import cluster_noun
from mrf_core.workspace.kept_run import KeptRun
from pages.parts.results.charts import show_small_chart

if TYPE_CHECKING:
    from mrf_core.api import Result

_HEAD_START = 0.5  # seconds

_AVERAGED = "All"


def show_sliders(run: KeptRun, result: Result) -> None:
    count, smoothing = st.container(key="sliders").columns(2, gap="medium")
    with count:
        _choose_count(run, result)
    with smoothing:
        _choose_smoothing(run)


def let_maps_paint() -> None:
    """The browser draws together whatever arrives together, and charts take it far longer."""
    if st.session_state.pop("slid", False):
        time.sleep(_HEAD_START)


def show_curves(result: Result) -> None:
    if len(result.curve) > 1:
        for score in sorted(("predictive", "marginal"), key=result.settings.select.__ne__):
            show_small_chart(charts.smoothing_curve(result, score), f"curve-{score}")
    if kept := charts.kept_curve(result):
        show_small_chart(kept, "curve-kept")


def _choose_count(run: KeptRun, result: Result) -> None:
    shown, chosen = len(result.clusters), result.auto_clusters
    counts = sorted({*run.counts_at(run.lam), shown, chosen})
    if len(counts) == 1:
        st.markdown("**Clusters**  \nThere is only one.")
        return
    key = f"count-{run.label}"

    def store() -> None:
        count = st.session_state[key]
        run.show_with(clusters="auto" if count == chosen else count)
        st.session_state["slid"] = True

    rule = "follows the pattern" if result.pattern else "is the fewest that keep real differences"
    st.session_state[key] = shown
    st.select_slider(
        f"**{cluster_noun(result.with_clusters('auto')).title()}s** ({chosen} chosen)",
        counts,
        key=key,
        on_change=store,
        help=f"The chosen number {rule}. More show finer detail, which is less sure.",
    )


def _choose_smoothing(run: KeptRun) -> None:
    values, chosen = run.result.curve.index.tolist(), run.result.lam
    if len(values) == 1:
        st.markdown(f"**Smoothing (λ)**  \nFixed at {chosen:g}.")
        return
    values = [_AVERAGED] * (run.result.fixed_lam is None) + values
    key = f"smoothing-{run.label}"

    def store() -> None:
        run.show_with(lam=None if st.session_state[key] == _AVERAGED else st.session_state[key])
        st.session_state["slid"] = True

    st.session_state[key] = _AVERAGED if run.lam is None else run.lam
    st.select_slider(
        f"**Smoothing, λ** ({chosen:g} chosen)",
        values,
        format_func=lambda lam: lam if lam == _AVERAGED else f"{lam:g}",
        key=key,
        on_change=store,
        help="How strongly neighbours pull toward one cluster. Every value has been fitted.",
    )
