"""Upload tables and perhaps a map, choose the variables, and look at what was read."""

from collections.abc import Sequence
from contextlib import suppress

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mrf_core.errors import InputError
from mrf_core.inputs import provenance
from mrf_core.inputs.join.bundled import AUTO, ELSEWHERE
from mrf_core.inputs.join.joined import Join
from mrf_core.inputs.neighbours.edges import degrees
from mrf_core.inputs.time.description import axis_in_words
from mrf_core.inputs.wording import WARNING, counted, listing
from mrf_core.model.dataset import Dataset
from mrf_core.workspace.inputs import Inputs
from mrf_core.workspace.looking.search import matching_rows
from mrf_core.workspace.presets import model_formula
from pages.parts.data import changes, explorer, files, map_box, variables
from pages.parts.data.join import show_join
from pages.parts.data.widgets import show_warnings
from pages.parts.shell import frame, steps

PREVIEW_ROWS = 1000


def show_uploads(inputs: Inputs) -> tuple[bool, DeltaGenerator]:
    """Whether there are data to choose variables from, and the map's box."""
    left, right = st.columns(2, gap="medium", border=True)
    with left:
        has_map = map_box.show_map_box(inputs)
    with right:
        has_tables = files.show_table_box(inputs)
    changes.offer_ways_back(inputs)
    if has_map and not inputs.table_files:
        with suppress(InputError):
            if inputs.proposal().is_a_panel:
                right.caption("With no table, the map's own columns over time are used.")
                return True, left
    if inputs.borrowed is None and not inputs.table_files:
        show_what_is_missing(inputs)
    return has_tables and (has_map or not inputs.map_files), left


def show_what_is_missing(inputs: Inputs) -> None:
    if inputs.map_files:
        st.info("Now upload the table.", icon=":material/upload:")
        return
    st.markdown(
        "Give the files as you downloaded them. The table needs a column of region codes or names, "
        "and values at one time or many: in rows, or with the years across. For countries, their "
        "states or provinces, and US counties, the table is enough."
    )
    steps.link("Start", "No files at hand? Run a demo, or take its files as templates")


def show_choices(inputs: Inputs, box: DeltaGenerator) -> Dataset | None:
    st.subheader("Variables", anchor=False)
    with st.spinner("Joining the table to the map"):
        variables.show_columns(inputs)
    if inputs.table_files and not inputs.map_files:
        with box:
            map_box.show_bundled_choice(inputs)
    outcome, report = st.container(), st.container()
    variables.show_transforms(inputs)
    variables.show_subset(inputs)
    with report:
        variables.show_dropped_cells(inputs)
        in_report = show_join(inputs)
    with outcome:
        try:
            with st.spinner("Finding the neighbours"):
                dataset = inputs.dataset()
        except InputError as refusal:
            show_refusal(inputs, refusal)
            return None
        notes = [note for note in dataset.notes if note not in in_report]
        show_summary(dataset, notes, inputs.linked().join)
        offer_island_links(inputs, dataset)
    return dataset


def show_refusal(inputs: Inputs, refusal: InputError) -> None:
    if inputs.regions() is AUTO and ELSEWHERE in str(refusal):
        st.info(f"**Now upload the map.** {frame.message(refusal)}", icon=":material/upload:")
        return
    st.error(frame.message(refusal), icon=":material/error:")
    map_box.offer_bundled(inputs)


def offer_island_links(inputs: Inputs, dataset: Dataset) -> None:
    islands = int((degrees(len(dataset.ids), dataset.edges) == 0).sum())
    if dataset.shapes is None or not (islands or inputs.neighbours.get("connect")):
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        if inputs.neighbours.get("connect"):
            st.markdown("Islands are linked to their nearest region.", width="content")
            st.button("Unlink them", on_click=inputs.neighbours.pop, args=("connect", None))
            return
        st.markdown(
            f"{counted(islands, 'island')} with no neighbour will be clustered by the data alone.",
            width="content",
        )
        st.button(
            "Link each to its nearest region",
            on_click=inputs.neighbours.update,
            kwargs={"connect": "islands"},
        )


def show_summary(dataset: Dataset, notes: Sequence[str], join: Join | None = None) -> None:
    regions, times = dataset.y.shape
    first, last = frame.plain(dataset.time_labels[0]), frame.plain(dataset.time_labels[-1])
    period = f"at {times:,} times ({first} to {last})" if times > 1 else "in one period"
    model = f"{frame.plain(model_formula(dataset))}, for {counted(regions, 'region')} {period}"
    with st.container(horizontal=True, vertical_alignment="center"):
        if join is not None and (lacking := join.only_in_table):
            names = frame.plain(listing([join.names[id] for id in lacking], 5))
            st.warning(
                f"**Left out, as they are not on the map: {len(lacking):,} of the table's "
                f"{len(join.key.ids):,} ids** ({names}). Unless they are totals, match them "
                f"below.  \nReady without them: {model}",
                icon=":material/warning:",
            )
        else:
            st.success(f"**Ready:** {model}", icon=":material/check_circle:")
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


@st.fragment
def show_table(inputs: Inputs) -> None:
    panel = inputs.panel()
    wanted = st.text_input(
        "Find rows",
        type="search",
        live=True,
        placeholder="Find rows, by any words or values in them",
        label_visibility="collapsed",
        width=420,
    )
    rows = matching_rows(panel, wanted)
    st.dataframe(rows.head(PREVIEW_ROWS).astype("str").fillna(""), hide_index=True, height=320)
    found = counted(len(panel), "row")
    if wanted.strip():
        found = f"{len(rows):,} of {found}"
    cut = f" The first {PREVIEW_ROWS:,} are shown: search for others." * (len(rows) > PREVIEW_ROWS)
    st.caption(f"{found}, as read and before any transform.{cut}")


def show_dataset(inputs: Inputs, dataset: Dataset) -> None:
    show_notes([note for note in dataset.notes if not note.startswith(WARNING)])
    st.subheader("A look at the data", anchor=False)
    titles = ["Map and series", "Times", "Missing cells", *([] if inputs.is_fixed else ["Table"])]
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
            if tab.open:
                show_table(inputs)
    steps.next_step("Neighbours")


def show_borrowed(inputs: Inputs) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("These data came with a demo or a saved run. An upload starts a new analysis.")
        if inputs.is_fixed:
            st.button(
                "Change the variables or the period", icon=":material/edit:", on_click=inputs.unlock
            )
    if inputs.is_fixed:
        with frame.refusals(stop=False):
            show_summary(inputs.dataset(), inputs.dataset().notes)


workspace = frame.open_page(
    "Data", "Bring a table of regions over time, and a map if it needs one."
)
inputs = Inputs(workspace)
if inputs.borrowed is not None:
    show_borrowed(inputs)
has_uploads, box = show_uploads(inputs)
if has_uploads or inputs.source is not None:
    if dataset := show_choices(inputs, box):
        show_dataset(inputs, dataset)
    else:
        of_map = provenance.notes_of(inputs.uploaded_map()) if inputs.map_files else []
        show_notes(of_map + provenance.notes_of(inputs.panel()))
        show_table(inputs)
elif inputs.borrowed is not None:
    show_dataset(inputs, workspace.dataset or inputs.borrowed)
