"""Choosing the columns, their transforms, the period and the regions."""

from contextlib import suppress
from typing import Any

import streamlit as st

from mrf_core.errors import InputError
from mrf_core.families import FAMILIES
from mrf_core.inputs.choices import FREQUENCIES
from mrf_core.inputs.time.periods import parse_period
from mrf_core.inputs.variables.proposals import distinct_values
from mrf_core.inputs.wording import counted, first_few
from mrf_core.workspace.inputs import Inputs
from mrf_core.workspace.options import Editable
from pages.parts.data import sides
from pages.parts.data.files import pick_date_order
from pages.parts.data.widgets import Form
from pages.parts.shell import frame

_TRANSFORMS = {
    "log": "log",
    "logit_share": "logit of a share (0 to 1)",
    "logit_percent": "logit of a percentage",
    "zscore": "z-score",
    "center": "centre on the mean",
    "diff": "difference from the time before",
    "growth": "growth from the time before, in %",
    "lag": "lag by one time",
    "lead": "lead by one time",
    "neighbors": "mean over the neighbours",
    "event": "event study: time since it became 1",
    "square": "square",
    "sqrt": "square root",
    "mean": "mean over all regions",
    "category": "categories, for numbers that are codes",
}
_STEPS = {
    "week": "Weeks",
    "month": "Months",
    "quarter": "Quarters",
    "half": "Half-years",
    "year": "Years",
}
_TERMS_HELP = (
    "Each cluster has its own slope on these. The time column gives a trend. You can also type a "
    "term: `lag(log(gdp), 2)`, `lead(price)`, `deaths / population`, `age^2`, "
    "`price * (year >= 1990)`, `neighbors(rate)`, or `mean(rate)` for the mean over all regions."
)


def show_columns(inputs: Inputs) -> None:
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
            placeholder="None: one period",
            help="One column; or the year, then the month or quarter. Leave it empty for a table "
            "with one row for each region.",
        )
        if proposal.map_columns:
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
        y = form.one(
            "y",
            "Response (y)",
            numbers,
            accept_new_options=True,
            placeholder="Choose a column",
            help="You can also type a term, such as `100000 * deaths / population`.",
        )
    sizes = [name for name in (*numbers, *proposal.map_variables) if name != y]
    time = form.values["time"] if len(form.values["time"]) < 2 else ["time"]
    categories = [name for name in proposal.categories if name not in keys]
    others = list(dict.fromkeys([*sizes, *categories, *time, *_seasons(inputs)]))
    with covariates:
        form.many(
            "x",
            "Covariates (x)",
            others,
            accept_new_options=True,
            placeholder="None: each cluster has only its mean",
            help=_TERMS_HELP,
        )
    _show_roles(inputs, keys, sizes, others)
    sides.show_choices(inputs, [*sizes, *categories])


def _show_roles(inputs: Inputs, keys: list[Any], sizes: list[Any], others: list[Any]) -> None:
    form = Form(inputs.choices, "data")
    proposed, _ = inputs.suited_family(inputs.term(form.values["y"]), keys)
    with st.grid(3):
        name = form.one(
            "family",
            "The response is",
            {name: family.title for name, family in FAMILIES.items()},
            help=" ".join(f"**{one.title}**: {one.example}." for one in FAMILIES.values()),
        )
        family = FAMILIES[name]
        form.one(
            family.size.argument,
            family.size.argument.capitalize(),
            sizes,
            accept_new_options=True,
            placeholder=f"None: {family.size.absent}",
            help=family.size.help,
        )
        form.many(
            "common",
            "Controls",
            others,
            accept_new_options=True,
            placeholder="None",
            help="Covariates with one slope for all clusters. They are allowed for, and do not "
            "decide the clusters. A covariate that is also chosen here is a control only. For an "
            "event study, type `event(policy, -3, 4)`.",
        )
    if name == proposed and family.counted:
        st.caption(
            f"{frame.plain(form.values['y'])} looks like {family.outcomes}, so it is modelled as "
            f"{family.outcomes}. Check the {family.size.argument}."
        )


