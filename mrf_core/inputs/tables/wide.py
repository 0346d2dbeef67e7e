"""Tables with their times, or their regions, across the columns."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from mrf_core.errors import InputError, Message, Option
from mrf_core.inputs.columns import (
    has_word,
    lookup_column,
    sounds_like_place,
    unique_names,
)
from mrf_core.inputs.limits import check_table_size
from mrf_core.inputs.tables import headings as finder
from mrf_core.inputs.tables.headings import Heading
from mrf_core.inputs.tables.marks import only_marked_values, stated_column
from mrf_core.inputs.tables.options import ReadOptions
from mrf_core.inputs.tables.roles import (
    CODE_WORDS,
    VARIABLE_WORDS,
    label_columns,
    region_column,
    time_columns,
    with_its_part,
)
from mrf_core.inputs.tables.values import FLAG_CELL, mostly_numbers
from mrf_core.inputs.time.packed import read_packed
from mrf_core.inputs.time.periods import numeric_date, parse_period
from mrf_core.inputs.time.reading import calendar_times, combine_parts, time_text
from mrf_core.inputs.wording import WARNING, Notes, counted, listing, quoted

VALUE = "value"
# What we, Excel, pandas and readr put in an empty header cell. Its number is no time.
_UNNAMED = re.compile(r"(?i)(column|unnamed:|\.\.\.) ?[0-9]+")
_SPAN = re.compile(r"([0-9]{4}) ?[-–/_] ?([0-9]{2}|[0-9]{4})")


@dataclass(frozen=True, eq=False)
class Table:
    """One sheet or file on its way to being long."""

    frame: pd.DataFrame
    time: list[Any] = field(default_factory=list)  # no column, one, or a year and its part
    measures: list[str] = field(default_factory=list)  # the columns that reshaping made
    aliases: dict[str, str] = field(default_factory=dict)
    label: str = ""
    regions_were_across: bool = False


def unpack_keys(frame: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    r"""Split a column such as Eurostat's unit,sex,geo\time."""
    name = str(frame.columns[0])
    keys = re.sub(r"\s?\\\s?\w+$", "", name)
    mark = next((mark for mark in ",;|" if re.fullmatch(rf"[\w-]+(\{mark}[\w-]+)+", keys)), None)
    parts = keys.split(mark) if mark else [keys]
    if parts == [name] or not keys:
        return frame
    cells = frame.iloc[:, 0].astype("str")
    if mark and (cells.str.count(re.escape(mark)) != len(parts) - 1).any():
        return frame
    split = (
        cells.str.split(mark, expand=True).apply(lambda part: part.str.strip()) if mark else cells
    )
    if mark:
        notes.append(f"The column {quoted(name)} was split into {listing(parts, 10)}.")
    joined = pd.concat([split, frame.iloc[:, 1:]], axis=1)
    return joined.set_axis(unique_names([*parts, *frame.columns[1:]]), axis=1)


