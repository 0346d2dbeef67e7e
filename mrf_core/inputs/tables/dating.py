"""The times of tables that are to be joined: taken from their names, and spelled alike."""

import re
from dataclasses import replace

import pandas as pd

from mrf_core.inputs.columns import has_word, sounds_like_time, unique_names
from mrf_core.inputs.tables.headings import numbered_headings, times_in
from mrf_core.inputs.tables.wide import Table
from mrf_core.inputs.time.periods import YEAR, parse_period
from mrf_core.inputs.time.reading import (
    combine_parts,
    holds_times,
    parse_times,
    time_text,
)
from mrf_core.inputs.wording import WARNING, Notes, listing, quoted

_OF_ISSUE = r"updated?|modified|released?|published|mise|aktualisier\w+|actuali[sz]\w+"


def without_dates_of_issue(tables: list[Table]) -> list[Table]:
    """A date is not the time if it says so, or if a table with another time has it as a label."""
    labels = {
        name for table in tables if table.time for name in table.frame.columns.drop(table.time)
    }

    def is_of_issue(table: Table) -> bool:
        name = table.time[0]
        is_day = (first := parse_period(str(table.frame[name].iloc[0]))) and first.unit == "day"
        return bool(is_day) and (name in labels or has_word(name, _OF_ISSUE))

    return [replace(t, time=[]) if t.time and is_of_issue(t) else t for t in tables]


def dated_by_column(tables: list[Table]) -> list[Table]:
    """One value, such as 17/18, may not look like a time until the other tables' follow it."""
    for name in tables[0].frame.columns if not all(table.time for table in tables) else ():
        if sounds_like_time(name) and all(name in table.frame for table in tables):
            values = pd.concat([table.frame[name] for table in tables], ignore_index=True)
            if holds_times(values, name):
                return [replace(table, time=table.time or [name]) for table in tables]
    return tables


def dated_by_label(tables: list[Table], notes: Notes) -> list[Table]:
    """Files or sheets with no time column, each named after its time."""
    labels = [table.label for table in tables if not table.time]
    times, is_sure = times_in(labels), True
    if not times and len(labels) == len(tables):
        numbered = numbered_headings(labels, least=2).items()
        times = {labels[at]: heading.time for at, heading in numbered if len(heading.time) == 4}
        is_sure = False
    if len(set(times.values())) < 2:
        return tables
    label, time = next(iter(times.items()))
    notes.append(
        f"The times were taken from the names {listing(times)}."
        if is_sure
        else f"{WARNING}The numbers in the names {listing(times)} were taken as years: "
        f"{quoted(label)} is {time}. If that is wrong, rename them with the whole year."
    )
    name = "year" if all(re.fullmatch(YEAR, time) for time in times.values()) else "time"
    return [
        replace(t, frame=t.frame.assign(**{name: times[t.label]}), time=[name])
        if t.label in times
        else t
        for t in tables
    ]


def with_plain_times(tables: list[Table], date_order: str | None, notes: Notes) -> list[Table]:
    """One time column in each. Parts of one table are read together, as 201112 needs 201213."""
    tables = list(map(_with_one_time_column, tables))
    families: dict[frozenset[str], list[int]] = {}
    for at, table in enumerate(tables):
        if table.time:
            families.setdefault(frozenset(table.frame.columns), []).append(at)
    for members in families.values():
        found = {at: pd.factorize(tables[at].frame[tables[at].time[0]]) for at in members}
        texts = list(dict.fromkeys(time_text(v) for _, values in found.values() for v in values))
        name = tables[members[0]].time[0]
        parsed = parse_times(texts, name, date_order, notes, has_frequency=False)
        labels = {text: p.label if p else text for text, p in zip(texts, parsed, strict=True)}
        whole = all(label.isdecimal() and len(label) < 18 for label in labels.values())
        for at, (codes, values) in found.items():
            spelled = pd.Series([(int if whole else str)(labels[time_text(v)]) for v in values])
            frame = tables[at].frame.copy()
            frame[tables[at].time[0]] = spelled.reindex(codes).array
            tables[at] = replace(tables[at], frame=frame)
    return tables


def _with_one_time_column(table: Table) -> Table:
    if len(table.time) < 2:
        return table
    name = unique_names([*table.frame.columns, "time"])[-1]
    pairs = table.frame[table.time].itertuples(index=False)
    texts = [combine_parts(year, part, table.time[1]) for year, part in pairs]
    return replace(table, frame=table.frame.assign(**{name: texts}), time=[name])
