"""A sentence on one slope, on the levels or on the paths. Empty where there is nothing to say."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mrf_core.model.arrays import Floats
from mrf_core.model.layout import INTERCEPT
from mrf_core.outputs.text.names import mention
from mrf_core.outputs.text.numbers import digits_to_tell_apart, interval, listed, number
from mrf_core.outputs.text.rates import (
    as_level,
    mean_response,
    more_or_fewer,
    percent_change,
    response,
    rise,
)
from mrf_core.outputs.text.vocabulary import (
    bounded,
    clusters_of,
    count_of,
    includes_zero,
    is_count,
    label,
    slope_columns,
)

if TYPE_CHECKING:
    from mrf_core.posterior.view import View

_FEW_CLUSTERS = 5


def slope_sentence(result: View, name: str) -> str:
    column, clusters = slope_columns(result)[name], result.clusters
    estimates, low, high = bounded(clusters, column)
    if len(clusters) == 1:
        return _one_slope(result, name, np.concatenate([estimates, low, high]))
    y = label(result, result.dataset.y_name)
    if column not in result.differences:
        mean = np.average(estimates, weights=clusters["size"])
        if is_count(result):
            change = more_or_fewer(float(percent_change(result, name, mean)))
            text = f"Averaged over regions, {rise(result, name)[1]} goes with {change} {y}"
        else:
            text = f"The slope on {label(result, name)} averages {number(mean)} over regions"
        if includes_zero(clusters, column).all():
            text += ", and no cluster's is clearly different from 0"
        return f"{text}."
    if not is_count(result):
        return f"The slope of {y} on {label(result, name)} runs {_span(result, estimates)}."
    least, most = (
        f"{more_or_fewer(float(percent_change(result, name, estimates[row])))} {y} "
        f"in {mention(result, int(row) + 1)}"
        for row in (estimates.argmin(), estimates.argmax())
    )
    return f"A{rise(result, name)[1][1:]} goes with between {least} and {most}."


def control_sentence(result: View, name: str) -> str:
    values = result.common.loc[name, ["estimate", "low", "high"]].to_numpy(dtype=float)
    return _one_slope(result, name, values, " in every cluster" * (count_of(result) > 1))


def sign_sentence(result: View, name: str) -> str:
    clusters = result.clusters
    _, low, high = bounded(clusters, slope_columns(result)[name])
    kinds = {"positive": low > 0, "negative": high < 0}
    kinds["not clearly different from 0"] = ~(kinds["positive"] | kinds["negative"])
    signs = [
        f"{kind} in {_which(result, clusters.index[found].tolist())}"
        for kind, found in kinds.items()
        if found.any()
    ]
    return f"The slope on {label(result, name)} is {'; '.join(signs)}."


def level_sentence(result: View) -> str:
    if result.coefficient_names[INTERCEPT] not in result.differences:
        return ""
    lead = "At typical covariates," if result.dataset.x_names else "On average,"
    levels = as_level(result, result.levels["estimate"])
    return f"{lead} {response(result)} runs {_span(result, levels)}."


def path_sentence(result: View) -> str:
    if "path" not in result.differences:
        return ""
    paths = mean_response(result, result.dataset.y, clusters_of(result) - 1, by_time=True)
    complete = np.flatnonzero(np.isfinite(paths).all(axis=0))
    if len(complete) < 2:
        return ""
    first, last = (result.dataset.time_labels[time] for time in complete[[0, -1]])
    changes = paths[:, complete[-1]] - paths[:, complete[0]]
    return (
        f"Between {first} and {last}, the change in mean {response(result)} "
        f"runs {_span(result, changes)}."
    )


def _one_slope(result: View, name: str, values: Floats, where: str = "") -> str:
    """`values` are the estimate and its bounds."""
    if np.isnan(values).any():
        return ""
    y = label(result, result.dataset.y_name)
    if is_count(result):
        change, low, high = map(more_or_fewer, percent_change(result, name, values))
        text = f"A{rise(result, name)[1][1:]} goes with {change} {y} ({low} to {high})"
    else:
        text = f"The slope of {y} on {label(result, name)} is {interval(*values)}"
    unclear = f", {_unclear(result)}" * bool(values[1] <= 0 <= values[2])
    return f"{text}{where}{unclear}."


def _unclear(result: View) -> str:
    return f"which is not clearly different from {'no change' if is_count(result) else 0}"


def _span(result: View, values: Floats) -> str:
    digits = digits_to_tell_apart([values.min(), values.max()])
    least, most = (
        f"{number(values[row], digits)} in {mention(result, int(row) + 1)}"
        for row in (values.argmin(), values.argmax())
    )
    return f"from {least} to {most}"


def _which(result: View, clusters: list[int]) -> str:
    if len(clusters) == count_of(result):
        return "every cluster"
    if len(clusters) > _FEW_CLUSTERS:
        return f"{len(clusters)} clusters"
    if len(clusters) == 1 or result.names:
        return listed([mention(result, cluster) for cluster in clusters])
    return f"clusters {listed(list(map(str, clusters)))}"
