"""The maps on show as one HTML file, made with folium, that works offline and can be shared."""

from __future__ import annotations

import base64
import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import folium
from folium.template import Template
from xstatic.pkg import leaflet

from mrf_core.outputs.figures.files import map_keys
from mrf_core.outputs.maps.credits import required_credit, tiles_address
from mrf_core.outputs.maps.layers import Layer
from mrf_core.outputs.maps.outlines import border_data, display_for, layer_data
from mrf_core.outputs.maps.result_layers import layer_titles, result_layer
from mrf_core.outputs.text.vocabulary import shapes_of

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from mrf_core.posterior.view import View

_LEAFLET, _OURS = Path(leaflet.BASE_DIR), Path(__file__).parent / "templates"
_PICKER_WIDTH = 280


class _LayerPicker(folium.MacroElement):
    """Colours its parent GeoJson, so that the shapes are stored once for all the layers."""

    _template = Template(
        """{% macro script(this, kwargs) %}
        addLayerPicker(
            {{ this._parent._parent.get_name() }},
            {{ this._parent.get_name() }},
            JSON.parse(atob("{{ this.content }}")),
        );
        {% endmacro %}"""
    )

    def __init__(self, shapes: GeoDataFrame, layers: Sequence[Layer], **more: object) -> None:
        super().__init__()
        content = {
            "names": list(map(str, shapes["name"])),
            "layers": list(map(layer_data, layers)),
        } | more
        # In base64, since folium would run users' text as a Jinja template.
        self.content = base64.b64encode(json.dumps(content).encode()).decode()


def interactive_map(
    shapes: GeoDataFrame, layers: Sequence[Layer], base_map: bool, credit: str = ""
) -> str:
    return _folium_map(shapes, layers, base_map, credit).get_root().render()


def result_map(
    result: View, maps: str | Sequence[str] | None, by: str, base_map: bool
) -> folium.Map:
    keys = map_keys(result, list(layer_titles(result)) if maps is None else maps)
    return _folium_map(
        shapes_of(result),
        [result_layer(result, key, by) for key in keys],
        base_map,
        required_credit(result.dataset),
    )


def _folium_map(
    shapes: GeoDataFrame, layers: Sequence[Layer], base_map: bool, credit: str
) -> folium.Map:
    base_map = base_map and shapes.crs is not None
    display = display_for(shapes, base_map, layers[0].fitted)
    page = folium.Map(
        tiles=None,
        crs="EPSG3857" if base_map else "Simple",
        prefer_canvas=True,
        zoom_snap=0.25,
        zoom_animation=False,
    )
    # folium's own links point at content delivery networks.
    page.default_js = [
        ("leaflet", _data_address("text/javascript", (_LEAFLET / "leaflet.js").read_bytes())),
        ("picker", _data_address("text/javascript", (_OURS / "layer_picker.js").read_bytes())),
    ]
    page.default_css = [
        ("leaflet_css", _data_address("text/css", (_LEAFLET / "leaflet.css").read_bytes())),
        ("picker_css", _data_address("text/css", (_OURS / "layer_picker.css").read_bytes())),
    ]
    regions = folium.GeoJson(json.loads(display.geojson), marker=folium.CircleMarker(radius=5))
    regions.add_to(page).add_child(
        _LayerPicker(
            shapes,
            layers,
            tiles=base_map and tiles_address(),
            credit=credit,
            borders=[border_data(display, layer, False) for layer in layers],
            insets=display.insets.tolist(),
        )
    )
    west, south, east, north = display.frame(layers[0].fitted).tolist()
    page.fit_bounds([[south, west], [north, east]], padding_bottom_right=(_PICKER_WIDTH, 0))
    return page


def _data_address(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
