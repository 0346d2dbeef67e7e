"""Tables with their variables in rows: each variable becomes a column."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mrf_core.errors import InputError, Message, Option
from mrf_core.inputs.columns import (
    find_column,
    has_word,
    lookup_column,
    sounds_like_place,
    unique_names,
    words_of,
)
from mrf_core.inputs.join.spelling.ids import id_text
from mrf_core.inputs.limits import check_table_size
from mrf_core.inputs.tables.options import ReadOptions
from mrf_core.inputs.tables.roles import VALUE_WORDS, VARIABLE_WORDS, label_columns, region_column
from mrf_core.inputs.tables.values import mostly_numbers
from mrf_core.inputs.tables.wide import VALUE, Table
from mrf_core.inputs.wording import WARNING, Notes, listing, quoted

_MOST_VARIABLES = 2_000
_LONGEST_NAME = 200
_REMARK_WORDS = r"(foot)?not[ea]s?|comments?|remarks?|sources?|definitions?"


class _Labels:
    """Columns as integer codes, to ask which of them determine which."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame
        self._codes: dict[Any, np.ndarray] = {}

    def groups(self, names: list[Any]) -> np.ndarray:
        groups = np.zeros(len(self._frame), np.int64)
        for name in names:
            if name not in self._codes:
                self._codes[name] = pd.factorize(self._frame[name], use_na_sentinel=False)[0]
            codes = self._codes[name]
            groups = pd.factorize(groups * (codes.max() + 1) + codes)[0]
        return groups

    def count(self, names: list[Any]) -> int:
        return int(self.groups(names).max()) + 1

    def follows(self, name: Any, names: list[Any]) -> bool:
        return self.count([*names, name]) == self.count(names)

    def lies_within(self, name: Any, names: list[Any]) -> bool:
        """Whether each value belongs to about one group, as a district does to its region."""
        groups, values = self.count(names), self.count([name])
        namesakes = self.count([*names, name]) / values - 1
        return groups > 1 and bool(namesakes < np.clip(0.1 * (groups - 1), 1 / 3, 1))


def variables_to_columns(table: Table, options: ReadOptions, notes: Notes) -> Table:
    frame = table.frame
    measures = table.measures or _value_column(table, options.variable_column is not None)
    if options.region_column is not None:
        region = find_column(frame, options.region_column, "region_column")
    if not table.time or not measures or frame.empty:
        return table
    names = label_columns(frame, skip=[*table.time, *measures])
    others = [name for name in names if name != lookup_column(frame, options.variable_column)]
    if options.region_column is None and (region := region_column(frame, others, True)) is None:
        return table
    labels = _Labels(frame)
    keys = [region, *table.time]
    # A county's number means nothing without its state's.
    for name in others:
        is_place = sounds_like_place(name) and not has_word(name, f"{VARIABLE_WORDS}|units?")
        if is_place and name not in keys and frame[name].nunique() <= 0.6 * len(frame):
            keys += [] if labels.follows(name, keys) else [name]
    dimensions = _dimensions(frame, labels, keys, names, options)
    # A variable is measured in most regions. What is found in one only is a part of that region.
    places = [name for name in keys if name not in table.time]
    finer = [
        name
        for name in dimensions
        if name in others
        and not has_word(name, VARIABLE_WORDS)
        and labels.lies_within(name, places)
    ]
    if finer:
        keys += finer
        dimensions = _dimensions(frame, labels, keys, names, options)
    if not dimensions and options.variable_column is not None:
        notes.append(
            f"{WARNING}The variables under {quoted(options.variable_column)} were left in rows, "
            f"since some rows have the same {listing(keys)} and variable."
        )
    if not dimensions:
        return _named_after_its_variable(table, names, notes)
    return _pivoted(table, labels, keys, dimensions, measures, notes)


def _value_column(table: Table, is_wanted: bool) -> list[Any]:
    columns = [
        name
        for name, column in table.frame.items()
        if name not in table.time and column.notna().any() and mostly_numbers(column)
    ]
    named = [name for name in columns if has_word(name, VALUE_WORDS) and len(words_of(name)) <= 2]
    if len(named) == 1 or not is_wanted:
        return named if len(named) == 1 else []
    return columns[-1:]


