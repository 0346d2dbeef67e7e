"""The maps of a fit."""

from __future__ import annotations

import weakref
from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrf_core.outputs.maps.colours import colour_groups
from mrf_core.outputs.maps.layers import (
    Layer,
    Mark,
    cluster_layer,
    partners,
    value_layer,
    variable_layer,
)
from mrf_core.outputs.maps.scales import share_scale
from mrf_core.outputs.text.numbers import percent
from mrf_core.outputs.text.vocabulary import (
    clusters_of,
    coefficient_titles,
    intervals_overlap,
    lambdas_of,
    position_of,
)

if TYPE_CHECKING:
    from mrf_core.posterior.run import Run
    from mrf_core.posterior.view import View

_SOURCES = {
    "cluster": "Every region shows its cluster's value.",
    "region": "Each region's own posterior mean, which blends the clusters it may belong to.",
}


class _Painting(NamedTuple):
    clusters: NDArray[np.int64]
    colours: dict[int, str]

    def by_region(self) -> NDArray[np.str_]:
        return np.array(list(self.colours.values()))[self.clusters - 1]


_paintings: weakref.WeakKeyDictionary[Run, dict[float, _Painting]] = weakref.WeakKeyDictionary()


def layer_titles(result: View) -> dict[str, str]:
    """The title of each map by its key. Keys hold none of the user's text."""
    intercept, *slopes = coefficient_titles(result).values()
    return {
        "clusters": "Clusters",
        "intercept": intercept,
        **{f"slope-{place}": title for place, title in enumerate(slopes, 1)},
        "sigma2": "Error variance (σ²)",
        "certainty": "Certainty",
        "mean": f"Mean {result.dataset.y_name}",
    }


def varies_by_region(key: str) -> bool:
    """Whether `by` changes this map."""
    return key not in ("clusters", "certainty", "mean")


def result_layer(result: View, key: str, by: str = "cluster") -> Layer:
    dataset, title = result.dataset, layer_titles(result)[key]
    if key == "clusters":
        caption = "Regions of one colour share one regression over time. They need not touch."
        return cluster_layer(dataset, clusters_of(result), cluster_colours(result), title, caption)
    if key == "certainty":
        caption = (
            "How sure the model is of each region's cluster. Light regions could go either way."
        )
        certainty = result.regions["certainty"].to_numpy()
        return _share_layer(result, certainty, (0.5, 0.7, 0.9, 0.99), title, caption)
    if key == "mean":
        return variable_layer(dataset, dataset.y_name)
    column, meaning = _parameter(result, key)
    clusters = result.clusters
    if by == "cluster":
        values = clusters[column].loc[clusters_of(result)]
    else:
        values = result.region_sigma2 if key == "sigma2" else result.regions[column]
    caption = f"{meaning} {_SOURCES[by]}"
    if intervals_overlap(clusters, column):
        caption += " The clusters' intervals all overlap, so the colours may overstate the gaps."
    return value_layer(dataset, values, title, caption)


def shared_layer(result: View, region: Hashable) -> Layer:
    dataset = result.dataset
    name = dataset.names[position_of(result, region)]
    caption = f"How often each region falls in the same cluster as {name}, which is starred."
    shares = result.shared_with(region).to_numpy()
    layer = _share_layer(
        result, shares, (0.05, 0.25, 0.5, 0.75, 0.95), f"Shares a cluster with {name}", caption
    )
    if dataset.shapes is None:
        return layer
    return replace(layer, marks=(Mark(int(dataset.shapes.index.get_loc(region)), "★"),))


def cluster_colours(result: View) -> dict[int, str]:
    """Each cluster's colour, which follows its regions as λ moves from the chosen value."""
    return _painting(result, result.lam).colours


def _painting(result: View, lam: float) -> _Painting:
    known, chosen = _paintings.setdefault(result.run, {}), result.run.chosen_lam
    if lam not in known:
        clusters, given = clusters_of(result.at(lam)), {}
        if lam != chosen:
            # Match the previous λ, so that each step is smooth, and the chosen, so none drifts.
            grid = lambdas_of(result)
            previous = grid[grid.index(lam) + (1 if lam < chosen else -1)]
            painted = [_painting(result, other).by_region() for other in (previous, chosen)]
            given = partners(np.tile(clusters, 2), np.concatenate(painted))
        known[lam] = _Painting(clusters, colour_groups(clusters, result.dataset.edges, given))
    return known[lam]


def _parameter(result: View, key: str) -> tuple[str, str]:
    """Its column, and what it means."""
    y, xs = result.dataset.y_name, result.dataset.x_names
    if key == "sigma2":
        return key, f"The scale of the errors about the fit, in squared units of {y}."
    if key == "intercept":
        meaning = f"The expected {y} when every covariate is 0." if xs else f"The level of {y}."
        return result.coefficient_names[0], meaning
    place = int(key.removeprefix("slope-"))
    meaning = f"The difference in {y} that goes with one more unit of {xs[place - 1]}."
    return result.coefficient_names[place], meaning


def _share_layer(
    result: View, shares: np.ndarray, breaks: tuple[float, ...], title: str, caption: str
) -> Layer:
    texts = [percent(share) for share in shares.tolist()]
    return value_layer(
        result.dataset, shares, title, caption, scale=share_scale(breaks), texts=texts
    )
