"""Choosing the columns, their transforms, the period and the regions."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import streamlit as st

from mrf_core.errors import InputError
from mrf_core.inputs.choices import FREQUENCIES
from mrf_core.inputs.variables.proposals import distinct_values
from mrf_core.session.data_state import Inputs
from pages.parts.data.widgets import Form
from pages.parts.shell import frame

_TRANSFORMS = {
    "log": "log",
    "logit_share": "logit of a share (0 to 1)",
    "logit_percent": "logit of a percentage",
    "zscore": "z-score",
    "center": "centre on the mean",
    "diff": "difference from the time before",
    "lag": "lag by one time",
}
_DATE_ORDERS = {
    "dmy": "Day first: 31/01/2024",
    "mdy": "Month first: 01/31/2024",
    "ymd": "Year first: 24/01/31",
}


def show_columns(inputs: Inputs) -> None:
    _follow_proposal(inputs)
    form, proposal = Form(inputs.choices, "data"), inputs.proposal()
    columns = list(inputs.panel().columns)
    with st.grid(3):
        form.many(
            "id",
            "Region id in the table",
            columns,
            help="One column, or several that make the id together.",
        )
        form.many(
            "time",
            "Time",
            columns,
            max_selections=2,
            help="One column; or the year, then the month or quarter.",
        )
        form.many(
            "region_id",
            "Region id in the map",
            proposal.map_columns,
            placeholder=_found_key(inputs),
            help="Left empty, it is the column that shares most values with the table's.",
        )
    keys = [*form.values["id"], *form.values["time"]]
    numbers = [name for name in proposal.variables if name not in keys]
    response, covariates = st.columns([1, 2])
    with response:
        form.one("y", "Response (y)", numbers, placeholder="Choose a column")
    with covariates:
        time = form.values["time"] if len(form.values["time"]) == 1 else ["time"]
        others = [*numbers, *time, *proposal.map_variables]
        if form.values["y"] in (form.values.get("x") or []):
            form.values["x"] = [name for name in form.values["x"] if name != form.values["y"]]
        form.many(
            "x",
            "Covariates (x)",
            [name for name in dict.fromkeys(others) if name != form.values["y"]],
            accept_new_options=True,
            placeholder="None: each cluster has only its mean",
            help="The time column gives a trend. You can also type a term, such as lag(log(gdp)).",
        )


def show_transforms(inputs: Inputs) -> None:
    chosen = [name for name in (inputs.choices["y"], *inputs.choices["x"]) if name is not None]
    with st.expander("Transforms"):
        form = Form(inputs.transforms, "transform")
        with st.grid(3):
            for name in chosen:
                form.many(
                    name,
                    frame.plain(name),
                    list(_TRANSFORMS),
                    format_func=_TRANSFORMS.get,
                    placeholder="As it is",
                )
        st.caption("Several are applied in the order chosen: log and then difference gives growth.")
        Form(inputs.choices, "data").widget(
            st.checkbox,
            "drop_invalid",
            "Drop invalid values: text among numbers, and what a transform cannot take, become "
            "missing",
            default=False,
        )


def show_subset(inputs: Inputs) -> None:
    form = Form(inputs.choices, "data")
    times: list[str] = []
    names: dict[str, str] = {}
    with suppress(InputError):  # shown further down, once these widgets are drawn
        join = inputs.linked().join
        names = join.labels()
        times = inputs.times()
    with st.expander("Period and regions"):
        with st.grid(4):
            # While the times cannot be read, the period is kept and not shown.
            for name, label, edge in (
                (("start", "Start", "first"), ("end", "End", "last")) if times else ()
            ):
                form.one(name, label, times, placeholder=f"The {edge} time")
            form.one("date_order", "Date order", _DATE_ORDERS, placeholder="Found from the dates")
            form.one(
                "frequency",
                "Frequency",
                FREQUENCIES,
                placeholder="All times",
                help="Where years, quarters and months are mixed, the kind to keep.",
            )
        with st.grid(3):
            _where(inputs)
            for name, label, empty in (
                (("include", "Include only", "All regions"), ("exclude", "Exclude", "No region"))
                if names
                else ()
            ):
                form.many(name, label, list(names), format_func=names.get, placeholder=empty)


def _where(inputs: Inputs) -> None:
    proposal, form = inputs.proposal(), Form(inputs.view, "where")
    frames = dict.fromkeys(proposal.map_columns, inputs.regions())
    frames |= dict.fromkeys(proposal.labels, inputs.panel())
    where = {}
    for column in form.many(
        "where",
        "Keep rows where",
        list(frames),
        placeholder="Choose columns of the table or the map",
    ):
        values = distinct_values(frames[column], column)
        if kept := form.many(
            f"values of {column}", f"{frame.plain(column)} is", values, placeholder="Anything"
        ):
            where[column] = kept
    if where != (inputs.choices.get("where") or {}):
        inputs.choices["where"] = where
        st.rerun()


def _follow_proposal(inputs: Inputs) -> None:
    """New files bring new proposals, for whatever the user has not chosen among their columns."""
    proposal, choices = inputs.proposal(), inputs.choices
    earlier = inputs.view.get("proposal")
    if earlier is proposal and choices:
        return
    inputs.view["proposal"] = proposal
    known = {*inputs.panel().columns, *proposal.map_variables}
    for name, value in proposal.as_choices().items():
        current: Any = choices.get(name)
        untouched = name not in choices or (
            earlier is not None and current == earlier.as_choices()[name]
        )
        columns = current if isinstance(current, list) else [current]
        if untouched or not known.issuperset(columns):
            choices[name] = value


def _found_key(inputs: Inputs) -> str:
    with suppress(InputError):
        if atlas := inputs.linked().join.atlas:
            return f"Found: {atlas.key_name}"
    return "Found from its values"
