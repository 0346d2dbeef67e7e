"""Step 5: how much the clusters depend on the settings, the method and the seed."""

import streamlit as st

from pages.parts.compare.views import compare_methods, compare_runs, compare_seeds
from pages.parts.shell import frame, steps

workspace = frame.open_page("Compare", "Would other settings, methods or seeds give the same map?")
run = frame.need_run(workspace)

_VIEWS = {
    "Another run": compare_runs,
    "Other methods": compare_methods,
    "Other seeds": compare_seeds,
}
view = st.segmented_control(
    "Compare with",
    list(_VIEWS),
    default=workspace.notebook.get("compare-view", "Another run"),
    required=True,
    key="compare-view",
    label_visibility="collapsed",
)
workspace.notebook["compare-view"] = view
_VIEWS[view](workspace, run)
steps.next_step("Export")
