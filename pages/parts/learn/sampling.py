"""Two lessons on computation: the sampler sweep by sweep, and two estimates of the λ curve."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from mrf_core.inputs.wording import counted
from mrf_core.lessons import computations
from mrf_core.outputs.charts.style import ACCENT, HIGHLIGHT, new_figure
from mrf_core.outputs.maps.colours import CLUSTER_COLOURS
from mrf_core.outputs.text.vocabulary import SMOOTHING
from mrf_core.study.designs import DESIGNS, simulate
from pages.parts.learn.common import (
    DRAWING,
    design_name,
    draw_number,
    numbered_layer,
    slider,
    states,
)
from pages.parts.maps.view import show_maps
from pages.parts.shell import frame
from pages.parts.shell.background import shared

_FRAME_SECONDS = 0.6
_SAMPLERS = {
    "As published": ("paper", "paper"),
    "Paper's priors, default sampler": ("paper", "default"),
    "Recommended": ("default", "default"),
}
_SWEEP, _PLAYING = "learn-sweep", "learn-playing"
_replay = shared(computations.replay_sampler)


def show_sampler() -> None:
    st.markdown(
        "In one sweep, each state in turn may join another cluster or open its own, and then the "
        "clusters' lines are drawn again. A fit is a summary of many such maps."
    )
    data, method, smoothing, again = st.columns([4, 3, 3, 2], vertical_alignment="bottom")
    design = data.selectbox(
        "Data", DESIGNS, 1, design_name, key="learn-replay", persist_state="session"
    )
    name = method.selectbox("Method", _SAMPLERS, key="learn-sampler", persist_state="session")
    with smoothing:
        lam = slider(SMOOTHING, 0.0, 2.0, 0.3, 0.1, "sweep-lam", format="%g")
    with again:
        seed = draw_number("Another seed", "chain")
    replay = _replay(design, *_SAMPLERS[name], lam, seed)
    playing = st.session_state.get(_PLAYING, False)
    st.fragment(_show_frame, run_every=_FRAME_SECONDS if playing else None)(replay, playing)


def _show_frame(replay: computations.Replay, playing: bool) -> None:
    sweep = st.session_state.get(_SWEEP, 0)
    if playing and sweep == computations.SWEEPS_SHOWN:
        st.session_state[_PLAYING] = False
        st.rerun()
    if playing:
        st.session_state[_SWEEP] = sweep + 1
    button, position = st.columns([1, 9], vertical_alignment="center")
    label, icon = ("Pause", "pause") if playing else ("Play", "play_arrow")
    if button.button(label, icon=f":material/{icon}:", type="primary", on_click=_play_or_pause):
        st.rerun()  # the timer is set by a run of the whole page
    sweep = position.slider("Sweep", 0, computations.SWEEPS_SHOWN, key=_SWEEP, disabled=playing)

    now = replay.course.iloc[sweep]
    state = f"{counted(int(now['clusters']), 'cluster')}, Rand index {now['rand_index']:.2f}."
    layers = [
        numbered_layer(replay.labels[sweep], f"Sweep {sweep}" if sweep else "The start", state),
        numbered_layer(replay.truth, "The truth", "The sampler does not see this."),
    ]
    maps, course = st.columns([2, 1])
    with maps:
        plain_layers = [replace(layer, marks=()) for layer in layers]
        show_maps(states().shapes, plain_layers, key="sweep-maps", legends=False)
    with course:
        figure = new_figure("Sweep", "Rand index", height=260)
        figure.add_scatter(y=replay.course["rand_index"], line_color=ACCENT, name="")
        figure.add_vline(sweep, line={"color": HIGHLIGHT, "width": 2})
        reading = "The share of pairs of states that are rightly together or rightly apart."
        frame.chart(figure.update_yaxes(range=[0.3, 1.02]), reading, key="sweep-course")


def _play_or_pause() -> None:
    st.session_state[_PLAYING] = not st.session_state.get(_PLAYING, False)
    if st.session_state[_PLAYING] and st.session_state[_SWEEP] == computations.SWEEPS_SHOWN:
        st.session_state[_SWEEP] = 0


def show_curves() -> None:
    st.markdown(
        "The paper chooses the λ under which the data are most probable. It estimates that "
        "probability by averaging over maps drawn from the prior, of which almost none fit the "
        "data. Every fit here gets the same curve from the posterior draws instead."
    )
    data, effort, again = st.columns([4, 4, 2], gap="large", vertical_alignment="bottom")
    design = data.selectbox(
        "Data", DESIGNS, 3, design_name, key="learn-curve", persist_state="session"
    )
    draws = effort.select_slider(
        "Draws from the prior (the paper took a million)",
        (100, 300, 1000, 3000),
        300,
        key="learn-draws",
        persist_state="session",
    )
    with again:
        first = 1 + computations.CURVE_SEEDS * draw_number("Other seeds", "curve-seeds")
    seeds = range(first, first + computations.CURVE_SEEDS)
    papers, accurate = st.columns(2, gap="medium")
    with papers, st.spinner(DRAWING):
        _show_estimates("The paper's estimate", {s: _curve(design, draws, s) for s in seeds})
    with accurate, st.spinner("Sampling"):
        _show_estimates("The accurate estimate", {s: _curve(design, None, s) for s in seeds})


@shared
def _curve(design: int, draws: int | None, seed: int) -> pd.Series:
    dataset, _ = simulate(design, replication=0)
    if draws is None:
        return computations.accurate_curve(dataset, seed)
    return computations.papers_curve(dataset, draws, seed)


def _show_estimates(title: str, curves: dict[int, pd.Series]) -> None:
    st.markdown(f"**{title}**")
    figure = new_figure(SMOOTHING, "Log marginal likelihood, against λ = 0", height=380)
    for (seed, curve), colour in zip(curves.items(), CLUSTER_COLOURS, strict=False):
        marker = {
            "symbol": ["star" if lam == curve.idxmax() else "circle" for lam in curve.index],
            "size": [16 if lam == curve.idxmax() else 6 for lam in curve.index],
        }
        figure.add_scatter(
            x=curve.index, y=curve, name=f"Seed {seed}", line_color=colour, marker=marker
        )
    choices = ", ".join(f"{curve.idxmax():g}" for curve in curves.values())
    reading = f"The same data, with {len(curves)} seeds. The stars choose λ = {choices}."
    frame.chart(figure, f"{reading} Mind the scale on the left.", key=title)
