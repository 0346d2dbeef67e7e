"""Placing each row of the table at a region and a time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrf_core.errors import InputError
from mrf_core.inputs.choices import Choices, several
from mrf_core.inputs.columns import TOTAL_WORDS, find_column, has_word, sounds_like_part_of_year
from mrf_core.inputs.join.matching import Join
from mrf_core.inputs.limits import check_time_count
from mrf_core.inputs.time.periods import Period
from mrf_core.inputs.time.reading import combine_parts, parse_times, period_range, time_text
from mrf_core.inputs.wording import Notes, counted, first_few, listing, quoted

_MOST_TIMES_READ = 50_000  # before start and end cut them down to the limit


@dataclass(frozen=True, eq=False)
class Cells:
    """Rows of the table, each at one cell of a grid of regions and times."""

    rows: NDArray[np.intp]  # positions in the table
    region: NDArray[np.intp]  # of each row
    moment: NDArray[np.intp]  # of each row
    ids: list[str]
    periods: list[Period]  # increasing
    in_period: NDArray[np.bool_]  # by time; earlier times are there for lags to draw on

    @property
    def times(self) -> NDArray[np.float64]:
        return np.array([period.position for period in self.periods])

    def describe(
        self, regions: NDArray[np.intp], moments: NDArray[np.intp], values: Any = None
    ) -> str:
        """The first few of these cells, each with its value if given."""
        texts = (
            f"{quoted(self.ids[regions[at]])} in {self.periods[moments[at]].label}"
            + ("" if values is None else f" ({values(at)})")
            for at in np.lexsort((moments, regions))
        )
        return first_few(texts, len(regions))


def place_rows(
    table: pd.DataFrame, join: Join, ids: list[str], choices: Choices, lags: int, notes: Notes
) -> Cells:
    """For the regions in `ids`, from `lags` times before the chosen period to its end."""
    positions = {id: position for position, id in enumerate(ids)}
    of_key = [positions.get(join.matches.get(id, ""), -1) for id in join.key.ids]
    region = np.array([*of_key, -1])[join.key.codes]
    if blank := int((join.key.codes < 0).sum()):
        notes.append(f"Left out {counted(blank, 'row')} with no {quoted(join.key.name)}.")
    rows = np.flatnonzero(region >= 0)
    moment, periods = read_times(table.iloc[rows], choices, notes)
    in_period = _in_period(periods, choices)
    chosen = np.flatnonzero(in_period)
    first, last = max(0, chosen[0] - lags), chosen[-1]
    kept = (moment >= first) & (moment <= last)
    window = slice(first, last + 1)
    rows = rows[kept]
    cells = Cells(rows, region[rows], moment[kept] - first, ids, periods[window], in_period[window])
    _check_one_row_a_cell(table, cells, choices)
    return cells


def read_times(
    table: pd.DataFrame, choices: Choices, notes: Notes
) -> tuple[NDArray[np.intp], list[Period]]:
    """Each row's position among the periods, or -1 if it is left out."""
    columns = [find_column(table, name, "time") for name in several(choices.time)]
    name = " + ".join(map(str, columns))
    codes, values = _distinct_times(table, columns)
    if len(values) > _MOST_TIMES_READ:
        check_time_count(len(values))
    parsed = parse_times(values, name, choices.date_order, notes)
    unread = [
        text
        for value, p in zip(values, parsed, strict=True)
        if not p and (text := time_text(value))
    ]
    totals = [text for text in unread if has_word(text, TOTAL_WORDS)]
    if not any(parsed) or (len(unread) > len(totals) and not choices.drop_invalid):
        found = f"holds {listing(sorted(unread))}" if unread else "is empty"
        raise InputError(
            f"The time column {quoted(name)} {found}. Times are written as 2011, 2011-Q3, 2011-07 "
            "or 2011-07-31. Choose another column, correct these, or leave them out with "
            "drop_invalid."
        )
    unit = _one_unit([period for period in parsed if period], name, choices.frequency)
    by_position = {p.position: p for p in sorted(filter(None, parsed)) if p.unit == unit}
    order = {position: index for index, position in enumerate(by_position)}
    of_value = [order[p.position] if p and p.unit == unit else -1 for p in parsed]
    moment = np.array([*of_value, -1])[codes]
    if left_out := int((moment < 0).sum()):
        reason = f"whose time is not a {unit}" if choices.frequency else "with no readable time"
        notes.append(f"Left out {counted(left_out, 'row')} {reason}.")
    return moment, list(by_position.values())


