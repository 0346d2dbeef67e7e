"""One figure of one or several maps, at exactly a journal's width."""

from __future__ import annotations

import io
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from string import ascii_lowercase
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import shapely
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from mrf_core.errors import InputError
from mrf_core.model.arrays import Floats
from mrf_core.model.dataset import Dataset
from mrf_core.outputs.figures import drawing, lettering
from mrf_core.outputs.figures.inks import INK, Fill, fills
from mrf_core.outputs.figures.lettering import GAP, SWATCH, line_height, wrapped
from mrf_core.outputs.figures.options import FigureOptions
from mrf_core.outputs.maps.areas import larger_areas
from mrf_core.outputs.maps.geometry import DisplayMap, display_map
from mrf_core.outputs.maps.labels import cluster_labels, name_labels
from mrf_core.outputs.maps.layers import Layer

DOTS_PER_INCH = 300
_MARGIN, _GUTTER = 0.04, 0.2
_TALLEST_MAP, _TALLEST_PAGE = 5.5, 7.5  # without the lettering
_NARROWEST_PANEL = 1.7
_MOST_LEGEND_ENTRIES = 60
_settings_lock = threading.RLock()  # matplotlib's settings are global


class MapFigure(Figure):
    """Keeps its fonts and sharpness however it is saved, and shows itself in a notebook."""

    def savefig(self, fname: Any, **options: Any) -> None:
        with _our_settings():
            options.setdefault("dpi", DOTS_PER_INCH)
            super().savefig(fname, **options)

    def as_bytes(self, kind: str, dots_per_inch: int = DOTS_PER_INCH) -> bytes:
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
        buffer = io.BytesIO()
        self.savefig(buffer, format=kind, dpi=dots_per_inch, metadata=undated.get(kind))
        return buffer.getvalue()

    def _repr_png_(self) -> bytes:
        return self.as_bytes("png", 130)


def map_figure(dataset: Dataset, layers: Sequence[Layer], options: FigureOptions) -> MapFigure:
    with _our_settings():
        return _Page(dataset, layers, options).figure


@contextmanager
def _our_settings() -> Iterator[None]:
    with _settings_lock, matplotlib.rc_context(lettering.settings()), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


class _Room(NamedTuple):
    width: float
    height: float
    map_width: float


class _Panel(NamedTuple):
    layer: Layer
    room: _Room
    title: list[str]  # by line, as is the caveat
    entries: list[tuple[str, Fill | None]]
    key: lettering.Key
    beside: bool
    caveat: list[str]


