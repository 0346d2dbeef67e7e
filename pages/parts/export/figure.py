"""The figure for a paper: its settings, a preview and its files."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import streamlit as st

from mrf_core.outputs.exports.catalogue import EXPORTS
from mrf_core.outputs.figures.files import all_maps, figure_file, result_figure
from mrf_core.outputs.figures.options import (
    CHOICES,
    KINDS,
    LEAST_CLASSES,
    LEAST_WIDTH,
    MOST_CLASSES,
    MOST_WIDTH,
    WIDTHS,
    FigureOptions,
)
from mrf_core.outputs.maps.areas import area_title, larger_areas
from mrf_core.outputs.maps.result_layers import default_layers, layer_titles, varies_by_region
from pages.parts.export.downloads import download
from pages.parts.shell import frame

if TYPE_CHECKING:
    from mrf_core.api import Result

_WIDTH_TITLES = {"single": "One column", "medium": "1½ columns", "double": "Two columns"}
_SCREEN_DOTS_PER_INCH, _PREVIEW_DOTS_PER_INCH = 110, 200


@st.fragment
def show_figure(result: Result) -> None:
    if result.dataset.shapes is None:
        st.info("These data came without boundaries, so there are no maps.", icon=":material/map:")
        return
    settings, preview = st.columns([2, 3], gap="medium")
    with settings:
        maps, options = _choose(result)
    with preview, frame.refusals(stop=False):
        if not maps:
            st.info("Choose at least one map.", icon=":material/map:")
            return
        with st.container(horizontal=True):
            for kind in KINDS:
                name = f"{maps[0] if len(maps) == 1 else 'figure'}.{kind}"
                download(kind.upper(), name, partial(figure_file, result, kind, maps, options))
            each = partial(all_maps, result, replace(options, title="", titles=()))
            download(EXPORTS["maps.zip"].title, "maps.zip", each)
        figure = result_figure(result, maps, options)
        width, height = figure.get_size_inches()
        image = figure.as_bytes("png", _PREVIEW_DOTS_PER_INCH)
        with st.container(width=int(width * _SCREEN_DOTS_PER_INCH)):
            st.image(image, width="stretch", output_format="PNG", alt="Preview of the figure")
        st.caption(
            f"{width:.3g} × {height:.2g} inches ({25.4 * width:.0f} × {25.4 * height:.0f} mm), "
            "with true areas. PNG is 300 dpi, and the text of PDF and SVG can be edited."
        )


def _choose(result: Result) -> tuple[list[str], FigureOptions]:
    titles, chosen = layer_titles(result), dict[str, Any]()
    maps = st.multiselect(
        "Maps",
        list(titles),
        default_layers(result),
        format_func=titles.__getitem__,
        help="Several make one figure, with a lettered panel for each.",
    )
    alone = titles[maps[0]] if len(maps) == 1 else "None"
    chosen["title"] = st.text_input("Title", placeholder=alone, help="Type a space for no title.")
    left, right = st.columns(2)
    with left:
        chosen["width"] = _choose_width()
        chosen["palette"] = _pick("Palette", "palette")
        chosen["labels"] = _pick("Labels", "labels")
    with right:
        chosen["extent"] = _pick("Extent", "extent")
        chosen["by"] = _pick("Values", "by", disabled=not any(map(varies_by_region, maps)))
        areas = list(larger_areas(result.dataset))
        chosen["outlines"] = st.selectbox(
            "Outlines",
            areas,
            None,
            format_func=area_title,
            placeholder="None",
            disabled=not areas,
            help="Borders between larger areas, such as states over counties.",
        )
    with st.expander("Classes and panels"):
        chosen["breaks"] = _pick("Breaks", "breaks")
        chosen["classes"] = st.slider(
            "Classes, at most", LEAST_CLASSES, MOST_CLASSES, FigureOptions.classes
        )
        chosen["patterns"] = st.toggle("Patterns where two colours print as one grey", True)
        if len(maps) > 1:
            chosen["columns"] = st.selectbox(
                "Maps across", (1, 2, 3), None, placeholder="Automatic"
            )
            chosen["titles"] = [
                st.text_input(
                    f"Title of panel {place}", placeholder=titles[key], key=f"title-{key}"
                )
                for place, key in enumerate(maps, 1)
            ]
    return maps, FigureOptions(**chosen)


def _pick(label: str, option: str, disabled: bool = False) -> str:
    choices = CHOICES[option]
    return st.selectbox(label, list(choices), format_func=choices.__getitem__, disabled=disabled)


def _choose_width() -> str | float:
    titles = {name: f"{_WIDTH_TITLES[name]}, {inches:g} in" for name, inches in WIDTHS.items()}
    titles["other"] = "Another width"
    default = list(titles).index(str(FigureOptions.width))
    width = st.selectbox("Width", list(titles), default, format_func=titles.__getitem__)
    if width in WIDTHS:
        return width
    return st.number_input("Inches", LEAST_WIDTH, MOST_WIDTH, 6.5, 0.25)
