"""The figure for a paper: its settings, a preview and its files."""

from __future__ import annotations

import threading
import time
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import streamlit as st

from mrf_core.outputs.exports.catalogue import EXPORTS
from mrf_core.outputs.figures.files import (
    all_maps,
    default_panels,
    figure_file,
    panel_titles,
    result_figure,
)
from mrf_core.outputs.figures.naming import label_choices, unnamed_note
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
from mrf_core.outputs.maps.atlas_layers import EXCEEDS
from mrf_core.outputs.maps.result_layers import varies_by_region
from mrf_core.workspace.kept_run import KeptRun
from mrf_core.workspace.options import Editable
from mrf_core.workspace.run_files import MAPS, PANEL_TITLE, figure_of
from pages.parts.data.widgets import Form
from pages.parts.export.downloads import download
from pages.parts.results.rates import choose_threshold
from pages.parts.shell import frame

if TYPE_CHECKING:
    from mrf_core.api import Result

_WIDTH_TITLES = {"single": "One column", "medium": "1½ columns", "double": "Two columns"}
_SCREEN_DOTS_PER_INCH, _PREVIEW_DOTS_PER_INCH = 110, 200
_OTHER_WIDTH = 6.5
_SECONDS_FOR_AN_EDIT = 0.3


@st.fragment
def show_figure(run: KeptRun, result: Result) -> None:
    if not panel_titles(result):
        st.info("These data came without boundaries, so there are no maps.", icon=":material/map:")
        return
    drawing = st.session_state.setdefault("drawing", threading.Lock())
    settings, preview = st.columns([2, 3], gap="medium")
    with settings:
        _choose(Form(run.figure, f"figure-{run.key}"), result)
        if EXCEEDS in figure_of(run.display.figure, result)[0]:
            choose_threshold(run, result)

    def file_of(kind: str) -> bytes:
        # A title that was typed without Enter arrives with this click, after any earlier preview.
        with drawing:
            time.sleep(_SECONDS_FOR_AN_EDIT)
        maps, options = figure_of(run.display.figure, result)
        if kind == "zip":
            return all_maps(result, replace(options, title="", titles=()))
        return figure_file(result, kind, maps, options)

    with preview, frame.refusals(stop=False), drawing:
        maps, options = figure_of(run.display.figure, result)
        if not maps:
            st.info("Choose at least one map.", icon=":material/map:")
            return
        with st.container(horizontal=True):
            for kind in KINDS:
                name = f"{maps[0] if len(maps) == 1 else 'figure'}.{kind}"
                download(kind.upper(), name, partial(file_of, kind))
            if EXPORTS["maps.zip"].applies(result):
                download(EXPORTS["maps.zip"].title, "maps.zip", partial(file_of, "zip"))
        figure = result_figure(result, maps, options)
        if figure.unnamed:
            st.info(frame.plain(unnamed_note(figure.unnamed)), icon=":material/info:")
        width, height = figure.get_size_inches()
        image = figure.as_bytes("png", _PREVIEW_DOTS_PER_INCH)
        with st.container(width=int(width * _SCREEN_DOTS_PER_INCH)):
            st.image(image, width="stretch", output_format="PNG", alt="Preview of the figure")
        st.caption(
            f"{width:.3g} × {height:.2g} inches ({25.4 * width:.0f} × {25.4 * height:.0f} mm), "
            "with true areas. PNG is 300 dpi, and the text of PDF and SVG can be edited."
        )


def _choose(form: Form, result: Result) -> None:
    titles = panel_titles(result)
    maps = form.widget(
        st.multiselect,
        MAPS,
        "Maps",
        list(titles),
        default=default_panels(result),
        among=titles,
        format_func=titles.__getitem__,
        help="Several make one figure, with a lettered panel for each.",
    )
    alone = titles[maps[0]] if len(maps) == 1 else "None"
    _type(form, "title", "Title", alone, help="Type a space for no title.")
    left, right = st.columns(2)
    with left:
        _choose_width(form)
        _pick(form, "Palette", "palette")
        form.one("labels", "Labels", label_choices(result.dataset))
    with right:
        _pick(form, "Extent", "extent")
        _pick(form, "Values", "by", disabled=not any(map(varies_by_region, maps)))
        areas = {area: area_title(area) for area in larger_areas(result.dataset)}
        form.one(
            "outlines",
            "Outlines",
            areas,
            placeholder="None",
            disabled=not areas,
            help="Borders between larger areas, such as states over counties.",
        )
    with st.expander("Classes and panels"):
        _pick(form, "Breaks", "breaks")
        ends = LEAST_CLASSES, MOST_CLASSES
        form.widget(st.slider, "classes", "Classes, at most", *ends, default=FigureOptions.classes)
        form.widget(
            st.toggle, "patterns", "Patterns where two colours print as one grey", default=True
        )
        if len(maps) > 1:
            form.one("columns", "Maps across", (1, 2, 3), placeholder="Automatic")
            for place, key in enumerate(maps, 1):
                _type(form, PANEL_TITLE + key, f"Title of panel {place}", titles[key])


def _type(form: Form, name: str, label: str, placeholder: str, **more: Any) -> None:
    form.widget(st.text_input, name, label, default="", placeholder=placeholder, **more)


def _pick(form: Form, label: str, option: str, disabled: bool = False) -> None:
    form.one(option, label, CHOICES[option], disabled=disabled)


def _choose_width(form: Form) -> None:
    titles = {name: f"{_WIDTH_TITLES[name]}, {inches:g} in" for name, inches in WIDTHS.items()}
    width = form.values.get("width") or FigureOptions.width

    def store(_: str, kind: str) -> None:
        form.values["width"] = kind if kind in WIDTHS else _OTHER_WIDTH

    kind = Editable(lambda: {"kind": width if width in WIDTHS else "other"}, store)
    if Form(kind, "width").one("kind", "Width", titles | {"other": "Another width"}) == "other":
        form.widget(st.number_input, "width", "Inches", LEAST_WIDTH, MOST_WIDTH, step=0.25)
