"""The maps, the λ curves and everything else that a fit found."""

import streamlit as st

from pages.parts.results import details, maps, region_card
from pages.parts.shell import frame, steps

workspace = frame.open_page("Results", picks_run=True)
run = frame.need_run(workspace)
result = run.view

details.show_verdict(result)
main, side = st.columns([9, 4], gap="medium")
with side:
    maps.choose_smoothing(run)
    region_card.offer_search(run)
    region_area = st.container()
with main:
    maps.show_maps_and_region(run, result, region_area)
    details.show_findings(result)
with side:
    maps.show_curves(result)
details.show_details(result)
steps.next_step("Export")
maps.summarise_ahead(run)
