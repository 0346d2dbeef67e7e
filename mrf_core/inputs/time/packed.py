"""Times whose digits mean nothing alone: 201112 is a month, unless 201213 comes next."""

import datetime as dt
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from mrf_core.inputs.columns import has_word
from mrf_core.inputs.time.periods import (
    YEAR,
    Period,
    day_period,
    full_years,
    parse_period,
    part_of_year,
    school_year,
    week_period,
    year_period,
)

NUMBER = re.compile(r"-?[0-9]{1,15}(?:\.[0-9]+)?")
UNIT_WORDS = {
    "quarter": r"q|qtr|quart\w*|trim\w*|kwartaal|y+q+",
    "half": r"half|semest\w+|halbjahr",
    "week": r"(epi|year)?weeks?|wk|woche|semaine|semana|y+w+",
    "month": r"(year)?months?|mois|monat|mes|mese|maand|y+m+|m+y+|月",
}
_YEAR_WORDS = r"years?|yr|yy|fy|annees?|an|jahre?|anos?|anno|jaar|ar|aar|vuosi|rok"
_PARTS_IN_A_YEAR = {"half": 2, "quarter": 4, "month": 12, "week": 53, "day": 366}
_ORDERS = (
    re.compile(rf"(?P<year>{YEAR})(?P<mark>[-_/. ]?)(?P<number>[0-9]{{1,3}})"),
    re.compile(rf"(?P<number>[0-9]{{1,2}})(?P<mark>[-_/. ]?)(?P<year>{YEAR})"),
)
# These count only if every time is written so: 2020/1/4 is also a date, and 2020-I a quarter.
_WHOLE_COLUMN = (
    re.compile(rf"(?P<year>{YEAR})(?P<mark>[-/])(?P<number>[1-4])/4"),
    re.compile(rf"(?i)(?P<year>{YEAR})(?P<mark>[-_ ])(?P<number>ii?)"),
)
_LONGEST_SPAN = 30  # years
_SHORT_SPAN = re.compile(r"(?i)(?:[fsa]y ?)?([0-9]{2})[-_/–]?([0-9]{2})")
_SHORT_YEAR = re.compile(r"(?i)([fcsa]y ?|['’])?([0-9]{1,2})")


class ParsedTimes(NamedTuple):
    periods: dict[str, Period]  # by text
    meaning: str  # what the texts were read as; empty if that goes without saying
    is_sure: bool = True
    rival: str | None = None  # the unit that they might be instead


class _Part(NamedTuple):
    year: int
    digits: str
    mark: str


def read_packed(
    texts: Sequence[str], name: object = "", unit: str | None = None
) -> ParsedTimes | None:
    """For distinct texts. `unit` is the user's word on what a number after a year counts."""
    fitting = [order for order in _WHOLE_COLUMN if all(map(order.fullmatch, texts))]
    for order in (*_ORDERS, *fitting):
        parts = {
            text: _Part(int(match["year"]), _in_digits(match["number"]), match["mark"])
            for text in texts
            if (match := order.fullmatch(text))
        }
        if len(parts) > 1 and not _has_other_numbers(texts, parts):
            explicit = {p.unit for t in texts if t not in parts and (p := parse_period(t))}
            named = (unit for unit, words in UNIT_WORDS.items() if has_word(name, words))
            stated = "month" if explicit & {"half", "quarter"} else unit or next(named, None)
            spans = _school_years(parts) if order is _ORDERS[0] else None
            if reading := spans or _parts_of_years(parts, stated):
                return reading
    return _short_school_years(texts)


def read_short_years(texts: Sequence[str], name: object) -> ParsedTimes | None:
    """98, 99, 00, 01. Numbers that do not pass a century are in the right order as they are."""
    found = {text: match for text in texts if (match := _SHORT_YEAR.fullmatch(text))}
    if len(found) < 2 or any(NUMBER.fullmatch(text) for text in texts if text not in found):
        return None
    years = full_years([int(match[2]) for match in found.values()])
    ordered = sorted(years.values())
    is_named = has_word(name, _YEAR_WORDS)
    is_even = len({later - earlier for earlier, later in pairwise(ordered)}) == 1
    passes_a_century = ordered[0] // 100 < ordered[-1] // 100
    is_marked = all(match[1] for match in found.values())
    if not (is_marked or (passes_a_century and (is_named or (is_even and len(years) > 2)))):
        return None
    periods = {text: year_period(years[int(match[2])]) for text, match in found.items()}
    return ParsedTimes(periods, f"the years {ordered[0]} to {ordered[-1]}", is_marked or is_named)


def _in_digits(number: str) -> str:
    return number if number.isdigit() else str(len(number))


