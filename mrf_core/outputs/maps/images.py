"""Maps as PNG and SVG, sized for a journal's page."""

from __future__ import annotations

import io
import textwrap
import threading
import warnings
from functools import cache
from typing import TYPE_CHECKING, Any

import matplotlib
import numpy as np
import shapely
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from mrf_core.outputs.maps.geometry import DisplayMap, display_map
from mrf_core.outputs.maps.layers import Layer

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

WIDTH_INCHES, DOTS_PER_INCH = 7.0, 300
_SCREEN_DOTS_PER_INCH = 180
_TALLEST_INCHES, _MARGIN_INCHES = 6.0, 0.1
_MOST_LEGEND_ENTRIES = 60
_LEGEND_CHARACTERS_ACROSS = 104
_INK, _BORDER = "#1f2933", "#39424e"
# Fonts with the East Asian letters that matplotlib's own lacks, where the system has one.
_FALLBACK_FONTS = (
    *("Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "Yu Gothic"),
    *("Arial Unicode MS", "PingFang SC", "WenQuanYi Zen Hei"),
)
_settings_lock = threading.Lock()  # matplotlib's settings are global


def map_image(shapes: GeoDataFrame, layer: Layer, kind: str, *, bare: bool = False) -> bytes:
    """`kind` is "png" or "svg". A bare map is for a screen: transparent, with no title or key."""
    display, buffer = display_map(shapes).flat(layer.fitted), io.BytesIO()
    with _settings_lock, matplotlib.rc_context(_settings()), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        west, south, east, north = display.frame(layer.fitted)
        height = np.clip(WIDTH_INCHES * (north - south) / (east - west), 1, _TALLEST_INCHES)
        figure = Figure(figsize=(WIDTH_INCHES, height))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(west, east), ylim=(south, north))
        axes.set_aspect("equal")
        axes.set_axis_off()
        _draw_regions(axes, display, layer)
        _draw_marks(axes, display, layer, size=9 if bare else 8)
        if not bare:
            axes.set_title(textwrap.fill(layer.title, 62, max_lines=3), size=11, weight="bold")
            _draw_legend(axes, layer)
        figure.savefig(
            buffer,
            format=kind,
            dpi=_SCREEN_DOTS_PER_INCH if bare else DOTS_PER_INCH,
            transparent=bare,
            bbox_inches=None if bare else _full_width(figure),
            metadata={"Date": None} if kind == "svg" else None,
        )
    return buffer.getvalue()


def _full_width(figure: Figure) -> Bbox:
    """As tall as the title and key need, and never cropped to a narrow map."""
    drawn = figure.get_tightbbox()
    west, east = min(drawn.x0, 0), max(drawn.x1, WIDTH_INCHES)
    return Bbox([[west, drawn.y0 - _MARGIN_INCHES], [east, drawn.y1 + _MARGIN_INCHES]])


@cache
def _settings() -> dict[Any, Any]:
    installed = set(font_manager.get_font_names())
    return {
        "font.family": [
            "DejaVu Sans",
            *filter(installed.__contains__, _FALLBACK_FONTS),
            "sans-serif",
        ],
        "text.color": _INK,
        "text.parse_math": False,  # a column may be called "$ per $"
        "text.usetex": False,
        "svg.fonttype": "none",  # text stays editable
        "svg.hashsalt": "mrf-ppm",
    }


def _draw_regions(axes: Axes, display: DisplayMap, layer: Layer) -> None:
    rows = np.flatnonzero(display.drawn)
    colours = np.array(layer.colours)[rows]
    border = float(np.clip(2.5 / np.sqrt(len(rows)), 0.02, 0.4))
    if display.points:
        size = np.clip(12_000 / len(rows), 1.5, 90)
        x, y = display.anchors[rows].T
        axes.scatter(x, y, s=size, c=colours, edgecolors=_BORDER, linewidths=border)
        return
    outlines = _outlines(display.geometries[rows])
    axes.add_collection(
        PathCollection(outlines, facecolors=colours, edgecolors=_BORDER, linewidths=border),
        autolim=False,
    )


def _outlines(geometries: np.ndarray) -> list[Path]:
    """One path for each region. Holes wind the other way, so that they stay empty."""
    parts, region_of_part = shapely.get_parts(
        shapely.orient_polygons(geometries), return_index=True
    )
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    vertices, ring_of_vertex = shapely.get_coordinates(rings, return_index=True)
    codes = np.full(len(vertices), Path.LINETO)
    codes[np.diff(ring_of_vertex, prepend=-1) != 0] = Path.MOVETO
    codes[np.diff(ring_of_vertex, append=-1) != 0] = Path.CLOSEPOLY
    region_of_vertex = region_of_part[part_of_ring[ring_of_vertex]]
    starts = np.searchsorted(region_of_vertex, np.arange(1, len(geometries)))
    return list(map(Path, np.split(vertices, starts), np.split(codes, starts)))


def _draw_marks(axes: Axes, display: DisplayMap, layer: Layer, size: float) -> None:
    badge = {"boxstyle": "round,pad=0.2", "facecolor": "white", "linewidth": 0, "alpha": 0.85}
    size *= 1 if len(layer.marks) <= 12 else 0.75
    for mark in layer.marks:
        x, y = display.anchors[mark.position]
        axes.text(x, y, mark.text, size=size, weight="bold", ha="center", va="center", bbox=badge)


def _draw_legend(axes: Axes, layer: Layer) -> None:
    entries = layer.legend[:_MOST_LEGEND_ENTRIES]
    handles = [Patch(facecolor=e.colour, edgecolor=_BORDER, linewidth=0.3) for e in entries]
    labels = [entry.label for entry in entries]
    if len(entries) < len(layer.legend):
        handles.append(Patch(visible=False))
        labels.append(f"and {len(layer.legend) - len(entries):,} more")
    across = max(_LEGEND_CHARACTERS_ACROSS // (max(map(len, labels)) + 5), 1)
    down = -(-len(labels) // across)
    across = -(-len(labels) // down)
    # Matplotlib fills columns first, and people read rows first.
    order = [i for column in range(across) for i in range(column, len(labels), across)]
    axes.legend(
        [handles[i] for i in order],
        [labels[i] for i in order],
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=across,
        frameon=False,
        fontsize=8,
        handlelength=1.2,
        handleheight=1.2,
        handletextpad=0.5,
        columnspacing=1.4,
    )