def _dimensions(
    frame: pd.DataFrame, labels: _Labels, keys: list[Any], names: list[Any], options: ReadOptions
) -> list[Any]:
    """The fewest columns that tell apart the rows of one region and time."""
    chosen = []
    if options.variable_column is not None:
        chosen.append(find_column(frame, options.variable_column, "variable_column"))
        if chosen[0] not in names:
            others = [name for name in names if name not in keys]
            fix = f"Use one of: {listing(others, 12)}." if others else "Leave it unset."
            raise InputError(
                Message(
                    Option("variable_column"),
                    f" is {quoted(chosen[0])}, which does not hold names. {fix}",
                )
            )
    elif labels.count(keys) > len(frame) / 1.2:
        return []
    free = [
        name
        for name in names
        if name not in keys
        and 1 < labels.count([name]) <= min(_MOST_VARIABLES, len(frame) / 2)
        and (
            frame[name].dtype.kind not in "iuf" or has_word(name, f"{VARIABLE_WORDS}|code|sex|age")
        )
    ]
    while (reached := labels.count([*keys, *chosen])) < len(frame):
        gains = {name: labels.count([*keys, *chosen, name]) for name in free}
        best = max(free, key=lambda name: (gains[name], _clarity(frame, name)), default=None)
        if best is None or gains[best] == reached:
            return []
        chosen.append(best)
    return sorted(chosen, key=names.index)


def _clarity(frame: pd.DataFrame, name: Any) -> tuple[Any, ...]:
    """Words are clearer than codes, and a description than a unit."""
    texts = frame[name].drop_duplicates().astype("str").fillna("")
    is_code = (
        has_word(name, "code|codigo|id|cd") or not texts.str.contains(r"[a-z]|[^\x00-\x7f]").any()
    )
    return (
        not has_word(name, _REMARK_WORDS) and texts.str.len().max() <= _LONGEST_NAME,
        not is_code,
        has_word(name, VARIABLE_WORDS),
        not has_word(name, "units?"),
        texts.str.len().mean(),
    )


def _pivoted(
    table: Table,
    labels: _Labels,
    keys: list[Any],
    dimensions: list[Any],
    measures: list[Any],
    notes: Notes,
) -> Table:
    frame = table.frame
    cell, variable = labels.groups(keys), labels.groups(dimensions)
    first_rows, examples = (np.unique(groups, return_index=True)[1] for groups in (cell, variable))
    check_table_size(len(first_rows), len(examples) * len(measures))
    others = [name for name in frame.columns if name not in measures]
    kept = [name for name in others if labels.follows(name, keys)]
    varying = [name for name in others if name not in kept]
    if lost := [name for name in varying if not labels.follows(name, dimensions)]:
        notes.append(
            Message(
                f"Left out {listing(lost)}, which go with single values. To keep them, set ",
                Option("layout", "long"),
                ".",
            )
        )

    def titles(columns: list[Any]) -> list[str]:
        rows = frame[columns].iloc[examples].itertuples(index=False)
        return [", ".join(id_text(part) for part in row if pd.notna(part)) or VALUE for row in rows]

    made: dict[str, Any] = {}
    aliases = dict(table.aliases)
    for measure in measures:
        prefix = f"{measure}, " if len(measures) > 1 else ""
        names = unique_names([*map(str, kept), *made, *(prefix + t for t in titles(dimensions))])
        names = names[-len(examples) :]
        rows = np.full((len(examples), len(first_rows)), -1)
        rows[variable, cell] = np.arange(len(frame))
        made |= {
            name: frame[measure].reindex(at).array for name, at in zip(names, rows, strict=True)
        }
        for other in varying:
            if labels.count([other]) == len(examples) and labels.follows(other, dimensions):
                aliases |= {
                    prefix + title: name for title, name in zip(titles([other]), names, strict=True)
                }
    notes.append(
        f"The table has its variables in rows, under {listing(dimensions)}. Each became a column: "
        f"{listing(made, 6)}."
    )
    result = pd.concat(
        [frame[kept].iloc[first_rows].reset_index(drop=True), pd.DataFrame(made)], axis=1
    )
    return replace(table, frame=result, measures=list(made), aliases=aliases)


def _named_after_its_variable(table: Table, names: list[Any], notes: Notes) -> Table:
    """A wide table of one variable often names it in a column of its own."""
    frame = table.frame
    stated = [
        name
        for name in names
        if has_word(name, VARIABLE_WORDS)
        and not has_word(name, _REMARK_WORDS)
        and frame[name].dtype.kind not in "iuf"
        and frame[name].nunique() == 1
    ]
    if table.measures != [VALUE] or not stated:
        return table
    titles = {name: str(frame[name].dropna().iloc[0]) for name in stated}
    clearest = max(stated, key=lambda name: _clarity(frame, name))
    title = unique_names([*map(str, frame.columns), titles[clearest]])[-1]
    notes.append(f"{quoted(VALUE)} was named after its {quoted(clearest)}: {quoted(title)}.")
    aliases = {old: title if new == VALUE else new for old, new in table.aliases.items()}
    aliases |= dict.fromkeys([VALUE, *titles.values()], title)
    return replace(
        table, frame=frame.rename(columns={VALUE: title}), measures=[title], aliases=aliases
    )
