"""Two lessons on the model of the data: why one line misleads, and how errors hang together."""

import numpy as np
import streamlit as st

from mrf_core.lessons import computations
from mrf_core.outputs.charts import cluster_lines
from mrf_core.outputs.charts.style import ACCENT, NEUTRAL, new_figure
from mrf_core.outputs.maps.result_layers import result_layer
from pages.parts.learn.common import draw_number, slider
from pages.parts.maps.view import show_maps
from pages.parts.shell import frame
from pages.parts.shell.background import shared

_paradox = shared(computations.simpsons_paradox)


def show_paradox() -> None:
    st.markdown(
        "Three clusters of states share one slope and differ in level. When the clusters with "
        "higher y also have higher x, one line through all the data can point the wrong way."
    )
    left, right = st.columns(2, gap="large")
    with left:
        shift = slider("Gap in x between the clusters", 0.0, 10.0, 8.0, 0.5, "shift", format="%g")
    with right:
        slope = slider("True slope in every cluster", -2.0, 2.0, -1.0, 0.25, "slope", format="%g")
    paradox = _paradox(shift, slope)
    result = paradox.result

    chart, side = st.columns([3, 2], gap="medium")
    with chart:
        figure = cluster_lines(result).figure
        ends = np.array([result.dataset.x.min(), result.dataset.x.max()])
        figure.add_scatter(
            x=ends,
            y=paradox.pooled_intercept + paradox.pooled_slope * ends,
            name="One pooled line",
            mode="lines",
            line={"color": NEUTRAL, "width": 4, "dash": "dash"},
        )
        frame.chart(figure, "Solid lines are the clusters found. The dashed line ignores them.")
    with side:
        with st.container(horizontal=True):
            st.metric("Pooled slope", f"{paradox.pooled_slope:+.2f}", width="content")
            slopes = ", ".join(f"{slope:+.2f}" for slope in result.clusters["x"])
            st.metric("The clusters' slopes", slopes, width="content")
        show_maps(result.dataset.shapes, [result_layer(result, "clusters")], key="paradox-map")


def show_errors() -> None:
    st.markdown(
        "A region strays from its cluster's line by a smooth drift plus independent noise. "
        "σ² is the drift's variance, ℓ says how slowly it turns, and the noise has variance α × σ²."
    )
    size, noise, memory, again = st.columns([3, 3, 3, 2], gap="large", vertical_alignment="center")
    with size:
        sigma2 = slider("Size (σ²)", 1, 100, 36, 1, "sigma2")
    with noise:
        alpha = _steps("Noise, relative to the drift (α)", (0.001, 0.01, 0.1, 0.3, 1, 3), 0.1, "α")
    with memory:
        ell = _steps("Smoothness in time (ℓ)", (0.001, 0.01, 0.03, 0.1, 0.3, 1, 10, 100), 10, "ℓ")
    with again:
        errors = computations.error_series(sigma2, alpha, ell, draw_number("Draw again", "errors"))

    series, correlation = st.columns([3, 2], gap="medium")
    with series:
        figure = new_figure("Time", "Distance from the cluster's line", height=400)
        for values in errors.series:
            line = {"color": ACCENT, "width": 1.2}
            figure.add_scatter(x0=1, y=values, mode="lines", line=line, opacity=0.7, name="")
        # A steady axis, or a change of σ² would not show.
        limit = max(25, 1.05 * abs(errors.series).max())
        figure.update_layout(showlegend=False, yaxis_range=[-limit, limit])
        reading = "Each line is one region, and all are in the same cluster."
        frame.chart(figure, f"{reading} One error has standard deviation {errors.deviation:.1f}.")
    with correlation:
        figure = new_figure("Times apart", "Correlation", height=400)
        figure.add_bar(y=errors.correlations, marker_color=ACCENT, name="")
        figure.update_layout(yaxis_range=[0, 1.02])
        frame.chart(
            figure,
            f"Errors one step apart have correlation {errors.correlations[1]:.2f}, and the first "
            f"and last {errors.correlations[-1]:.2f}. Where it stays high, a longer series says "
            "little more about a region's level.",
        )


def _steps(label: str, values: tuple[float, ...], start: float, key: str) -> float:
    return st.select_slider(label, values, start, key=f"learn-{key}", persist_state="session")
