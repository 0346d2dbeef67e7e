"""What a map shows: the one source of colours for the dashboard, the images and the report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike, NDArray

from mrf_core.inputs.neighbours.edges import components
from mrf_core.inputs.wording import counted
from mrf_core.model.dataset import Dataset
from mrf_core.outputs.maps.colours import NO_DATA, colour_groups, matching_colours
from mrf_core.outputs.maps.geometry import display_map
from mrf_core.outputs.maps.scales import Scale, scale_for
from mrf_core.outputs.text.numbers import number
from mrf_core.posterior.partitions import align_labels, by_size

NO_DATA_TEXT = "No data"
_FEW_CLUSTERS, _MOST_MARKS = 8, 60
_MARK_SPACING = 0.05  # of the map's longer side


@dataclass(frozen=True)
class LegendEntry:
    label: str
    colour: str


@dataclass(frozen=True)
class Mark:
    """A short text to write on the region in this row of the shapes."""

    position: int
    text: str


@dataclass(frozen=True, eq=False)
class Layer:
    """All text is plain: whoever shows it escapes it."""

    title: str
    caption: str  # how to read it
    palette: tuple[str, ...]
    colour_index: NDArray[np.intp]  # into the palette, for each row of the shapes
    values: tuple[str, ...]  # for each row of the shapes
    legend: tuple[LegendEntry, ...]
    marks: tuple[Mark, ...] = ()

    @property
    def colours(self) -> list[str]:
        return [self.palette[index] for index in self.colour_index]


def value_layer(
    dataset: Dataset,
    values: ArrayLike,
    title: str,
    caption: str = "",
    *,
    scale: Scale | None = None,
    texts: Sequence[str] | None = None,
) -> Layer:
    """A number for each of `dataset.ids`."""
    numbers = np.asarray(values, dtype=float)
    scale = scale or scale_for(numbers)
    if scale.diverging:
        caption = f"{caption} Red is above zero and blue is below.".strip()
    texts = texts or [number(value, 4) for value in numbers.tolist()]
    legend = list(map(LegendEntry, scale.labels, scale.colours))
    return _layer(dataset, title, caption, legend, scale.classify(numbers), texts)


def category_layer(
    dataset: Dataset,
    texts: Sequence[str],
    colours: Mapping[str, str],
    title: str,
    caption: str = "",
) -> Layer:
    """A text for each of `dataset.ids`. A text with no colour counts as no data."""
    classes = pd.Index(list(colours)).get_indexer(list(texts))
    classes[classes < 0] = len(colours)
    legend = list(map(LegendEntry, colours, colours.values()))
    return _layer(dataset, title, caption, legend, classes, texts)


def label_layer(
    dataset: Dataset,
    labels: ArrayLike,
    title: str,
    caption: str = "",
    reference: ArrayLike | None = None,
) -> Layer:
    """Any labelling of `dataset.ids`, numbered by size and coloured to match `reference`."""
    clusters = numbered_by_size(labels)
    given = {}
    if reference is not None:
        others = numbered_by_size(reference)
        given = matching_colours(partners(clusters, others), colour_groups(others, dataset.edges))
    colours = colour_groups(clusters, dataset.edges, given)
    return cluster_layer(dataset, clusters, colours, title, caption)


def cluster_layer(
    dataset: Dataset,
    clusters: NDArray[np.integer],
    colours: Mapping[int, str],
    title: str,
    caption: str = "",
) -> Layer:
    """Clusters that already have their numbers and colours. Cluster 0 is no data."""
    numbers, sizes = np.unique(clusters[clusters > 0], return_counts=True)
    label = "Cluster {} ({})" if len(numbers) <= _FEW_CLUSTERS else "{}: {}"
    legend = [
        LegendEntry(label.format(cluster, counted(size, "region")), colours[cluster])
        for cluster, size in zip(numbers.tolist(), sizes.tolist(), strict=True)
    ]
    classes = np.where(clusters > 0, np.searchsorted(numbers, clusters), len(legend))
    texts = [f"Cluster {cluster}" for cluster in clusters.tolist()]
    layer = _layer(dataset, title, caption, legend, classes, texts)
    return replace(layer, marks=_cluster_marks(dataset, clusters))


def variable_layer(dataset: Dataset, name: str, time: int | None = None) -> Layer:
    """y or a covariate at one position in `dataset.times`, or its mean over time."""
    values = dataset.variable(name)
    if time is None:
        caption = "Each region's average over the times at which it has data."
        return value_layer(dataset, np.nanmean(values, axis=1), f"Mean {name}", caption)
    title = f"{name}, {dataset.time_labels[time]}"
    caption = "A colour means the same value at every time."
    return value_layer(dataset, values[:, time], title, caption, scale=scale_for(values))


def missing_layer(dataset: Dataset) -> Layer:
    missing = np.isnan(dataset.y).sum(axis=1)
    texts = [f"{count} of {len(dataset.times)} times missing" for count in missing.tolist()]
    caption = "How many times each region lacks. The fit uses the times that it has."
    return value_layer(dataset, missing, "Missing times", caption, texts=texts)


def numbered_by_size(labels: ArrayLike) -> NDArray[np.int64]:
    """The same partition with clusters 1, 2, ... from the largest; ties by first region."""
    return by_size(np.asarray(labels)) + 1


def partners(clusters: NDArray[np.integer], reference: NDArray[Any]) -> dict[int, Any]:
    """Pair clusters with the reference's, one to one, so that they share the most regions."""
    names, codes = np.unique(reference, return_inverse=True)
    numbers, first = np.unique(clusters, return_index=True)
    matches = np.asarray(align_labels(codes, clusters))[first]
    return {
        int(cluster): names[match].item()
        for cluster, match in zip(numbers, matches, strict=True)
        if match < len(names)
    }


