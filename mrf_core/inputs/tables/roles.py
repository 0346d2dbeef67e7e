"""Which columns of a table hold its times and its regions, when there is no map to ask."""

from collections.abc import Collection
from typing import Any

import pandas as pd

from mrf_core.inputs.columns import (
    has_word,
    sounds_like_part_of_year,
    sounds_like_place,
    sounds_like_time,
    words_of,
)
from mrf_core.inputs.time.periods import parse_period
from mrf_core.inputs.time.reading import holds_times, time_text

VALUE_WORDS = r"values?|val|valeur|wert|valore?|waarde|datavalue|observation|obsvalue|v4|値"
VARIABLE_WORDS = (
    r"indicat\w+|indicador|variables?|variavel|series|measures?|descript(ion|or)|attribute|items?|subject"
    r"|element|merkmal|metric|statistic|section|parameter|indic|表章項目"
)
CODE_WORDS = r"\w*fips|geoid|code|codgeo|id|nuts\d?"
_OTHER_DIMENSIONS = r"units?|sex|age|gender|freq\w*|status|flags?|notes?|industry|sector|line"


def time_columns(frame: pd.DataFrame, skip: Collection[Any] = ()) -> list[Any]:
    """The likeliest time column, then its month or quarter if that is a second one."""
    found = [
        name
        for name, column in frame.items()
        if name not in skip and column.dtype.name != "geometry" and holds_times(column, name)
    ]
    parts = _parts_of_a_year(frame, skip)

    def merit(name: Any) -> tuple[Any, ...]:
        count, first = frame[name].nunique(), time_text(frame[name].dropna().iloc[0])
        by_name = (sounds_like_time(name), not sounds_like_place(name))
        return count > 1, *by_name, parse_period(first) is not None, count, -len(words_of(name))

    whole = [name for name in found if name not in parts] or found
    return with_its_part(frame, max(whole, key=merit), skip) if whole else []


def with_its_part(frame: pd.DataFrame, time: Any, skip: Collection[Any]) -> list[Any]:
    """A column of years is followed by the column of its months or quarters, if there is one."""
    is_years = frame[time].dropna().iloc[:50].astype("str").str.fullmatch(r"\d{4}(\.0)?").all()
    return [
        time,
        *[name for name in _parts_of_a_year(frame, skip) if name != time and is_years][:1],
    ]


def _parts_of_a_year(frame: pd.DataFrame, skip: Collection[Any]) -> list[Any]:
    return [
        name
        for name, column in frame.items()
        if name not in skip and sounds_like_part_of_year(name) and _is_within_a_year(column)
    ]


def label_columns(frame: pd.DataFrame, skip: Collection[Any]) -> list[Any]:
    """Columns of text or whole numbers."""
    return [
        name
        for name, column in frame.items()
        if name not in skip and _holds_labels(column.dropna())
    ]


def _holds_labels(values: pd.Series) -> bool:
    if values.empty or values.dtype.kind == "f":
        return not values.empty and bool((values % 1 == 0).all())
    return values.iloc[:50].astype("str").str.fullmatch(r"-?\d+[.,]\d*[1-9]\d*").mean() < 0.5


def region_column(frame: pd.DataFrame, labels: list[Any], repeats: bool) -> Any | None:
    """With `repeats`, each region is known to have several rows."""
    counts = {name: frame[name].nunique() for name in labels}

    def merit(name: Any) -> tuple[Any, ...]:
        is_other = has_word(name, f"{VARIABLE_WORDS}|{_OTHER_DIMENSIONS}")
        is_row_number = repeats and counts[name] > 0.6 * len(frame)
        is_place, can_be = sounds_like_place(name), counts[name] > 1 and not is_row_number
        return can_be, is_place and not is_other, is_place, not is_other, counts[name]

    return max(labels, key=merit, default=None)


def _is_within_a_year(column: pd.Series) -> bool:
    values = column.dropna().iloc[:5000].astype("str").unique()
    return 1 < len(values) <= 53 and not any(sum(map(str.isdigit, value)) > 3 for value in values)
