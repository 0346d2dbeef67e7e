"""What a map shows: the one source of colours for the dashboard, the images and the report."""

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
from mrf_core.outputs.maps.colours import (
    LEFT_OUT,
    NO_DATA,
    NOT_CLEAR,
    PALETTES,
    colour_groups,
    matching_colours,
)
from mrf_core.outputs.maps.geometry import display_map
from mrf_core.outputs.maps.scales import DEFAULT_SHADING, Scale, Shading, scale_for, share_scale
from mrf_core.outputs.text.numbers import number, percent
from mrf_core.posterior.partitions import align_labels, by_size

NO_DATA_TEXT, LEFT_OUT_TEXT = "No data", "Not in the analysis"
NOT_CLEAR_TEXT, NOT_KNOWN_TEXT = "Interval includes 0", "Not known"
_FEW_CLUSTERS, _MOST_MARKS = 8, 60
_MARK_SPACING = 0.05  # of the map's longer side


@dataclass(frozen=True)
class LegendEntry:
    label: str
    colour: str
    cluster: int | None = None
    below_zero: bool = False  # on a scale that has both signs


@dataclass(frozen=True)
class Mark:
    """A short text to write on the region in this row of the shapes."""

    position: int
    text: str


@dataclass(frozen=True)
class Border:
    """A line between the regions in two rows of the shapes."""

    rows: tuple[int, int]
    width: float  # up to 1
    opacity: float
    text: str


@dataclass(frozen=True, eq=False)
class Layer:
    """All text is plain: whoever shows it escapes it."""

    title: str
    caption: str  # how to read it
    colour_index: NDArray[np.intp]  # into the legend, for each row of the shapes
    values: tuple[str, ...]  # for each row of the shapes
    legend: tuple[LegendEntry, ...]
    fitted: NDArray[np.bool_]  # for each row of the shapes: whether it is in the data set
    marks: tuple[Mark, ...] = ()
    caveat: str = ""  # what must be said even where there is no room for the caption
    ordered: bool = False  # whether its clusters' colours run from light to dark
    borders: tuple[Border, ...] = ()

    @property
    def palette(self) -> tuple[str, ...]:
        return tuple(entry.colour for entry in self.legend)

    @property
    def colours(self) -> list[str]:
        return [self.legend[index].colour for index in self.colour_index]


def value_layer(
    dataset: Dataset,
    values: ArrayLike,
    title: str,
    caption: str = "",
    *,
    scale: Scale | None = None,
    texts: Sequence[str] | None = None,
    shading: Shading = DEFAULT_SHADING,
    not_clear: NDArray[np.bool_] | None = None,
    gap_text: str = NO_DATA_TEXT,
) -> Layer:
    """A number for each of `dataset.ids`. Those that are `not_clear` get a class of their own."""
    numbers = np.asarray(values, dtype=float)
    not_clear = np.zeros(len(numbers), bool) if not_clear is None else not_clear
    scale = scale or scale_for(numbers[~not_clear], shading)
    if scale.below_zero:
        caption = f"{caption} {PALETTES[shading.palette].reading}".strip()
    if not texts:
        distinct, rows = np.unique(numbers, return_inverse=True)
        texts = np.array([number(value, 4) for value in distinct.tolist()], object)[rows].tolist()
    legend = [
        LegendEntry(label, colour, below_zero=place < scale.below_zero)
        for place, (label, colour) in enumerate(zip(scale.labels, scale.colours, strict=True))
    ]
    classes = scale.classify(numbers)
    if not_clear.any():
        classes = np.where(not_clear, len(legend), classes + np.isnan(numbers))
        legend.append(LegendEntry(NOT_CLEAR_TEXT, NOT_CLEAR))
    return _layer(dataset, title, caption, legend, classes, texts, scale.has_gaps, gap_text)


def share_layer(
    dataset: Dataset,
    shares: NDArray[np.float64],
    breaks: tuple[float, ...],
    title: str,
    caption: str,
    shading: Shading = DEFAULT_SHADING,
    gap_text: str = NO_DATA_TEXT,
) -> Layer:
    texts, scale = list(map(percent, shares.tolist())), share_scale(breaks, shading.palette)
    return value_layer(dataset, shares, title, caption, scale=scale, texts=texts, gap_text=gap_text)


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
    names: Mapping[int, str] | None = None,
) -> Layer:
    """Clusters that have their numbers and colours, in the order of `names`. 0 is no data."""
    sizes = np.bincount(clusters)
    names = names or {cluster: f"Cluster {cluster}" for cluster in range(1, len(sizes))}
    shown = [cluster for cluster in names if sizes[cluster : cluster + 1].any()]
    few = len(shown) <= _FEW_CLUSTERS
    legend = [
        LegendEntry(
            f"{names[cluster]} ({counted(sizes[cluster], 'region') if few else sizes[cluster]})",
            colours[cluster],
            cluster,
        )
        for cluster in shown
    ]
    places = np.full(len(sizes), len(legend))
    places[shown] = np.arange(len(shown))
    texts = [names.get(cluster, "") for cluster in clusters.tolist()]
    layer = _layer(dataset, title, caption, legend, places[clusters], texts)
    return replace(layer, marks=_cluster_marks(dataset, clusters))


def variable_layer(
    dataset: Dataset,
    name: str,
    time: int | None = None,
    title: str | None = None,
    shading: Shading = DEFAULT_SHADING,
) -> Layer:
    """A variable at one position in `dataset.times`, or its mean. `title` replaces its name."""
    values, title = dataset.variable(name), title or name
    if time is None:
        caption = "Each region's average over the times at which it has data."
        means = np.nanmean(values, axis=1)
        return value_layer(dataset, means, f"Mean {title}", caption, shading=shading)
    title = f"{title}, {dataset.time_labels[time]}"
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
    has_gaps: bool = False,
    gap_text: str = NO_DATA_TEXT,
) -> Layer:
    """Spread the regions' classes over the shapes. The class after the last is no data."""
    blank, ids = len(legend), dataset.ids
    rows = np.arange(len(ids)) if dataset.shapes is None else ids.get_indexer(dataset.shapes.index)
    if has_gaps or (classes == blank).any():
        legend = [*legend, LegendEntry(gap_text, NO_DATA)]
    index = np.where(rows >= 0, classes[rows], len(legend))
    if (rows < 0).any():
        legend = [*legend, LegendEntry(LEFT_OUT_TEXT, LEFT_OUT)]
    values = tuple(
        texts[row] if place < blank else legend[place].label
        for row, place in zip(rows.tolist(), index.tolist(), strict=True)
    )
    return Layer(title, caption, index, values, tuple(legend), rows >= 0)


def _cluster_marks(dataset: Dataset, clusters: NDArray[np.integer]) -> tuple[Mark, ...]:
    """Each cluster's number, so that colour is not the only cue.

    It goes in the middle of the cluster's largest patch that is clear of earlier numbers.
    """
    if dataset.shapes is None or clusters.max() < 2:
        return ()
    positions = dataset.shapes.index.get_indexer(dataset.ids)
    display = display_map(dataset.shapes).flat(dataset.shapes.index.isin(dataset.ids))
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
