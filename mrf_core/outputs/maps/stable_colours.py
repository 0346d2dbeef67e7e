"""Each cluster's colour, which follows its regions as λ or the number of clusters moves.

Bands are coloured in the order of their values instead.
"""

import weakref

import numpy as np

from mrf_core.outputs.maps.colours import NO_DATA, PALE, band_colours, colour_groups
from mrf_core.outputs.maps.layers import partners
from mrf_core.outputs.text.names import band_scale
from mrf_core.outputs.text.vocabulary import are_bands, clusters_of, count_of, lambdas_of
from mrf_core.posterior.view import View

_known: weakref.WeakKeyDictionary[View, dict[int, str]] = weakref.WeakKeyDictionary()


def cluster_colours(result: View) -> dict[int, str]:
    """By number. They do not depend on which other views were looked at first."""
    if result not in _known:
        _known[result] = _in_order(result) if are_bands(result) else _following(result)
    return _known[result]


def _in_order(result: View) -> dict[int, str]:
    values = band_scale(result)[0]
    rows = np.argsort(values, kind="stable")[: np.isfinite(values).sum()].tolist()
    ramp = band_colours(len(rows), 1 if result.differences else PALE)
    colours = dict(zip(rows, ramp, strict=True))
    return {row + 1: colours.get(row, NO_DATA) for row in range(len(values))}


def _following(result: View) -> dict[int, str]:
    clusters, given = clusters_of(result), {}
    if models := [view for view in _models(result) if not are_bands(view)]:
        painted = [
            np.array(list(cluster_colours(view).values()))[clusters_of(view) - 1] for view in models
        ]
        given = partners(np.tile(clusters, len(models)), np.concatenate(painted))
    return colour_groups(clusters, result.dataset.edges, given)


def _models(result: View) -> list[View]:
    """The view one step nearer the automatic choice, for smoothness, and one against drift."""
    chosen, count, automatic = result.run.chosen_lam, count_of(result), result.with_clusters("auto")
    if result.fixed_lam != result.run.reported and result.lam == chosen:
        return [_with(automatic.at(None), "auto" if result.key == automatic.key else result.key[1])]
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
