"""The lesson on what each prior expects of the map before it sees data."""

import streamlit as st

from mrf_core.lessons import computations
from mrf_core.outputs.charts.style import ACCENT, new_figure
from mrf_core.outputs.maps.layers import label_layer
from mrf_core.outputs.text.vocabulary import SMOOTHING
from pages.parts.learn.common import DRAWING, draw_number, states
from pages.parts.maps.view import show_maps
from pages.parts.shell import frame
from pages.parts.shell.background import shared

_PRIORS = {"mfm": "MFM (as published)", "dp": "DP", "potts": "Potts (recommended)"}
_LAMBDAS = (0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2)
_draws = shared(computations.draw_from_priors)


def show_priors() -> None:
    st.markdown(
        "These maps use no data. They are what each prior expects. Every border inside a cluster "
        "multiplies a map's weight by exp(λ), so a larger λ favours clusters in one piece."
    )
    smoothing, again = st.columns([3, 1], gap="large", vertical_alignment="center")
    lam = smoothing.select_slider(SMOOTHING, _LAMBDAS, key="learn-prior", persist_state="session")
    with again:
        number = draw_number("Draw again", "partition")
    with st.spinner(DRAWING):
        draws = dict(zip(_PRIORS.values(), _draws(tuple(_PRIORS), float(lam)), strict=True))

    layers = [
        label_layer(
            states(),
            drawn.labels[number % computations.PRIOR_DRAWS],
            title,
            f"Draws average {drawn.mean_clusters:.1f} clusters, with "
            f"{drawn.neighbours_together:.0%} of neighbours together.",
        )
        for title, drawn in draws.items()
    ]
    show_maps(states().shapes, layers, key="prior-maps", columns=3, legends=False)
    most = max(drawn.cluster_counts.index.max() for drawn in draws.values())
    for column, (title, drawn) in zip(st.columns(3), draws.items(), strict=True):
        figure = new_figure("Number of clusters", "Share of draws", height=170)
        figure.add_bar(
            x=drawn.cluster_counts.index, y=drawn.cluster_counts, marker_color=ACCENT, name=""
        )
        figure.update_layout(xaxis_range=[0.4, max(most, 20) + 0.6], yaxis_tickformat=".0%")
        with column:
            frame.chart(
                figure, f"{computations.PRIOR_DRAWS} draws. The map is one of them.", key=title
            )
