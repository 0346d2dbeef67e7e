"""Choose which regions count as neighbours, and see the graph."""

from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from mrf_core.errors import InputError, Message
from mrf_core.inputs.choices import MAX_K
from mrf_core.inputs.files import InputFile
from mrf_core.inputs.neighbours.building import DEFAULT_K, is_about_neighbours
from mrf_core.inputs.neighbours.edges import NEIGHBOURS, components, degrees
from mrf_core.inputs.neighbours.gal import gal_text
from mrf_core.inputs.wording import WARNING
from mrf_core.model.dataset import Dataset
from mrf_core.outputs.charts.style import ACCENT, HIGHLIGHT, new_figure
from mrf_core.workspace.inputs import Inputs
from mrf_core.workspace.stages import AS_IT_CAME, GAL
from mrf_core.workspace.state import Workspace
from pages.parts.data import changes, neighbour_editor
from pages.parts.data.widgets import Form, show_warnings
from pages.parts.shell import frame, steps
from pages.parts.shell.uploads import take_uploads

SOURCES = {
    AS_IT_CAME: ("As it came", "the graph that came with the data"),
    "queen": ("Queen", "those that share a border or a corner"),
    "rook": ("Rook", "those that share a stretch of border"),
    "knn": ("Nearest", "each region's k nearest"),
    GAL: ("GAL file", "your own list, as from GeoDa"),
}
CONNECTIONS = {
    "islands": "Link each island to its nearest region",
    "components": "Link everything into one group",
}


def need_regions(workspace: Workspace) -> Inputs:
    """Unlike later steps, this one opens while the neighbours themselves are at fault."""
    inputs = Inputs(workspace)
    if workspace.dataset is None:
        try:
            inputs.draft()
        except InputError:
            frame.need_dataset(workspace)
    return inputs


def choose_rule(inputs: Inputs) -> None:
    form, shapes = Form(inputs.neighbours, "neighbours"), inputs.draft().dataset.shapes
    sources = [
        source
        for source in SOURCES
        if (
            inputs.came_with_a_graph
            if source == AS_IT_CAME
            else source == GAL or shapes is not None
        )
    ]
    source = form.widget(
        st.radio,
        "neighbors",
        "Which regions are neighbours",
        sources,
        format_func=lambda source: f"**{SOURCES[source][0]}**: {SOURCES[source][1]}",
    )
    if source == GAL:
        take_uploads(
            "GAL file", "gal-upload", partial(take_gal, inputs), label_visibility="collapsed"
        )
        changes.show_refused(inputs, "gal")
        if (gal := inputs.data.neighbours.gal) is not None:
            st.markdown(f":material/description: {frame.plain(gal.name)}")
    elif source == "knn":
        form.values["k"] = form.values.get("k") or DEFAULT_K
        form.widget(
            st.number_input, "k", "Number of nearest regions (k)", 1, MAX_K, default=DEFAULT_K
        )
    elif shapes is not None and source != AS_IT_CAME:
        form.widget(
            st.number_input,
            "gap",
            f"Gap to bridge, in {'metres' if shapes.crs else 'map units'}",
            min_value=0.0,
            value=None,
            step=100.0,
            format="%g",
            placeholder="Measured from the map",
            help="Borders that are this close count as shared, as on maps that were simplified.",
        )
    if shapes is not None:
        form.one("connect", "Connect islands", CONNECTIONS, placeholder="Leave them as they are")


def take_gal(inputs: Inputs, uploads: list[Any]) -> None:
    inputs.add_gal(InputFile(uploads[0].name, uploads[0].getvalue()))


def show_figures(dataset: Dataset) -> None:
    counts = degrees(len(dataset.ids), dataset.edges)
    sizes = np.bincount(components(len(dataset.ids), dataset.edges))
    links, mean, islands, groups = st.columns(4)
    links.metric("Links", f"{len(dataset.edges):,}")
    mean.metric("Mean neighbours", f"{counts.mean():.1f}")
    islands.metric("Islands", f"{(counts == 0).sum():,}", help="Regions with no neighbour.")
    groups.metric("Connected groups", f"{(sizes > 1).sum():,}", help="Not counting the islands.")


def show_notes(dataset: Dataset) -> None:
    sentences = {
        note: Message(note).removeprefix(WARNING).removeprefix(NEIGHBOURS).capitalised()
        for note in filter(is_about_neighbours, dataset.notes)
    }
    show_warnings([WARNING + text for note, text in sentences.items() if note.startswith(WARNING)])
    frame.bullets(text for note, text in sentences.items() if not note.startswith(WARNING))


def show_histogram(dataset: Dataset) -> None:
    regions = np.bincount(degrees(len(dataset.ids), dataset.edges))
    figure = new_figure("Neighbours", "Regions", height=230)
    figure.add_bar(
        x=np.arange(len(regions)),
        y=regions,
        marker_color=[HIGHLIGHT] + [ACCENT] * (len(regions) - 1),
        hovertemplate="%{y} regions have %{x}<extra></extra>",
    )
    frame.chart(
        figure.update_xaxes(dtick=-(-len(regions) // 16)),
        "A region with more neighbours is pulled harder toward their clusters. At 0 there is no "
        "pull.",
        title="How many neighbours regions have",
    )


workspace = frame.open_page("Neighbours", "Neighbouring regions lean toward the same cluster.")
inputs = need_regions(workspace)
controls, picture = st.columns([2, 3], gap="medium")
with controls, st.container(border=True):
    choose_rule(inputs)
    if inputs.data.neighbours.gal is not None:
        changes.offer_ways_back(inputs)
with picture, frame.refusals(), st.spinner("Finding the neighbours"):
    dataset = inputs.dataset()
with picture:
    show_figures(dataset)
    neighbour_editor.show_graph(inputs, dataset)
    show_notes(dataset)
with controls:
    with st.container(border=True):
        st.markdown("**Change links by hand**")
        neighbour_editor.show_editor(inputs, dataset)
    show_histogram(dataset)
with picture:
    st.download_button(
        "Download as a GAL file",
        partial(gal_text, dataset),
        "neighbours.gal",
        "text/plain",
        on_click="ignore",
        icon=":material/download:",
    )
steps.next_step("Fit")