def to_long(frame: pd.DataFrame, options: ReadOptions, notes: Notes) -> Table:
    frame, marked = only_marked_values(frame, options, notes)
    region = stated_column(frame, options.region_column, "region_column")
    stated = stated_column(frame, options.time_column, "time_column")
    dated: dict[int, Heading] = {}
    if options.layout != "long":
        frame, dated = _dated_measures(frame, marked, [region, stated], notes)
    names = _possible_headings(frame, marked, [region, stated])
    skipped = {region, *marked, *frame.columns[list(dated)]}
    time = (
        time_columns(frame, skip=skipped)
        if stated is None
        else with_its_part(frame, stated, skipped)
    )
    if options.layout == "long":
        return Table(frame, time, marked)
    insists = options.layout == "wide"
    are_bare = any(not heading.variable for heading in dated.values())
    is_long = stated is not None or (not are_bare and _is_long(frame, time))
    if dated and (insists or not is_long):
        if torn := finder.torn_apart(names, dated):
            notes.append(
                f"{WARNING}The columns {listing(torn)} were not taken as one variable. If they "
                "are, write their times as 2011, 2011-Q3, 2011-07 or 2011-07-31."
            )
        if cut := sorted(set(names) - set(finder.without_footnotes(names))):
            notes.append(f"{WARNING}The last digits of {listing(cut)} were taken as footnotes.")
        return _melted(frame, dated, notes)
    varies = bool(time) and frame[time[0]].nunique() > 1
    if varies and len(time) == 1 and (months := finder.within_year_headings(names)):
        return _months_melted(frame, time[0], months, notes)
    # Beside a column of variables, regions across have a row for each variable and time.
    variable = lookup_column(frame, options.variable_column) if options.variable_column else None
    keys = time if variable is None or variable in time else [variable, *time]
    across = marked or [name for name in frame.columns if name not in keys]
    least = 1 if insists else 2 if marked else 3
    if varies and region is None and _are_regions(frame, across, keys, least):
        return replace(_regions_melted(frame, across, keys, notes), time=time)
    numbered = _of_numbers(frame, finder.numbered_headings(names))
    if numbered and (insists or (not varies and _has_a_row_for_each_region(frame, numbered))):
        notes.append(
            Message(
                "Numbers in the column names were taken as times. If they are not, set ",
                Option("layout", "long"),
                ".",
            )
        )
        return _melted(frame, numbered, notes)
    if insists and marked and any(names):
        return _melted(frame, {at: Heading("", n) for at, n in enumerate(names) if n}, notes)
    if insists:
        raise InputError(
            Message(
                Option("layout"),
                f" is 'wide', but its names hold no times: {listing(list(frame), 12)}.",
            ),
            Message(
                "Leave ",
                Option("layout"),
                " unset, or give the columns of the times as ",
                Option("value_columns"),
                ".",
            ),
        )
    return (not time and _times_from_labels(frame, notes)) or Table(frame, time, marked)


def _possible_headings(frame: pd.DataFrame, marked: list[Any], keys: list[Any]) -> list[str]:
    """The names, blank where there was none or the user has said that it holds no values."""
    names = [
        time_text(name) if name not in keys and (name in marked or not marked) else ""
        for name in frame.columns
    ]
    return ["" if _UNNAMED.fullmatch(name) else name for name in names]


def _dated_measures(
    frame: pd.DataFrame, marked: list[Any], keys: list[Any], notes: Notes
) -> tuple[pd.DataFrame, dict[int, Heading]]:
    """Columns such as NAME_2010 or FIPS_2020 stay labels, and flags such as Y2010F are dropped."""
    dated = finder.dated_headings(_possible_headings(frame, marked, keys))
    if marked:
        return frame, dated
    if spans := _spans_of_other_columns(dated):
        notes.append(
            f"Left out {listing(list(frame.columns[spans]), 3)}: they span years that have "
            "columns of their own."
        )
        return _dated_measures(frame.drop(columns=frame.columns[spans]), marked, keys, notes)
    families = defaultdict(list)
    for at, heading in dated.items():
        families[heading.variable].append(at)
    flags: list[int] = []
    for variable, positions in families.items():
        cells = pd.concat([frame.iloc[:, at] for at in positions], ignore_index=True)
        if variable and (has_word(variable, CODE_WORDS) or not mostly_numbers(cells)):
            dated = {at: heading for at, heading in dated.items() if heading.variable != variable}
            are_letters = cells.dropna().astype("str").str.fullmatch(FLAG_CELL).all()
            flags += positions if are_letters and "" in families else []
    if not flags:
        return frame, dated
    notes.append(f"Left out the columns of flags: {listing(list(frame.columns[flags]), 3)}.")
    return _dated_measures(frame.drop(columns=frame.columns[flags]), marked, keys, notes)


def _spans_of_other_columns(dated: dict[int, Heading]) -> list[int]:
    """Such as the average 2018-20 beside 2018, 2019 and 2020."""
    years = {heading for heading in dated.values() if heading.time.isdecimal()}
    spans = []
    for at, (variable, time) in dated.items():
        span, period = _SPAN.fullmatch(time), parse_period(time)
        if span and period and period.unit == "year":
            last = span[1][: 4 - len(span[2])] + span[2]
            spans += [at] * ({Heading(variable, span[1]), Heading(variable, last)} <= years)
    return spans


