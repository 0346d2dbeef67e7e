"""The columns that the user has marked as regions, times and values."""

from typing import Any

import pandas as pd

from mrf_core.errors import InputError, Message, Option
from mrf_core.inputs.columns import find_column, has_word, lookup_column, sounds_like_place
from mrf_core.inputs.tables.headings import dated_headings
from mrf_core.inputs.tables.options import ReadOptions
from mrf_core.inputs.tables.roles import CODE_WORDS, time_columns
from mrf_core.inputs.tables.values import mostly_numbers
from mrf_core.inputs.wording import Notes, listing, quoted


def stated_column(frame: pd.DataFrame, name: str | None, role: str) -> Any | None:
    """None also for a name that only reshaping may make, as 'region' is with regions across."""
    if name is None or (role == "region_column" and lookup_column(frame, name) is None):
        return None
    return find_column(frame, name, role)


def marked_values(frame: pd.DataFrame, options: ReadOptions) -> list[Any]:
    wanted = {name for text in options.value_columns for name in _columns_named(frame, text)}
    return [name for name in frame.columns if name in wanted]


def only_marked_values(
    frame: pd.DataFrame, options: ReadOptions, notes: Notes
) -> tuple[pd.DataFrame, list[Any]]:
    """The table without its other columns of values, and the names of those that are marked."""
    if not options.value_columns:
        return frame, []
    marked = marked_values(frame, options)
    wanted = set(marked)
    stated = (options.region_column, options.time_column, options.variable_column)
    keys = {lookup_column(frame, name) for name in stated if name is not None}
    if both := [name for name in marked if name in keys]:
        raise InputError(
            f"{quoted(both[0])} is given as values and as a region, time or variable column.",
            Message("Take it out of ", Option("value_columns"), "."),
        )
    names = list(map(str, frame.columns))
    dated = {frame.columns[at] for at in dated_headings(names)}
    keys |= set(time_columns(frame, skip=wanted | dated))
    others = [
        name
        for name, column in frame.items()
        if name not in wanted | keys
        and mostly_numbers(column)
        and not (sounds_like_place(name) or has_word(name, CODE_WORDS))
    ]
    if others:
        notes.append(
            Message(
                "Left out the numbers that are not among ",
                Option("value_columns"),
                f": {listing(others)}.",
            )
        )
    return frame.drop(columns=others), marked


def _columns_named(frame: pd.DataFrame, text: str) -> list[Any]:
    """One name, or FIRST:LAST for those two and all between."""
    if lookup_column(frame, text) is None:
        for at in (at for at, letter in enumerate(text) if letter == ":"):
            ends = [lookup_column(frame, name) for name in (text[:at], text[at + 1 :])]
            if None not in ends:
                first, last = sorted(map(list(frame.columns).index, ends))
                return list(frame.columns[first : last + 1])
    return [find_column(frame, text, "value_columns")]
