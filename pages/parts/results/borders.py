"""Where the borders run, the step at a named line, and what explains the differences."""

from __future__ import annotations

from typing import TYPE_CHECKING

import streamlit as st

from mrf_core.outputs import charts
from mrf_core.outputs.text import borders
from mrf_core.outputs.text.pattern import BORDERS_UNTESTED, has_no_borders
from mrf_core.workspace.kept_run import KeptRun
from pages.parts.results.charts import show_side_by_side
from pages.parts.shell import frame, steps

if TYPE_CHECKING:
    from mrf_core.api import Result


def show(run: KeptRun, view: Result) -> None:
    if view.pattern is None:
        st.caption(BORDERS_UNTESTED)
    elif has_no_borders(view) and view.dataset.sides is None:
        st.markdown(frame.plain(borders.unseen_sentence(view)))
    show_side_by_side(distance=charts.distance_chart(view), step=charts.step_chart(view))
    frame.bullets([*borders.line_details(view), *borders.explained_sentences(view)])
    for title, (table, caption) in borders.border_tables(view).items():
        st.markdown(f"**{title}**")
        frame.table(table, 12)
        st.caption(frame.plain(caption))
    steps.link("Data", "Name a line to test, or variables that may explain the differences")
