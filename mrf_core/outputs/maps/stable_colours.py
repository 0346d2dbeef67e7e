"""Each cluster's colour, which follows its regions as λ or the number of clusters moves."""

from __future__ import annotations

import weakref
from typing import TYPE_CHECKING

import numpy as np

from mrf_core.outputs.maps.colours import colour_groups
from mrf_core.outputs.maps.layers import partners
from mrf_core.outputs.text.vocabulary import clusters_of, count_of, lambdas_of

if TYPE_CHECKING:
    from mrf_core.posterior.view import View

_known: weakref.WeakKeyDictionary[View, dict[int, str]] = weakref.WeakKeyDictionary()


def cluster_colours(result: View) -> dict[int, str]:
    """By number. They do not depend on which other views were looked at first."""
    if result not in _known:
        clusters, given = clusters_of(result), {}
        if models := _models(result):
            painted = [
                np.array(list(cluster_colours(view).values()))[clusters_of(view) - 1]
                for view in models
            ]
            given = partners(np.tile(clusters, len(models)), np.concatenate(painted))
        _known[result] = colour_groups(clusters, result.dataset.edges, given)
    return _known[result]


def _models(result: View) -> list[View]:
    """The view one step nearer the automatic choice, for smoothness, and one against drift."""
    chosen, count, automatic = result.run.chosen_lam, count_of(result), result.with_clusters("auto")
    if result.lam != chosen:
        grid = lambdas_of(result)
        previous = grid[grid.index(result.lam) + (1 if result.lam < chosen else -1)]
        asked = "auto" if result.key == automatic.key else result.key[1]
        return [_with(automatic.at(lam), asked) for lam in (previous, chosen)]
    if result.key == automatic.key:
        return []
    if abs(gap := count - count_of(automatic)) <= 1 or result.key[1] == "all":
        return [automatic]
    return [_with(automatic, count - int(np.sign(gap))), automatic]


def _with(automatic: View, clusters: int | str) -> View:
    most = automatic.most_clusters
    return automatic.with_clusters(clusters if isinstance(clusters, str) else min(clusters, most))
