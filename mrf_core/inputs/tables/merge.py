"""Several long tables to one, joined on region and time."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mrf_core.errors import InputError
from mrf_core.inputs.columns import find_column, unique_names
from mrf_core.inputs.join.keys import Key, best_pair, candidate_keys
from mrf_core.inputs.join.spelling.ids import match_ids
from mrf_core.inputs.tables.dating import (
    dated_by_column,
    dated_by_label,
    with_plain_times,
    without_dates_of_issue,
)
from mrf_core.inputs.tables.roles import region_column
from mrf_core.inputs.tables.wide import VALUE, Table
from mrf_core.inputs.wording import WARNING, Notes, counted, listing, quoted


def merge_tables(
    tables: list[Table], stated: list[str | None], date_order: str | None, notes: Notes
) -> Table:
    """`stated` is each table's region column, where the user gave it."""
    labels = unique_names(table.label for table in tables)
    tables = [replace(table, label=label) for table, label in zip(tables, labels, strict=True)]
    tables = dated_by_label(dated_by_column(without_dates_of_issue(tables)), notes)
    tables = with_plain_times(tables, date_order, notes)
    if _are_instalments(tables):
        notes.append(
            f"{listing(labels)} have the same columns at different times, and were stacked."
        )
        return replace(
            tables[0], frame=pd.concat([table.frame for table in tables], ignore_index=True)
        )
    order = sorted(
        range(len(tables)), key=lambda at: (not tables[at].time, not _keys(tables[at], stated[at]))
    )
    base, base_keys = tables[order[0]], _keys(tables[order[0]], stated[order[0]])
    if not base.time and len({frozenset(table.frame) for table in tables}) < len(tables):
        raise InputError(
            "None of the tables has a column of times. If each is for one time, rename them with "
            f"it, as in {quoted(base.label + ' 2011')}."
        )
    if not base_keys:
        raise InputError(_no_keys(base, base_keys))
    others = [(tables[at], _keys(tables[at], stated[at])) for at in order[1:]]
    key = _base_key(base, base_keys, [keys for _, keys in others])
    region, time = key.name, next(iter(base.time), None)
    parts = [replace(base, frame=base.frame.assign(**{region: key.rows}))]
    known = dict.fromkeys(key.ids)
    for table, keys in others:
        parts.append(
            _aligned(table, keys, Key(region, np.arange(len(known)), list(known)), time, notes)
        )
        known |= dict.fromkeys(parts[-1].frame.get(region, pd.Series()).dropna())
    parts = _without_clashes(parts, [region, *base.time], notes)
    frame = _combined(parts, region, time)
    if base.frame[region].dtype.kind in "iuf" and all(
        re.fullmatch(r"[1-9]\d{0,17}|0", id) for id in known
    ):
        frame[region] = frame[region].astype("int64")
    aliases = {
        old: new for part in parts[::-1] for old, new in part.aliases.items() if old != VALUE
    }
    return Table(frame, base.time, aliases=aliases)


def _are_instalments(tables: list[Table]) -> bool:
    first = tables[0]
    if any(not t.time or t.time != first.time or set(t.frame) != set(first.frame) for t in tables):
        return False
    times = [set(table.frame[first.time[0]]) for table in tables]
    return len(set().union(*times)) == sum(map(len, times))


def _keys(table: Table, stated: str | None) -> list[Key]:
    """The columns that could be the region: with the time, they tell every row apart."""
    frame = table.frame
    if stated is not None:
        keys = [Key.of(frame, find_column(frame, stated, "region_column"))]
    else:
        keys = candidate_keys(frame.drop(columns=[*table.time, *table.measures]))
    moment = pd.factorize(frame[table.time[0]])[0] + 1 if table.time else np.zeros(len(frame), int)
    cells = {key: (key.codes * (moment.max() + 1) + moment)[key.codes >= 0] for key in keys}
    return [key for key in keys if pd.Index(cells[key]).is_unique]


def _base_key(base: Table, keys: list[Key], others: list[list[Key]]) -> Key:
    # A column of counts tells rows apart too, but does not repeat from one time to the next.
    keys = [key for key in keys if len(key.ids) < 0.8 * len(base.frame)] or keys
    for other in others:
        if (pair := best_pair(keys, other)) and 2 * pair[0].shared_with(pair[1]) >= min(
            len(k.ids) for k in pair
        ):
            return pair[0]
    name = region_column(base.frame, [key.name for key in keys], repeats=bool(base.time))
    return next(key for key in keys if key.name == name)


