"""Each cluster's path over time, from `time_effects`, as tables, names and figures show it."""

from typing import NamedTuple

import numpy as np

from mrf_core.model.arrays import Floats
from mrf_core.outputs.text import rates
from mrf_core.outputs.text.numbers import number
from mrf_core.outputs.text.vocabulary import cluster_noun
from mrf_core.posterior.view import View

MOST_LINES = 12  # that one chart can keep apart


class Paths(NamedTuple):
    title: str
    unit: str
    caption: str
    values: Floats  # (clusters, times), in `unit`
    first: str  # the first and last times at which every path is known
    last: str
    changes: Floats  # by cluster, between those
    sign: str  # "%" where changes are relative

    def change_text(self, row: int, digits: int = 3) -> str:
        change = self.changes[row]
        return number(change, digits) + self.sign * bool(np.isfinite(change))


def paths_of(result: View) -> Paths:
    settings, dataset, ratio = result.settings, result.dataset, result.settings.outcome.ratio
    effects, what = result.time_effects.to_numpy().T, rates.response(result)
    caption = f"Each line is a {cluster_noun(result)}'s fitted path"
    if dataset.x_names or dataset.controls:
        caption += ", with the covariates held fixed"
    if settings.region_effects:
        own = "trend" if settings.region_effects == "trend" else "mean"
        against = f"{ratio.noun.capitalize()} to" if ratio else "Difference from"
        unit = f"{against} a region's own {own}"
        values, caption = rates.as_slope(result, effects), f"{caption}, about its regions' {own}s"
    else:
        unit = what
        values = rates.as_level(result, result.levels[["estimate"]].to_numpy() + effects)
    known = np.flatnonzero(np.isfinite(effects).all(axis=0))
    first, last = known[[0, -1]] if len(known) else (0, -1)
    changes = rates.as_slope(result, effects[:, last] - effects[:, first])
    return Paths(
        f"Paths of {what}",
        unit,
        f"{caption}.",
        values,
        dataset.time_labels[first],
        dataset.time_labels[last],
        100 * (changes - 1) if ratio else changes,
        "%" if ratio else "",
    )
