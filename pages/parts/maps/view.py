"""Clickable Leaflet maps that work offline, side by side, with linked pan, zoom and selection.

A tab gets the outlines once. After that only colours travel, so recolouring is quick.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import streamlit as st
from numpy.typing import NDArray
from pandas.api.types import is_list_like
from xstatic.pkg import leaflet

from mrf_core.outputs.maps.layers import Layer
from mrf_core.outputs.maps.outlines import border_data, display_for, encoded, layer_data, outlines
from pages.parts.shell.frame import STATIC

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from streamlit.components.v2.types import ComponentRenderer

    from mrf_core.workspace.looking.playback import Playback


LEAFLET = Path(leaflet.BASE_DIR)
_SCRIPTS = ("outlines.js", "painter.js", "panel.js", "player.js", "maps.js")


def show_maps(
    shapes: GeoDataFrame | None,
    layers: Sequence[Layer],
    *,
    key: str,
    selected: Any = None,
    edges: NDArray[np.integer] | None = None,
    height: int = 380,
    columns: int = 2,
    base_map: bool = False,
    leads: bool = False,
    legends: bool = True,
    frames: Playback | None = None,
    on_click: Callable[[Any], None] | None = None,
) -> Any:
    """Draws one map for each layer, and returns the id that was just clicked, or None.

    `selected` is an id or several. `edges` holds pairs of positions in `shapes`. `height` is
    the most that a map may take. With `leads` the first is larger. `frames` plays the first map
    over time. `on_click` gets the id before the page is run again.
    """
    if shapes is None:
        st.info("These data came without boundaries, so there is no map.", icon=":material/map:")
        return None
    packed = outlines(shapes, base_map, layers[0].fitted)
    display = display_for(shapes, base_map, layers[0].fitted)
    sent = st.session_state.setdefault("outlines_sent", set())
    # The browser asks if the run that carried the outlines was cut short, or it has dropped them.
    asked = st.session_state.get(key, {}).get("missing") == packed["id"]
    chosen = list(selected) if is_list_like(selected) else [] if selected is None else [selected]
    data = {
        "outlinesId": packed["id"],
        "outlines": packed if asked or packed["id"] not in sent else None,
        "asked": asked,
        "layers": [
            layer_data(one) | {"borders": border_data(display, one, True)} for one in layers
        ],
        "selected": [row for row in shapes.index.get_indexer(chosen).tolist() if row >= 0],
        "framed": encoded(rows_to_frame(layers), "<i4"),
        "edges": "" if edges is None else encoded(np.asarray(edges), "<i4"),
        "height": height,
        "columns": columns,
        "leads": leads,
        "legends": legends,
        "frames": frames and _frame_data(frames),
    }
    sent.add(packed["id"])

    def clicked_id(click: Any) -> Any:
        is_on_this_map = bool(click) and click["outlinesId"] == packed["id"]
        return shapes.index[[click["row"]]].tolist()[0] if is_on_this_map else None

    def report_click() -> None:
        region = clicked_id(st.session_state[key].get("click"))
        if on_click and region is not None:
            on_click(region)

    state = _component()(
        key=key,
        data=data,
        on_click_change=report_click,
        on_missing_change=lambda: None,
    )
    return clicked_id(state.get("click"))


def rows_to_frame(layers: Sequence[Layer]) -> NDArray[np.intp]:
    """A map opens on the regions that have data, which may be a corner of the boundary file."""
    return np.flatnonzero(layers[0].fitted)


def _frame_data(frames: Playback) -> dict[str, Any]:
    return {
        "title": frames.layer.title,
        "times": frames.times,
        "colours": encoded(frames.colour_index, "u1"),
        "values": encoded(frames.values, "<f4"),
    }


@cache
def _component() -> ComponentRenderer:
    def joined(*paths: Path) -> str:
        return "\n".join(path.read_text(encoding="utf-8") for path in paths)

    # An inline component is one module, so its files are joined and share a scope.
    scripts = joined(LEAFLET / "leaflet.js", *(STATIC / name for name in _SCRIPTS))
    return st.components.v2.component(
        "linked_maps",
        js=scripts.replace("//# sourceMappingURL=leaflet.js.map", ""),
        css=joined(LEAFLET / "leaflet.css", STATIC / "maps.css"),
    )
