"""Signs that the model does not suit the data, each with its remedy."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mrf_core.inputs.variables.terms import read_bin
from mrf_core.model.arrays import Floats
from mrf_core.posterior.checks.held_out import FEWEST_PERIODS, left_out
from mrf_core.posterior.context import PATH
from mrf_core.posterior.estimates import Estimates
from mrf_core.posterior.partitions import evenly
from mrf_core.regression.cells import effect_count
from mrf_core.regression.identification import NOTHING, variance_left

_SHARED = 0.1  # of the residuals' variance, beyond chance
_MOSTLY = 0.5
_WILD = 8.0  # robust standard deviations
_MOST_WILD, _DRAWS = 3, 100
_EVIDENCE_EACH = 10  # events, or values, that a coefficient needs: the usual rule of thumb
_FAR = 0.25  # of the larger of two slopes


class Concern(NamedTuple):
    text: str
    remedy: str  # a button's label. Empty if there is nothing to change.
    changes: dict[str, Any]  # keywords of `fit`


Signs = Iterator[Concern | str]  # just the text, where there is nothing to change


def concerns(estimates: Estimates) -> tuple[Concern, ...]:
    checks = (
        _thin_data,
        _at_bounds,
        _no_centres,
        _wild_values,
        _shared_shocks,
        _covariates,
        _unknown_slopes,
        _weights,
        _shared_noise,
        _too_short,
        _recomputed,
    )
    signs = (sign for check in checks for sign in check(estimates))
    return tuple(Concern(sign, "", {}) if isinstance(sign, str) else sign for sign in signs)


def baseline_notes(estimates: Estimates) -> tuple[str, ...]:
    """Where our average slope is far from the ordinary regression with the most effects."""
    dataset, settings, table = estimates.dataset, estimates.settings, estimates.context.baselines
    ours = np.r_[estimates.sizes @ estimates.slopes[0] / len(dataset.ids), estimates.common[0]]
    names = (*dataset.x_names, *dataset.controls)
    described = {
        "two-way": "region and time effects",
        "region": "region effects",
        "pooled": "pooling",
    }
    notes = []
    for value, name, column in zip(ours, names, estimates.context.column_names[1:], strict=True):
        row = next((row for row in described if pd.notna(table.loc[row, column])), None)
        if row is None or np.isnan(value) or read_bin(name):  # an event has its own sentences
            continue
        other, low, high = table.loc[row, [column, f"{column}_low", f"{column}_high"]]
        if low <= value <= high or abs(value - other) < _FAR * max(abs(value), abs(other)):
            continue
        changes = table.loc["differences", column]
        persistent = settings.errors == "gp" and (settings.outcome.has_errors or settings.spread)
        if persistent and abs(value - changes) < abs(other - changes) / 2:
            reason = (
                "Errors here persist over time, so our fit weighs changes from one time to the "
                f"next, as first differences do ({changes:.3g}). The other weighs the long run."
            )
        elif row != "pooled" and not settings.region_effects:
            reason = "Our model has no level for each region, so it also compares regions."
        elif row == "two-way" and not settings.time_effects:
            reason = "Our model has no time effects, so movement that all regions share enters it."
        elif settings.paths:
            reason = "Our model gives each cluster its own path, which the other lacks."
        else:
            reason = "Ours is an average over clusters, and weighs regions and times differently."
        kind = "slope on"
        if ratio := settings.outcome.ratio:
            kind, (value, other) = f"{ratio.noun} for", settings.outcome.effect(np.r_[value, other])
        notes.append(
            f"Our {kind} {estimates.context.label(name)} averages {value:.3g}, and an ordinary "
            f"regression with {described[row]} gives {other:.3g}. {reason}"
        )
    return tuple(notes)


def _shared_shocks(estimates: Estimates) -> Signs:
    if estimates.settings.time_effects or len(estimates.dataset.times) < 3:
        return
    fit = estimates.context.linear.pooled.fit
    first = int(estimates.settings.cluster_levels)  # that period holds the levels
    residuals, present = fit.residuals[:, first:], fit.data.present[:, first:]
    if first:
        own = residuals.sum(axis=1) / np.maximum(present.sum(axis=1), 1)
        residuals = residuals - present * own[:, None]
    counts, total = np.maximum(present.sum(axis=0), 1), (residuals**2).sum()
    chance = len(counts) / counts.sum()
    share = (residuals.sum(axis=0) ** 2 / counts).sum() / max(total, 1e-100)
    if share > max(chance + _SHARED, 3 * chance):
        slopes = bool(estimates.dataset.x_names)
        effects = estimates.settings.region_effects or True
        yield Concern(
            f"About {share:.0%} of what the model leaves is shared by all regions at the same "
            "time. The model has no time effects"
            + (", so such shocks can pass for slopes." if slopes else "."),
            "Ask about slopes, with time effects" if slopes else "Ask about paths over time",
            {"region_effects": effects, "time_effects": slopes or "cluster", "noise": "region"},
        )


def _covariates(estimates: Estimates) -> Signs:
    dataset, settings = estimates.dataset, estimates.settings
    cells, length = estimates.context.linear.pooled.cells, len(dataset.times)
    if length < 4 or not dataset.x_names:
        return
    within, beyond_trend = (variance_left(cells, count, by_time=False) for count in (1, 2))
    own = variance_left(cells, effect_count(settings), by_time=True)
    trends_fit = bool((beyond_trend[:-1] > NOTHING).all()) and length - 2 >= FEWEST_PERIODS
    trending = []
    for place, name in enumerate(map(estimates.context.label, dataset.x_names)):
        if settings.time_effects and own[place] < NOTHING:
            yield (
                f"{name} moves alike in all regions, so only the differences between the "
                f"slopes on it are identified. Their average is set by crediting {name} with all "
                "of the shared movement that it can explain."
            )
        # By chance alone, a trend takes one of a region's periods.
        share = 1 - beyond_trend[place] / max(within[place], NOTHING) * (length - 1) / (length - 2)
        if share > _MOSTLY and beyond_trend[place] > NOTHING and settings.region_effects != "trend":
            trending.append(f"{name} is mostly trend ({share:.0%} of its movement within regions).")
    if trending:
        changes = {"region_effects": "trend", "time_effects": settings.time_effects or True}
        yield Concern(
            f"{' '.join(trending)} Such slopes can stand for anything else that trends, and the "
            "held-out check cannot tell."
            + ("" if trends_fit else " Changes may be a safer covariate than levels."),
            "Give each region its own trend" if trends_fit else "",
            changes | {"noise": "region"} if trends_fit else {},
        )
    for name in (*dataset.x_names, *dataset.controls):
        gaps = np.abs(dataset.variable(name)[:, 1:] - dataset.y[:, :-1])
        if np.isfinite(gaps).any() and np.nanmax(gaps) <= 1e-9 * np.nanstd(dataset.y):
            yield from _lagged_response(estimates, estimates.context.label(name))


def _lagged_response(estimates: Estimates, name: str) -> Signs:
    settings, length = estimates.settings, len(estimates.dataset.times)
    if settings.errors == "gp":
        text = f"{name} is the last value of y, and persistent errors compete with it."
        yield Concern(text, "Use independent errors", {"errors": "iid"})
    if settings.region_effects:
        yield (
            f"Region effects tend to make the slope on {name} too low, the more so the fewer the "
            f"times (here {length}) and the less the other covariates explain."
        )


def _wild_values(estimates: Estimates) -> Signs:
    dataset, draws = estimates.dataset, estimates.findings.draws
    partitions = evenly(draws.partitions, _DRAWS)
    alone = np.mean([np.bincount(labels)[labels] == 1 for labels in partitions], axis=0) > 0.5
    alone |= estimates.sizes[estimates.labels] == 1
    if pattern := estimates.findings.pattern:
        alone[pattern.outliers] = True
    if not estimates.context.papers_model:  # its own noise can hide it from the sampler
        noise = estimates.region_sigma2
        alone |= noise > _WILD**2 * np.median(noise)
    if not alone.any() or len(dataset.times) < 4:
        return
    found: dict[tuple[int, int], tuple[float, str]] = {}
    for name in (dataset.y_name, *dataset.x_names):
        values = dataset.variable(name)
        if name == dataset.y_name and not estimates.settings.outcome.has_errors:
            values = estimates.context.linear.outcome.start().predictor + 0 * values
        scores = _robust_scores(values) * alone[:, None]
        for region, time in np.argwhere(scores > _WILD).tolist():
            wildest = found.get((region, time), (0, ""))
            found[region, time] = max(wildest, (scores[region, time], name))
    for region, time in sorted(found, key=found.__getitem__, reverse=True)[:_MOST_WILD]:
        name, when = found[region, time][1], dataset.time_labels[time]
        yield Concern(
            f"{dataset.names[region]} stands apart, and its {estimates.context.label(name)} at "
            f"{when} ({dataset.variable(name)[region, time]:.4g}) is far from its other values. "
            "Check it.",
            "Leave that value out",
            {"drop_cells": [[dataset.ids.tolist()[region], when]]},
        )


def _robust_scores(values: Floats) -> Floats:
    left = values - np.nanmedian(values, axis=1, keepdims=True)
    left = np.abs(left - np.nanmedian(left, axis=0))
    spread = 1.48 * np.maximum(np.nanmedian(left, axis=1, keepdims=True), np.nanmedian(left))
    return np.nan_to_num(left / np.where(spread > 0, spread, np.inf))


def _thin_data(estimates: Estimates) -> Signs:
    dataset, settings = estimates.dataset, estimates.settings
    slopes, seen = dataset.regressors.shape[2], np.isfinite(dataset.y)
    values = seen.sum() - effect_count(settings) * len(seen) - seen.shape[1] * settings.paths
    if slopes and values < _EVIDENCE_EACH * slopes:
        text = f"{values:,} values are too few observations for so many slopes ({slopes})."
        yield f"{text} Do not rely on the intervals: use more data or fewer slopes."
    if settings.outcome.has_errors:
        return
    outcome = estimates.context.linear.outcome
    events = round(min(outcome.y.sum(), (outcome.largest - outcome.y)[seen].sum()))
    if events < _EVIDENCE_EACH * (1 + slopes):
        yield (
            f"There are too few events to estimate from: {events} of the rarer outcome. Do not "
            "rely on the estimates or the check. Use a longer period, or a commoner outcome."
        )


def _at_bounds(estimates: Estimates) -> Signs:
    """Where the likelihood rises for ever, an interval's far end comes from the prior alone."""
    if estimates.settings.outcome.has_errors:
        return
    outcome, labels = estimates.context.linear.outcome, estimates.labels
    events, others = outcome.y, (outcome.largest - outcome.y) * outcome.seen
    for noun, counts in (("events", events), ("failures", others)):
        if empty := int(estimates.sizes[np.bincount(labels, counts.sum(axis=1)) == 0].sum()):
            yield (
                f"There are no {noun} at all in a group of {empty:,} regions. Their data bound the "
                "rate on one side only, so do not rely on the other end of their intervals."
            )
    for name in (*estimates.dataset.x_names, *estimates.dataset.controls):
        values = estimates.dataset.variable(name)
        some, rest = values[events > 0], values[others > 0]
        comparable = some.size and rest.size and np.ptp(rest)
        if comparable and (some.min() >= rest.max() or some.max() <= rest.min()):
            yield (
                f"{estimates.context.label(name)} separates the events from the rest perfectly, so "
                "the data set no bound on its slope. Do not report that slope or its interval."
            )


