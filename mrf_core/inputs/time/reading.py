"""A column of times: its values are read together, since one alone may be ambiguous."""

import calendar
import datetime as dt
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mrf_core.errors import ForCode, InputError, Message, Option, bad_value
from mrf_core.inputs.columns import has_word, sounds_like_time, words_of
from mrf_core.inputs.numbers import number_text
from mrf_core.inputs.time import periods
from mrf_core.inputs.time.packed import (
    NUMBER,
    UNIT_WORDS,
    ParsedTimes,
    read_packed,
    read_short_years,
)
from mrf_core.inputs.time.periods import Period, parse_period
from mrf_core.inputs.wording import WARNING, Notes, quoted

DATE_ORDERS = ("dmy", "mdy", "ymd")
_SPREADSHEET_DAYS = (10_000, 80_000)  # 1927 to 2119, counted from 30 December 1899
_NUMBERED = re.compile(r"(?i)(?:t|time|wave|period|round|week|day|step)[-_ ]?([0-9]{1,6})")
_SAMPLE = 300
_ORDER_WORDS = {"ymd": "year first", "dmy": "day first", "mdy": "month first"}
_EXPLICIT = {"half": "2011-H1", "quarter": "2011-Q1", "month": "Jan 2011"}


def time_text(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return str(int(value)) if float(value).is_integer() else repr(float(value))
    if isinstance(value, pd.Period) and value.freqstr[0] not in "YQM":
        value = value.start_time
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if isinstance(value, dt.datetime):
        return value.replace(tzinfo=None, microsecond=0).isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, dt.timedelta):
        return number_text(value / dt.timedelta(days=1))
    return str(value).strip()


def parse_times(
    values: Sequence[Any],
    name: str,
    date_order: str | None,
    notes: Notes,
    frequency: str | None = None,
    *,
    has_frequency: bool = True,
) -> list[Period | None]:
    """For a column's distinct values; None for one that is not a time.

    `has_frequency` says whether the caller has that option, so that a note may offer it.
    """
    texts = [time_text(value) for value in values]
    numbers = [text for text in texts if NUMBER.fullmatch(text)]
    order = _date_order(texts, name, date_order, notes)
    parsed = [parse_period(text, order) for text in texts]
    has_calendar_text = any(
        p and not NUMBER.fullmatch(t) for t, p in zip(texts, parsed, strict=True)
    )
    packed = read_packed(texts, name, frequency)
    if reading := packed or (None if has_calendar_text else read_short_years(texts, name)):
        notes += _reading_notes(reading, name, has_frequency)
        parsed = [reading.periods.get(t, p) for t, p in zip(texts, parsed, strict=True)]
    elif numbers and not has_calendar_text:
        read = dict(zip(numbers, _read_numbers(numbers, name, notes), strict=True))
        parsed = [read.get(text) for text in texts]
    elif not any(parsed):
        parsed = [_numbered(text) for text in texts]
    return _coarsened(parsed)


def calendar_times(texts: Sequence[str]) -> dict[str, Period]:
    """Those texts that are calendar times, alone or with the help of the others."""
    alone = {text: period for text in texts if (period := parse_period(text))}
    with_digits = [text for text in dict.fromkeys(texts) if re.match(r"(?i)([fsa]y ?)?\d", text)]
    reading = read_packed(with_digits)
    return alone | (reading.periods if reading else {})


def are_times(texts: Sequence[str]) -> bool:
    return calendar_times(texts).keys() >= set(texts)


