"""A table's time columns to one axis, and what its user should know about that axis."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrf_core.errors import ForCode, InputError, Message, Option
from mrf_core.inputs.choices import Choices, several
from mrf_core.inputs.columns import TOTAL_WORDS, find_column, has_word
from mrf_core.inputs.limits import MAX_TIMES
from mrf_core.inputs.time.periods import YEAR, Period
from mrf_core.inputs.time.reading import (
    combine_parts,
    holds_times,
    parse_times,
    period_range,
    time_text,
)
from mrf_core.inputs.wording import WARNING, Notes, counted, listing, quoted

_MOST_TIMES_READ = 50_000  # before start and end cut them down to the limit
_ONLY_PERIOD = Period("step", 1.0, "1")  # of a table with no times
_SPELLINGS = "2011, 2011-Q3, 2011-07 or 2011-07-31"


class TimeAxis(NamedTuple):
    moment: NDArray[np.intp]  # each row's position among the periods, or -1 if it is left out
    periods: list[Period]  # increasing
    written: dict[str, Period]  # by the table's own spelling
    name: str


def read_times(table: pd.DataFrame, choices: Choices, notes: Notes) -> TimeAxis:
    if choices.time is None:
        return TimeAxis(np.zeros(len(table), np.intp), [_ONLY_PERIOD], {}, "time")
    columns = [find_column(table, name, "time") for name in several(choices.time)]
    name = " + ".join(map(str, columns))
    codes, texts = _distinct_times(table, columns)
    if len(texts) > _MOST_TIMES_READ:
        raise InputError(
            f"{quoted(name)} has {len(texts):,} different times, and the limit is "
            f"{MAX_TIMES:,}. {_other_time_column(table, columns) or 'Give a shorter table.'}"
        )
    parsed = parse_times(texts, name, choices.date_order, notes, choices.frequency)
    written = {text: period for text, period in zip(texts, parsed, strict=True) if period}
    unread = sorted(text for text in texts if text and text not in written)
    if not written or not (choices.drop_invalid or all(has_word(t, TOTAL_WORDS) for t in unread)):
        found = f"holds {listing(unread)}" if unread else "is empty"
        fix = _other_time_column(table, columns) or "Correct them."
        if len(written) > 1:
            fix = Message(
                "Correct these, or leave their rows out with ", Option("drop_invalid"), "."
            )
        raise InputError(
            f"The time column {quoted(name)} {found}. Times are written as {_SPELLINGS}.", fix
        )
    unit = _one_unit(list(written.values()), name, choices.frequency)
    written = {text: period for text, period in written.items() if period.unit == unit}
    by_position = {period.position: period for period in sorted(written.values())}
    order = {position: index for index, position in enumerate(by_position)}
    of_text = [order[written[text].position] if text in written else -1 for text in texts]
    moment = np.array([*of_text, -1])[codes]
    if left_out := int((moment < 0).sum()):
        reason = f"whose time is not a {unit}" if choices.frequency else "with no readable time"
        notes.append(f"Left out {counted(left_out, 'row')} {reason}.")
    return TimeAxis(moment, list(by_position.values()), written, name)


def in_period(axis: TimeAxis, choices: Choices) -> NDArray[np.bool_]:
    """By time: whether it lies between start and end."""
    times = np.array([period.position for period in axis.periods])
    inside = np.ones(len(times), bool)
    if choices.start is not None:
        inside &= times >= _bounds(axis, choices.start, "start", choices.date_order)[0] - 1e-9
    if choices.end is not None:
        inside &= times <= _bounds(axis, choices.end, "end", choices.date_order)[1] + 1e-9
    if not inside.any():
        raise InputError("No time lies in the chosen period.", _extent(axis))
    return inside


def doubts(periods: Sequence[Period], name: str) -> Notes:
    """A misread or mistyped time shows as a jump, and a packed date as a large plain number."""
    times = np.array([period.position for period in periods])
    if len(times) < 2:
        return []
    gaps = np.diff(times)
    at = int(gaps.argmax())
    are_steps = periods[0].unit == "step"
    # Decimal years, such as 2011.083, are measured already, and may skip.
    are_measured = all(re.match(rf"{YEAR}(\.|$)", p.label) for p in periods) and any(
        len(p.label) > 7 for p in periods
    )
    if are_steps and not are_measured:
        jumps = gaps[at] > 3 * gaps.min()
    else:
        jumps = gaps[at] > max(30, 10 * gaps.min())
    if jumps:
        return [
            Message(
                f"{WARNING}The times in {quoted(name)} jump from {periods[at].label} to "
                f"{periods[at + 1].label}, {gaps[at] / gaps.min():,.0f} times their shortest "
                "step, and trends and correlation over time take that gap as it is. If it is not "
                f"meant, write the times as {_SPELLINGS}, or leave some out ",
                ForCode("with start or end", "under “Period and regions”"),
                ".",
            )
        ]
    is_large = times[0] >= 10_000 or (times[0] >= 100 and gaps.min() >= 100)
    if are_steps and is_large:
        return [
            f"{WARNING}The times in {quoted(name)}, such as {periods[0].label} and "
            f"{periods[1].label}, were read as plain numbers, {gaps[0]:,g} apart. If they are "
            f"dates, write them as {_SPELLINGS}."
        ]
    return []


def _distinct_times(table: pd.DataFrame, columns: list[Any]) -> tuple[NDArray[np.intp], list[str]]:
    if len(columns) > 2:
        raise InputError("time takes one column, or two: the year, then the month or quarter.")
    parts = [
        pd.factorize(c.map(time_text, na_action="ignore") if c.dtype == object else c)
        for c in (table[name] for name in columns)
    ]
    if len(parts) == 1:
        return parts[0][0], list(map(time_text, parts[0][1]))
    (years, year_values), (within, within_values) = parts
    pairs = pd.Series(years * len(within_values) + within).where((years >= 0) & (within >= 0))
    codes, distinct = pd.factorize(pairs)
    split = [divmod(int(pair), len(within_values)) for pair in distinct]
    return codes, [combine_parts(year_values[y], within_values[w], columns[1]) for y, w in split]


def _other_time_column(table: pd.DataFrame, tried: list[Any]) -> str:
    for name, column in table.items():
        is_candidate = [name] != tried and column.dtype.name != "geometry"
        if is_candidate and holds_times(column, name) and 1 < column.nunique() <= MAX_TIMES:
            return f"Set time to {quoted(name)}."
    return ""


def _one_unit(periods: list[Period], name: str, frequency: str | None) -> str:
    examples = {period.unit: period.label for period in sorted(periods, reverse=True)}
    if frequency in examples:
        return frequency
    if len(examples) == 1 and frequency is None:
        return periods[0].unit
    kinds = " and ".join(f"{unit}s ({label})" for unit, label in examples.items())
    counts = Counter(period.unit for period in set(periods))
    if len(examples) == 1:
        fix = "Leave frequency unset."
    elif enough := [unit for unit in examples if counts[unit] > 1]:
        fix = Message("Set ", Option("frequency"), f" to {' or '.join(map(quoted, enough))}.")
    else:
        fix = "A fit needs two or more times of one kind."
    raise InputError(f"The time column {quoted(name)} holds {kinds}.", fix)


def _bounds(axis: TimeAxis, text: str, role: str, date_order: str | None) -> tuple[float, float]:
    """A time of the table itself means what it means there: 2011/12 may be a month or a year."""
    own = ({period.label: period for period in axis.periods} | axis.written).get(text)
    if own is not None and own.unit != "day":
        return own.position, own.position
    first, last = axis.periods[0], axis.periods[-1]
    if first.unit == "step" and re.fullmatch(YEAR, text):
        span = max(100, last.position - first.position)
        if not first.position - span <= int(text) <= last.position + span:
            raise InputError(f"{role} is {text}, but the times are not years.", _extent(axis))
    return period_range(own.label if own else text, role, first, date_order)


def _extent(axis: TimeAxis) -> str:
    first, last = axis.periods[0].label, axis.periods[-1].label
    return Message(
        f"The table runs from {first} to {last}: ",
        ForCode("set start and end within that", "choose a period within that"),
        ".",
    )
