"""A map with no title or key, as SVG for a web page. It needs no plotting library."""

from __future__ import annotations

import base64
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from mrf_core.outputs.maps.borders import INK, traced
from mrf_core.outputs.maps.geometry import DisplayMap, display_map, rings_of
from mrf_core.outputs.maps.labels import cluster_labels
from mrf_core.outputs.maps.layers import Layer

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_UNITS = 30  # to each of the plane's: whole numbers are then exact enough, and short
_TALLEST = 0.8  # height over width
_TEXT = 1 / 42  # of the width
_BORDER = "#39424e"
_paths: WeakKeyDictionary[DisplayMap, dict[float, np.ndarray]] = WeakKeyDictionary()


def map_address(shapes: GeoDataFrame, layer: Layer) -> str:
    """For the source of an image. It holds none of the user's text."""
    return f"data:image/svg+xml;base64,{base64.b64encode(_svg(shapes, layer).encode()).decode()}"


def _svg(shapes: GeoDataFrame, layer: Layer) -> str:
    display = display_map(shapes).flat(layer.fitted)
    west, south, east, north = display.frame(layer.fitted)
    span = max(east - west, (north - south) / _TALLEST)
    scale = float(_UNITS * 100 / span)
    flip, width, count = np.array([scale, -scale]), span * scale, layer.fitted.sum()
    paths = _region_paths(display, scale, int(np.clip(250 / np.sqrt(count), 5, 40)))
    box = (west + east - span) / 2 * scale, -north * scale, width, (north - south) * scale
    parts = [
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="{:.0f} {:.0f} {:.0f} {:.0f}" '.format(
            *box
        )
        + f'stroke="{_BORDER}" stroke-linejoin="round" fill-rule="evenodd">',
        f'<g stroke-width="{np.clip(16 / np.sqrt(count), 0.2, 2.5):.1f}">',
        *(
            f'<path fill="{colour}" d="{"".join(paths[layer.colour_index == place])}"/>'
            for place, colour in reversed(list(enumerate(layer.palette)))
        ),
        '</g><g stroke="#808893" stroke-width="3" fill="none">',
    ]
    widest = np.clip(250 / np.sqrt(count), 6, 22)
    for border, lines in zip(layer.borders, traced(display, layer), strict=True):
        course = "".join(f"M{' '.join(f'{v:.0f}' for v in (line * flip).flat)}" for line in lines)
        parts.append(
            f'<path d="{course}" stroke="{INK}" stroke-width="{widest * border.width:.0f}" '
            f'opacity="{border.opacity:.2f}" stroke-linecap="round"/>'
        )
    for frame in display.insets.reshape(-1, 2, 2) * flip:
        parts.append('<path d="M{0:.0f} {1:.0f}H{2:.0f}V{3:.0f}H{0:.0f}z"/>'.format(*frame.ravel()))
    for label in cluster_labels(display, layer, _TEXT * span):
        if label.leader is not None:
            ends = (label.leader * flip).ravel()
            parts.append('<path d="M{:.0f} {:.0f}L{:.0f} {:.0f}"/>'.format(*ends))
        x, y = label.at * flip
        parts.append(
            f'<text x="{x:.0f}" y="{y:.0f}" dy=".35em" text-anchor="middle" fill="#1f2933" '
            f'font-family="sans-serif" font-weight="bold" font-size="{_TEXT * width:.0f}" '
            f'stroke="white" stroke-width="12" paint-order="stroke">{label.text}</text>'
        )
    return "".join(parts) + "</g></svg>"


def _region_paths(display: DisplayMap, scale: float, radius: int) -> np.ndarray:
    known = _paths.setdefault(display, {})
    if scale in known:
        return known[scale]
    paths = np.full(len(display.geometries), "", dtype=object)
    vertices, ring_of_vertex, region_of_ring = rings_of(display.geometries)
    vertices = np.round(vertices * [scale, -scale]).astype(int)
    starts = np.flatnonzero(np.diff(ring_of_vertex, prepend=-1))
    steps = np.diff(vertices, axis=0, prepend=[[0, 0]])
    steps[starts] = vertices[starts]
    for start, ring in zip(starts, np.split(steps, starts[1:]), strict=False):
        x, y, *moves = ring[ring.any(axis=1) | (np.arange(len(ring)) == 0)].ravel().tolist()
        if moves:
            text = " ".join(map(str, moves)).replace(" -", "-")
            paths[region_of_ring[ring_of_vertex[start]]] += f"M{x} {y}l{text}z"
    for row in np.flatnonzero(display.drawn & (shapely.get_dimensions(display.geometries) == 0)):
        x, y = display.anchors[row] * [scale, -scale]
        paths[row] = f"M{x - radius:.0f} {y:.0f}a{radius} {radius} 0 1 0 0-.1z"
    known[scale] = paths
    return paths
