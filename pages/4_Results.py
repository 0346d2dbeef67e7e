"""The maps, the λ curves and everything else that a fit found."""

import streamlit as st

from pages.parts.results import details as result_details
from pages.parts.results import maps as result_maps
from pages.parts.results import region_card
from pages.parts.shell import frame as shell
from pages.parts.shell import steps

workspace = shell.open_page("Results", picks_run=True)
result = shell.need_result(workspace)
run = workspace.current
assert run is not None

result_details.show_verdict(result)
main, side = st.columns([9, 4], gap="medium")
with side:
    result_maps.choose_smoothing(run)
    region_card.offer_search(run)
    region_area = st.container()
with main:
    result_maps.show_maps_and_region(run, result, region_area)
    result_details.show_findings(result)
with side:
    result_maps.show_curves(result)
result_details.show_details(result)
steps.next_step("Export")
result_maps.summarise_ahead(run)