class _Page:
    """Places are in inches from the top left corner."""

    def __init__(self, dataset: Dataset, layers: Sequence[Layer], options: FigureOptions) -> None:
        assert dataset.shapes is not None
        self.options, self.names = options, list(map(str, dataset.shapes["name"]))
        fitted = layers[0].fitted
        framed = np.ones_like(fitted) if options.extent == "all" else fitted
        self.display = display_map(dataset.shapes).flat(framed)
        self.frame = self.display.frame(framed)
        self.shown = fitted.copy()
        if options.extent != "alone":
            self.shown[self.display.tree.query(shapely.box(*self.frame), "intersects")] = True
        self.outlines = _outlines(dataset, self.display, options.outlines)
        sizes = self._arrange(len(layers))
        self.size = 7 if sizes[-1][0].width < 4 else 8
        places = iter(range(len(layers)))
        rows = [[self._panel(next(places), layers, room) for room in row] for row in sizes]
        self.widest_key = max((p.key.width for row in rows for p in row if p.beside), default=0)
        heading = options.title if len(layers) > 1 else ""
        lines = wrapped(heading, options.inches - 2 * _MARGIN, self.size + 3, "bold")
        top = _MARGIN + (len(lines) + 0.5 * bool(lines)) * line_height(self.size + 3)
        above = [max(len(p.title) for p in row) * line_height(self.size + 2) + GAP for row in rows]
        heights = np.add(above, [row[0].room.height + max(map(self._below, row)) for row in rows])
        self.bottom = top + (heights + _GUTTER).sum() - _GUTTER + _MARGIN
        self.figure = MapFigure(figsize=(options.inches, self.bottom), facecolor="white")
        self._write(lines, _MARGIN, _MARGIN, self.size + 3, "bold")
        for row, titles, height in zip(rows, above, heights, strict=True):
            for place, panel in enumerate(row):
                left = _MARGIN + place * (panel.room.width + _GUTTER)
                self._write(panel.title, left, top, self.size + 2, "bold")
                self._draw_panel(panel, left, top + titles)
            top += height + _GUTTER

    def _panel(self, place: int, layers: Sequence[Layer], room: _Room) -> _Panel:
        """The key goes beside a tall map, and else under it."""
        layer = layers[place]
        entries = self._entries(layer)
        labels = [text for text, _ in entries]
        key = lettering.key_layout(labels, room.width, self.size, column=True)
        beside = key.width + _GUTTER <= room.width - room.map_width and key.height <= room.height
        if not beside:
            key = lettering.key_layout(labels, room.width, self.size)
        caveat = wrapped(layer.caveat, room.width, self.size - 1)
        return _Panel(layer, room, self._title(place, layers, room), entries, key, beside, caveat)

    def _below(self, panel: _Panel) -> float:
        caveat = len(panel.caveat) * line_height(self.size - 1)
        return GAP + caveat + panel.key.height * (not panel.beside)

    def _draw_panel(self, panel: _Panel, left: float, top: float) -> None:
        key, room = panel.key, panel.room
        spare = room.width - room.map_width
        if panel.beside:
            # Panels above each other keep their maps in line, whatever their keys' widths.
            start = left + max(spare - self.widest_key - _GUTTER, 0) / 2
            corner = start + room.map_width + _GUTTER, top + (room.height - key.height) / 2
        else:
            start, corner = left + spare / 2, (left, top + room.height + GAP)
        self._draw_map(panel.layer, room, start, top)
        self._draw_key(key, panel.entries, *corner)
        under = top + room.height + GAP + key.height * (not panel.beside)
        self._write(panel.caveat, left, under, self.size - 1)

    def _arrange(self, count: int) -> list[list[_Room]]:
        """By row, with the maps as large as a page allows. An odd one out leads, on its own."""
        west, south, east, north = self.frame
        inner, shape = self.options.inches - 2 * _MARGIN, (north - south) / (east - west)

        def room(across: int, down: int) -> _Room:
            width = (inner + _GUTTER) / across - _GUTTER
            tallest = min(_TALLEST_MAP, max((_TALLEST_PAGE - 0.7 * down) / down, 1.5))
            height = min(width * shape, tallest * max(inner / 7, 1))
            return _Room(width, height, height / shape)

        def worth(across: int) -> float:
            down = -(-count // across)
            return room(across, down).height * np.sqrt(count / (across * down)) * 1.3**across

        most = min(count, max(int(inner / _NARROWEST_PANEL), 1))
        across = min(int(self.options.columns or max(range(1, most + 1), key=worth)), count)
        down, odd = -(-count // across), count % across
        if room(across, down).width < 1:
            raise InputError("The maps would be too narrow. Use fewer columns, or a wider figure.")
        rows = [[room(across, down)] * across for _ in range(count // across)]
        return [[room(odd, down)] * odd, *rows] if odd else rows

    def _title(self, place: int, layers: Sequence[Layer], room: _Room) -> list[str]:
        own = [*self.options.titles, *[""] * len(layers)][place] or layers[place].title
        if len(layers) == 1:
            text = self.options.title or own
        else:
            text = f"({ascii_lowercase[place % 26]}) {own}" if str(own).strip() else ""
        return wrapped(str(text), room.width, self.size + 2, "bold")

    def _entries(self, layer: Layer) -> list[tuple[str, Fill | None]]:
        """Regions outside the fit are in the key only if some are in sight."""
        hidden = set(layer.colour_index[~layer.fitted]) - set(layer.colour_index[self.shown])
        pairs = enumerate(zip(layer.legend, fills(layer, self.options), strict=True))
        entries: list[tuple[str, Fill | None]] = [
            (entry.label, fill) for place, (entry, fill) in pairs if place not in hidden
        ]
        if (more := len(entries) - _MOST_LEGEND_ENTRIES) > 0:
            entries[_MOST_LEGEND_ENTRIES:] = [(f"and {more:,} more", None)]
        return entries

    def _draw_map(self, layer: Layer, room: _Room, left: float, top: float) -> None:
        west, south, east, north = self.frame
        inches, whole = room.map_width, self.options.inches
        box = (
            left / whole,
            1 - (top + room.height) / self.bottom,
            inches / whole,
            room.height / self.bottom,
        )
        axes = self.figure.add_axes(box, xlim=(west, east), ylim=(south, north), aspect="equal")
        axes.set_axis_off()
        point = (north - south) / room.height / 72  # in the map's units
        inks, side = fills(layer, self.options), max(inches, room.height)
        drawing.draw_regions(axes, self.display, layer, inks, self.shown, side)
        if self.outlines:
            drawing.draw_borders(axes, self.outlines, side)
        by_colour = dict(zip(layer.palette, inks, strict=True))
        if self.options.labels == "names":
            labels = name_labels(self.display, layer, self.names, (self.size - 2) * point)
            drawing.draw_labels(axes, labels, by_colour, self.size - 2, "normal")
        elif self.options.labels == "clusters":
            labels = cluster_labels(self.display, layer, self.size * point)
            drawing.draw_labels(axes, labels, by_colour, self.size, "bold")

    def _draw_key(
        self, key: lettering.Key, entries: list[tuple[str, Fill | None]], left: float, top: float
    ) -> None:
        for (x, y), lines, (_, fill) in zip(key.places, key.texts, entries, strict=True):
            if fill is not None:
                corner = left + x, self.bottom - top - y - (line_height(self.size) + SWATCH) / 2
                swatch = Rectangle(corner, SWATCH, SWATCH, linewidth=0.4, **drawing.looks(fill))
                swatch.set_transform(self.figure.dpi_scale_trans)
                self.figure.add_artist(swatch)
            self._write(lines, left + x + SWATCH + GAP, top + y, self.size)

    def _write(
        self, lines: list[str], left: float, top: float, size: float, weight: str = "normal"
    ) -> None:
        for place, line in enumerate(lines):
            x, y = left / self.options.inches, top + (place + 0.77) * line_height(size)
            self.figure.text(x, 1 - y / self.bottom, line, size=size, weight=weight, color=INK)


def _outlines(dataset: Dataset, display: DisplayMap, name: str | None) -> list[Floats]:
    if name is None or dataset.shapes is None:
        return []
    areas = larger_areas(dataset)
    if name not in areas:
        fix = f"Use one of: {', '.join(areas)}." if areas else "No column of these data does."
        raise InputError(f"outlines is {name!r}, which does not group neighbours into areas. {fix}")
    rows = dataset.ids.get_indexer(dataset.shapes.index)
    return drawing.area_borders(display, np.where(rows >= 0, areas[name][rows], -1))
