"""A result's maps as figures and as files. matplotlib is imported when one is asked for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from mrf_core.errors import InputError
from mrf_core.outputs.figures.options import KINDS, FigureOptions
from mrf_core.outputs.maps.atlas_layers import ATLAS, EXCEEDS, EXCEEDS_TITLE, exceedance_layer
from mrf_core.outputs.maps.result_layers import default_layers, layer_titles, result_layer
from mrf_core.outputs.ranking import RANKING_TITLE, ranking_of
from mrf_core.outputs.text.paths import paths_of
from mrf_core.outputs.text.vocabulary import shapes_of
from mrf_core.storage.files import zipped

if TYPE_CHECKING:
    from mrf_core.outputs.figures.page import MapFigure
    from mrf_core.posterior.view import View

_DEFAULTS = FigureOptions()
_PATHS, _RANKS = "paths", "ranks"


def panel_titles(result: View) -> dict[str, str]:
    """What a figure can show, by key: any paths, the maps, and any ranking of rates."""
    paths = {_PATHS: paths_of(result).title} if result.settings.paths else {}
    ranks = {_RANKS: RANKING_TITLE} if result.settings.outcome.smoothed else {}
    maps = layer_titles(result) | {EXCEEDS: EXCEEDS_TITLE}
    return paths | (maps if result.dataset.shapes is not None else {}) | ranks


def default_panels(result: View) -> list[str]:
    """Those that answer the question, so not the levels that are only each region's own."""
    aside = () if result.settings.cluster_levels else ("intercept", "level")
    keys, titles = [_PATHS, *default_layers(result)], panel_titles(result)
    if "rate" in keys and result.settings.cluster_levels:
        keys = [*(key for key in keys if key != "rate"), *ATLAS, _RANKS]
    return [key for key in keys if key in titles and key not in aside] or [*titles][:1]


def map_keys(result: View, maps: str | Sequence[str]) -> list[str]:
    """A covariate's name stands for the map of its slope."""
    shapes_of(result)
    keys = [maps] if isinstance(maps, str) else maps
    if not len(keys):
        raise InputError(f"Choose at least one map of: {', '.join(layer_titles(result))}.")
    slopes = {name: f"slope-{place}" for place, name in enumerate(result.dataset.x_names, 1)}
    return [key if key in layer_titles(result) else slopes.get(key, key) for key in keys]


def result_figure(
    result: View, maps: str | Sequence[str] | None = None, options: FigureOptions = _DEFAULTS
) -> MapFigure:
    """The paths, if they are asked for, lead, and the ranking comes last."""
    from mrf_core.outputs.figures.lines import Lines
    from mrf_core.outputs.figures.page import map_figure

    keys = default_panels(result) if maps is None else [maps] if isinstance(maps, str) else [*maps]
    charts = [key for key in (_PATHS, _RANKS) if key in keys and key in panel_titles(result)]
    titles = [*options.titles, *[""] * len(keys)]
    order = np.argsort([(key == _RANKS) - (key == _PATHS) for key in keys], kind="stable")
    options = replace(options, titles=[titles[place] for place in order])
    keys = [key for key in keys if key not in charts]
    layers = [
        exceedance_layer(result, options.threshold, options.coefficient, options.shading)
        if key == EXCEEDS
        else result_layer(result, key, options.by, options.shading)
        for key in (map_keys(result, keys) if keys or not charts else [])
    ]
    lines = Lines(paths_of(result), result_layer(result, "clusters")) if _PATHS in charts else None
    ranking = ranking_of(result) if _RANKS in charts else None
    return map_figure(result.dataset, layers, options, lines, ranking)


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
    shapes_of(result)
    for key in panel_titles(result):
        figure = result_figure(result, key, options)
        files |= {f"{key}.{kind}": figure.as_bytes(kind) for kind in KINDS}
    return zipped(files)
