"""Plain sentences on what a fit found. Only its verdicts let one say what differs."""

from collections.abc import Hashable

import numpy as np

from mrf_core.inputs.variables.terms import read_bin
from mrf_core.inputs.wording import counted
from mrf_core.outputs.text import borders
from mrf_core.outputs.text.coefficient_sentences import (
    control_sentence,
    level_sentence,
    path_sentence,
    sign_sentence,
    slope_sentence,
)
from mrf_core.outputs.text.dynamics import long_run_sentences
from mrf_core.outputs.text.events import event_sentences
from mrf_core.outputs.text.names import mention
from mrf_core.outputs.text.numbers import digits_to_tell_apart, listed, number, percent
from mrf_core.outputs.text.pattern import has_no_borders, pattern_sentences, verdict_sentences
from mrf_core.outputs.text.vocabulary import (
    CERTAIN,
    SCORES,
    are_bands,
    checked,
    cluster_noun,
    clusters_of,
    count_of,
    differing,
    differing_slopes,
    held_out,
    label,
    position_of,
    slope_columns,
    what_differs,
)
from mrf_core.posterior.view import View

_MOST_SLOPES = 3
_FEW_CLUSTERS = 5
_MOST_WORDS = 45


def findings(result: View) -> tuple[str, ...]:
    caution = "The run has not passed the convergence check, so treat all of this as provisional."
    return (caution,) * (not result.diagnostics.converged) + headline(result) + details(result)


def finding(result: View) -> str:
    """The answer in at most 45 words: the sentences that matter most, for as long as they fit."""
    sentences = [*event_sentences(result)[:1], *borders.step_sentences(result)[:1]]
    sentences += [*borders.explained_sentences(result)[:1], borders.found_sentence(result)]
    pattern, *others = verdict_sentences(result) if result.pattern else [_partition(result)]
    sentences += [pattern, *_sizes(result)[:1], *others]
    if has_no_borders(result) and result.dataset.sides is None:
        sentences.append(borders.unseen_sentence(result))
    first, *rest = (sentence.split() for sentence in sentences if sentence)
    words = first if len(first) <= _MOST_WORDS else [*first[: _MOST_WORDS - 1], "…"]
    for more in rest:
        words += more * (len(words) + len(more) <= _MOST_WORDS)
    return " ".join(words)


def headline(result: View) -> tuple[str, ...]:
    """Any event's effect; the pattern, or else the clusters; by how much; and the check."""
    opening = event_sentences(result)[:1] + (pattern_sentences(result) or [_partition(result)])
    return tuple(filter(None, [*opening, *_sizes(result)[:1], _check(result)]))


def details(result: View) -> tuple[str, ...]:
    """What `headline` leaves out."""
    controls = [name for name in result.dataset.controls if not read_bin(name)]
    sentences = [
        *event_sentences(result)[1:],
        *borders.line_details(result),
        borders.unseen_sentence(result) if borders.stretches_of(result) else "",
        *borders.explained_sentences(result),
        *_sizes(result)[1:],
        *(sign_sentence(result, name) for name in differing_slopes(result)[:_MOST_SLOPES]),
        *(control_sentence(result, name) for name in controls[:_MOST_SLOPES]),
        *long_run_sentences(result),
        *result.baseline_notes,
        _noise(result),
        _count(result),
        _certainty(result),
        _smoothing(result),
    ]
    return tuple(filter(None, sentences))


def region_summary(result: View, region: Hashable) -> str:
    row = position_of(result, region)
    cluster = int(clusters_of(result)[row])
    others = int(result.clusters["size"].loc[cluster]) - 1
    company = f"with {counted(others, 'other region')}" if others else "on its own"
    shares = result.membership.iloc[row]
    certainty = percent(result.regions["certainty"].iloc[row])
    name = result.dataset.names[row]
    text = f"{name} is in {mention(result, cluster)} {company} (certainty {certainty})."
    rivals = shares.drop(cluster)
    if len(rivals) and rivals.max() >= 1 - CERTAIN:
        likelier = rivals.max() > shares[cluster]
        doubt = "is more often drawn into" if likelier else "could also belong to"
        text += f" It {doubt} {mention(result, rivals.idxmax())} ({percent(rivals.max())})."
    return text


def backtest_sentence(result: View, covariates_given: bool = False) -> str:
    """Of the same kind of forecast as the one that it stands beside."""
    test = result.informed_backtest if covariates_given else result.backtest
    if test is None:
        return ""
    digits = digits_to_tell_apart([test.error, test.naive_error])
    periods = "period" if test.periods == 1 else f"{test.periods} periods"
    verdict = "better" if test.better else "no better"
    unit = f" {label(result, result.dataset.y_name)}" * (result.dataset.exposure is not None)
    how = ", with the covariates known in advance" if covariates_given else ""
    return (
        f"On the last {periods}{how}, the forecast did {verdict} than "
        f"“same as last time”: its typical error was {number(test.error, digits)} against "
        f"{number(test.naive_error, digits)}{unit}. Its 95% intervals held "
        f"{percent(test.coverage)} of the values."
    )


