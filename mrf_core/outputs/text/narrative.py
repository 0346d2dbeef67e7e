"""A few plain sentences on what a fit found. They claim no more than its intervals support."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np

from mrf_core.inputs.wording import counted
from mrf_core.outputs.text.numbers import (
    digits_to_tell_apart,
    interval,
    listed,
    number,
    percent,
)
from mrf_core.outputs.text.vocabulary import SCORES, clusters_of, intervals_overlap, position_of

if TYPE_CHECKING:
    from mrf_core.posterior.view import View

_CERTAIN = 0.9
_MOST_SLOPES = 3
_FEW_CLUSTERS = 5


def findings(result: View) -> tuple[str, ...]:
    slopes = range(min(len(result.dataset.x_names), _MOST_SLOPES))
    sentences = [
        _caution(result),
        _partition(result),
        _levels(result),
        *(_slope(result, place) for place in slopes),
        _certainty(result),
        _smoothing(result),
    ]
    return tuple(filter(None, sentences))


def region_summary(result: View, region: Hashable) -> str:
    row = position_of(result, region)
    cluster = int(clusters_of(result)[row])
    others = int(result.clusters["size"].loc[cluster]) - 1
    company = f"with {counted(others, 'other region')}" if others else "on its own"
    certainty = percent(result.regions["certainty"].iloc[row])
    text = f"{result.dataset.names[row]} is in cluster {cluster} {company} (certainty {certainty})."
    rivals = result.membership.iloc[row].drop(cluster)
    if len(rivals) and rivals.max() >= 1 - _CERTAIN:
        likelier = rivals.max() > result.membership.iloc[row][cluster]
        doubt = "is more often drawn into" if likelier else "could also belong to"
        text += f" It {doubt} cluster {rivals.idxmax()} ({percent(rivals.max())})."
    return text


def _caution(result: View) -> str:
    if result.diagnostics.converged:
        return ""
    return "The run has not passed the convergence check, so treat all of this as provisional."


def _partition(result: View) -> str:
    sizes, regions = result.clusters["size"].tolist(), len(result.regions)
    if len(sizes) == 1:
        text = f"All {regions:,} regions fall in one cluster."
    elif len(sizes) <= _FEW_CLUSTERS:
        each = listed([f"{size:,}" for size in sizes])
        text = f"The {regions:,} regions fall into {len(sizes)} clusters, of {each} regions."
    else:
        text = (
            f"The {regions:,} regions fall into {len(sizes):,} clusters; "
            f"the largest has {sizes[0]:,} and the smallest {sizes[-1]:,}."
        )
    cumulative = result.cluster_count.sort_index().cumsum()
    least, most = (cumulative.index[(cumulative >= level).argmax()] for level in (0.025, 0.975))
    return text if least == most else f"{text} From {least} to {most} clusters are plausible."


def _levels(result: View) -> str:
    if len(result.clusters) == 1:
        return ""
    rows, y = clusters_of(result) - 1, result.dataset.y
    means = np.bincount(rows, np.nansum(y, axis=1)) / np.bincount(rows, np.isfinite(y).sum(axis=1))
    digits = digits_to_tell_apart([means.min(), means.max()])
    return (
        f"On average, {result.dataset.y_name} is highest in cluster {means.argmax() + 1} "
        f"({number(means.max(), digits)}) and lowest in cluster {means.argmin() + 1} "
        f"({number(means.min(), digits)})."
    )


def _slope(result: View, place: int) -> str:
    column, name = result.coefficient_names[place + 1], result.dataset.x_names[place]
    clusters = result.clusters
    estimate, low, high = (clusters[column + end] for end in ("", "_low", "_high"))
    if len(estimate) == 1:
        text = f"The slope on {name} is {interval(estimate.iloc[0], low.iloc[0], high.iloc[0])}"
        return text + (
            ", which is not clearly different from 0." if (low * high <= 0).all() else "."
        )
    kinds = {"positive": low > 0, "negative": high < 0}
    kinds["not clearly different from 0"] = ~(kinds["positive"] | kinds["negative"])
    signs = [
        f"{kind} in {_which(estimate.index[found].tolist(), len(estimate))}"
        for kind, found in kinds.items()
        if found.any()
    ]
    digits = digits_to_tell_apart([estimate.min(), estimate.max()])
    text = (
        f"The slope on {name} runs from {number(estimate.min(), digits)} "
        f"(cluster {estimate.idxmin()}) to {number(estimate.max(), digits)} "
        f"(cluster {estimate.idxmax()}). It is {'; '.join(signs)}."
    )
    if intervals_overlap(clusters, column):
        text += " The intervals all overlap, so the clusters may not differ in it."
    return text


def _which(clusters: list[int], total: int) -> str:
    if len(clusters) == total:
        return "every cluster"
    if len(clusters) > _FEW_CLUSTERS:
        return f"{len(clusters)} clusters"
    return f"cluster{'s' if len(clusters) > 1 else ''} {listed(list(map(str, clusters)))}"


def _certainty(result: View) -> str:
    certainty = result.regions["certainty"].to_numpy()
    unsure = [row for row in np.argsort(certainty, kind="stable") if certainty[row] < _CERTAIN]
    if not unsure:
        return f"Every region's cluster is at least {_CERTAIN:.0%} certain."
    names = listed([result.dataset.names[row] for row in unsure[:3]])
    which = f", least of all {names}" if len(unsure) > 3 else f": {names}"
    verb = "is" if len(unsure) == 1 else "are"
    return f"{counted(len(unsure), 'region')} {verb} less than {_CERTAIN:.0%} certain{which}."


def _smoothing(result: View) -> str:
    chosen, score = result.run.chosen_lam, SCORES[result.settings.select]
    if len(result.curve) == 1:
        return f"Spatial smoothing was fixed at λ = {chosen:g}."
    if result.lam != chosen:
        return f"This view is at λ = {result.lam:g}; the {score} chose λ = {chosen:g}."
    if chosen == 0:
        return f"The {score} chose λ = 0: no pull between neighbours."
    return f"The {score} chose spatial smoothing of λ = {chosen:g}."
