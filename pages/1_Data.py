"""Upload a map and tables, choose the variables, and look at what was read."""

from collections.abc import Sequence
from contextlib import suppress

import streamlit as st

from mrf_core.errors import InputError
from mrf_core.inputs import provenance
from mrf_core.inputs.time.description import axis_in_words
from mrf_core.inputs.wording import WARNING, counted
from mrf_core.model.dataset import Dataset
from mrf_core.session.data_state import Inputs
from mrf_core.session.fitting import model_formula
from mrf_core.session.workspace import Workspace
from pages.parts.data import explorer, files, variables
from pages.parts.data.join import show_join
from pages.parts.data.widgets import show_warnings
from pages.parts.shell import frame, steps

PREVIEW_ROWS = 200


def show_uploads(inputs: Inputs) -> bool:
    """Whether there are both a map and data."""
    left, right = st.columns(2, gap="medium", border=True)
    with left:
        has_map = files.show_map_box(inputs)
    with right:
        has_tables = files.show_table_box(inputs)
    if has_map and not inputs.table_files:
        with suppress(InputError):
            if inputs.proposal().is_a_panel:
                right.caption("With no table, the map's own columns over time are used.")
                return True
    if inputs.borrowed is None and not (inputs.map_files and inputs.table_files):
        show_what_is_missing(inputs)
    return has_map and has_tables


def show_what_is_missing(inputs: Inputs) -> None:
    if inputs.map_files or inputs.table_files:
        st.info(
            f"Now upload the {'table' if inputs.map_files else 'map'}.", icon=":material/upload:"
        )
        return
    st.markdown(
        "Give the files as you downloaded them. The table needs a column of region codes or names "
        "that the map also has, and values at two or more times: in rows, or with the years across."
    )
    steps.link("Start", "No files at hand? Run a demo, or take its files as templates")


def show_choices(workspace: Workspace, inputs: Inputs) -> Dataset | None:
    st.subheader("Variables", anchor=False)
    with st.spinner("Joining the table to the map"):
        variables.show_columns(inputs)
    outcome, report = st.container(), st.container()
    variables.show_transforms(inputs)
    variables.show_subset(inputs)
    with report:
        in_report = show_join(inputs)
    with outcome, frame.refusals(stop=False):
        with st.spinner("Finding the neighbours"):
            dataset = inputs.publish(workspace)
        show_summary(dataset, [note for note in dataset.notes if note not in in_report])
        return dataset
    return None


def show_summary(dataset: Dataset, notes: Sequence[str]) -> None:
    regions, times = dataset.y.shape
    with st.container(horizontal=True, vertical_alignment="center"):
        st.success(
            f"**Ready:** {frame.plain(model_formula(dataset))}, for {counted(regions, 'region')} "
            f"at {counted(times, 'time')} ({frame.plain(dataset.time_labels[0])} to "
            f"{frame.plain(dataset.time_labels[-1])})",
            icon=":material/check_circle:",
        )
        if st.button("Continue to Fit", type="primary", icon=":material/arrow_forward:"):
            steps.go_to("Fit")
    st.caption(axis_in_words(dataset))
    show_warnings(notes)


def show_notes(notes: list[str]) -> None:
    if notes:
        with st.expander(
            f"What was guessed, repaired or left out ({len(notes)})", expanded=len(notes) <= 8
        ):
            frame.bullets(note.removeprefix(WARNING) for note in notes)


def show_table(inputs: Inputs) -> None:
    panel = inputs.panel()
    st.dataframe(panel.head(PREVIEW_ROWS).astype("str").fillna(""), hide_index=True, height=320)
    st.caption(f"The first of {counted(len(panel), 'row')}, as read and before any transform.")


def show_dataset(inputs: Inputs, dataset: Dataset) -> None:
    show_notes([note for note in dataset.notes if not note.startswith(WARNING)])
    st.subheader("A look at the data", anchor=False)
    titles = ["Map and series", "Times", "Missing cells", *([] if inputs.borrowed else ["Table"])]
    choosing, times, missing, *table = st.tabs(titles, key="data-tabs", on_change="rerun")
    with choosing:
        if choosing.open:
            explorer.show_variable(inputs, dataset)
    with times:
        if times.open:
            explorer.show_times(inputs, dataset)
    with missing:
        if missing.open:
            explorer.show_missing(dataset)
    for tab in table:
        with tab:
            show_table(inputs)
    steps.next_step("Neighbours")


workspace = frame.open_page("Data", "Bring a map and a table of its regions over time.")
inputs = Inputs.of(workspace)
if inputs.borrowed is not None:
    st.caption("These data came with a demo or a saved run. An upload replaces them.")
    with frame.refusals(stop=False):
        published = inputs.publish(workspace)
        show_summary(published, published.notes)
if show_uploads(inputs):
    if dataset := show_choices(workspace, inputs):
        show_dataset(inputs, dataset)
    else:
        show_notes(provenance.notes_of(inputs.regions()) + provenance.notes_of(inputs.panel()))
        show_table(inputs)
elif inputs.borrowed is not None:
    show_dataset(inputs, workspace.dataset or inputs.borrowed)
else:
    workspace.dataset = None
