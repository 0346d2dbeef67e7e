"""One map, on matplotlib's axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.patches import Rectangle
from matplotlib.path import Path

from mrf_core.model.arrays import Floats, Ints
from mrf_core.outputs.figures.inks import INK, Fill
from mrf_core.outputs.maps.borders import traced
from mrf_core.outputs.maps.colours import LEFT_OUT, NOT_CLEAR, lightness
from mrf_core.outputs.maps.geometry import DisplayMap, dissolved, rings_of
from mrf_core.outputs.maps.labels import Label
from mrf_core.outputs.maps.layers import Layer
from mrf_core.outputs.maps.projection import Geometries, Mask

_PALE = lightness(NOT_CLEAR) - 3  # a white border would not show on these
_PALE_BORDER = "#c4c8cd"


def looks(fill: Fill) -> dict[str, Any]:
    """The same for a region and for its swatch in the key."""
    return {
        "facecolor": fill.colour,
        "edgecolor": _PALE_BORDER if lightness(fill.colour) > _PALE else "white",
        "hatch": fill.pattern or None,
        "hatchcolor": fill.contrast if fill.contrast != INK else "#4b5563",
    }


def draw_regions(
    axes: Axes, display: DisplayMap, layer: Layer, fills: list[Fill], shown: Mask, inches: float
) -> None:
    """`inches` is the map's width on the page."""
    spacing = 72 * inches / np.sqrt(layer.fitted.sum())  # of regions, in points
    is_point = shapely.get_dimensions(display.geometries) == 0
    for place in sorted(range(len(fills)), key=lambda at: layer.palette[at] != LEFT_OUT):
        rows = shown & display.drawn & (layer.colour_index == place)
        style = looks(fills[place])
        style["linewidths"] = np.clip(spacing / 90, 0.03, 0.5)
        if (rows & ~is_point).any():
            paths = _paths(display.geometries[rows & ~is_point])
            regions = PathCollection(paths, joinstyle="round", **style)
            axes.add_collection(regions, autolim=False)
        if (rows & is_point).any():
            size = np.clip(spacing**2 / 16, 1.5, 90)
            x, y = display.anchors[rows & is_point].T
            axes.scatter(x, y, s=size, zorder=1.5, **style)
    parts = zip(layer.borders, traced(display, layer), strict=True)
    if drawn := [(line, one.width, one.opacity) for one, lines in parts for line in lines]:
        lines, widths, alpha = zip(*drawn, strict=True)
        widest = np.clip(spacing / 6, 0.9, 2.2) * np.array(widths)
        for colour, edge in (("white", 0.6), (INK, 0)):  # the edge shows a line on dark regions
            style = {"colors": colour, "alpha": alpha, "capstyle": "round", "joinstyle": "round"}
            axes.add_collection(LineCollection(lines, linewidths=widest + edge, **style), False)
    for west, south, east, north in display.insets:
        axes.add_patch(
            Rectangle(
                (west, south), east - west, north - south, fill=False, ec=_PALE_BORDER, lw=0.5
            )
        )


def area_borders(display: DisplayMap, areas: Ints) -> list[Floats]:
    """The lines between areas. Coasts are left out, since a line would black out small islands.

    `areas` has a number from 0 for each row of the map, or -1.
    """
    shapes = [dissolved(display.geometries[areas == area]) for area in np.unique(areas)]
    # Widened a little, for borders that were drawn twice and do not quite meet.
    sliver = np.sqrt(np.median(shapely.area(display.geometries[display.drawn]))) / 50
    widened = shapely.buffer(shapes, sliver, join_style="bevel")
    pairs = shapely.STRtree(widened).query(widened, "intersects")
    first, second = pairs[:, pairs[0] < pairs[1]]
    lines = shapely.intersection(shapely.boundary(widened[first]), widened[second])
    return list(map(shapely.get_coordinates, shapely.get_parts(shapely.line_merge(lines))))


def draw_borders(axes: Axes, borders: list[Floats], inches: float) -> None:
    width = float(np.clip(inches / 9, 0.35, 0.8))
    lines = LineCollection(borders, linewidths=width, colors=INK, joinstyle="round")
    axes.add_collection(lines, autolim=False)


def draw_labels(
    axes: Axes, labels: Sequence[Label], fills: dict[str, Fill], size: float, weight: str
) -> None:
    for label in labels:
        fill, style = fills[label.colour], dict[str, Any](color=INK)
        if label.leader is not None:
            dot = dict[str, Any](marker="o", markevery=[1], ms=1.6, mec="white", mew=0.25)
            axes.plot(*label.leader.T, color=INK, linewidth=0.3, clip_on=False, **dot)
        else:
            style["color"] = fill.contrast
            if fill.pattern or weight == "bold":  # a cluster's number may lie across borders
                style["bbox"] = {"boxstyle": "round,pad=0.1", "fc": fill.colour, "lw": 0}
        x, y = label.at
        is_plain = "\n" not in label.text and not label.upright
        style |= {"rotation": 90 * label.upright, "linespacing": 1.0}
        middle = "center_baseline" if is_plain else "center"
        axes.text(x, y, label.text, size=size, weight=weight, ha="center", va=middle, **style)


def _paths(geometries: Geometries) -> list[Path]:
    """One for each region. Holes wind the other way, so that they stay empty."""
    vertices, ring_of_vertex, row_of_ring = rings_of(shapely.orient_polygons(geometries))
    codes = np.full(len(vertices), Path.LINETO)
    codes[np.diff(ring_of_vertex, prepend=-1) != 0] = Path.MOVETO
    codes[np.diff(ring_of_vertex, append=-1) != 0] = Path.CLOSEPOLY
    starts = np.searchsorted(row_of_ring[ring_of_vertex], np.arange(1, len(geometries)))
    return list(map(Path, np.split(vertices, starts), np.split(codes, starts)))
