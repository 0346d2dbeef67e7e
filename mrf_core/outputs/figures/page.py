"""One figure of maps and paths, at exactly a journal's width."""

import io
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain, islice
from string import ascii_lowercase
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from mrf_core.errors import InputError
from mrf_core.model.arrays import Floats
from mrf_core.model.dataset import Dataset
from mrf_core.outputs.figures import drawing, lettering
from mrf_core.outputs.figures.inks import INK, Fill, fills
from mrf_core.outputs.figures.lettering import GAP, SWATCH, line_height, wrapped
from mrf_core.outputs.figures.lines import Lines, draw_lines, draw_ranking, margins
from mrf_core.outputs.figures.naming import region_labels
from mrf_core.outputs.figures.options import FigureOptions
from mrf_core.outputs.maps.areas import larger_areas
from mrf_core.outputs.maps.borders import READING
from mrf_core.outputs.maps.credits import required_credit
from mrf_core.outputs.maps.geometry import DisplayMap, display_map
from mrf_core.outputs.maps.labels import Label, Space, cluster_labels, name_labels
from mrf_core.outputs.maps.layers import Layer
from mrf_core.outputs.maps.projection import Mask
from mrf_core.outputs.ranking import RANKING_TITLE, Ranking
from mrf_core.outputs.text.paths import MOST_LINES

DOTS_PER_INCH = 300
_MARGIN, _GUTTER = 0.04, 0.2
_TALLEST_MAP, _TALLEST_PAGE = 5.5, 7.5  # without the lettering
_NARROWEST_PANEL = 1.7
_MOST_LEGEND_ENTRIES = 60
_BESIDE_NAMES = 0.12  # of a named map's room, for the names that go beside it
_LINES_SHAPE, _LOWEST_LINES = 0.36, 1.9  # height over width, and inches
_Entries = list[tuple[str, Fill | None]]
_NO_KEY = lettering.Key([], [], 0, 0)
_settings_lock = threading.RLock()  # matplotlib's settings are global


class MapFigure(Figure):
    """Keeps its fonts and sharpness however it is saved, and shows itself in a notebook."""

    unnamed: list[str]  # the regions whose labels found no room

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


def map_figure(
    dataset: Dataset,
    layers: Sequence[Layer],
    options: FigureOptions,
    lines: Lines | None = None,
    ranking: Ranking | None = None,
) -> MapFigure:
    with _our_settings():
        return _Page(dataset, layers, options, lines, ranking).figure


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
    content: Layer | Lines | Ranking
    room: _Room
    title: list[str]  # by line, as is the caveat
    entries: _Entries
    key: lettering.Key
    beside: bool
    caveat: list[str]
    labels: Sequence[Label] = ()


