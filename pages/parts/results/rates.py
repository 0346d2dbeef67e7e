"""The pages of an atlas. A measured response has only the map of exceedance."""

from __future__ import annotations

from typing import TYPE_CHECKING

import streamlit as st

from mrf_core.outputs.charts import ranked_regions
from mrf_core.outputs.maps.atlas_layers import exceedance_layer, usual_threshold
from mrf_core.outputs.text.numbers import number
from mrf_core.outputs.text.rates import response
from mrf_core.outputs.text.vocabulary import slope_title
from mrf_core.workspace.kept_run import KeptRun
from mrf_core.workspace.looking.summaries import kept_layers
from mrf_core.workspace.options import Editable
from pages.parts.data.widgets import Form
from pages.parts.maps.view import show_maps
from pages.parts.results.charts import show_chart
from pages.parts.shell import frame

if TYPE_CHECKING:
    from mrf_core.api import Result


def show(run: KeptRun, view: Result) -> None:
    shapes, ranks = view.dataset.shapes, ranked_regions(view)
    if ranks and shapes is not None:
        show_maps(shapes, kept_layers(run, view, ["raw", "rate"]), key="rate-maps")
    main, side = st.columns([9, 4], gap="medium")
    with side:
        chosen = choose_threshold(run, view)
        st.caption("The figure on the Export page uses this threshold too.")
    with main, frame.refusals(stop=False):
        show_maps(shapes, [exceedance_layer(view, *chosen)], key="exceedance-map")
    if ranks:
        show_chart(ranks, "ranks")


def choose_threshold(run: KeptRun, view: Result) -> tuple[float | None, str | None]:
    def store(name: str, value: object) -> None:
        if name == "coefficient" and value != run.figure.get(name):
            run.figure["threshold"] = None  # it was in the other's units
        run.figure[name] = value

    form = Form(Editable(lambda: run.display.figure, store), f"threshold-{run.key}")
    slopes = {name: slope_title(view, name) for name in view.dataset.x_names}
    coefficient = form.one(
        "coefficient", "Probability that", slopes, placeholder=response(view), disabled=not slopes
    )
    usual = number(usual_threshold(view, coefficient))
    threshold = form.widget(
        st.number_input, "threshold", "is above", value=None, format="%g", placeholder=usual
    )
    return threshold, coefficient