def _no_centres(estimates: Estimates) -> Signs:
    dataset = estimates.dataset
    if (dataset.sides is not None or dataset.explanatory is not None) and dataset.centres is None:
        yield (
            "Without a map, what changes smoothly with distance can pass for the named line or "
            "variables, so their intervals may be too narrow. Add the boundaries."
        )


def _unknown_slopes(estimates: Estimates) -> Signs:
    for name, known in zip(estimates.dataset.x_names, estimates.context.known.T, strict=True):
        if not known.all():
            yield (
                f"{estimates.context.label(name)} never changes in "
                f"{(~known).sum():,} of the regions, so no slope on it is shown there."
            )


def _weights(estimates: Estimates) -> Signs:
    if estimates.settings.as_in_the_paper and not estimates.context.papers_model:
        yield (
            "Weights that vary call for another model of the errors than the paper's: one "
            "persistence for all regions, and a noise for each. Clusters do not form on noise."
        )


def _shared_noise(estimates: Estimates) -> Signs:
    if PATH in estimates.differences and estimates.clusterings.by_degrees:
        yield (
            "Paths differ by degrees. Passing shocks that neighbours share look much the same, and "
            "the check cannot wholly tell them from lasting differences."
        )


def _too_short(estimates: Estimates) -> Signs:
    if estimates.context.run.held_out is None:
        text = (
            "This run was saved before there was a held-out check, so no difference is confirmed."
        )
        yield Concern(text, "Fit again, with the check", {"clusters": "auto"})
    elif not estimates.context.held_out.done:
        yield "No check on held-out data was run, so no difference is confirmed."
    elif left_out(estimates.dataset, estimates.settings) != "periods":
        text = "One period cannot tell a lasting pattern from a passing shock"
        if estimates.settings.outcome.has_errors:
            text += ", nor a region's own differences from its noise"
        slopes = estimates.dataset.x_names and estimates.settings.cluster_levels
        yield f"{text}.{' Its slopes compare regions with each other.' * bool(slopes)}"


def _recomputed(estimates: Estimates) -> Signs:
    run = estimates.context.run
    if run.recomputed and run.held_out is not None:
        yield (
            "An earlier release saved this run without its tables. Its map and λ curve are as "
            "saved. The rest was worked out again, and regions' slopes and the verdict may differ."
        )
