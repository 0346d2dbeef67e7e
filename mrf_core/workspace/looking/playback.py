"""A variable at every time, on one scale, for a map that plays."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrf_core.model.dataset import Dataset
from mrf_core.outputs.maps.layers import Layer, value_layer
from mrf_core.outputs.maps.scales import scale_for
from mrf_core.outputs.text import rates
from mrf_core.outputs.text.vocabulary import label

if TYPE_CHECKING:
    from mrf_core.api import Result


class Playback(NamedTuple):
    """Each array is time by row of the shapes."""

    layer: Layer  # the first time; its title and legend serve for all
    times: tuple[str, ...]
    colour_index: NDArray[np.intp]
    values: NDArray[np.float64]  # NaN where there is none


def playable(result: Result) -> dict[str, NDArray[np.float64]]:
    """By title. Where y has a denominator, its smoothed and raw rates come first."""
    dataset = result.dataset
    names = [dataset.y_name, *dataset.x_names, *dataset.controls]
    modelled = {rates.response(result): rates.as_rate(result, dataset.y)}
    if result.settings.outcome.smoothed:
        smoothed = result.rates_by_time.to_numpy() * rates.base(result)
        modelled = {f"Smoothed {rates.response(result)}": smoothed} | modelled
    return modelled | {label(result, name): dataset.variable(name) for name in names}


def playback(dataset: Dataset, values: NDArray[np.float64], title: str) -> Playback:
    scale = scale_for(values)
    caption = "A colour means the same value at every time."
    layer = value_layer(dataset, values[:, 0], title, caption, scale=scale)
    ids = dataset.ids if dataset.shapes is None else dataset.shapes.index
    by_row = np.where(layer.fitted, values[dataset.ids.get_indexer(ids)].T, np.nan)
    colour_index = np.where(layer.fitted, scale.classify(by_row), layer.colour_index)
    return Playback(layer, dataset.time_labels, colour_index, by_row)
