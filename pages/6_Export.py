"""Step 6: take the result away."""

from functools import partial

import streamlit as st

from mrf_core.inputs.wording import counted
from mrf_core.workspace.run_files import as_file
from pages.parts.export.downloads import offer, show_downloads, show_forecast, show_table
from pages.parts.export.figure import show_figure
from pages.parts.shell import frame

workspace = frame.open_page("Export", picks_run=True)
run = frame.need_run(workspace)
result = run.view

if result.fixed_lam != result.run.reported or len(result.clusters) != result.auto_clusters:
    st.info(
        f"These files have {counted(len(result.clusters), 'cluster')} at λ = {result.lam:g}, "
        "as on the Results page, which is not the automatic choice.",
        icon=":material/info:",
    )
if not result.diagnostics.converged:
    st.warning(frame.plain(result.diagnostics.headline), icon=":material/warning:")

first, second = st.columns([2, 3], gap="medium")
with first:
    offer(result, "report.html")
with second:
    offer(result, "run.zip", partial(as_file, run))

st.subheader("Figure", anchor=False)
figure_area = st.container()
st.subheader("Regression table and methods", anchor=False)
show_table(result)

st.subheader("Data files", anchor=False)
first, second, third = st.columns(3)
with first:
    show_downloads(result, ["Estimates (CSV)"])
with second:
    show_downloads(result, ["Checks (CSV)"])
    show_forecast(run, result)
with third:
    show_downloads(result, ["For a GIS", "For Python"])

with figure_area:  # last, since it takes longest to draw
    show_figure(run, result)
