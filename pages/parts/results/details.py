"""The tabs of tables and charts under the maps."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd
import streamlit as st

from mrf_core.outputs import charts
from mrf_core.outputs.text import dynamics, tables
from mrf_core.outputs.text.events import event_sentences, event_table
from mrf_core.outputs.text.pattern import spread_table, spread_table_caption
from mrf_core.outputs.text.provenance import setting_facts
from mrf_core.outputs.text.vocabulary import label
from mrf_core.workspace.kept_run import KeptRun
from mrf_core.workspace.looking.playback import playable, playback
from pages.parts.data.widgets import Form
from pages.parts.maps.view import show_maps
from pages.parts.results import borders, rates
from pages.parts.results.charts import show_chart, show_side_by_side
from pages.parts.results.forecast import show_forecast
from pages.parts.results.profile import show_profile
from pages.parts.shell import frame, steps
from pages.parts.shell.text import duration

if TYPE_CHECKING:
    from mrf_core.api import Result

_ROWS_WITHOUT_SCROLLING = 12
_NO_CHECK = (
    "Nothing could be checked: there are too few periods, or the run was saved by an earlier "
    "release. So no difference between the clusters is confirmed."
)


@st.fragment
def show_details(run: KeptRun, result: Result) -> None:
    """Only the open tab is worked out."""
    views: dict[str, Callable[[Result], None]] = {
        "Clusters": _clusters,
        **({} if result.events.empty else {"Event study": _events}),
        "Atlas": partial(rates.show, run),
        **({"Borders": partial(borders.show, run)} if result.pattern else {}),
        "Held-out check": _check,
        "Ordinary regressions": _regressions,
        "Profile": partial(show_profile, run),
        "Over time": partial(_over_time, run),
        "Forecast": partial(show_forecast, run),
        "Regions": _regions,
        "Fit and residuals": _fit,
        "Uncertainty": _uncertainty,
        "Convergence": _convergence,
    }
    state = st.session_state
    if state.get("details of") != run.key or "details" not in state:
        last = run.page.get("tab")
        state["details of"], state["details"] = run.key, last if last in views else "Clusters"
    for tab, title in zip(
        st.tabs(list(views), key="details", on_change="rerun"), views, strict=True
    ):
        if tab.open:
            run.page["tab"] = title
            with tab:
                views[title](result)


def _clusters(result: Result) -> None:
    _table(tables.cluster_table(result), tables.cluster_table_caption(result))
    _controls(result)
    if not (long_run := dynamics.long_run_table(result)).empty:
        st.markdown("**Long-run slopes**")
        _table(long_run, dynamics.LONG_RUN_CAPTION)
    show_chart(charts.cluster_paths(result), "paths")
    show_chart(charts.cluster_intervals(result), "intervals")


def _controls(result: Result) -> None:
    if len(table := tables.common_table(result)):
        st.markdown("**Controls**")
        _table(table, tables.common_table_caption(result))


def _check(result: Result) -> None:
    if len(table := tables.check_table(result)):
        frame.table(table, _ROWS_WITHOUT_SCROLLING)
        show_side_by_side(check=charts.check_chart(result), kept=charts.kept_curve(result))
    else:
        st.caption(_NO_CHECK)
    if len(spread := spread_table(result)):
        st.markdown("**Where the differences lie**")
        _table(spread, spread_table_caption(result))


def _regressions(result: Result) -> None:
    if result.dataset.x_names or result.dataset.controls:
        _table(tables.baseline_table(result), tables.baseline_table_caption(result))
        frame.bullets(result.baseline_notes)
    else:
        st.caption("With no covariates there are no slopes to compare.")
    if len(dependence := dynamics.dependence_table(result)):
        st.markdown("**Do residuals move together?**")
        _table(dependence, dynamics.DEPENDENCE_CAPTION)


def _events(result: Result) -> None:
    chart, table = st.columns(2, gap="medium")
    with chart:
        show_side_by_side(events=charts.event_chart(result))
    with table:
        frame.table(event_table(result), _ROWS_WITHOUT_SCROLLING)
    frame.bullets(event_sentences(result))


def _over_time(run: KeptRun, result: Result) -> None:
    variables = playable(result)
    maps, paths = st.columns([3, 2], gap="medium")
    with paths:
        title = Form(run.page, f"time-{run.key}").one(
            "playing", "Variable on the map", list(variables)
        )
        show_chart(charts.cluster_paths(result), "paths-beside")
    with maps:
        frames = playback(result.dataset, variables[title], title)
        show_maps(result.dataset.shapes, [frames.layer], key="playing", height=440, frames=frames)


def _regions(result: Result) -> None:
    regions = tables.region_table(result)
    formats = {
        column: st.column_config.NumberColumn(format="%.4g")
        for column in regions.select_dtypes(float)
    }
    formats["Certainty"] = st.column_config.NumberColumn(format="percent")
    st.dataframe(regions, column_config=formats)
    st.caption(frame.plain(f"{tables.region_table_caption(result)} Click a heading to sort."))


def _fit(result: Result) -> None:
    names = result.dataset.x_names
    covariate = None
    if len(names) > 1:
        covariate = st.selectbox("Covariate", names, format_func=partial(label, result), width=320)
    show_chart(charts.cluster_lines(result, covariate), "lines")
    show_side_by_side(residuals=charts.residuals(result), drift=charts.residuals_over_time(result))


def _uncertainty(result: Result) -> None:
    show_side_by_side(pairs=charts.coclustering(result), count=charts.cluster_count(result))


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


def _table(table: pd.DataFrame, reading: str) -> None:
    frame.table(table, _ROWS_WITHOUT_SCROLLING)
    st.caption(frame.plain(reading))
