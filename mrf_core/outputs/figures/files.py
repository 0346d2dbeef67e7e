"""A result's maps as figures and as files. matplotlib is imported when one is asked for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mrf_core.errors import InputError
from mrf_core.outputs.figures.options import KINDS, FigureOptions
from mrf_core.outputs.maps.result_layers import default_layers, layer_titles, result_layer
from mrf_core.outputs.text.vocabulary import shapes_of
from mrf_core.storage.files import zipped

if TYPE_CHECKING:
    from mrf_core.outputs.figures.page import MapFigure
    from mrf_core.posterior.view import View

_DEFAULTS = FigureOptions()


def map_keys(result: View, maps: str | Sequence[str] | None) -> list[str]:
    """A covariate's name stands for the map of its slope."""
    shapes_of(result)
    keys = default_layers(result) if maps is None else [maps] if isinstance(maps, str) else maps
    if not len(keys):
        raise InputError(f"Choose at least one map of: {', '.join(layer_titles(result))}.")
    slopes = {name: f"slope-{place}" for place, name in enumerate(result.dataset.x_names, 1)}
    return [key if key in layer_titles(result) else slopes.get(key, key) for key in keys]


def result_figure(
    result: View, maps: str | Sequence[str] | None = None, options: FigureOptions = _DEFAULTS
) -> MapFigure:
    from mrf_core.outputs.figures.page import map_figure

    keys = map_keys(result, maps)
    layers = [result_layer(result, key, options.by, options.shading) for key in keys]
    return map_figure(result.dataset, layers, options)


def figure_file(
    result: View,
    kind: str,
    maps: str | Sequence[str] | None = None,
    options: FigureOptions = _DEFAULTS,
) -> bytes:
    return result_figure(result, maps, options).as_bytes(kind)


def all_maps(result: View, options: FigureOptions = _DEFAULTS) -> bytes:
    """A zip of each map alone, in each format."""
    files: dict[str, bytes] = {}
    for key in layer_titles(result):
        figure = result_figure(result, key, options)
        files |= {f"{key}.{kind}": figure.as_bytes(kind) for kind in KINDS}
    return zipped(files)
