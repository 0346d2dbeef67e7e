"""Borders, a named line's steps, and what variables explain, as sentences and tables."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mrf_core.inputs.wording import counted
from mrf_core.outputs.text.numbers import interval, number, percent
from mrf_core.outputs.text.rates import as_slope, subject
from mrf_core.outputs.text.vocabulary import label, slope_columns, slope_title, term_titles

if TYPE_CHECKING:
    from mrf_core.posterior.borders.links import Stretch
    from mrf_core.posterior.view import View

BORDER = "border, or sharp step between neighbours,"
STEP = ["step", "low", "high"]
_EFFECT = ["estimate", "low", "high"]
_MOST_TOLD, _MOST_STRETCHES = 3, 6


def stretches_of(result: View) -> list[Stretch]:
    """Those of `borders` that are off the named line, which has a step of its own."""
    named = {link for pair in result.findings.pairs for link in pair.links.tolist()}
    found = result.findings.stretches if len(result.borders) else []
    return [one for one in found if named.isdisjoint(one.links.tolist())]


def quantity(result: View, coefficient: str) -> str:
    """What steps, such as "the slope on rain"."""
    for name, column in slope_columns(result).items():
        if column == coefficient:
            title = slope_title(result, name)
            return f"the {title[0].lower()}{title[1:]}"
    return "the path of " * (coefficient == "path") + subject(result)


def step_text(result: View, values: ArrayLike) -> str:
    """Of an estimate and its bounds."""
    text = interval(*as_slope(result, values))
    return f"a factor of {text}" if result.settings.outcome.ratio else text


def crossing(result: View, row: Any) -> str:
    """Of a row of `steps`. A side that is only a code is named with its column."""
    column = label(result, str(result.dataset.named["border"].columns[0]))
    first, second = (
        f"{column}={side}" if side.isdigit() or side in ("True", "False") else side
        for side in (row["against"], row["side"])
    )
    return f"from {first} to {second}"


def clearest_first(table: pd.DataFrame, estimate: str = "step") -> pd.DataFrame:
    doubt = (table["high"] - table["low"]) / table[estimate].abs()
    return table.iloc[np.argsort(doubt.to_numpy(), kind="stable")]


def main_steps(result: View) -> pd.DataFrame:
    """A row of `steps` for each coefficient, the clearest first. Of a few lines, the longest's."""
    steps = result.steps
    if len(result.findings.pairs) <= _MOST_TOLD:
        steps = steps[steps["links"] == steps["links"].max()]
    return clearest_first(steps).drop_duplicates("coefficient")


def main_stretch(result: View) -> Stretch | None:
    """The clearest of each coefficient's longest."""
    longest = {one.term: one for one in reversed(stretches_of(result))}.values()
    return max(longest, key=lambda one: one.step[0] / np.ptp(one.step), default=None)


def found_sentence(result: View) -> str:
    if (found := main_stretch(result)) is None:
        return ""
    course = _course(result, found)
    whose = "its" if len(set(found.ends[:, 1])) == 1 else "their"
    key, confirmed = result.verdicts.index[found.term], result.verdicts["confirmed"]
    size = "differs by" if key == "path" else f"is higher on {whose} side by"
    return (
        f"A {BORDER} {'runs' if confirmed[key] else 'seems to run'} {course}: "
        f"{quantity(result, key)} {size} {step_text(result, found.step)}."
    )


def unseen_sentence(result: View) -> str:
    """How high a step could be where no border was found."""
    limits = result.resolution.dropna()
    if limits.empty:
        none = "No other border" if len(result.borders) else f"No {BORDER}"
        return f"{none} was found, which does not show that there is none."
    key = result.verdicts.loc[limits.index, "probability"].idxmax()
    size = "a factor of " * bool(result.settings.outcome.ratio)
    size += number(float(as_slope(result, limits[key])), 2 + bool(size))
    where = f" in {quantity(result, key)}" * (len(limits) > 1 or key != "intercept")
    lead = "Elsewhere," if len(result.borders) else f"No {BORDER} was found, but"
    return f"{lead} a step{where} under about {size} could be missed."


def step_sentences(result: View) -> list[str]:
    """On the named line, for each coefficient. With many sides, on their typical step."""
    steps, sentences = result.steps, []
    for key, row in main_steps(result).set_index("coefficient").iterrows():
        what, size = quantity(result, str(key)), step_text(result, row[STEP])
        if len(result.findings.pairs) > _MOST_TOLD:
            own = steps[steps["coefficient"] == key]
            sentences.append(
                f"At the {len(own)} named lines, {what} typically steps by "
                f"{step_text(result, result.typical_step.loc[key])}, net of smooth change, and "
                f"clearly so at {_is_clear(own).sum()} of them."
            )
        else:
            doubt = "" if _is_clear(row) else ": no clear step"
            sentences.append(
                f"At the line {crossing(result, row)}, {what} steps by {size}, net of smooth "
                f"change{doubt}."
            )
    return sentences[:_MOST_TOLD]


