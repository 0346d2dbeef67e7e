"""The tabs of tables and charts under the maps."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd
import streamlit as st

from mrf_core.outputs import charts
from mrf_core.outputs.text import dynamics, tables
from mrf_core.outputs.text.events import event_table, event_table_caption
from mrf_core.outputs.text.narrative import details, finding, headline
from mrf_core.outputs.text.pattern import spread_table, spread_table_caption
from mrf_core.outputs.text.provenance import setting_facts
from mrf_core.outputs.text.vocabulary import are_bands, cluster_noun, count_of, error_titles, label
from mrf_core.workspace.kept_run import KeptRun
from mrf_core.workspace.looking.playback import playable, playback
from mrf_core.workspace.state import Workspace
from pages.parts.data.widgets import Form
from pages.parts.maps.view import show_maps
from pages.parts.results import borders, rates
from pages.parts.results.answer import offer_running_longer
from pages.parts.results.charts import show_chart, show_side_by_side
from pages.parts.results.forecast import show_forecast
from pages.parts.results.profile import show_profile
from pages.parts.shell import frame, steps
from pages.parts.shell.text import duration

if TYPE_CHECKING:
    from mrf_core.api import Result

_ROWS_WITHOUT_SCROLLING = 12


@st.fragment
def show_details(workspace: Workspace, run: KeptRun, result: Result) -> None:
    """Only what applies is offered, and only what is open is worked out."""
    has_time = len(result.dataset.times) > 1
    offered: dict[str, tuple[Callable[[KeptRun, Result], None], bool]] = {
        "Estimates": (_estimates, True),
        "Borders": (borders.show, result.settings.spread),
        "Regions": (_regions, True),
        "Over time": (_over_time, has_time),
        "Forecast": (show_forecast, has_time),
        "Checks": (partial(_checks, workspace), True),
    }
    views = {title: view for title, (view, applies) in offered.items() if applies}
    state = st.session_state
    if state.get("details of") != run.key or "details" not in state:
        last = run.page.get("tab")
        state["details of"], state["details"] = run.key, last if last in views else "Estimates"
    for tab, title in zip(
        st.tabs(list(views), key="details", on_change="rerun"), views, strict=True
    ):
        if tab.open:
            run.page["tab"] = title
            with tab:
                views[title](run, result)


def _fold(title: str, show: Callable[[Result], None], result: Result) -> None:
    fold = st.expander(title, key=f"fold-{title.split()[0]}", on_change="rerun")
    if fold.open:
        with fold:
            show(result)


def _estimates(run: KeptRun, result: Result) -> None:
    if not result.events.empty:
        _events(result)
    told = finding(result)
    frame.bullets(one for one in (*headline(result), *details(result)) if one not in told)
    _table(tables.cluster_table(result, errors=False), tables.cluster_table_caption(result, False))
    if len(controls := tables.common_table(result)):
        _table(controls, tables.common_table_caption(result))
    if not (long_run := dynamics.long_run_table(result)).empty:
        st.markdown("**Long-run slopes**")
        _table(long_run, dynamics.LONG_RUN_CAPTION)
    if count_of(result) > 1:
        show_chart(charts.cluster_intervals(result), "intervals")
        _fold(f"Who is in each {cluster_noun(result)}", partial(show_profile, run), result)
    if len(tables.baseline_table(result).columns):
        _fold("Ordinary regressions", _regressions, result)


def _checks(workspace: Workspace, run: KeptRun, result: Result) -> None:
    if len(table := tables.check_table(result)):
        frame.table(table, _ROWS_WITHOUT_SCROLLING)
        show_side_by_side(check=charts.check_chart(result), kept=charts.kept_curve(result))
    else:
        st.caption(frame.plain(tables.check_table_caption(result)))
    _fold("Fit and residuals", _fit, result)
    if count_of(result) > 1 and not are_bands(result):
        _fold(f"How sure the {cluster_noun(result)}s are", _uncertainty, result)
    _fold("Convergence and the model's details", partial(_convergence, workspace, run), result)


def _regressions(result: Result) -> None:
    _table(tables.baseline_table(result), tables.baseline_table_caption(result))
    frame.bullets(result.baseline_notes)


def _events(result: Result) -> None:
    show_side_by_side(events=charts.event_chart(result))
    _table(event_table(result), event_table_caption(result))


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


def _regions(run: KeptRun, result: Result) -> None:
    rates.show(run, result)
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
    drift = charts.residuals_over_time(result) if len(result.dataset.times) > 1 else None
    show_side_by_side(residuals=charts.residuals(result), drift=drift)
    if len(dependence := dynamics.dependence_table(result)):
        st.markdown("**Do residuals move together?**")
        _table(dependence, dynamics.DEPENDENCE_CAPTION)


def _uncertainty(result: Result) -> None:
    show_side_by_side(pairs=charts.coclustering(result), count=charts.cluster_count(result))


def _convergence(workspace: Workspace, run: KeptRun, result: Result) -> None:
    st.markdown(frame.message(result.diagnostics.headline))
    if result.diagnostics.converged:  # or else it is under the verdict
        offer_running_longer(workspace, run)
    facts = setting_facts(result) | {"Time taken": duration(result.run.seconds)}
    st.markdown(frame.plain(" ".join(f"{name}: {value}." for name, value in facts.items())))
    show_chart(charts.traces(result), "traces")
    _table(
        tables.diagnostics_table(result),
        "R-hat near 1 means that the chains tell the same story. "
        "Effective draws is how many independent draws they are worth.",
    )
    if error_titles(result):
        _table(tables.cluster_table(result), tables.cluster_table_caption(result))
    if len(spread := spread_table(result)):
        _table(spread, spread_table_caption(result))
    steps.link("Compare", "Check other seeds, settings and methods")


def _table(table: pd.DataFrame, reading: str) -> None:
    frame.table(table, _ROWS_WITHOUT_SCROLLING)
    st.caption(frame.plain(reading))
