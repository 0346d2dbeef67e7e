"""The tables' box, with the options for reading each file."""

from functools import partial
from typing import Any

import streamlit as st

from mrf_core.inputs.files import InputFile
from mrf_core.inputs.tables.formats.delimited import SEPARATORS
from mrf_core.workspace.inputs import Inputs
from mrf_core.workspace.record import Table
from pages.parts.data.changes import show_refused
from pages.parts.data.sheet import FOUND, open_sheet, show_open_sheet
from pages.parts.data.widgets import Form
from pages.parts.shell import frame
from pages.parts.shell.uploads import take_uploads

_DATE_ORDERS = {
    "dmy": "Day first: 31/01/2024",
    "mdy": "Month first: 01/31/2024",
    "ymd": "Year first: 24/01/31",
}
ENCODINGS = {
    "utf-8": "UTF-8",
    "utf-16": "UTF-16",
    "cp1252": "Western European (cp1252)",
    "cp1250": "Central European (cp1250)",
    "cp1251": "Cyrillic (cp1251)",
    "cp1253": "Greek (cp1253)",
    "cp1254": "Turkish (cp1254)",
    "cp1255": "Hebrew (cp1255)",
    "cp1256": "Arabic (cp1256)",
    "cp1257": "Baltic (cp1257)",
    "cp874": "Thai (cp874)",
    "cp932": "Japanese (Shift JIS)",
    "euc_jp": "Japanese (EUC)",
    "gb18030": "Simplified Chinese (GB)",
    "cp950": "Traditional Chinese (Big5)",
    "cp949": "Korean (cp949)",
    "cp850": "DOS (cp850)",
    "mac_roman": "Old Mac",
}


def show_table_box(inputs: Inputs) -> bool:
    """Whether there are tables, and they could be read."""
    take_uploads(
        "**Tables**: CSV, Excel, Stata, SPSS, SAS, R and more, long or wide. Several are joined.",
        "table-upload",
        partial(_take_tables, inputs),
        accept_multiple_files=True,
    )
    show_refused(inputs, "table")
    for table in inputs.data.tables:
        name = table.file.name
        with file_line():
            show_name(name, "")
            st.button(
                "Mark the sheet",
                key=f"mark-{name}",
                type="tertiary",
                help="See the file as it is written, and say where its header and data are.",
                on_click=open_sheet,
                args=(inputs, name),
            )
            with st.popover("Options", type="tertiary", key=f"options-{name}"):
                _table_options(inputs, table)
            st.button(
                "Remove",
                key=f"remove-table-{name}",
                type="tertiary",
                on_click=inputs.remove_table,
                args=(name,),
            )
    show_open_sheet(inputs)
    if inputs.table_files:
        with frame.refusals(stop=False), st.spinner("Reading the tables"):
            inputs.panel()
            return True
        st.caption("To see the file, and set its header, rows and columns, press “Mark the sheet”.")
    return False


def pick_date_order(form: Form) -> None:
    form.one("date_order", "Date order", _DATE_ORDERS, placeholder="Found from the dates")


def file_line() -> Any:
    return st.container(horizontal=True, vertical_alignment="center", gap="small")


def show_name(name: str, facts: str) -> None:
    about = f" &nbsp; :gray[{frame.plain(facts)}]" if facts else ""
    st.markdown(f":material/description: {frame.plain(name)}{about}", width="stretch")


def _table_options(inputs: Inputs, table: Table) -> None:
    file = table.file
    form = Form(inputs.marks(file.name), f"table-{file.name}")
    with st.grid(2, width=560):
        if sheets := inputs.sheets(table):
            form.many("sheet", "Sheets", sheets, placeholder="Those with data")
        else:
            form.one("encoding", "Encoding", ENCODINGS, placeholder=FOUND)
            separators = [*SEPARATORS, *filter(None, [form.values.get("separator")])]
            form.one(
                "separator",
                "Separator",
                {name: name.title() for name in separators},
                accept_new_options=True,
                placeholder=FOUND,
            )
        form.one(
            "decimal",
            "Decimal mark",
            {".": "Point: 1,234.5", ",": "Comma: 1.234,5"},
            placeholder=FOUND,
        )
        form.many(
            "missing",
            "Missing marks",
            ["-999", "-9999", "-99", "0"],
            accept_new_options=True,
            placeholder="The usual ones",
            help="NA, '..', ':', '-', (D) and the like are known already. Type any other.",
        )
        if len(inputs.table_files) > 1:  # their dates are read to join them, before any variable
            pick_date_order(Form(inputs.choices, f"dates-{file.name}"))


def _take_tables(inputs: Inputs, uploads: list[Any]) -> None:
    inputs.add_tables(InputFile(upload.name, upload.getvalue()) for upload in uploads)