def _has_other_numbers(texts: Sequence[str], parts: dict[str, _Part]) -> bool:
    """Whole years may stand among months, but 2002 after 2001.5 shows decimal years."""
    others = [text for text in texts if text not in parts and NUMBER.fullmatch(text)]
    are_decimal = any(part.mark == "." for part in parts.values())
    return any(are_decimal or not re.fullmatch(YEAR, text) for text in others)


def _school_years(parts: dict[str, _Part]) -> ParsedTimes | None:
    """Or longer spans: 2005-09, 2006-10, 2007-11 are not months that lie 13 apart."""
    lengths = {(int(digits) - year) % 10 ** len(digits) for year, digits, _ in parts.values()}
    widths, marks = ({len(p.digits) for p in parts.values()}, {p.mark for p in parts.values()})
    length, are_many = min(lengths), len({part.year for part in parts.values()}) > 2
    is_a_span = widths == {2} and (length == 1 or (are_many and 1 < length <= _LONGEST_SPAN))
    is_shortened = widths == {1} and length == 1 and are_many and not marks & {"", "."}
    if len(lengths) > 1 or not (is_a_span or is_shortened):
        return None
    periods = {text: school_year(part.year, length) for text, part in parts.items()}
    meaning = "school or fiscal years" if length == 1 else "spans of years"
    return ParsedTimes(periods, meaning if length > 1 or "" in marks else "")


def _short_school_years(texts: Sequence[str]) -> ParsedTimes | None:
    """17/18 or 1718. As a number, 0001 has lost its zeros."""
    padded = {text: text.zfill(4) for text in texts if re.search("[0-9]", text)}
    spans = {text: match for text in padded if (match := _SHORT_SPAN.fullmatch(padded[text]))}
    if len(spans) < max(2, len(padded)) or max(map(len, spans)) < 4:
        return None
    if any((int(span[1]) + 1) % 100 != int(span[2]) for span in spans.values()):
        return None
    years = full_years([int(span[1]) for span in spans.values()])
    periods = {text: school_year(years[int(span[1])]) for text, span in spans.items()}
    return ParsedTimes(periods, "school or fiscal years", is_sure=len(spans) > 2)


def _parts_of_years(parts: dict[str, _Part], stated: str | None) -> ParsedTimes | None:
    numbers = _numbers_in(parts)
    pairs = {(part.year, numbers[text]) for text, part in parts.items()}
    years, used = {year for year, _ in pairs}, set(numbers.values())
    marks = {part.mark for part in parts.values()}
    widths = {len(part.digits) for part in parts.values()}
    # Numbers such as 2001.5, 2002.5 or a spreadsheet's 42005, 42006 only happen to fit.
    is_a_series = len(used) > 1 and max(years) - min(years) < len(pairs)
    if 0 in used or (marks & {"", "."} and not is_a_series):
        return None
    most, rival, is_sure = max(used), None, True
    restarts = len(years) > 1 and len(used) > 1 and (most <= 4 or most == len(used) < 12)
    if widths == {3} and "." not in marks:
        unit = "day"
    elif stated in UNIT_WORDS and most <= _PARTS_IN_A_YEAR[stated]:
        unit = stated
    elif most > 12:
        follow_on = any((year, number + 1) in pairs for year, number in pairs)
        if most == 13 or "." in marks or not follow_on:
            return None
        unit, is_sure = "week", False
    elif widths == {1} and most <= 4 and (restarts or marks & {"", "."}):
        unit = "half" if most == 2 and restarts else "quarter"
        rival, is_sure = "month", marks == {""} and most == 4
    elif restarts or (widths == {1} and len(used) > 1 and (most <= 4 or marks & {"", "."})):
        unit, is_sure = "month", False
        rival = None if most > 4 else "half" if most == 2 else "quarter"
    else:
        unit = "month"
    try:
        periods = {text: _period(part.year, unit, numbers[text]) for text, part in parts.items()}
    except ValueError:
        return None
    is_plain = unit == "month" and is_sure
    return ParsedTimes(periods, "" if is_plain else f"a year and a {unit}", is_sure, rival)


def _numbers_in(parts: dict[str, _Part]) -> dict[str, int]:
    """A spreadsheet shortens October, 2011.10, to 2011.1."""
    written = {part.digits for part in parts.values()}
    is_shortened = {digits for digits in written if len(digits) == 1} == {"1"} and (
        len(written) > 1 and "10" not in written
    )
    return {
        text: 10 if is_shortened and text.endswith(".1") else int(part.digits)
        for text, part in parts.items()
    }


def _period(year: int, unit: str, number: int) -> Period:
    if unit == "week":
        return week_period(year, number)
    if unit != "day":
        return part_of_year(year, unit, number)
    day = dt.datetime(year, 1, 1) + dt.timedelta(days=number - 1)
    if day.year != year:
        raise ValueError(f"no day {number}")
    return day_period(day)
