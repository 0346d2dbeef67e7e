"""The dashboard's start screen. Run it with `mrf-ppm` or `streamlit run app.py`."""

import streamlit as st

from mrf_core.workspace.jobs import kernels
from mrf_core.workspace.server import the_server
from mrf_core.workspace.state import Workspace
from pages.parts.shell import frame, steps
from pages.parts.shell.identity import find_keeper
from pages.parts.start.recent import show_recent


def open_saved_run(workspace: Workspace) -> None:
    upload = st.file_uploader("A run.zip from the Export page or the command line")
    if upload is None or steps.is_leaving():
        return
    from mrf_core.workspace.run_files import open_file

    with frame.refusals(stop=False), st.spinner("Opening the run"):
        open_file(workspace, upload.name, upload.getvalue(), the_server().limits.memory_bytes)
        steps.go_to("Results")


def follow_link(workspace: Workspace, key: str) -> None:
    from pages.parts.start.demos import run_demo

    with frame.refusals(stop=False), st.spinner("Opening the demo"):
        run_demo(workspace, key)
    del st.query_params["demo"]  # so that Back does not start it again
    if steps.is_leaving():
        st.stop()


def show_example_and_demos(workspace: Workspace) -> None:
    # Imported here, so that the top of the page is on screen while the libraries load.
    from pages.parts.start.demos import show_demos
    from pages.parts.start.example import show_example

    with st.container(border=True), frame.refusals(stop=False):
        show_example(workspace)
    kernels.start_compiling(after_seconds=2)  # once the browser has painted the example
    show_demos(workspace)


recent = (keeper := find_keeper()).recent()  # first, since it may bring notices
workspace = frame.open_page("Start", heading="Which regions of your map behave alike over time?")
if "demo" in st.query_params:
    follow_link(workspace, st.query_params["demo"])
st.markdown(
    "Bring a table of regions over time. mrf-ppm finds their map or takes yours, groups those that "
    "follow the same regression, and checks whether the differences are real."
)
with st.container(horizontal=True):
    if st.button("Upload your files", type="primary", icon=":material/upload:"):
        steps.go_to("Data")
    has_own = workspace.data.borrowed is None and workspace.data.uploads
    if has_own and st.button("Start a new analysis", icon=":material/add:"):
        workspace.begin()
        steps.go_to("Data")
    if workspace.own_files and st.button("Back to your own files", icon=":material/undo:"):
        workspace.return_to_uploads()
        steps.go_to("Data")
    st.html('<a class="jump" href="#demos">Run a demo</a>', width="content")
    with st.popover("Open a saved run", icon=":material/folder_open:"):
        open_saved_run(workspace)
with st.container(key="recent", gap="xsmall"):
    show_recent(keeper, recent)
show_example_and_demos(workspace)
