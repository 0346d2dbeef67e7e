"""The event study, as a table and in sentences."""

import numpy as np
import pandas as pd

from mrf_core.inputs.variables.terms import read_bin
from mrf_core.inputs.wording import counted
from mrf_core.outputs.text.numbers import interval
from mrf_core.outputs.text.rates import as_slope, subject
from mrf_core.posterior.view import View
from mrf_core.validation.events import NOT_YET, TWO_WAY, EventStudy, event_study

ESTIMATORS = {"Two-way effects": TWO_WAY, "Against the not yet treated": NOT_YET}
_OURS = "As a control in this fit"


def time_titles(study: EventStudy) -> list[str]:
    ends = {"<": " or less", ">": " or more"}
    return [
        f"{time}{ends.get(study.ends.get(time, ''), '')}".replace("-", "−")
        for time in study.table.index
    ]


def event_table(result: View) -> pd.DataFrame:
    if not (study := event_study(result)):
        return pd.DataFrame()
    columns = {
        title: list(map(interval, *as_slope(result, study.table[names].T)))
        for title, names in ESTIMATORS.items()
    }
    table = pd.DataFrame(columns, study.table.index)
    for name, row in result.common.iterrows():
        if (found := read_bin(str(name))) and found[0] == study.policy:
            table.loc[found[2], _OURS] = interval(*as_slope(result, row))
    table.loc[-1] = "The reference"
    table["Regions"] = study.table["regions"]
    return table.set_axis(pd.Index(time_titles(study), name="Time since the start"))


def event_caption(result: View) -> str:
    ratio = result.settings.outcome.ratio
    return (
        f"{f'The {ratio.noun}' if ratio else 'The effect'} at each time against the time before "
        "the start, for all regions together, with 95% intervals. Both estimates have region and "
        "time effects, whatever the fit has, and assume that the regions would otherwise have "
        "moved in parallel."
    )


def event_table_caption(result: View) -> str:
    text = (
        "Report the effects against the not yet treated: their confidence intervals come from "
        "leaving out each region, or each patch of the map if that is wider. Two-way effects, "
        "with robust confidence intervals, are there to compare."
    )
    return text + (
        " This fit's own have credible intervals that trust its model of the errors, and can be "
        "far narrower."
    ) * any(map(read_bin, result.dataset.controls))


def event_sentences(result: View) -> list[str]:
    if not (study := event_study(result)):
        return []
    policy = result.labels.get(study.policy, study.policy)
    before = {
        True: "No effect before the start is clear of 0, though that does not prove that the "
        "regions would have moved in parallel.",
        False: f"The effects before {policy} starts are not flat: those regions were already "
        "moving apart from the others, so what follows may not be its doing.",
        None: "Whether the effects before the start are flat cannot be tested here.",
    }
    sentences = [_average(result, study, policy), before[study.is_flat_before]]
    if study.starts > 1:
        sentences.append(
            f"Regions adopt {policy} at {study.starts} different times, so two-way effects can "
            "mislead: they also compare with regions that are already treated. Where the two "
            "estimates differ, rely on the one against regions not yet treated."
        )
    if study.is_regional:
        sentences.append(
            f"Neighbours adopt {policy} together, so a trend in their part of the map can pass for "
            "its effect, and the intervals do not allow for that."
        )
    if result.settings.paths and not result.dataset.x_names:
        sentences.append(
            f"With no slope to compare, regions are grouped by their paths, net of {policy}."
        )
    return sentences


def _average(result: View, study: EventStudy, policy: str) -> str:
    estimate, low, high = study.average
    ratio = result.settings.outcome.ratio
    if not study.treated:
        return f"No region is seen before and after {policy} starts, so nothing shows its effect."
    if not study.is_compared:
        return f"No region is still untreated after {policy} starts, so nothing shows its effect."
    if np.isnan(estimate) and ratio:
        return (
            f"The {ratio.noun} of {policy} has no finite estimate: before or after its start, the "
            "treated regions or the others have no events, or nothing but events."
        )
    if np.isnan(low):
        few = "regions with events" if ratio else "regions"
        return f"Too few {few} are compared to give the effect of {policy} an interval."
    change = f"{f'has a {ratio.noun} of' if ratio else 'changes by'} "
    change += interval(*as_slope(result, study.average))
    return (
        f"After {policy} starts in {counted(study.treated, 'region')}, {subject(result)} {change} "
        "on average, against regions not yet treated"
        + ("." if low > 0 or high < 0 else ": no clear effect.")
    )
