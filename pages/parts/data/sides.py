"""Naming a line to test, by a column or by clicks, and what may explain the differences."""

from contextlib import suppress
from typing import Any

import streamlit as st

from mrf_core.errors import InputError
from mrf_core.outputs.charts.style import HIGHLIGHT
from mrf_core.outputs.maps.layers import category_layer
from mrf_core.workspace.inputs import Inputs
from pages.parts.data.widgets import Form
from pages.parts.maps.view import show_maps

_CLICKED, _REST = "Chosen", "The rest"


def show_choices(inputs: Inputs, columns: list[Any]) -> None:
    form, proposal = Form(inputs.choices, "data"), inputs.proposal()
    is_clicked = isinstance(form.values.get("border"), dict)

    def switch() -> None:
        form.values["border"] = None if is_clicked else {}

    with st.grid(3, vertical_alignment="bottom"):
        form.many(
            "explain",
            "Explain the differences by",
            columns,
            accept_new_options=True,
            placeholder="Nothing",
            help="Variables that may move each region's level and slopes. One that changes over "
            "time gives its mean.",
        )
        if not is_clicked:
            form.one(
                "border",
                "Border to test",
                list(dict.fromkeys([*proposal.labels, *proposal.map_columns, *columns])),
                accept_new_options=True,
                placeholder="None: search for borders",
                help="A column that gives each region's side of a line, or a condition such as "
                "`longitude > 10`. The fit measures the step there.",
            )
        st.button(
            "Forget the clicked side" if is_clicked else "Click one side on a map", on_click=switch
        )
    if is_clicked:
        with suppress(InputError):  # the page says why further down
            _show_side(inputs, form.values["border"])


def _show_side(inputs: Inputs, side: dict[str, str]) -> None:
    dataset = inputs.draft(only=inputs.choices["y"]).dataset

    def toggle(id: Any) -> None:
        clicked = set(inputs.choices.get("border") or ()) ^ {str(id)}
        inputs.choices["border"] = dict.fromkeys(sorted(clicked), _CLICKED)

    texts = [side.get(str(id), _REST) for id in dataset.ids]
    caption = "Click the regions of one side. A second click takes one off."
    colours = {_CLICKED: HIGHLIGHT, _REST: "#cfe3f2"}
    layer = category_layer(dataset, texts, colours, "Sides of the line", caption)
    show_maps(dataset.shapes, [layer], key="side-map", height=440, columns=1, on_click=toggle)
