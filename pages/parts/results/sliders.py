"""The sliders for λ and the number of clusters, and the curves that each was chosen from."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import TYPE_CHECKING

import streamlit as st

from mrf_core.outputs import charts
from mrf_core.outputs.text.pattern import has_no_borders
from mrf_core.outputs.text.vocabulary import cluster_noun
from mrf_core.workspace.kept_run import KeptRun
from pages.parts.results.charts import show_small_chart

if TYPE_CHECKING:
    from streamlit.delta_generator import DeltaGenerator

    from mrf_core.api import Result

_HEAD_START = 0.5  # seconds
_AVERAGED = "All"
_CURVES = {
    "marginal": "How well each smoothing fits",
    "predictive": "How well each smoothing predicts",
}


def show_sliders(run: KeptRun, result: Result) -> dict[str, DeltaGenerator]:
    """Gives the place for each score's curve. λ acts only on borders, so without any it folds."""
    _choose_count(run, result)
    if len(result.curve) == 1:
        return {}
    main = st.container()
    rest = st.expander("More on the smoothing") if has_no_borders(run.result) else st.container()
    with rest:
        _choose_smoothing(run)
    return {score: main if score == result.settings.select else rest for score in _CURVES}


def let_maps_paint() -> None:
    """The browser draws together whatever arrives together, and charts take it far longer."""
    if st.session_state.pop("slid", False):
        time.sleep(_HEAD_START)


def show_curves(result: Result, places: dict[str, DeltaGenerator]) -> None:
    for score, place in places.items():
        curve = charts.smoothing_curve(result, score)
        told = replace(curve, title=_CURVES[score], caption=f"{curve.title}. {curve.caption}")
        with place:
            show_small_chart(told, f"curve-{score}")


def _choose_count(run: KeptRun, result: Result) -> None:
    shown, chosen = len(result.clusters), result.auto_clusters
    counts = sorted({*run.counts_at(run.lam), shown, chosen})
    if len(counts) == 1 or (result.pattern == "none" and shown == 1):
        return
    key = f"count-{run.label}"

    def store() -> None:
        count = st.session_state[key]
        run.show_with(clusters="auto" if count == chosen else count)
        st.session_state["slid"] = True

    rule = "follows the pattern" if result.pattern else "is the fewest that keep real differences"
    st.session_state[key] = shown
    st.select_slider(
        f"**{cluster_noun(result).title()}s**",
        counts,
        key=key,
        on_change=store,
        help=f"The usual number, {chosen}, {rule}. More show finer detail, which is less sure.",
    )


def _choose_smoothing(run: KeptRun) -> None:
    values, chosen = run.result.curve.index.tolist(), run.result.lam
    usual = f"The data chose {chosen:g}."
    if run.result.fixed_lam is None:
        usual = f"“{_AVERAGED}” averages them by how well each fits, and is the one to report."
    values = [_AVERAGED] * (run.result.fixed_lam is None) + values
    key = f"smoothing-{run.label}"

    def store() -> None:
        run.show_with(lam=None if st.session_state[key] == _AVERAGED else st.session_state[key])
        st.session_state["slid"] = True

    st.session_state[key] = _AVERAGED if run.lam is None else run.lam
    st.select_slider(
        "**Smoothing, λ**",
        values,
        format_func=lambda lam: lam if lam == _AVERAGED else f"{lam:g}",
        key=key,
        on_change=store,
        help=f"How strongly neighbours are held together. Every value has been fitted. {usual}",
    )
