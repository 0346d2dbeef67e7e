"""What the lessons share."""

from __future__ import annotations

import threading
from functools import cache
from itertools import cycle, islice
from typing import Any

import streamlit as st

from mrf_core.jobs import kernels
from mrf_core.model.arrays import Ints
from mrf_core.model.dataset import Dataset
from mrf_core.outputs.maps.colours import CLUSTER_COLOURS
from mrf_core.outputs.maps.layers import Layer, cluster_layer
from mrf_core.study.designs import DESIGNS, simulate

DRAWING = "Drawing from the prior"
# Lessons use no one's own data, so a whole class can share their answers.
remembered = st.cache_resource(max_entries=100, show_spinner=False)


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


def wait_for_sampler() -> None:
    place = st.empty()

    def show(_fraction: float, stage: str) -> None:
        place.info(stage)

    kernels.wait_until_compiled(show, threading.Event())
    place.empty()


@cache
def states() -> Dataset:
    """For drawing: a data set on the 48 states."""
    return simulate(1, replication=0)[0]


def numbered_layer(labels: Ints, title: str, caption: str) -> Layer:
    """A cluster's colour follows its number from 0, whatever its size."""
    colours = dict(enumerate(islice(cycle(CLUSTER_COLOURS), labels.max() + 1), start=1))
    return cluster_layer(states(), labels + 1, colours, title, caption)
