"""The graph on the map, and adding and removing links by hand."""

from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from mrf_core.inputs.neighbours.edges import components, degrees
from mrf_core.inputs.wording import counted, name_and_id
from mrf_core.model.dataset import Dataset
from mrf_core.outputs.maps.layers import category_layer
from mrf_core.workspace.inputs import Inputs
from pages.parts.data.widgets import Form
from pages.parts.maps.view import show_maps
from pages.parts.shell import frame

_COLOURS = {
    "Main group": "#cfe3f2",
    "Separate group": "#f0e442",
    "Island": "#d55e00",
    "Neighbour of the chosen region": "#56b4e9",
}


def show_graph(inputs: Inputs, dataset: Dataset) -> None:
    main, separate, island, neighbour = _COLOURS
    chosen = _chosen(inputs, dataset)
    pieces = components(len(dataset.ids), dataset.edges)
    kinds = np.where(pieces == np.bincount(pieces).argmax(), main, separate).astype(object)
    kinds[degrees(len(dataset.ids), dataset.edges) == 0] = island
    if chosen is not None:
        kinds[_neighbours(dataset, chosen)] = neighbour
    colours = {kind: colour for kind, colour in _COLOURS.items() if kind in set(kinds)}
    caption = "A line joins each pair of neighbours. Click a region to see and change its links."
    rows = None if dataset.shapes is None else dataset.shapes.index.get_indexer(dataset.ids)
    show_maps(
        dataset.shapes,
        [category_layer(dataset, list(kinds), colours, "Neighbour graph", caption)],
        key="neighbour-map",
        selected=None if chosen is None else dataset.ids[chosen],
        edges=None if rows is None else rows[dataset.edges],
        height=500,
        columns=1,
        on_click=partial(_clicked, inputs, dataset),
    )


def show_editor(inputs: Inputs, dataset: Dataset) -> None:
    form = Form(inputs.view, "links")
    labels = {
        id: name_and_id(name, id)
        for id, name in zip(dataset.ids.tolist(), dataset.names, strict=True)
    }
    form.one("linked_region", "Region", labels, placeholder="Choose one, or click it on the map")
    if (chosen := _chosen(inputs, dataset)) is not None:
        current = dataset.ids[_neighbours(dataset, chosen)].tolist()

        def apply_changes() -> None:
            for id in set(current) ^ set(st.session_state["links-of-region"]):
                inputs.toggle_link(chosen, dataset.ids.get_loc(id))

        st.session_state["links-of-region"] = current
        st.multiselect(
            f"Neighbours of {frame.plain(dataset.names[chosen])}",
            [id for id in labels if id != dataset.ids[chosen]],
            format_func=labels.__getitem__,
            key="links-of-region",
            on_change=apply_changes,
            select_all=False,
            placeholder="None: it is an island",
        )
        form.widget(
            st.toggle, "clicks_edit", "Clicks on the map add or remove its links", default=False
        )
    if edits := sum(
        len(inputs.neighbours.get(name) or []) for name in ("add_links", "remove_links")
    ):
        st.button(
            f"Undo {counted(edits, 'change')}",
            on_click=inputs.neighbours.update,
            kwargs={"add_links": [], "remove_links": []},
        )


def _chosen(inputs: Inputs, dataset: Dataset) -> int | None:
    id = inputs.view.get("linked_region")
    return dataset.ids.get_loc(id) if id is not None and id in dataset.ids else None


def _neighbours(dataset: Dataset, position: int) -> np.ndarray:
    ends = dataset.edges[(dataset.edges == position).any(axis=1)]
    return np.sort(ends[ends != position])


def _clicked(inputs: Inputs, dataset: Dataset, id: Any) -> None:
    chosen = _chosen(inputs, dataset)
    if id not in dataset.ids:
        return
    if chosen is None or not inputs.view.get("clicks_edit"):
        inputs.view["linked_region"] = id
    elif dataset.ids[chosen] != id:
        inputs.toggle_link(chosen, dataset.ids.get_loc(id))
