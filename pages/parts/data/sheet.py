"""A table as it is written, where the user marks its header, data, regions, times and values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from mrf_core.inputs import provenance
from mrf_core.inputs.tables.preview import Preview
from mrf_core.inputs.wording import counted
from mrf_core.workspace.inputs import Inputs
from mrf_core.workspace.record import Table
from pages.parts.data.widgets import Form, show_warnings
from pages.parts.shell import frame

FOUND = "Found from the file"

_OPEN = "marking"
_MARKS = (
    "header",
    "rows",
    "layout",
    "region_column",
    "time_column",
    "variable_column",
    "value_columns",
)
_LAYOUTS = {"long": "Long: take the columns as they are", "wide": "Wide: times or regions across"}
# Streamlit's name for each colour, and a tint that suits the light and the dark theme.
_COLOURS = {
    "Header": ("blue", "#1c83e138"),
    "Region": ("green", "#21c35438"),
    "Time": ("orange", "#ffa42145"),
    "Variable": ("red", "#ff4b4b30"),
    "Values": ("violet", "#9a5dff30"),
}
_LEFT_OUT = "color: #8a93a0; background-color: #8080801f"
_RESULT_ROWS = 50


def open_sheet(inputs: Inputs, name: str) -> None:
    inputs.view[_OPEN] = name


def show_open_sheet(inputs: Inputs) -> None:
    if (file := inputs.table_files.get(inputs.view.get(_OPEN, ""))) is None:
        return

    def close() -> None:
        inputs.view.pop(_OPEN, None)

    @st.dialog(f"Mark the sheet: {frame.plain(file.name)}", width="large", on_dismiss=close)
    def dialog() -> None:
        _show_sheet(inputs, file.name)
        with st.container(horizontal=True):
            if st.button("Done", type="primary", on_click=close):
                st.rerun()
            st.button("Clear the marks", on_click=_clear, args=(inputs, file.name))

    dialog()


def _show_sheet(inputs: Inputs, name: str) -> None:
    if (table := inputs.data.table(name)) is None:
        return
    form, sheet = Form(inputs.marks(name), f"table-{name}"), _pick_sheet(inputs, table)
    with frame.refusals(stop=False):
        shown = inputs.sheet(table, sheet)
        with st.grid(4):
            if shown.has_rows_to_mark:
                _row_marks(form, shown)
            form.one("layout", "Layout", _LAYOUTS, placeholder=FOUND)
        with st.grid(4):
            _column_marks(form, shown)
        written, read = st.columns([3, 2], gap="medium")
        with written:
            _show_cells(shown, form.values)
        with read, frame.refusals(stop=False):
            _show_result(inputs)


def _pick_sheet(inputs: Inputs, table: Table) -> str | None:
    name, sheets = table.file.name, table.marks.get("sheet") or inputs.sheets(table)
    if len(sheets) < 2:
        return next(iter(sheets), None)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        sheet = Form(inputs.view, "sheet").one(f"shown-{name}", "Sheet", sheets, width=320)
        st.button(
            "Read this sheet only",
            help="Otherwise the marks apply to every sheet that is read.",
            on_click=inputs.marks(name).update,
            kwargs={"sheet": [sheet]},
        )
    return sheet


def _row_marks(form: Form, shown: Preview) -> None:
    found = shown.header[:1] + shown.header[1:][-1:]
    form.many(
        "header",
        "Header rows",
        [*shown.cells.index, 0],
        format_func=lambda number: str(number or "None"),
        accept_new_options=True,
        placeholder=f"Found: {' to '.join(map(str, found))}" if found else "None was found",
        help="The row of column names, or the first and last of several.",
    )
    first, last = [*(form.values.get("rows") or []), None, None][:2]
    ends = [int(shown.rows[at]) if len(shown.rows) else None for at in (0, -1)]
    keys = [f"sheet-{end}-row" for end in ("first", "last")]

    def store() -> None:
        first, last = (st.session_state[key] for key in keys)
        if last:
            first = first or ends[0] or max(shown.header, default=0) + 1
        form.values["rows"] = [row for row in (first, last) if row]

    for key, label, value, end in zip(keys, ("First", "Last"), (first, last), ends, strict=True):
        st.session_state[key] = value
        st.number_input(
            f"{label} data row",
            min_value=1,
            value=None,
            step=1,
            key=key,
            on_change=store,
            placeholder=f"Found: {end:,}" if end else "None was found",
        )


def _column_marks(form: Form, shown: Preview) -> None:
    # Marks are kept while the rows cannot be read, or another sheet is on show.
    marked = [form.values.get(f"{role}_column") for role in ("region", "time", "variable")]
    names = list(dict.fromkeys([*shown.columns, *filter(None, marked)]))
    placeholders = {"region": FOUND, "time": "Found, or across", "variable": "Found, or none"}
    for role, placeholder in placeholders.items():
        form.one(f"{role}_column", f"{role.title()} column", names, placeholder=placeholder)
    form.many(
        "value_columns",
        "Value columns",
        names,
        accept_new_options=True,
        placeholder="All that hold numbers",
        help="Type FIRST:LAST, such as 2001:2020, for those two and all between. Other columns "
        "of numbers are left out.",
    )


def _show_cells(shown: Preview, marks: Mapping[str, Any]) -> None:
    cells = shown.cells
    styles = np.full(cells.shape, _LEFT_OUT if len(shown.rows) else "", object)
    is_data = cells.index.isin(shown.rows)
    styles[is_data] = ""
    roles = {role: [marks.get(f"{role.lower()}_column")] for role in ("Region", "Time", "Variable")}
    for role, names in ({"Values": shown.value_columns} | roles).items():
        positions = [shown.columns[name] for name in names if name in shown.columns]
        styles[np.ix_(is_data, np.isin(np.arange(cells.shape[1]), positions))] = _tint(role)
    styles[cells.index.isin(shown.header)] = _tint("Header")
    st.markdown("**As it is written**")
    coloured = pd.DataFrame(styles, cells.index, cells.columns)
    st.dataframe(cells.style.apply(lambda _: coloured, axis=None), height=340, row_height=26)
    key = " ".join(f":{colour}-background[{role}]" for role, (colour, _) in _COLOURS.items())
    size = f"{counted(shown.row_count, 'row')} and {counted(shown.column_count, 'column')}"
    is_part = cells.shape != (shown.row_count, shown.column_count)
    st.caption(f"{key} :gray-background[Not data] &nbsp; {'Part of ' * is_part}{size}")


def _tint(role: str) -> str:
    return f"background-color: {_COLOURS[role][1]}"


def _show_result(inputs: Inputs) -> None:
    st.markdown("**As it is read**")
    panel = inputs.panel()
    head = panel.head(_RESULT_ROWS).astype("str").fillna("")
    st.dataframe(head, hide_index=True, height=340, row_height=26)
    joined = ", with the other tables joined" * (len(inputs.table_files) > 1)
    st.caption(f"{counted(len(panel), 'row')}{joined}. The exported script repeats your marks.")
    show_warnings(provenance.notes_of(panel))


def _clear(inputs: Inputs, name: str) -> None:
    for mark in _MARKS:
        inputs.marks(name).pop(mark, None)