def _aligned(table: Table, keys: list[Key], known: Key, time: Any, notes: Notes) -> Table:
    """The table with the first table's names for its region and time, and its spelling of ids."""
    frame, pair = table.frame, best_pair([known], keys)
    own = next((key for key in keys if key.name == known.name), None)
    if pair and (own is None or known.shared_with(own) > 0):
        own = pair[1]
    if own is None and table.regions_were_across:
        frame = frame.pivot(
            index=table.time[0], columns=frame.columns[-2], values=frame.columns[-1]
        )
        frame = frame.rename_axis(columns=None).reset_index()
    is_by_time = bool(table.time) and frame[table.time[0]].is_unique
    if own is not None and is_by_time and own.name != known.name and not table.regions_were_across:
        own = None
    if own is None and not is_by_time:
        raise InputError(_no_keys(table, keys, known))
    renames = dict.fromkeys(table.time, time) | ({} if own is None else {own.name: known.name})
    taken = {name: f"{name} ({table.label})" for name in (time, known.name) if name not in renames}
    frame = frame.rename(columns=taken | renames)
    if own is not None:
        matches = match_ids(own.ids, known.ids)
        frame[known.name] = np.array([*(matches.get(id, id) for id in own.ids), None], object)[
            own.codes
        ]
        if matches and (new := [id for id in own.ids if id not in matches]):
            is_doubtful = len(matches) < len(known.ids)
            notes.append(
                f"{WARNING * is_doubtful}{quoted(table.label)} has {counted(len(new), 'id')} that "
                f"the earlier tables lack: {listing(new)}."
            )
    notes.append(f"{quoted(table.label)} was joined on its {' and '.join(map(quoted, renames))}.")
    return replace(table, frame=frame, aliases=table.aliases | renames)


def _without_clashes(parts: list[Table], keys: list[Any], notes: Notes) -> list[Table]:
    """Columns with one name are one variable, unless they disagree about some cell."""
    holders: dict[Any, list[int]] = defaultdict(list)
    for at, part in enumerate(parts):
        for name in part.frame.columns.difference(keys, sort=False):
            holders[name].append(at)
    parts = list(parts)
    for name, positions in holders.items():
        if len(positions) > 1 and _disagree([parts[at].frame for at in positions], name, keys):
            titles = [
                parts[at].label if name == VALUE else f"{name} ({parts[at].label})"
                for at in positions
            ]
            titles = unique_names([*map(str, holders), *keys, *titles])[-len(titles) :]
            for at, title in zip(positions, titles, strict=True):
                parts[at] = replace(parts[at], frame=parts[at].frame.rename(columns={name: title}))
            notes.append(
                f"Several tables have a different {quoted(name)}. They became {listing(titles)}."
            )
    return parts


def _disagree(frames: list[pd.DataFrame], name: Any, keys: list[Any]) -> bool:
    if all(
        frame[name].dtype.kind not in "iuf"
        and not frame[name].astype("str").str.fullmatch(r"[-+\d.eE]+").any()
        for frame in frames
    ):
        return False  # names and labels: the first table's are kept
    shared = [key for key in keys if all(key in frame for frame in frames)]
    if not shared:
        return True
    rows = pd.concat([frame[[*shared, name]] for frame in frames]).dropna().drop_duplicates()
    return bool(rows.duplicated(shared).any())


def _combined(parts: list[Table], region: Any, time: Any) -> pd.DataFrame:
    cell = [key for key in (region, time) if key is not None]
    panels = [part.frame for part in parts if set(cell) <= set(part.frame)]
    frame = pd.concat(panels, ignore_index=True).dropna(subset=cell)
    frame = frame.groupby(cell, sort=False, as_index=False).first()[list(frame.columns)]
    # A region's name is known for the times that only a later table has.
    for name in panels[0].columns.difference(cell):
        column = panels[0][name]
        if column.dtype.kind != "f" and column.groupby(panels[0][region]).nunique().max() == 1:
            frame[name] = frame.groupby(region)[name].transform("first")
    for part in parts:
        if len(keys := [key for key in cell if key in part.frame]) == 1:
            extra = part.frame.dropna(subset=keys).set_index(keys[0]).reindex(frame[keys[0]])
            extra = extra.reset_index(drop=True)
            frame = frame.assign(
                **{
                    name: frame[name].combine_first(column) if name in frame else column
                    for name, column in extra.items()
                }
            )
    frame[region] = frame[region].astype("str")
    return frame


def _no_keys(table: Table, keys: list[Key], known: Key | None = None) -> str:
    start = f"{quoted(table.label)} cannot be joined to the other tables: "
    if keys and known is not None:
        examples = "; ".join(f"{quoted(key.name)} has {listing(key.ids, 2)}" for key in keys[:4])
        return (
            f"{start}it has none of their regions, such as {listing(known.ids, 3)} ({examples}). "
            "Give it a column of the same codes or names, or leave it out."
        )
    each = "region and time" if table.time else "region, and it has no column of times"
    return (
        f"{start}no column gives it one row for each {each}. Its columns are "
        f"{listing(list(table.frame.columns), 20)}. Keep one such row in the file, or leave it out."
    )