def _distinct_times(table: pd.DataFrame, columns: list[Any]) -> tuple[NDArray[np.intp], list[Any]]:
    if len(columns) > 2:
        raise InputError("time takes one column, or two: the year, then the month or quarter.")
    parts = [
        pd.factorize(c.map(time_text, na_action="ignore") if c.dtype == object else c)
        for c in (table[name] for name in columns)
    ]
    if len(parts) == 1:
        return parts[0][0], list(parts[0][1])
    (years, year_values), (within, within_values) = parts
    pairs = pd.Series(years * len(within_values) + within).where((years >= 0) & (within >= 0))
    codes, distinct = pd.factorize(pairs)
    split = [divmod(int(pair), len(within_values)) for pair in distinct]
    return codes, [combine_parts(year_values[y], within_values[w], columns[1]) for y, w in split]


def _one_unit(periods: list[Period], name: str, frequency: str | None) -> str:
    examples = {period.unit: period.label for period in sorted(periods, reverse=True)}
    if frequency in examples:
        return frequency
    if len(examples) == 1 and frequency is None:
        return periods[0].unit
    kinds = " and ".join(f"{unit}s ({label})" for unit, label in examples.items())
    options = " or ".join(map(quoted, examples))
    raise InputError(f"The time column {quoted(name)} holds {kinds}. Set frequency to {options}.")


def _in_period(periods: list[Period], choices: Choices) -> NDArray[np.bool_]:
    times = np.array([period.position for period in periods])
    inside = np.ones(len(times), bool)
    if choices.start is not None:
        inside &= (
            times >= period_range(choices.start, "start", periods[0], choices.date_order)[0] - 1e-9
        )
    if choices.end is not None:
        inside &= (
            times <= period_range(choices.end, "end", periods[0], choices.date_order)[1] + 1e-9
        )
    if not inside.any():
        raise InputError(
            f"No time lies in the chosen period. The table runs from {periods[0].label} to "
            f"{periods[-1].label}: set start and end within that."
        )
    return inside


def _check_one_row_a_cell(table: pd.DataFrame, cells: Cells, choices: Choices) -> None:
    cell = pd.Series(cells.region * len(cells.periods) + cells.moment)
    repeated = cell.duplicated(keep=False).to_numpy()
    if not repeated.any():
        return
    regions, moments = np.divmod(cell[repeated].unique(), len(cells.periods))
    fix = _how_to_tell_apart(table.iloc[cells.rows[repeated]], cell[repeated].to_numpy(), choices)
    raise InputError(
        f"The table has duplicate rows, with the same region and time: "
        f"{cells.describe(regions, moments)}. {fix}"
    )


def _how_to_tell_apart(rows: pd.DataFrame, cell: np.ndarray, choices: Choices) -> str:
    for name, column in rows.items():
        is_label = column.dtype.kind not in "iuf" or (
            column.dtype.kind != "f" and column.nunique() <= 12
        )
        if not is_label or name in (choices.y, *choices.x):
            continue
        labels = column.astype("str").fillna("").to_numpy()
        if pd.DataFrame({"cell": cell, "label": labels}).duplicated().mean() > 0.45:
            continue
        if sounds_like_part_of_year(name):
            return f"Give {quoted(name)} as a second time column."
        return (
            f"They differ in {quoted(name)} ({listing(pd.unique(labels))}). Keep one of its values "
            f"with where, such as {name}={labels[0]}; or, if they are different regions, set id to "
            "a column that tells them apart."
        )
    return "Keep one row for each region and time, and check the id and time columns."
