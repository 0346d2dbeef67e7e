"""Two clusterings of the same regions, side by side."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from mrf_core.caching import cached
from mrf_core.errors import InputError
from mrf_core.inputs.wording import counted
from mrf_core.model.dataset import Dataset
from mrf_core.outputs.exports.script import source_files
from mrf_core.outputs.maps.colours import colour_groups, matching_colours
from mrf_core.outputs.maps.layers import (
    Layer,
    category_layer,
    cluster_layer,
    numbered_by_size,
    partners,
)
from mrf_core.outputs.maps.stable_colours import cluster_colours
from mrf_core.outputs.text.names import cluster_titles
from mrf_core.outputs.text.numbers import listed, percent
from mrf_core.outputs.text.vocabulary import clusters_of
from mrf_core.posterior.partitions import adjusted_rand_index, rand_index
from mrf_core.posterior.view import View

_MOVE_COLOURS = {"Stayed": "#dbe9f4", "Moved": "#6a51a3"}
_AGREEMENT = ((0.9, "almost entirely"), (0.65, "largely"), (0.3, "in part"), (-np.inf, "little"))


@dataclass(frozen=True, eq=False)
class Clustering:
    title: str
    dataset: Dataset
    clusters: NDArray[np.integer]  # for each of dataset.ids; 1 is the largest
    colours: dict[int, str]
    names: dict[int, str] | None = None

    @classmethod
    def of_result(cls, title: str, result: View) -> Clustering:
        return cls(
            title,
            result.dataset,
            clusters_of(result),
            cluster_colours(result),
            cluster_titles(result),
        )

    @classmethod
    def of_labels(cls, title: str, dataset: Dataset, labels: ArrayLike) -> Clustering:
        clusters = numbered_by_size(labels)
        return cls(title, dataset, clusters, colour_groups(clusters, dataset.edges))


class Comparison:
    """Over the regions that both have. Clusters are paired so that the fewest regions move."""

    def __init__(self, first: Clustering, second: Clustering) -> None:
        self.first, self.second = first, second
        # As text, since one run's ids may be integers and the other's not.
        self._matches = second.dataset.ids.astype(str).get_indexer(first.dataset.ids.astype(str))
        self._rows = np.flatnonzero(self._matches >= 0)
        if len(self._rows) < 2:
            raise InputError(
                "These two runs have no regions in common, so they cannot be compared. "
                "Choose two runs on the same map, with the same column of ids."
            )
        self._before = first.clusters[self._rows]
        self._after = second.clusters[self._matches[self._rows]]
        self._partners = partners(self._after, self._before)
        self._has_moved = pd.Series(self._after).map(self._partners).to_numpy() != self._before
        self.rand = float(rand_index(self._before, self._after))
        self.adjusted_rand = float(adjusted_rand_index(self._before, self._after))

    @cached
    def moved(self) -> pd.DataFrame:
        """The regions that changed cluster, with their cluster in each clustering."""
        dataset, rows = self.first.dataset, self._rows[self._has_moved]
        return pd.DataFrame(
            {
                "id": dataset.ids[rows],
                "name": [dataset.names[row] for row in rows],
                "cluster_a": self._before[self._has_moved],
                "cluster_b": self._after[self._has_moved],
            }
        )

    @cached
    def overlap(self) -> pd.DataFrame:
        """How many regions each pair of clusters shares: the first's down, the second's across."""
        table = pd.crosstab(self._before, self._after)
        return table.rename_axis(index=None, columns=None).add_prefix("B ").add_prefix("A ", axis=0)

    @cached
    def layers(self) -> tuple[Layer, Layer, Layer]:
        """Both clusterings and the moves, all on the first's shapes."""
        first, second, dataset = self.first, self.second, self.first.dataset
        given = matching_colours(self._partners, first.colours)
        colours = colour_groups(second.clusters, second.dataset.edges, given)
        after = np.where(self._matches >= 0, second.clusters[self._matches], 0)
        moves = np.full(len(after), "", dtype=object)
        moves[self._rows] = np.where(self._has_moved, "Moved", "Stayed")
        moved = "Purple regions differ in colour between A and B."
        return (
            cluster_layer(dataset, first.clusters, first.colours, first.title, names=first.names),
            cluster_layer(
                dataset,
                after,
                colours,
                second.title,
                "Colours are matched to A; numbers follow size.",
                second.names,
            ),
            category_layer(dataset, list(moves), _MOVE_COLOURS, "Regions that moved", moved),
        )

    @cached
    def sentences(self) -> tuple[str, ...]:
        counts = len(self.first.colours), len(self.second.colours)
        if self.moved.empty:
            sentences = [f"The two agree exactly, on {counted(len(set(self._before)), 'cluster')}."]
        else:
            degree = _degree(self.adjusted_rand)
            names = listed(self.moved["name"].tolist())
            sentences = [
                f"The two agree {degree}: they treat {percent(self.rand)} of all pairs of regions "
                f"alike. A has {counted(counts[0], 'cluster')} and B has {counts[1]:,}.",
                f"{len(self.moved):,} of {len(self._rows):,} regions moved: {names}.",
            ]
        if len(self._rows) < max(len(self.first.clusters), len(self.second.clusters)):
            sentences.append(f"Only the {len(self._rows):,} regions that both have are compared.")
        return (*_data_changes(self.first.dataset, self.second.dataset), *sentences)


def _data_changes(first: Dataset, second: Dataset) -> Iterator[str]:
    """Over the regions and times that both have. A file's name does not show these."""

    def cells(dataset: Dataset, name: str) -> pd.DataFrame:
        return pd.DataFrame(dataset.variable(name), dataset.ids.astype(str), dataset.time_labels)

    changes = []
    for name in (first.y_name, *first.x_names, *first.controls):
        if name in (second.y_name, *second.x_names, *second.controls):
            one, other = cells(first, name).align(cells(second, name), join="inner")
            gaps = (one - other).abs().to_numpy()  # NaN where either is missing
            if count := int((gaps > 1e-9 * one.abs().to_numpy()).sum()):
                changes.append(f"{counted(count, 'value')} of {name}")
    if changes:
        files = source_files(first)
        is_same = bool(files) and files == source_files(second)
        same = ", though their files have the same names" * is_same
        yield f"The data of A and B differ{same}: in {listed(changes)}."


def stability_verdict(result: View, mean_rand: float) -> str:
    """Judged against chance, since with many clusters even unrelated maps score near 1."""
    if mean_rand == 1:
        return "Every other seed gives exactly this map."
    sizes, regions = result.clusters["size"].to_numpy(), len(result.regions)
    together = (sizes * (sizes - 1)).sum() / (regions * (regions - 1))
    # With one cluster, shuffling changes nothing, so a coin toss stands in for chance.
    chance = together**2 + (1 - together) ** 2 if 0 < together < 1 else 0.5
    degree = _degree((mean_rand - chance) / (1 - chance))
    text = (
        f"Other seeds agree {degree} with this map: on average they treat {percent(mean_rand)} "
        f"of all pairs of regions alike, where chance alone would give {percent(chance)}."
    )
    if degree == _AGREEMENT[0][1]:
        return text
    return f"{text} Try more sweeps; if that does not help, report the certainty map as well."


def _degree(adjusted_rand: float) -> str:
    return next(words for least, words in _AGREEMENT if adjusted_rand >= least)
