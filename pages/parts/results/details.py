"""The verdict, and the tabs of tables and charts under the maps."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd
import streamlit as st

from mrf_core.outputs import charts
from mrf_core.outputs.text import tables
from mrf_core.outputs.text.narrative import findings
from mrf_core.outputs.text.provenance import setting_facts
from pages.parts.results.maps import show_chart
from pages.parts.shell import frame, steps
from pages.parts.shell.text import duration

if TYPE_CHECKING:
    from mrf_core.api import Result

_ROWS_WITHOUT_SCROLLING = 12


def show_verdict(result: Result) -> None:
    """One line, so that the maps keep their place as λ moves."""
    diagnostics = result.diagnostics
    text = f"**{frame.plain(diagnostics.headline)}**"
    with st.container(key="verdict"):
        if not diagnostics.converged:
            st.warning(f"{text} [See what to do](#advice).", icon=":material/warning:")
        elif diagnostics.advice:
            st.info(f"{text} But [there is something to check](#advice).", icon=":material/info:")
        else:
            st.success(text, icon=":material/check_circle:")


def show_findings(result: Result) -> None:
    st.subheader("What was found", anchor=False)
    frame.bullets(findings(result))
    if result.diagnostics.advice:
        st.subheader("Before you rely on it", anchor="advice")
        frame.bullets(result.diagnostics.advice)


@st.fragment
def show_details(result: Result) -> None:
    """Only the open tab is worked out."""
    views = {
        "Clusters": _clusters,
        "Regions": _regions,
        "Fit and residuals": _fit,
        "Uncertainty": _uncertainty,
        "Convergence": _convergence,
    }
    for tab, view in zip(
        st.tabs(list(views), key="details", on_change="rerun"), views.values(), strict=True
    ):
        if tab.open:
            with tab:
                view(result)


def _clusters(result: Result) -> None:
    _table(tables.cluster_table(result), tables.cluster_table_caption(result))
    show_chart(charts.cluster_intervals(result), "intervals")


def _regions(result: Result) -> None:
    regions = result.regions.copy()
    regions.insert(0, " name", result.dataset.names)  # the space keeps it apart from a covariate
    formats = {
        column: st.column_config.NumberColumn(format="%.4g") for column in result.coefficient_names
    }
    formats["certainty"] = st.column_config.NumberColumn(format="percent")
    st.dataframe(regions, column_config=formats)
    st.caption("Coefficients are each region's own posterior means. Click a heading to sort.")


def _fit(result: Result) -> None:
    names = result.dataset.x_names
    covariate = None
    if len(names) > 1:
        covariate = st.selectbox("Covariate", names, width=320)
    show_chart(charts.cluster_lines(result, covariate), "lines")
    _side_by_side(residuals=charts.residuals(result), drift=charts.residuals_over_time(result))


def _uncertainty(result: Result) -> None:
    _side_by_side(pairs=charts.coclustering(result), count=charts.cluster_count(result))


def _convergence(result: Result) -> None:
    facts = setting_facts(result) | {"Time taken": duration(result.run.seconds)}
    st.markdown(frame.plain(" ".join(f"{name}: {value}." for name, value in facts.items())))
    show_chart(charts.traces(result), "traces")
    _table(
        tables.diagnostics_table(result),
        "R-hat near 1 means that the chains tell the same story. "
        "Effective draws is how many independent draws they are worth.",
    )
    steps.link("Compare", "Check other seeds, settings and methods")


def _side_by_side(**keyed: charts.Chart) -> None:
    for column, (key, chart) in zip(st.columns(len(keyed)), keyed.items(), strict=True):
        with column:
            show_chart(chart, key)


def _table(table: pd.DataFrame, reading: str) -> None:
    frame.table(table, _ROWS_WITHOUT_SCROLLING)
    st.caption(frame.plain(reading))