def _partition(result: View) -> str:
    sizes, regions = result.clusters["size"].tolist(), len(result.dataset.ids)
    if len(sizes) == 1:
        verb = "fall in" if result.auto_clusters == 1 else "are shown as"
        return f"All {regions:,} regions {verb} one cluster."
    clusters = f"{len(sizes):,} clusters"
    if not (what := what_differs(result)):
        return f"No difference is confirmed between the {clusters} of the {regions:,} regions."
    if len(sizes) <= _FEW_CLUSTERS:
        clusters += f", of {listed([f'{size:,}' for size in sizes])} regions"
    return f"The {regions:,} regions fall into {clusters}, which differ in {what}."


def _sizes(result: View) -> list[str]:
    """A sentence on each estimate, with those that differ first."""
    keys, columns = differing(result), slope_columns(result)
    leading = [x for x in [*differing_slopes(result), *columns] if columns[x] in keys]
    names = list(dict.fromkeys([*leading, *columns]))[:_MOST_SLOPES]
    slopes, count = [slope_sentence(result, name) for name in names], len(set(leading))
    others = [path_sentence(result), level_sentence(result)]
    return list(filter(None, [*slopes[:count], *others, *slopes[count:]]))


def _check(result: View) -> str:
    check, confirmed = checked(result), result.verdicts["confirmed"]
    if check.empty:
        return "Differences between regions were not checked on held-out data."
    if result.pattern == "none":
        return ""  # the opening sentence says it
    held, failed = (check.index[confirmed[check.index] == holds] for holds in (True, False))
    if held.empty:
        return f"No difference between regions was confirmed in {held_out(result)}."
    text = f"In {held_out(result)}, the differences in {what_differs(result, held)} come back"
    if len(held) == 1:
        carry, low, high = check.loc[held[0], ["carry", "carry_low", "carry_high"]]
        share = " in full" if carry >= 0.995 else f", at about {carry:.0%} of their size"
        text += share if high - low <= 1 else ", though it is unclear how fully"
    return text + f"; those in {what_differs(result, failed)} are not confirmed" * any(failed) + "."


def _noise(result: View) -> str:
    """Only the sampler's own clusters are formed on it."""
    if "noise" not in result.differences[1:] or not result.estimates.own:
        return ""
    return (
        "The clusters differ in noise too, so a region can be in one because its series is as "
        "rough as the others', though its level or slope is unlike theirs."
    )


def _count(result: View) -> str:
    shown, kept = count_of(result), result.kept
    if shown > 1 and shown in kept.index and result.differences and not result.settings.spread:
        text = f"These {shown} clusters keep {percent(kept[shown])} of the real differences."
        if shown != result.auto_clusters:
            text += f" The automatic choice is {result.auto_clusters}."
        return text
    if shown != result.auto_clusters:
        noun = cluster_noun(result.with_clusters("auto"))
        return f"The automatic choice is {counted(result.auto_clusters, noun)}."
    return ""


def _certainty(result: View) -> str:
    if count_of(result) == 1 or are_bands(result):  # at a band's edge, doubt is no news
        return ""
    certainty = result.regions["certainty"].to_numpy()
    unsure = [row for row in np.argsort(certainty, kind="stable") if certainty[row] < CERTAIN]
    if not unsure:
        return f"Every region's {cluster_noun(result)} is at least {CERTAIN:.0%} certain."
    names = listed([result.dataset.names[row] for row in unsure[:3]])
    which = f", least of all {names}" if len(unsure) > 3 else f": {names}"
    verb = "is" if len(unsure) == 1 else "are"
    return f"{counted(len(unsure), 'region')} {verb} less than {CERTAIN:.0%} certain{which}."


def _smoothing(result: View) -> str:
    chosen, score = result.run.chosen_lam, SCORES[result.settings.select]
    if len(result.curve) == 1:
        return f"Spatial smoothing was fixed at λ = {chosen:g}."
    if result.fixed_lam is None:
        return "The findings are averaged over the spatial smoothing λ."
    if has_no_borders(result):
        return f"Spatial smoothing acts only on borders, so λ = {result.lam:g} means little here."
    if result.lam != chosen:
        return f"This view is at λ = {result.lam:g}; the {score} chose λ = {chosen:g}."
    if chosen == 0:
        return f"The {score} chose λ = 0: no pull between neighbours."
    return f"The {score} chose spatial smoothing of λ = {chosen:g}."