def holds_times(column: pd.Series, name: object) -> bool:
    """Whether a column's values, with the help of its name, look like times."""
    sample = column.iloc[:: max(1, len(column) // 5000)].dropna().unique()[:_SAMPLE]
    texts = [text for value in sample if (text := time_text(value))]
    if not texts:
        return False
    named = sounds_like_time(name)
    if named and all(_NUMBERED.fullmatch(text) or text.isdigit() for text in texts):
        # "Years of schooling" and "commute time" have such a word, but are not times.
        is_all_about_time = all(
            sounds_like_time(word) or word in ("id", "index") for word in words_of(name)
        )
        return is_all_about_time or are_times(texts) or bool(read_short_years(texts, name))
    reading = read_packed(texts, name) or (read_short_years(texts, name) if named else None)
    found = [text for text in texts if parse_period(text) or (reading and text in reading.periods)]
    if len(found) < 0.75 * len(texts):
        return False
    if named or not all(NUMBER.fullmatch(text) for text in texts):
        return True
    # Bare numbers may be codes or counts. Times repeat, about as often as each other.
    counts = column.value_counts()
    return len(found) == len(texts) and len(counts) > 1 and counts.median() >= 2


def combine_parts(year: Any, part: Any, name: object) -> str:
    """A year and its month or quarter, from two columns, as one piece of text."""
    text = time_text(part)
    if text.isdigit():
        unit = next((unit for unit, words in UNIT_WORDS.items() if has_word(name, words)), "")
        text = unit[:1].upper() + text
    return f"{time_text(year)} {text}"


def period_range(
    value: Any, role: str, like: Period, date_order: str | None
) -> tuple[float, float]:
    """The positions that a start or end covers: 2011 covers all of 2011's months."""
    text = time_text(value)
    if like.unit == "step":
        period = _numbered(text) or (_step(text) if NUMBER.fullmatch(text) else None)
    else:
        period = parse_period(text, _date_order([text], role, date_order, []))
    if period is None:
        raise InputError(f"{role} is {quoted(value)}. Give a time such as {quoted(like.label)}.")
    months = {"year": 12, "half": 6, "quarter": 3, "month": 1}.get(period.unit)
    if months is None:
        if period.unit == "day" and like.unit not in ("day", "week"):
            return period_range(period.label[:7], role, like, date_order)
        return period.position, period.position + (0.999 / 365.2425 if period.unit == "day" else 0)
    first, after = (round(period.position * 12) + step for step in (0, months))
    if like.unit not in ("day", "week"):
        return first / 12, after / 12 - 1e-6
    start, end = (periods.day_period(dt.datetime(m // 12, m % 12 + 1, 1)) for m in (first, after))
    return start.position, end.position - 1e-8


def _step(text: str) -> Period:
    return Period("step", float(text), text.removesuffix(".0"))


def _numbered(text: str) -> Period | None:
    match = _NUMBERED.fullmatch(text)
    return Period("step", float(match[1]), text) if match else None


def _reading_notes(reading: ParsedTimes, name: str, has_frequency: bool) -> Notes:
    if not reading.meaning:
        return []
    text, period = max(reading.periods.items(), key=lambda item: item[1])
    note = f"Times in {quoted(name)} were read as {reading.meaning}: {text} is {period.label}."
    if reading.is_sure:
        return [note]
    if reading.rival is None:
        fix = "If that is wrong, write them as 2011, 2011-Q3, 2011-07 or 2011-07-31."
    elif has_frequency:
        fix = Message(
            f"If the number is a {reading.rival}, set ", Option("frequency", reading.rival), "."
        )
    else:
        fix = f"If the number is a {reading.rival}, write them as {_EXPLICIT[reading.rival]}."
    return [f"{WARNING}{note} " + fix]


def _read_numbers(texts: list[str], name: str, notes: Notes) -> list[Period | None]:
    """Years, dates such as 20110331, a spreadsheet's day numbers, or else plain numbers."""
    parsed = [parse_period(text) for text in texts]
    if all(parsed):
        return parsed
    low, high = _SPREADSHEET_DAYS
    if sounds_like_time(name) and all(low <= float(text) <= high for text in texts):
        origin = dt.datetime(1899, 12, 30)
        days = [origin + dt.timedelta(seconds=round(float(text) * 86400)) for text in texts]
        notes.append(f"Times were read as a spreadsheet's dates: {texts[0]} is {days[0].date()}.")
        return [periods.day_period(day) for day in days]
    return [_step(text) for text in texts]


def _date_order(texts: list[str], name: str, given: str | None, notes: Notes) -> str | None:
    if given is not None and given not in DATE_ORDERS:
        raise bad_value("date_order", quoted(given), "Use 'dmy', 'mdy' or 'ymd'.")
    dates = [match for text in texts if (match := periods.numeric_date(text))]
    if given or all(int(date["first"]) == int(date["second"]) for date in dates):
        return given
    day_first = next((date[0] for date in dates if int(date["first"]) > 12), None)
    month_first = next((date[0] for date in dates if int(date["second"]) > 12), None)
    if day_first and month_first:
        raise InputError(
            f"{quoted(name)} has dates with the day first ({day_first}) and with the month first "
            f"({month_first}). Write them all one way, such as 2024-01-31."
        )
    if not month_first and _could_be_year_first([date[0] for date in dates]):
        options = " or ".join(
            f"'{order}' ({words})"
            for order, words in _ORDER_WORDS.items()
            if all(parse_period(date[0], order) for date in dates)
        )
        raise InputError(
            f"In {quoted(name)}, {quoted(day_first or dates[-1][0])} may have the year first or "
            "last.",
            Message("Set ", Option("date_order"), f" to {options}."),
        )
    if not (day_first or month_first or all(date["mark"] == "." for date in dates)):
        example = next(date[0] for date in dates if int(date["first"]) != int(date["second"]))
        raise InputError(
            f"In {quoted(name)}, {quoted(example)} may have the day or the month first, and no "
            "date shows which.",
            Message(
                "Set ",
                Option("date_order"),
                " to ",
                ForCode("'dmy' (day first) or 'mdy' (month first)", "day first or month first"),
                ".",
            ),
        )
    part = "month" if month_first else "day"
    notes.append(f"Dates such as {month_first or day_first or dates[0][0]} have the {part} first.")
    return "mdy" if month_first else "dmy"


def _could_be_year_first(dates: list[str]) -> bool:
    """Every 20/02/01 is also a date with the day first, so the spacing of all of them must tell."""
    if not all(parse_period(date, "ymd") for date in dates):  # as with any four-digit year
        return False
    readings = [[parse_period(date, order) for date in dates] for order in ("ymd", "dmy")]
    if not all(readings[1]):
        return True
    year_first, day_first = (
        np.diff(np.unique([period.position for period in reading if period]))
        for reading in readings
    )
    if not len(year_first):
        return False
    unevenness = year_first.max() / year_first.min()
    # Ten days of one month, with the day first, are also ten years.
    are_years = unevenness < 1.2 and year_first.min() > day_first.max()
    return bool(are_years or 2 * unevenness < day_first.max() / day_first.min())


def _coarsened(parsed: list[Period | None]) -> list[Period | None]:
    """Dates a whole number of months apart are evenly spaced months, quarters or years."""
    days = {p: dt.datetime.fromisoformat(p.label) for p in parsed if p and p.unit == "day"}
    dates = list(days.values())
    month_ends = all(date.day == calendar.monthrange(date.year, date.month)[1] for date in dates)
    same_day = month_ends or len({date.day for date in dates}) == 1
    if len(dates) < 2 or not same_day or len({date.time() for date in dates}) > 1:
        return parsed
    months = {date.month for date in dates}

    def coarse(date: dt.datetime) -> Period:
        if len(months) == 1:
            return periods.year_period(date.year)
        if len({month % 3 for month in months}) == 1:
            return periods.part_of_year(date.year, "quarter", (date.month + 2) // 3)
        return periods.part_of_year(date.year, "month", date.month)

    return [coarse(days[period]) if period in days else period for period in parsed]
