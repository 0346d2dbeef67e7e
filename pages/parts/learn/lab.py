"""The simulation lab: known clusters, and what each method makes of them."""

import numpy as np
import streamlit as st

from mrf_core.inputs.wording import counted
from mrf_core.lessons.lab import NOISE, PAINTED_LINES, Experiment
from mrf_core.model.arrays import Ints
from mrf_core.outputs.maps.layers import Layer
from mrf_core.posterior.partitions import align_labels, rand_index
from mrf_core.rivals.methods import METHODS
from mrf_core.study.designs import DESIGNS, LENGTH, scenario_labels
from pages.parts.learn.common import (
    design_name,
    draw_number,
    numbered_layer,
    slider,
    states,
)
from pages.parts.maps.view import show_maps
from pages.parts.shell.background import shared

_OWN = 0  # in place of a design's number
_PAINTING, _BRUSH = "learn-painting", "learn-brush"
_FIRST_METHODS = ("default", "published", "mfm", "ck-means", "c-lasso")
_estimates = shared(Experiment.estimates)


def show_lab() -> None:
    controls, maps = st.columns([1, 3], gap="medium")
    with controls:
        experiment = _choose_experiment()
        keys = st.pills(
            "Methods",
            list(METHODS),
            selection_mode="multi",
            default=_FIRST_METHODS,
            format_func=lambda key: METHODS[key].title,
            key="learn-methods",
            wrap=True,
            persist_state="session",
        )
        quick = st.toggle(
            "Quick runs",
            True,
            key="learn-quick",
            help="Recommended and As published try fewer values of λ. Switched off, they run "
            "as in the simulation study, which takes several seconds.",
            persist_state="session",
        )
    with maps:
        is_painted = isinstance(experiment.clusters, tuple)
        if is_painted and _show_easel():
            return
        truth = experiment.simulate()[1]
        layers = [numbered_layer(truth, "The truth", f"{_count(truth)}.")]
        keys = [key for key in METHODS if key in keys]
        for key, labels in zip(keys, _estimates(experiment, tuple(keys), quick), strict=True):
            layers.append(_estimate_layer(key, labels, truth))
        show_maps(states().shapes, layers, key="lab-maps", columns=3, height=260, legends=False)
        st.caption(
            "The Rand index is the share of pairs of states that a method rightly puts together "
            "or rightly keeps apart: 1 is perfect. A colour is the same cluster on every map."
        )
        with st.expander("What the methods are"):
            st.markdown("\n".join(f"- **{m.title}.** {m.description}" for m in METHODS.values()))


def _choose_experiment() -> Experiment:
    design = st.selectbox(
        "True clusters",
        [*DESIGNS, _OWN],
        index=5,
        format_func=lambda number: design_name(number) if number else "Paint your own",
        key="learn-design",
        persist_state="session",
    )
    gaps = "Multiplies the gaps between the clusters' lines. The paper's designs have 1."
    return Experiment(
        clusters=design or tuple(_painting().tolist()),
        separation=slider("Separation", 0.0, 2.0, 1.0, 0.1, "separation", format="%g", help=gaps),
        noise=slider("Noise (σ)", 1.0, 20.0, NOISE, 1.0, "noise", format="%g"),
        length=slider("Series length", 4, 60, LENGTH, 2, "length"),
        draw=draw_number("New data", "lab"),
    )


def _show_easel() -> bool:
    """Whether painting is under way. Nothing is fitted meanwhile, so that clicks are quick."""
    with st.container(horizontal=True, vertical_alignment="center"):
        if not st.toggle("Paint", True, key="learn-is-painting", persist_state="session"):
            return False
        st.segmented_control(
            "Brush",
            range(len(PAINTED_LINES)),
            default=2,
            required=True,
            format_func=lambda cluster: f"Cluster {cluster + 1}",
            key=_BRUSH,
            label_visibility="collapsed",
        )
        st.button("Clear", on_click=_painting().fill, args=(0,), icon=":material/ink_eraser:")
    reading = "Choose a cluster and click states. Switch Paint off to run the methods."
    layer = numbered_layer(_painting(), "Your clusters", reading)
    show_maps(states().shapes, [layer], key="easel", height=440, on_click=_paint)
    return True


def _painting() -> Ints:
    return st.session_state.setdefault(_PAINTING, scenario_labels(2))


def _paint(state: str) -> None:
    _painting()[states().ids.get_loc(state)] = st.session_state[_BRUSH]


def _estimate_layer(key: str, labels: Ints, truth: Ints) -> Layer:
    score = f"Rand index {rand_index(truth, labels):.3f}, {_count(labels)}."
    return numbered_layer(align_labels(truth, labels), METHODS[key].title, score)


def _count(labels: Ints) -> str:
    return counted(len(np.unique(labels)), "cluster")
