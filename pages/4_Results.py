"""The finding, whether it can be trusted, the maps, and everything else that a fit found."""

import streamlit as st

from mrf_core.workspace.looking.summaries import summarise_ahead
from pages.parts.results import answer, charts, details, maps, region_card, sliders
from pages.parts.shell import frame, steps

workspace = frame.open_page("Results", picks_run=True)
run = frame.need_run(workspace)
result = run.view

main, side = st.container(key="answer").columns([9, 4], gap="medium")
finding, trust = main.container(key="finding"), side.container(key="verdict", gap="xsmall")
with side:
    search, region_area = st.container(), st.container(key="region-area")
    paths = st.container(key="fitted")
    curves = sliders.show_sliders(run, result)
with main:  # ahead of the rest, so that the maps follow a slider at once
    maps.show_maps_and_region(run, result, frame.beside_heading(), region_area)
sliders.let_maps_paint()
with finding:
    answer.show_finding(result)
with trust:
    answer.show_trust(result, links_to_advice=True)
    if not result.diagnostics.converged:
        answer.offer_running_longer(workspace, run)
with paths:
    charts.show_paths(result)
with search:
    region_card.offer_search(run)
with main:
    answer.offer_test_of_borders(workspace, run, result)
    answer.show_concerns(workspace, run, result)
sliders.show_curves(result, curves)
details.show_details(workspace, run, result)
steps.next_step("Export")
summarise_ahead(workspace, run)
