"""A sentence on one slope, on the levels or on the paths. Empty where there is nothing to say."""

import numpy as np

from mrf_core.model.arrays import Floats
from mrf_core.model.layout import INTERCEPT
from mrf_core.outputs.text.names import mention
from mrf_core.outputs.text.numbers import digits_to_tell_apart, interval, listed, number
from mrf_core.outputs.text.paths import paths_of
from mrf_core.outputs.text.rates import (
    as_level,
    as_points,
    percent_change,
    points_unit,
    response,
    rise,
    signed,
    smoothed,
    subject,
)
from mrf_core.outputs.text.vocabulary import (
    bounded,
    cluster_noun,
    clusters_of,
    count_of,
    differing,
    includes_zero,
    label,
    slope_columns,
)
from mrf_core.posterior.view import View

_FEW_CLUSTERS = 5


def slope_sentence(result: View, name: str) -> str:
    column, clusters = slope_columns(result)[name], result.clusters
    by_region = _is_by_region(result, column)
    estimates, low, high = bounded(result.regions if by_region else clusters, column)
    known = np.isfinite(estimates)
    if len(estimates) == 1:
        is_mean = result.in_doubt or result.pattern not in (None, "none")
        where = " on average over regions" * is_mean
        return _one_slope(result, name, np.concatenate([estimates, low, high]), where)
    if not known.any():
        return ""
    y = label(result, result.dataset.y_name)
    multiplies = result.settings.outcome.ratio is not None
    if column not in differing(result):
        sizes = result.regions[column].notna().groupby(clusters_of(result)).sum()
        mean = np.average(estimates[known], weights=sizes[known])
        if multiplies:
            text = f"Averaged over regions, {_change(result, name, np.array([mean]))}"
        else:
            text = f"The slope on {label(result, name)} averages {number(mean)} over regions"
        if includes_zero(clusters, column)[known].all():
            text += (
                f", and no {cluster_noun(result)}'s is clearly different from {_no_effect(result)}"
            )
        return f"{text}."
    if not multiplies:
        return (
            f"The slope of {y} on {label(result, name)} runs {_span(result, estimates, by_region)}."
        )
    step, words = rise(result, name)
    changes = percent_change(result, name, estimates)
    texts = [f"{signed(change)}%" for change in changes]
    if unit := points_unit(result):
        groups = np.arange(len(estimates)) if by_region else clusters_of(result) - 1
        points = as_points(result, estimates * step, groups)
        texts = [f"{text} ({signed(own)} {unit})" for text, own in zip(texts, points, strict=True)]
    span = _span(result, changes, by_region, texts)
    return f"A{words[1:]} goes with a change in {subject(result)} that runs {span}."


def control_sentence(result: View, name: str) -> str:
    values = result.common.loc[name, ["estimate", "low", "high"]].to_numpy(dtype=float)
    where = f" in every {cluster_noun(result)}" * (count_of(result) > 1)
    return _one_slope(result, name, values, where)


def sign_sentence(result: View, name: str) -> str:
    clusters = result.clusters
    _, low, high = bounded(clusters, slope_columns(result)[name])
    kinds = {"positive": low > 0, "negative": high < 0}
    kinds |= {"not clearly different from 0": (low <= 0) & (high >= 0), "not known": np.isnan(low)}
    signs = [
        f"{kind} in {_which(result, clusters.index[found].tolist())}"
        for kind, found in kinds.items()
        if found.any()
    ]
    return f"The slope on {label(result, name)} is {'; '.join(signs)}."


def level_sentence(result: View) -> str:
    if (key := result.coefficient_names[INTERCEPT]) not in differing(result):
        return ""
    lead = "At typical covariates," if result.dataset.x_names else "On average,"
    by_region = _is_by_region(result, key)
    levels = as_level(result, result.region_levels if by_region else result.levels["estimate"])
    if by_region and len(result.rates) and not result.dataset.regressors.size:
        levels = smoothed(result)[0]  # as the map has them
    return f"{lead} {response(result)} runs {_span(result, levels, by_region)}."


def path_sentence(result: View) -> str:
    if "path" not in differing(result) or count_of(result) == 1:
        return ""
    paths, rows = paths_of(result), range(count_of(result))
    if paths.first == paths.last or np.isnan(paths.changes).any():
        return ""
    digits = digits_to_tell_apart([paths.changes.min(), paths.changes.max()])
    span = _span(result, paths.changes, False, [paths.change_text(row, digits) for row in rows])
    dataset = result.dataset
    held = ", with the covariates held fixed," * bool(dataset.x_names or dataset.controls)
    beyond = " beyond the regions' own trends" * (result.settings.region_effects == "trend")
    return (
        f"Between {paths.first} and {paths.last}, the change in {subject(result)}{beyond}{held} "
        f"runs {span}."
    )


def _one_slope(result: View, name: str, values: Floats, where: str = "") -> str:
    """`values` are the estimate and its bounds."""
    if np.isnan(values).any():
        return ""
    y = label(result, result.dataset.y_name)
    if result.settings.outcome.ratio:
        text = f"A{_change(result, name, values)[1:]}"
    else:
        text = f"The slope of {y} on {label(result, name)} is {interval(*values)}"
    unclear = f", which is not clearly different from {_no_effect(result)}"
    return f"{text}{where}{unclear * bool(values[1] <= 0 <= values[2])}."


def _change(result: View, name: str, slopes: Floats) -> str:
    """Of an effect that multiplies. `slopes` are the estimate, and perhaps its bounds."""
    step, words = rise(result, name)
    change, *ends = (f"{signed(value)}%" for value in percent_change(result, name, slopes))
    bounds = f" ({' to '.join(ends)})" * bool(ends)
    text = f"{words} goes with a change of {change}{bounds} in {subject(result)}"
    if unit := points_unit(result):
        text += f", or {signed(as_points(result, slopes[:1] * step)[0])} {unit}"
    return text


def _no_effect(result: View) -> str:
    return "no change" if result.settings.outcome.ratio else "0"


def _is_by_region(result: View, key: str) -> bool:
    """With spread, only regimes stand for their regions, and only in what sets them apart."""
    pattern = result.verdicts["pattern"].get(key) or "none"
    return pattern != "none" and not (pattern == "regimes" and result.estimates.own)


def _span(result: View, values: Floats, by_region: bool, texts: list[str] | None = None) -> str:
    digits = digits_to_tell_apart([np.nanmin(values), np.nanmax(values)])
    least, most = (
        f"{texts[row] if texts else number(values[row], digits)} in "
        + (result.dataset.names[row] if by_region else mention(result, int(row) + 1))
        for row in (np.nanargmin(values), np.nanargmax(values))
    )
    return f"from {least} to {most}"


def _which(result: View, clusters: list[int]) -> str:
    noun = cluster_noun(result)
    if len(clusters) == count_of(result):
        return f"every {noun}"
    if len(clusters) > _FEW_CLUSTERS:
        return f"{len(clusters)} {noun}s"
    if len(clusters) == 1 or result.names:
        return listed([mention(result, cluster) for cluster in clusters])
    return f"{noun}s {listed(list(map(str, clusters)))}"