def line_details(result: View) -> list[str]:
    """What to set beside the main step."""
    if result.steps.empty:
        return []
    row = main_steps(result).iloc[0]
    plain, placebos, times = result.plain_steps.loc[row.name], *rows_like(result, row)
    sentences = step_sentences(result)[1:]
    if len(result.findings.pairs) > _MOST_TOLD:
        size = step_text(result, row[STEP])
        sentences.append(f"The clearest step is {crossing(result, row)}, by {size}.")
    if np.isfinite(plain["step"]):
        size = step_text(result, plain[STEP])
        sentences.append(f"A plain comparison of those two sides, blind to the map, gives {size}.")
    if len(placebos):
        sentences.append(
            f"Of {len(placebos)} placebo lines, drawn straight across the map, "
            f"{_is_clear(placebos).sum() or 'none'} had a clear step, and "
            f"{(placebos['step'].abs() >= abs(row['step'])).sum() or 'none'} had one so large."
        )
    if len(times) > 1:
        first, last = (
            f"{step_text(result, one[STEP])} in {one['time']}"
            for _, one in times.iloc[[0, -1]].iterrows()
        )
        sentences.append(f"Time by time, {subject(result)} steps by {first}, and by {last}.")
    return [*sentences, "A step holds all that changes at the line, so it does not show the cause."]


def explained_sentences(result: View) -> list[str]:
    effects = clearest_first(result.explained, "estimate")[:_MOST_TOLD]
    sentences = [
        f"One more unit of {label(result, row['variable'])} in a region goes with a change of "
        f"{step_text(result, row[_EFFECT])} in {quantity(result, row['coefficient'])}"
        + ("." if _is_clear(row) else ": no clear link.")
        for _, row in effects.iterrows()
    ]
    for key in effects["coefficient"].unique():
        sentences.append(
            f"What was chosen to explain accounts for {_share(result.explained_share.loc[key])} "
            f"of the regions' differences in {quantity(result, key)}, which need not be a cause."
        )
    return sentences


def border_tables(result: View) -> dict[str, tuple[pd.DataFrame, str]]:
    """By title: those that this fit has, each with its caption. Columns are coefficients."""
    titles, ratio = term_titles(result), result.settings.outcome.ratio
    units = "Each is a factor" if ratio else "Each is in the coefficient's units"

    def cells(table: pd.DataFrame, rows: Iterable[str], columns: list[str] = STEP) -> list[Any]:
        texts = map(interval, *as_slope(result, table[columns].T))
        return list(zip(rows, table["coefficient"], texts, strict=False))

    lines = [f"Step {crossing(result, row)}" for _, row in result.steps.iterrows()]
    stretches = [
        (
            f"{place}. {counted(len(one.links), 'link')}, {_course(result, one)} "
            f"(probability {percent(min(one.probability, 0.999))})",
            result.verdicts.index[one.term],
            interval(*as_slope(result, one.step)),
        )
        for place, one in enumerate(stretches_of(result)[:_MOST_STRETCHES], 1)
    ]
    variables = [label(result, name) for name in result.explained["variable"]]
    parts = {
        "Steps at the named line": (
            cells(result.steps, lines)
            + cells(result.typical_step.reset_index(), ["Typical step"] * len(titles))
            + cells(result.plain_steps, ["Plain comparison"] * len(titles) * (len({*lines}) == 1)),
            f"{units}, and a step is net of all that changes smoothly.",
        ),
        "Longest borders": (
            stretches,
            f"{units}. A link is a pair of neighbours. The regions named are on the higher side.",
        ),
        "What explains the differences": (
            cells(result.explained, variables, _EFFECT)
            + [("Share explained", k, _share(row)) for k, row in result.explained_share.iterrows()],
            f"{units}, for one more unit of the variable.",
        ),
    }
    tables = {}
    for title, (found, caption) in parts.items():
        rows: dict[str, dict[str, str]] = {}
        for row, key, text in found:
            rows.setdefault(row, {})[titles[key]] = text
        if rows:
            tables[title] = pd.DataFrame(rows.values(), pd.Index(rows, name="")).fillna(""), caption
    return tables


def _course(result: View, stretch: Stretch) -> str:
    """By the two regions of its higher side that lie furthest apart, as far as is known."""
    regions, centres = stretch.ends[:, 1], result.dataset.centres
    if centres is not None:
        places = centres[regions] - centres[regions].mean(axis=0)
        regions = regions[np.argsort(places @ np.linalg.svd(places, full_matrices=False)[2][0])]
    first, last = (result.dataset.names[region] for region in np.sort(regions[[0, -1]]))
    if first == last:
        return f"along {first}"
    return f"along {first} and {last}" if centres is None else f"from {first} to {last}"


def rows_like(result: View, row: pd.Series) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The placebo lines and the steps by time that go with a row of `steps`."""
    placebos, times = result.placebo_steps, result.steps_by_time
    is_same = (times["side"] == row["side"]) & (times["against"] == row["against"])
    return placebos[placebos["coefficient"] == row["coefficient"]], times[is_same]


def _is_clear(rows: Any) -> Any:
    return (rows["low"] > 0) | (rows["high"] < 0)


def _share(row: pd.Series) -> str:
    return "{:.0%} ({:.0%} to {:.0%})".format(*row)