def _seasons(inputs: Inputs) -> list[str]:
    with suppress(InputError):
        last = parse_period(inputs.times()[-1])
        if last and last.unit != "year" and inputs.choices.get("step") != "year":
            return ["season"]
    return []


def show_transforms(inputs: Inputs) -> None:
    chosen = dict.fromkeys([inputs.choices["y"], *inputs.choices["x"], *inputs.choices["common"]])
    for name in (None, "season", *inputs.proposal().categories):
        chosen.pop(name, None)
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
        st.caption("Several are applied in the order chosen: log and then lag, say.")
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
    if limits := _limits(inputs):
        st.caption(f":material/filter_alt: Not all rows are used: {frame.plain(limits)}.")
    else:
        st.empty()  # so that the box below keeps its place, and stays open
    with st.expander("Period and regions"):
        with st.grid(4):
            # While the times cannot be read, the period is kept and not shown.
            for name, label, edge in (
                (("start", "Start", "first"), ("end", "End", "last")) if times else ()
            ):
                form.one(name, label, times, placeholder=f"The {edge} time")
            pick_date_order(form)
            form.one(
                "frequency",
                "Frequency",
                FREQUENCIES,
                placeholder="All times",
                help="Where years, quarters and months are mixed, the kind to keep.",
            )
        with st.grid(3):
            _coarser_step(inputs)
            _where(inputs)
            for name, label, empty in (
                (("include", "Include only", "All regions"), ("exclude", "Exclude", "No region"))
                if names
                else ()
            ):
                form.many(name, label, list(names), format_func=names.get, placeholder=empty)


def _coarser_step(inputs: Inputs) -> None:
    form = Form(inputs.choices, "data")
    if form.values.get("step") or _seasons(inputs):
        step = form.one(
            "step",
            "Combine times into",
            _STEPS,
            placeholder="Leave them as they are",
            help="Each variable becomes its mean over the longer step. Counts are added up.",
        )
        if step:
            columns = inputs.proposal().variables
            form.many("sum", "Add up, and do not average", columns, placeholder="No column")


def show_dropped_cells(inputs: Inputs) -> None:
    if cells := inputs.choices.get("drop_cells"):
        listed = first_few((f"{id} in {time}" for id, time in cells), len(cells))
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"Cells left out: {frame.plain(listed)}")
            st.button("Put them back", on_click=inputs.choices.pop, args=("drop_cells", None))


def _limits(inputs: Inputs) -> str:
    chosen = inputs.chosen().filled()
    parts = [
        f"{name} is {first_few(kept, len(kept))}" for name, kept in chosen.get("where", {}).items()
    ]
    for name, word in {"start": "from", "end": "until"}.items():
        parts += [f"{word} {chosen[name]}"] if name in chosen else []
    for name, word in {"include": "only", "exclude": "without"}.items():
        parts += [f"{word} {counted(len(chosen[name]), 'region')}"] if name in chosen else []
    return "; ".join(parts)


def _where(inputs: Inputs) -> None:
    proposal, filters = inputs.proposal(), inputs.filters
    frames: dict[Any, Any] = dict.fromkeys(proposal.map_columns, inputs.regions())
    frames |= dict.fromkeys(proposal.labels, inputs.panel())

    def pick(_: str, columns: list[Any]) -> None:
        for column in {*filters, *columns}:
            filters[column] = filters.get(column, []) if column in columns else None

    for column in Form(Editable(lambda: {"where": list(filters)}, pick), "where").many(
        "where",
        "Keep rows where",
        list(frames),
        placeholder="Choose columns of the table or the map",
    ):
        Form(filters, "where-values").many(
            column,
            f"{frame.plain(column)} is",
            distinct_values(frames[column], column),
            format_func=lambda value: value or "(empty)",
            placeholder="Anything",
        )


def _found_key(inputs: Inputs) -> str:
    with suppress(InputError):
        if atlas := inputs.linked().join.atlas:
            return f"Found: {atlas.key_name}"
    return "Found from its values"
