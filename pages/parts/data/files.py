"""The two upload boxes, with the options for reading each file."""

from __future__ import annotations

from functools import partial
from typing import Any

import streamlit as st

from mrf_core.inputs import provenance
from mrf_core.inputs.boundaries.layers import SHAPEFILE_PARTS
from mrf_core.inputs.files import InputFile
from mrf_core.inputs.tables.formats.delimited import SEPARATORS
from mrf_core.inputs.tables.preview import sheet_names
from mrf_core.inputs.wording import counted
from mrf_core.session.data_state import Inputs
from pages.parts.data.sheet import FOUND, open_sheet, show_open_sheet
from pages.parts.data.widgets import Form
from pages.parts.shell import frame
from pages.parts.shell.uploads import take_uploads

_ENCODINGS = {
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


def show_map_box(inputs: Inputs) -> bool:
    """Whether there is a map that could be read."""
    take_uploads(
        "**Map**: a zipped shapefile or its parts, GeoJSON, TopoJSON, GeoPackage, GeoParquet or "
        "KML",
        "map-upload",
        partial(_take_map, inputs),
        accept_multiple_files=True,
    )
    if not inputs.map_files:
        return False
    line, regions = _line(), None
    with frame.refusals(stop=False), st.spinner("Reading the map"):
        regions = inputs.regions()
    with line:
        facts = ""
        if regions is not None:
            facts = (
                f"{counted(len(regions), 'shape')}, {regions.crs.name if regions.crs else 'no CRS'}"
            )
        _name(", ".join(inputs.map_files), facts)
        with st.popover("Options", type="tertiary"):
            form = Form(inputs.map_options, "map")
            if regions is not None and len(layers := provenance.choices_of(regions)["layer"]) > 1:
                form.one("layer", "Layer", layers, placeholder="The largest")
            form.widget(
                st.text_input,
                "crs",
                "Coordinate system (CRS)",
                default="",
                placeholder=f"{FOUND}; or, say, EPSG:27700",
            )
            form.one("encoding", "Encoding", _ENCODINGS, placeholder=FOUND)
        st.button("Remove", key="remove-map", type="tertiary", on_click=_clear_map, args=(inputs,))
    return regions is not None


def show_table_box(inputs: Inputs) -> bool:
    """Whether there are tables, and they could be read."""
    take_uploads(
        "**Tables**: CSV, Excel, Stata, SPSS, SAS, R and more, long or wide. Several are joined.",
        "table-upload",
        partial(_take_tables, inputs),
        accept_multiple_files=True,
    )
    for name, file in inputs.table_files.items():
        with _line():
            _name(name, "")
            st.button(
                "Mark the sheet",
                key=f"mark-{name}",
                type="tertiary",
                help="See the file as it is written, and say where its header and data are.",
                on_click=open_sheet,
                args=(inputs, name),
            )
            with st.popover("Options", type="tertiary", key=f"options-{name}"):
                _table_options(inputs, file)
            st.button(
                "Remove",
                key=f"remove-table-{name}",
                type="tertiary",
                on_click=_drop_table,
                args=(inputs, name),
            )
    show_open_sheet(inputs)
    if inputs.table_files:
        with frame.refusals(stop=False), st.spinner("Reading the tables"):
            inputs.panel()
            return True
    return False


def _line() -> Any:
    return st.container(horizontal=True, vertical_alignment="center", gap="small")


def _name(name: str, facts: str) -> None:
    about = f" &nbsp; :gray[{frame.plain(facts)}]" if facts else ""
    st.markdown(f":material/description: {frame.plain(name)}{about}", width="stretch")


def _table_options(inputs: Inputs, file: InputFile) -> None:
    form = Form(inputs.table_options.setdefault(file.name, {}), f"table-{file.name}")
    with st.grid(2, width=560):
        if sheets := inputs.view.get("sheets", {}).get(file.name):
            form.many("sheet", "Sheets", sheets, placeholder="Those with data")
        else:
            form.one("encoding", "Encoding", _ENCODINGS, placeholder=FOUND)
            form.one(
                "separator",
                "Separator",
                {name: name.title() for name in SEPARATORS},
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


def _take_map(inputs: Inputs, uploads: list[Any]) -> None:
    files = [InputFile(upload.name, upload.getvalue()) for upload in uploads]
    together = [*files, *inputs.map_files.values()]
    stems = {file.stem.lower() for file in together}
    if len(stems) > 1 or any(file.suffix not in SHAPEFILE_PARTS for file in together):
        _clear_map(inputs)  # anything but a further part of the same shapefile replaces the map
    _start_afresh(inputs)
    inputs.map_files |= {file.name: file for file in files}


def _take_tables(inputs: Inputs, uploads: list[Any]) -> None:
    _start_afresh(inputs)
    for upload in uploads:
        file = inputs.table_files[upload.name] = InputFile(upload.name, upload.getvalue())
        inputs.view.setdefault("sheets", {})[file.name] = sheet_names(file)


def _start_afresh(inputs: Inputs) -> None:
    if inputs.borrowed is not None:
        inputs.borrowed, inputs.gal, inputs.neighbours = None, None, {"neighbors": "queen"}


def _clear_map(inputs: Inputs) -> None:
    inputs.map_files, inputs.map_options = {}, {}
    inputs.gal, inputs.neighbours = None, {"neighbors": "queen"}
    for name in ("region_id", "matches", "where", "include", "exclude"):
        inputs.choices.pop(name, None)


def _drop_table(inputs: Inputs, name: str) -> None:
    inputs.table_files.pop(name, None)
    inputs.table_options.pop(name, None)
    if not inputs.table_files:
        inputs.choices, inputs.transforms = {}, {}
