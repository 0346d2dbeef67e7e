"""The maps, the λ curves and everything else that a fit found."""

import streamlit as st

from mrf_core.outputs.narrative import findings
from pages.parts import result_details, result_maps, shell

workspace = shell.open_page("Results", picks_run=True)
result = shell.need_result(workspace)
run = workspace.current
assert run is not None

result_details.show_verdict(result)
maps, side = st.columns([9, 4], gap="medium")
with maps:
    result_maps.show_result_maps(run, result)
    st.subheader("What was found", anchor=False)
    shell.bullets(findings(result))
with side:
    result_maps.choose_smoothing(run)
    result_maps.find_region(run)
    with st.container(key="region"):
        if run.region is not None:
            with st.container(border=True):
                result_maps.show_region(result, run.region)
    result_maps.show_curves(result)
result_details.show_details(workspace, result)
shell.next_step("Export")