def _layer(
    dataset: Dataset,
    title: str,
    caption: str,
    legend: list[LegendEntry],
    classes: NDArray[np.intp],
    texts: Sequence[str],
) -> Layer:
    """Spread the regions' classes over the shapes. The class after the last is no data."""
    blank = len(legend)
    palette = (*(entry.colour for entry in legend), NO_DATA)
    ids = dataset.ids
    rows = np.arange(len(ids)) if dataset.shapes is None else ids.get_indexer(dataset.shapes.index)
    index = np.where(rows >= 0, classes[rows], blank)
    values = tuple(
        NO_DATA_TEXT if colour == blank else texts[row]
        for row, colour in zip(rows.tolist(), index.tolist(), strict=True)
    )
    if (index == blank).any():
        legend = [*legend, LegendEntry(NO_DATA_TEXT, NO_DATA)]
    return Layer(title, caption, palette, index, values, tuple(legend))


def _cluster_marks(dataset: Dataset, clusters: NDArray[np.integer]) -> tuple[Mark, ...]:
    """Each cluster's number, so that colour is not the only cue.

    It goes in the middle of the cluster's largest patch that is clear of earlier numbers.
    """
    if dataset.shapes is None or clusters.max() < 2:
        return ()
    positions = dataset.shapes.index.get_indexer(dataset.ids)
    display = display_map(dataset.shapes).equal_area
    anchors, areas = display.anchors[positions], shapely.area(display.geometries[positions])
    drawn = (positions >= 0) & np.isfinite(anchors[:, 0])
    inside = dataset.edges[clusters[dataset.edges[:, 0]] == clusters[dataset.edges[:, 1]]]
    patches = components(len(clusters), inside)
    room = _MARK_SPACING * np.ptp(anchors[drawn], axis=0).max() if drawn.any() else 0
    marks, clear = [], drawn.copy()
    for cluster in np.unique(clusters[drawn & (clusters > 0)])[:_MOST_MARKS]:
        members = drawn & (clusters == cluster)
        members = members & clear if (members & clear).any() else members
        patch = np.flatnonzero(members & (patches == np.bincount(patches[members]).argmax()))
        off_centre = np.linalg.norm(anchors[patch] - anchors[patch].mean(axis=0), axis=1)
        off_centre[areas[patch] < areas[patch].mean() / 2] = np.inf  # too small to hold a number
        middle = patch[off_centre.argmin()]
        clear &= np.linalg.norm(anchors - anchors[middle], axis=1) > room
        marks.append(Mark(int(positions[middle]), str(cluster)))
    return tuple(marks)
