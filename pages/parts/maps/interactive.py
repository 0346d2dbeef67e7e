"""The maps on show as one HTML file, made with folium, that works offline and can be shared."""

from __future__ import annotations

import base64
import json
from collections.abc import Sequence
from typing import TYPE_CHECKING

import folium
import shapely
from folium.template import Template

from mrf_core.outputs.maps.geometry import display_map
from mrf_core.outputs.maps.layers import Layer
from pages.parts.maps.view import LEAFLET, layer_data, rows_to_frame
from pages.parts.shell.frame import STATIC

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_PICKER_WIDTH = 280


class _LayerPicker(folium.MacroElement):
    """Colours its parent GeoJson, so that the shapes are stored once for all the layers."""

    _template = Template(
        """{% macro script(this, kwargs) %}
        addLayerPicker({{ this._parent.get_name() }}, JSON.parse(atob("{{ this.content }}")));
        {% endmacro %}"""
    )

    def __init__(self, shapes: GeoDataFrame, layers: Sequence[Layer]) -> None:
        super().__init__()
        content = {"names": list(map(str, shapes["name"])), "layers": list(map(layer_data, layers))}
        # In base64, since folium would run users' text as a Jinja template.
        self.content = base64.b64encode(json.dumps(content).encode()).decode()


def interactive_map(shapes: GeoDataFrame, layers: Sequence[Layer], base_map: bool) -> str:
    display = display_map(shapes) if base_map else display_map(shapes).flat(layers[0].fitted)
    page = folium.Map(
        tiles="OpenStreetMap" if base_map else None,
        crs="EPSG3857" if base_map else "Simple",
        prefer_canvas=True,
        zoom_snap=0.25,
        zoom_animation=False,
    )
    # folium's own links point at content delivery networks.
    page.default_js = [
        ("leaflet", _data_address("text/javascript", (LEAFLET / "leaflet.js").read_bytes())),
        ("picker", _data_address("text/javascript", (STATIC / "layer_picker.js").read_bytes())),
    ]
    page.default_css = [
        ("leaflet_css", _data_address("text/css", (LEAFLET / "leaflet.css").read_bytes())),
        ("picker_css", _data_address("text/css", (STATIC / "layer_picker.css").read_bytes())),
    ]
    regions = folium.GeoJson(json.loads(display.geojson), marker=folium.CircleMarker(radius=5))
    regions.add_to(page).add_child(_LayerPicker(shapes, layers))
    west, south, east, north = shapely.total_bounds(
        display.geometries[rows_to_frame(layers)]
    ).tolist()
    page.fit_bounds([[south, west], [north, east]], padding_bottom_right=(_PICKER_WIDTH, 0))
    return page.get_root().render()


def _data_address(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
