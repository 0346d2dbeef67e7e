"""The lessons on telling regimes, and a step, from a gradient."""

import streamlit as st
from plotly.graph_objects import Figure

from mrf_core.lessons import gradient
from mrf_core.outputs.charts import distance_chart
from mrf_core.outputs.charts.style import NEUTRAL, error_bars, new_figure
from mrf_core.outputs.maps.layers import value_layer
from mrf_core.outputs.maps.result_layers import result_layer
from mrf_core.outputs.maps.stable_colours import cluster_colours
from mrf_core.outputs.text.borders import STEP, step_text
from mrf_core.outputs.text.pattern import PATTERN_TITLES, border_chance, pattern_sentences
from mrf_core.outputs.text.vocabulary import bounded, cluster_noun, clusters_of
from pages.parts.learn.common import draw_number, slider
from pages.parts.maps.view import show_maps
from pages.parts.results.charts import show_side_by_side
from pages.parts.shell import frame
from pages.parts.shell.background import shared

_blurred = shared(gradient.blurred)


def show_gradient() -> None:
    st.markdown(
        "A clustering method always finds clusters, even in a smooth gradient. This model can also "
        "explain the map without borders. Blur the two regimes, and watch its verdict change."
    )
    shape, level, again = st.columns([5, 4, 2], gap="large", vertical_alignment="center")
    with shape:
        blur = slider("From regimes to a gradient", 0, 100, 0, 10, "blur", format="%d%%")
    with level:
        noise = slider("Noise", 1.0, 15.0, gradient.NOISE, 1.0, "blur-noise", format="%g")
    with again:
        draw = draw_number("New data", "gradient")
    trial = _blurred(blur / 100, noise, draw)
    result = trial.result

    with st.container(horizontal=True, vertical_alignment="center", gap="large"):
        st.metric("The verdict", PATTERN_TITLES[result.pattern or "none"], width="content")
        if result.pattern != "none":
            st.metric("Probability of a border", border_chance(result), width="content")
        st.markdown(frame.plain(" ".join(pattern_sentences(result))), width="stretch")
    maps, chart = st.columns([3, 2], gap="medium")
    with maps:
        truth = value_layer(result.dataset, trial.slopes, "The true slopes", "What was put in.")
        layers = [truth, result_layer(result, "clusters")]
        show_maps(result.dataset.shapes, layers, key="gradient-maps", height=280)
    with chart:
        frame.chart(
            _slopes(trial),
            "Each state's own estimate and 95% interval. Dashes mark the truth. With more noise, "
            "a step and a gradient look alike, and the verdict is less sure.",
        )


def show_line() -> None:
    st.markdown(
        "Is there a step between West and East? Comparing the two sides finds one even in a smooth "
        "gradient. The step at the line is what is left once smooth change is allowed for."
    )
    step = slider("The true step", 0.0, 2.0, 0.0, 0.5, "step", format="%g")
    blur = 1 - step / (gradient.SLOPES[1] - gradient.SLOPES[0])
    result = _blurred(blur, gradient.NOISE, draw_number("New data", "line"), True).result
    steps = {"Comparing the sides": result.plain_steps, "At the line": result.steps}
    with st.container(horizontal=True):
        for title, table in steps.items():
            st.metric(title, step_text(result, table.loc[0, STEP]))
    maps, chart = st.columns(2, gap="medium")
    with maps:
        layer = result_layer(result, "slope-1", "region")
        show_maps(result.dataset.shapes, [layer], key="line-map", height=320, columns=1)
    with chart:
        show_side_by_side(distance=distance_chart(result))


def _slopes(trial: gradient.Blurred) -> Figure:
    result = trial.result
    figure, values = new_figure("Longitude", "Slope", height=340), bounded(result.regions, "x")
    for cluster, colour in cluster_colours(result).items():
        rows = clusters_of(result) == cluster
        figure.add_scatter(
            x=trial.place[rows],
            y=values[0, rows],
            error_y=error_bars(*values[:, rows]) | {"color": colour, "width": 0, "thickness": 1},
            mode="markers",
            marker={"color": colour, "size": 7},
            name=f"{cluster_noun(result).title()} {cluster}",
        )
    dash = {"symbol": "line-ew-open", "color": NEUTRAL, "size": 11, "line": {"width": 2}}
    figure.add_scatter(x=trial.place, y=trial.slopes, mode="markers", marker=dash, name="Truth")
    return figure.update_layout(showlegend=False)