def _is_long(frame: pd.DataFrame, time: list[Any]) -> bool:
    """Whether some label repeats, once at each time. A year of founding is no such time."""
    return bool(time) and any(
        frame[name].nunique() <= 0.75 * len(frame) and frame.duplicated([name, *time]).mean() < 0.05
        for name in label_columns(frame, skip=time)
    )


def _has_a_row_for_each_region(frame: pd.DataFrame, headings: dict[int, Heading]) -> bool:
    """If not, x1, x2 and x3 are the covariates of a long table."""
    labels = label_columns(frame, skip=set(frame.columns[list(headings)]))
    region = region_column(frame, labels, repeats=False)
    return region is not None and frame[region].nunique() > 0.9 * len(frame)


def _of_numbers(frame: pd.DataFrame, headings: dict[int, Heading]) -> dict[int, Heading]:
    """Leaves out families such as NAME_1, NAME_2 and NUTS1, NUTS2."""
    return {
        at: heading
        for at, heading in headings.items()
        if mostly_numbers(frame.iloc[:, at]) and not sounds_like_place(heading.variable)
    }


def _melted(frame: pd.DataFrame, headings: dict[int, Heading], notes: Notes) -> Table:
    time_name, spelled = _time_values([heading.time for heading in headings.values()])
    times = list(dict.fromkeys(spelled.values()))
    times = sorted(times) if isinstance(times[0], int) else times
    sources: dict[str, dict[Any, int]] = {}
    seen: Counter[tuple[str, Any]] = Counter()
    for at, (variable, text) in headings.items():
        seen[variable, spelled[text]] += 1
        copy = seen[variable, spelled[text]]
        sources.setdefault((variable or VALUE) + f" ({copy})" * (copy > 1), {})[spelled[text]] = at
    if repeated := [time for (_, time), count in seen.items() if count > 1]:
        notes.append(
            f"{WARNING}Several columns are for {listing(repeated)}. The later ones became "
            "variables of their own."
        )
    kept = frame.iloc[:, [at for at in range(frame.shape[1]) if at not in headings]]
    beside = frame.columns[min(headings) :]
    unnamed = [name for name in beside if _UNNAMED.fullmatch(str(name))]
    if undated := [name for name in unnamed if mostly_numbers(frame[name])]:
        notes.append(
            f"{WARNING}The numbers in {listing(undated)} have no heading, so they were not taken "
            "as a time's values. If they are, write that time above them."
        )
    _check_rows_line_up(frame, headings)
    check_table_size(len(frame) * len(times), kept.shape[1] + len(sources) + 1)
    time_name, *measures = unique_names([*map(str, kept.columns), time_name, *sources])[
        kept.shape[1] :
    ]
    made = {
        time_name: np.tile(
            np.array(times, None if isinstance(times[0], int) else object), len(frame)
        )
    }
    for name, columns in zip(measures, sources.values(), strict=True):
        made[name] = _interleaved(frame, [columns.get(time) for time in times])
    notes.append(
        f"The table has its times across, from {times[0]} to {times[-1]}. It was made long, with "
        f"the columns {listing([time_name, *measures], 8)}."
    )
    aliases = {VALUE: measures[0]} if len(measures) == 1 else {}
    return Table(
        _repeated(kept, len(times), made), [time_name], measures, aliases | {"time": time_name}
    )


def _check_rows_line_up(frame: pd.DataFrame, headings: dict[int, Heading]) -> None:
    """Tables side by side repeat their column of regions, and need not have the same order."""
    for at in range(min(headings), max(headings)):
        again = frame.columns[at]
        name = str(again).removesuffix(" (2)")
        if at in headings or name == again or name not in frame.columns[: min(headings)]:
            continue
        first, second = (frame[key].astype("str").fillna("") for key in (name, again))
        if (first != second).any() and second.isin(first).mean() > 0.5:
            raise InputError(
                f"It has tables side by side, whose {quoted(name)} differ within a row. Put each "
                "in a file or sheet of its own."
            )


