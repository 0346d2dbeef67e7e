"""Step 6: take the result away."""

import streamlit as st

from pages.parts.export.downloads import show_downloads, show_figure_export
from pages.parts.shell import frame

workspace = frame.open_page("Export", picks_run=True)
result = frame.need_result(workspace)

if result.lam != result.run.chosen_lam:
    st.info(
        f"These files are at λ = {result.lam:g}, as set on the Results page. "
        f"The chosen value is {result.run.chosen_lam:g}.",
        icon=":material/info:",
    )
if not result.diagnostics.converged:
    st.warning(frame.plain(result.diagnostics.headline), icon=":material/warning:")

first, second, third = st.columns([3, 3, 4])
with first:
    show_downloads(result, ["Share and reopen", "Tables (CSV)"])
with second:
    show_downloads(result, ["For a GIS", "For Python"])
with third:
    show_figure_export(result)