class _Page:
    """Places are in inches from the top left corner."""

    def __init__(
        self,
        dataset: Dataset,
        layers: Sequence[Layer],
        options: FigureOptions,
        lines: Lines | None,
        ranking: Ranking | None,
    ) -> None:
        self.dataset, self.options, self.inner = dataset, options, options.inches - 2 * _MARGIN
        self.count, self.unnamed = len(layers) + bool(lines) + bool(ranking), set[str]()
        rooms = []
        if layers:
            self._frame_maps(layers[0].fitted)
            rooms = self._arrange(len(layers))
            self.first_room = rooms[0][0]
        self.size = 7 if (rooms[-1][0].width if rooms else self.inner) < 4 else 8
        rows = self._map_panels(layers, rooms, first=int(bool(lines)))
        room = _Room(self.inner, max(self.inner * _LINES_SHAPE, _LOWEST_LINES), self.inner)
        if lines is not None:
            rows.insert(0, [self._lines_panel(lines, layers, room)])
        if ranking is not None:
            title = self._title(self.count - 1, RANKING_TITLE, room)
            caveat = self._caveat(ranking.caption, room)
            rows.append([_Panel(ranking, room, title, [], _NO_KEY, False, caveat)])
        self.widest_key = max((p.key.width for row in rows for p in row if p.beside), default=0)
        heading = wrapped(
            options.title if self.count > 1 else "", self.inner, self.size + 3, "bold"
        )
        top = _MARGIN + (len(heading) + 0.5 * bool(heading)) * line_height(self.size + 3)
        above = [max(len(p.title) for p in row) * line_height(self.size + 2) + GAP for row in rows]
        heights = np.add(above, [row[0].room.height + max(map(self._below, row)) for row in rows])
        foot = wrapped(required_credit(dataset) if layers else "", self.inner, self.size - 1)
        foot_top = top + (heights + _GUTTER).sum() - _GUTTER
        self.bottom = foot_top + len(foot) * line_height(self.size - 1) + _MARGIN
        self.figure = MapFigure(figsize=(options.inches, self.bottom), facecolor="white")
        self.figure.unnamed = sorted(self.unnamed)
        self._write(heading, _MARGIN, _MARGIN, self.size + 3, "bold")
        self._write(foot, _MARGIN, foot_top, self.size - 1)
        for row, titles, height in zip(rows, above, heights, strict=True):
            for place, panel in enumerate(row):
                left = _MARGIN + place * (panel.room.width + _GUTTER)
                self._write(panel.title, left, top, self.size + 2, "bold")
                self._draw_panel(panel, left, top + titles)
            top += height + _GUTTER

    def _frame_maps(self, fitted: Mask) -> None:
        shapes, extent = self.dataset.shapes, self.options.extent
        assert shapes is not None
        framed = np.ones_like(fitted) if extent == "all" else fitted
        self.display = display_map(shapes).flat(framed)
        self.frame = self.display.frame(framed)
        self.shown = fitted.copy()
        if extent != "alone":
            self.shown[self.display.tree.query(shapely.box(*self.frame), "intersects")] = True
        self.outlines = _outlines(self.dataset, self.display, self.options.outlines)

    def _map_panels(
        self, layers: Sequence[Layer], rooms: list[list[_Room]], first: int
    ) -> list[list[_Panel]]:
        """Keys go beside maps of one size only if all fit there, so that those stay in line."""
        placed = list(zip(layers, chain(*rooms), strict=True))
        crowded = {room for layer, room in placed if not self._fits_beside(layer, room)}
        panels = (
            self._map_panel(place, layer, room, room not in crowded)
            for place, (layer, room) in enumerate(placed, first)
        )
        return [list(islice(panels, len(row))) for row in rooms]

    def _fits_beside(self, layer: Layer, room: _Room) -> bool:
        key = self._key(self._entries(layer), room, beside=True)
        if self._is_named(room):
            return False
        return key.width + _GUTTER <= room.width - room.map_width and key.height <= room.height

    def _key(self, entries: _Entries, room: _Room, beside: bool) -> lettering.Key:
        return lettering.key_layout([text for text, _ in entries], room.width, self.size, beside)

    def _map_panel(self, place: int, layer: Layer, room: _Room, beside: bool) -> _Panel:
        entries, title = self._entries(layer), self._title(place, layer.title, room)
        note = f"{layer.caveat} {READING * bool(layer.borders)}".strip()
        key, caveat = self._key(entries, room, beside), self._caveat(note, room)
        return _Panel(layer, room, title, entries, key, beside, caveat, self._labels(layer, room))

    def _lines_panel(self, lines: Lines, layers: Sequence[Layer], room: _Room) -> _Panel:
        """A map of the clusters has the key for both."""
        pairs = zip(lines.clusters.legend, fills(lines.clusters, self.options), strict=True)
        entries: _Entries = [
            (entry.label, None if self.options.palette == "grey" else fill)  # grey lines are dashed
            for entry, fill in pairs
            if 0 < (entry.cluster or 0) <= MOST_LINES
        ]
        key = self._key(entries, room, beside=False)
        if any(layer.legend == lines.clusters.legend for layer in layers):
            entries, key = [], _NO_KEY
        title, caveat = self._title(0, lines.paths.title, room), self._caveat(lines.caveat, room)
        return _Panel(lines, room, title, entries, key, False, caveat)

    def _caveat(self, text: str, room: _Room) -> list[str]:
        return wrapped(text, room.width, self.size - 1)

    def _labels(self, layer: Layer, room: _Room) -> list[Label]:
        _, south, _, north = self.frame
        point, size = (north - south) / room.height / 72, self.size - 2  # in the map's units
        if self.options.labels == "clusters":
            space = Space.around(self.display, self.shown, self.frame)
            return cluster_labels(self.display, layer, self.size * point, space)
        if not self._is_named(room):
            return []
        margin = (room.width - room.map_width) / 2 * 72 * point
        space = Space.around(self.display, self.shown, self.frame, margin)
        names = region_labels(self.dataset, self.options.labels)
        width = partial(lettering.text_width, size=72)  # an em is then an inch
        labels, unnamed = name_labels(self.display, layer, names, size * point, width, space)
        assert self.dataset.shapes is not None
        self.unnamed.update(map(str, self.dataset.shapes["name"].iloc[unnamed]))
        return labels

    def _is_named(self, room: _Room) -> bool:
        """Smaller maps than the first have no room for names, and need not repeat them."""
        return self.options.names_regions and room == self.first_room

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
        if isinstance(panel.content, Layer):
            self._draw_map(panel.content, panel.labels, room, start, top)
        else:
            before, after, below = margins(panel.content, room.height - _GUTTER, self.size)
            width, height = room.width - before - after, room.height - below - GAP
            axes = self._axes(left + before, top + GAP, width, height)
            if isinstance(panel.content, Lines):
                draw_lines(axes, self.dataset, panel.content, self.options, self.size)
            else:
                draw_ranking(axes, panel.content, self.options, self.size)
        self._draw_key(key, panel.entries, *corner)
        under = top + room.height + GAP + key.height * (not panel.beside)
        self._write(panel.caveat, left, under, self.size - 1)

    def _arrange(self, count: int) -> list[list[_Room]]:
        """By row, with the maps as large as a page allows. An odd one out leads, on its own."""
        west, south, east, north = self.frame
        inner, shape = self.inner, (north - south) / (east - west)

        def room(across: int, down: int, beside: float = 0) -> _Room:
            width = (inner + _GUTTER) / across - _GUTTER
            tallest = min(_TALLEST_MAP, max((_TALLEST_PAGE - 0.7 * down) / down, 1.5))
            height = min(width * (1 - beside) * shape, tallest * max(inner / 7, 1))
            return _Room(width, height, height / shape)

        def worth(across: int) -> float:
            down = -(-count // across)
            return room(across, down).height * np.sqrt(count / (across * down)) * 1.3**across

        beside = _BESIDE_NAMES * self.options.names_regions
        lead = [[room(1, 1, beside)]] if beside and not self.options.columns else []
        if lead:  # the map with the names has a row to itself
            count, beside = count - 1, 0
        if not count:
            return lead
        most = min(count, max(int(inner / _NARROWEST_PANEL), 1))
        across = min(int(self.options.columns or max(range(1, most + 1), key=worth)), count)
        down, odd = -(-count // across) + 2 * len(lead), count % across
        if room(across, down).width < 1:
            raise InputError("The maps would be too narrow. Use fewer columns, or a wider figure.")
        rows = [[room(across, down, beside)] * across for _ in range(count // across)]
        return lead + ([[room(odd, down, beside)] * odd, *rows] if odd else rows)

    def _title(self, place: int, usual: str, room: _Room) -> list[str]:
        own = [*self.options.titles, *[""] * self.count][place] or usual
        if self.count == 1:
            text = self.options.title or own
        else:
            text = f"({ascii_lowercase[place % 26]}) {own}" if str(own).strip() else ""
        return wrapped(str(text), room.width, self.size + 2, "bold")

    def _entries(self, layer: Layer) -> _Entries:
        """Regions outside the fit are in the key only if some are in sight."""
        hidden = set(layer.colour_index[~layer.fitted]) - set(layer.colour_index[self.shown])
        pairs = enumerate(zip(layer.legend, fills(layer, self.options), strict=True))
        entries: _Entries = [
            (entry.label, fill) for place, (entry, fill) in pairs if place not in hidden
        ]
        if (more := len(entries) - _MOST_LEGEND_ENTRIES) > 0:
            entries[_MOST_LEGEND_ENTRIES:] = [(f"and {more:,} more", None)]
        return entries

    def _axes(self, left: float, top: float, width: float, height: float) -> Axes:
        across, down = self.options.inches, self.bottom
        box = left / across, 1 - (top + height) / down, width / across, height / down
        return self.figure.add_axes(box)

    def _draw_map(
        self, layer: Layer, labels: Sequence[Label], room: _Room, left: float, top: float
    ) -> None:
        west, south, east, north = self.frame
        axes = self._axes(left, top, room.map_width, room.height)
        axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")
        axes.set_axis_off()
        inks, side = fills(layer, self.options), max(room.map_width, room.height)
        drawing.draw_regions(axes, self.display, layer, inks, self.shown, side)
        if self.outlines:
            drawing.draw_borders(axes, self.outlines, side)
        by_colour = dict(zip(layer.palette, inks, strict=True))
        if self.options.names_regions:
            drawing.draw_labels(axes, labels, by_colour, self.size - 2, "normal")
        else:
            drawing.draw_labels(axes, labels, by_colour, self.size, "bold")

    def _draw_key(self, key: lettering.Key, entries: _Entries, left: float, top: float) -> None:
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