def _time_values(texts: list[str]) -> tuple[str, dict[str, Any]]:
    """The new column's name and each heading's value in it. Ambiguous dates stay as written."""
    alone = {text: parse_period(text) for text in texts}
    periods = calendar_times(texts)
    if len(periods) < len(alone):
        are_whole = all(text.isdecimal() for text in texts)
        return "time", {text: int(text) if are_whole else text for text in texts}
    if all(period and period.label.isdigit() for period in alone.values()):
        return "year", {text: int(period.label) for text, period in alone.items() if period}
    packed = read_packed(list(alone))
    as_written = (packed and (packed.meaning or periods != alone)) or any(
        numeric_date(text) or re.fullmatch(r"\d{4}[-/_]\d\d", text) for text in texts
    )
    are_years = all(period and period.unit == "year" for period in alone.values())
    spelled = {text: text if as_written else periods[text].label for text in texts}
    return "year" if are_years else "time", spelled


def _interleaved(frame: pd.DataFrame, positions: list[int | None]) -> pd.Series:
    """These columns as one, row by row. None stands for an empty column."""
    present = [at for at in positions if at is not None]
    stacked = pd.concat([frame.iloc[:, at] for at in present], ignore_index=True)
    slot = {at: index for index, at in enumerate(present)}
    offsets = np.array([-1 if at is None else slot[at] * len(frame) for at in positions])
    order = np.where(offsets < 0, -1, np.arange(len(frame))[:, None] + offsets).ravel()
    return stacked.reindex(order).reset_index(drop=True)


def _repeated(kept: pd.DataFrame, count: int, made: dict[str, Any]) -> pd.DataFrame:
    rows = kept.iloc[np.repeat(np.arange(len(kept)), count)].reset_index(drop=True)
    return pd.concat([rows, pd.DataFrame(made)], axis=1)


def _months_melted(
    frame: pd.DataFrame, year: Any, months: dict[int, Heading], notes: Notes
) -> Table:
    kept = frame.drop(columns=frame.columns[list(months)])
    time, value = unique_names([*map(str, kept.columns), "time", VALUE])[-2:]
    texts = [combine_parts(y, heading.time, "") for y in frame[year] for heading in months.values()]
    labels = [period.label if (period := parse_period(text)) else text for text in texts]
    made = {time: labels, value: _interleaved(frame, list(months))}
    notes.append(f"The months or quarters across became the columns {listing([time, value])}.")
    return Table(_repeated(kept, len(months), made), [time], [value])


def _are_regions(frame: pd.DataFrame, names: list[Any], time: list[Any], least: int) -> bool:
    if len(names) < least or frame.duplicated(time).any():
        return False
    return all(mostly_numbers(frame[name]) for name in names)


def _regions_melted(frame: pd.DataFrame, names: list[Any], time: list[Any], notes: Notes) -> Table:
    positions = [at for at, name in enumerate(frame.columns) if name in names]
    region, value = unique_names([*map(str, time), "region", VALUE])[-2:]
    regions = [str(name) for name in frame.columns[positions]]
    made = {region: regions * len(frame), value: _interleaved(frame, list(positions))}
    notes.append(
        Message(
            f"The table has one row for each time, so its {counted(len(regions), 'other column')} "
            f"were taken as regions, giving {listing([region, value])}. If they are not, set ",
            Option("layout", "long"),
            ".",
        )
    )
    return Table(
        _repeated(frame[time], len(regions), made), time, [value], regions_were_across=True
    )


def _times_from_labels(frame: pd.DataFrame, notes: Notes) -> Table | None:
    """A column of labels such as Unemployment_rate_2000."""
    for name, column in frame.items():
        if not has_word(name, VARIABLE_WORDS) or column.is_unique or column.nunique() > 5_000:
            continue
        labels = column.dropna().astype("str").unique().tolist()
        dated = {labels[at]: heading for at, heading in finder.dated_headings(labels).items()}
        if 2 * len(dated) > len(labels):
            time, spelled = _time_values([heading.time for heading in dated.values()])
            time = unique_names([*map(str, frame.columns), time])[-1]
            if undated := [label for label in labels if label not in dated]:
                notes.append(f"Left out the rows with no series over time: {listing(undated)}.")
            rows = frame[column.isin(list(dated))].reset_index(drop=True)
            rows[time] = rows[name].map(
                {label: spelled[found.time] for label, found in dated.items()}
            )
            rows[name] = rows[name].map(
                {label: found.variable or VALUE for label, found in dated.items()}
            )
            notes.append(f"The times in {quoted(name)} became the column {quoted(time)}.")
            return Table(rows, [time])
    return None
