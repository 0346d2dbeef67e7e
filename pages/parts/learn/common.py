"""What the lessons share."""

from functools import cache
from itertools import cycle, islice
from typing import Any

import streamlit as st

from mrf_core.model.arrays import Ints
from mrf_core.model.dataset import Dataset
from mrf_core.outputs.maps.colours import CLUSTER_COLOURS
from mrf_core.outputs.maps.layers import Layer, cluster_layer
from mrf_core.study.designs import DESIGNS, simulate

DRAWING = "Drawing from the prior"


def slider(label: str, low: Any, high: Any, value: Any, step: Any, key: str, **options: Any) -> Any:
    return st.slider(
        label, low, high, value, step, key=f"learn-{key}", persist_state="session", **options
    )


def draw_number(label: str, key: str) -> int:
    """How often this button has been pressed."""
    name = f"learn-{key}-presses"
    pressed = st.button(label, key=f"learn-{key}", icon=":material/casino:")
    st.session_state[name] = st.session_state.get(name, 0) + pressed
    return st.session_state[name]


def design_name(number: int) -> str:
    return f"Design {number}: {DESIGNS[number].description}"


@cache
def states() -> Dataset:
    """For drawing: a data set on the 48 states."""
    return simulate(1, replication=0)[0]


def numbered_layer(labels: Ints, title: str, caption: str) -> Layer:
    """A cluster's colour follows its number from 0, whatever its size."""
    colours = dict(enumerate(islice(cycle(CLUSTER_COLOURS), labels.max() + 1), start=1))
    return cluster_layer(states(), labels + 1, colours, title, caption)
