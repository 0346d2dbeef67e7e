"""One piece of text to one year, half-year, quarter, month, week or day."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

from mrf_core.inputs.columns import without_accents


class Period(NamedTuple):
    unit: str  # year, half, quarter, month, day, or step for a plain number
    position: float  # in years, so that a slope on time is per year; a step is itself
    label: str


_MONTHS = (
    "january janvier januar janner enero janeiro gennaio januari",
    "february fevrier februar febrero fevereiro febbraio februari",
    "march mars marz marzo marco maart mrz mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juin juni junio junho giugno",
    "july juillet juli julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october octobre oktober octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dezembro dicembre",
)
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_ERAS = {"昭和": 1925, "平成": 1988, "令和": 2018}

YEAR = r"(?:1[5-9]|2[01])[0-9]{2}"
_Y = rf"(?P<year>{YEAR})"
_GAP = r"[-_ /.:,]{0,3}"
_QUARTER = r"(?:q|t|k|kw|qtr|quarter|quartal|trim|trimestre|kwartaal)"
_ORDINAL = r"(?:st|nd|rd|th|er|e|eme|o|°|\.)?"
_NAME = r"(?P<name>[a-z]{3,10})\.?"
_DAY = rf"(?P<day>[0-9]{{1,2}}){_ORDINAL}"
_OF = rf"(?: de |{_GAP})"
_CLOCK = r"(?:[t ](?P<clock>[0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?)(?:\.[0-9]+)?(?:z|[-+][0-9:]{2,5})?)?"
_FOOTNOTE = re.compile(
    r"(?<=[0-9])(?:\s?(?:[*†‡]+|\([^()]{1,24}\)|\[[^\[\]]{1,24}\]|[abefpr])|\s[0-9a-z][)/]"
    r"|\s(?:[cdsu]|prov\.?|provisional|prel\.?|est\.?))+$|(?<=[0-9]{4})[0-9]\)$"
)
_SUPERSCRIPTS = re.compile(r"[¹²³⁴⁵⁶⁷⁸⁹⁰⁽⁾ᵃᵇᵉᵖʳ]+$")
_NUMERIC_DATE = re.compile(
    rf"(?P<first>[0-9]{{1,2}})(?P<mark>[-/.]) ?(?P<second>[0-9]{{1,2}})(?P=mark) ?"
    rf"(?P<year>{YEAR}|[0-9]{{2}}){_CLOCK}"
)


def year_period(year: int) -> Period:
    return Period("year", float(year), str(year))


def part_of_year(year: int, unit: str, number: int) -> Period:
    count, label = {"half": (2, "H{}"), "quarter": (4, "Q{}"), "month": (12, "{:02}")}[unit]
    if not 1 <= number <= count:
        raise ValueError(f"no {unit} {number}")
    return Period(unit, year + (number - 1) / count, f"{year}-{label.format(number)}")


def school_year(first: int, length: int = 1) -> Period:
    """Or a longer span. It is placed at its first year."""
    return Period("year", float(first), f"{first}/{(first + length) % 100:02}")


def week_period(year: int, number: int) -> Period:
    monday = dt.datetime.fromisocalendar(year, number, 1)
    return Period("week", day_period(monday).position, f"{year}-W{number:02}")


def day_period(moment: dt.datetime) -> Period:
    days = (moment - dt.datetime(2000, 1, 1)) / dt.timedelta(days=1)
    label = moment.isoformat(" ").removesuffix(" 00:00:00")
    return Period("day", 2000 + days / 365.2425, label)


def month_number(name: str) -> int | None:
    name = without_accents(name).rstrip(".")
    found = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(name) >= 3 and any(full.startswith(name) for full in names.split())
    ]
    return found[0] if len(found) == 1 else None


def full_year(year: int) -> int:
    """Two digits are a year from 1940 to 2039."""
    return year if year > 99 else year + (2000 if year < 40 else 1900)


def full_years(years: Iterable[int]) -> dict[int, int]:
    """Two-digit years as one series, which ends before its widest gap: 98, 99, 00, 01."""
    ordered = sorted(set(years))
    following = [*ordered[1:], ordered[0] + 100]
    _, last = max((later - year, year) for year, later in zip(ordered, following, strict=True))
    return {year: full_year(last) - (last - year) % 100 for year in ordered}


def numeric_date(text: str) -> re.Match[str] | None:
    """A date such as 01/02/2024, which does not say which part is the day."""
    return _NUMERIC_DATE.fullmatch(_cleaned(text))


@lru_cache(maxsize=8192)
def parse_period(text: str, date_order: str | None = None) -> Period | None:
    """With no `date_order`, 01/02/2024 is read in whichever order gives a date."""
    if len(text) > 60:
        return None
    cleaned = _cleaned(text)
    for pattern, build in _FORMS:
        if (match := pattern.fullmatch(cleaned)) and (period := _attempt(build, match.groupdict())):
            return period
    if match := _NUMERIC_DATE.fullmatch(cleaned):
        for order in [date_order] if date_order else ["dmy", "mdy"]:
            written = dict(zip(order, match.group("first", "second", "year"), strict=True))
            parts = {name: written[name[0]] for name in ("day", "month", "year")}
            parts["clock"] = match["clock"]
            if period := _attempt(_day, parts):
                return period
    return None


def _cleaned(text: str) -> str:
    plain = without_accents(unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub("", text)))
    plain = re.sub(r"[(\[]([qh][1-4])[)\]]", r" \1", plain)  # a quarter, not a footnote
    return _FOOTNOTE.sub("", " ".join(plain.split()))


Parts = dict[str, str]


def _attempt(build: Callable[[Parts], Period], parts: Parts) -> Period | None:
    try:
        return build(parts)
    except ValueError:
        return None


def _year_in(parts: Parts) -> int:
    return full_year(int(parts["year"]))


def _month_in(parts: Parts) -> int:
    return (month_number(parts["name"]) or 0) if "name" in parts else int(parts["month"])


def _year(parts: Parts) -> Period:
    return year_period(_year_in(parts))


def _era_year(parts: Parts) -> Period:
    return year_period(_ERAS[parts["era"]] + int(parts["year"].replace("元", "1")))


def _span(parts: Parts) -> Period:
    """2010/11 or 2010-2014, placed at its first year."""
    first, last = _year_in(parts), int(parts["last"])
    if not (last > first or last == (first + 1) % 100 or max(12, first % 100) < last < 100):
        raise ValueError("not a span of years")
    return Period("year", float(first), f"{first}/{parts['last']}")


def _packed_span(parts: Parts) -> Period:
    """201718 or 20172018."""
    if not str(_year_in(parts) + 1).endswith(parts["last"]):
        raise ValueError("not two years in a row")
    return school_year(_year_in(parts))


def _month_span(parts: Parts) -> Period:
    """Jan-Mar 2020. Other spans than a calendar's quarters, halves and years may overlap."""
    first, last = (month_number(parts[key]) or int(parts[key]) for key in ("first", "last"))
    months = last - first + 1
    if months not in (3, 6, 12) or last % months:
        raise ValueError("not a quarter, half or year")
    if months == 12:
        return _year(parts)
    return part_of_year(_year_in(parts), "quarter" if months == 3 else "half", last // months)


def _half(parts: Parts) -> Period:
    return part_of_year(_year_in(parts), "half", int(parts["number"]))


def _quarter(parts: Parts) -> Period:
    number = _ROMAN.get(parts["number"]) or int(parts["number"])
    return part_of_year(_year_in(parts), "quarter", number)


def _month(parts: Parts) -> Period:
    return part_of_year(_year_in(parts), "month", _month_in(parts))


def _week(parts: Parts) -> Period:
    return week_period(_year_in(parts), int(parts["number"]))


def _day(parts: Parts) -> Period:
    hour, minute, second = [*map(int, (parts.get("clock") or "0:0").split(":")), 0][:3]
    date = (_year_in(parts), _month_in(parts), int(parts["day"]))
    return day_period(dt.datetime(*date, hour, minute, second))


_Q = r"(?P<number>0?[1-4]|i{1,3}|iv)"
_M = r"(?P<month>[0-9]{1,2})"
_TO = r" ?(?:[-–—/]|to|a|bis) ?"
_FIRST, _LAST = (rf"(?P<{key}>[a-z]{{3,10}})\.?" for key in ("first", "last"))
_FORMS: list[tuple[re.Pattern[str], Callable[[Parts], Period]]] = [
    (re.compile(pattern), build)
    for pattern, build in (
        (rf"(?:(?:yr|year|fy|cy|mid|ano|jahr|annee){_GAP})?{_Y}(?:\.0+|-?a1?|jj00)?", _year),
        (rf"{_Y} ?(?:年度?|년|г\.?|год)", _year),
        (rf"{_Y}[01]00000", _year),  # e-Stat's time codes
        (r"(?P<era>昭和|平成|令和) ?(?P<year>[0-9]{1,2}|元) ?年度?", _era_year),
        (rf"{_Y}{_GAP}{_QUARTER}{_GAP}{_Q}", _quarter),
        (rf"{_Y}{_GAP}{_Q}{_ORDINAL}{_GAP}{_QUARTER}", _quarter),
        (rf"{_Y}[-_ .](?P<number>i{{1,3}}|iv)", _quarter),
        (rf"{_QUARTER}{_GAP}{_Q}{_GAP}{_Y}", _quarter),
        (rf"{_Q}{_ORDINAL}{_GAP}{_QUARTER}{_OF}{_Y}", _quarter),
        (rf"{_Y}[-_ .]{{1,2}}0?(?P<number>[1-4])/0?4", _quarter),
        (rf"(?P<number>[1-4])/4[-_ .]{{1,2}}{_Y}", _quarter),
        (rf"{_Y} ?[年년]? ?第?(?P<number>[1-4])(?:/4)? ?(?:季度?|四半期|분기)", _quarter),
        (rf"{_Y}[-_ .]{{1,2}}(?P<number>[12])/2", _half),
        (rf"{_Y}{_GAP}[hs](?P<number>[12])", _half),
        (rf"[hs](?P<number>[12]){_GAP}{_Y}", _half),
        (rf"{_Y}{_GAP}w(?P<number>[0-9]{{1,2}})", _week),
        (rf"{_Y}(?:{_GAP}m{{1,2}}|[-_/ ]){_M}", _month),
        (rf"{_Y}\.?(?P<month>[01][0-9])", _month),
        (rf"{_Y} ?[年년] ?{_M} ?(?:月|월)", _month),
        (rf"{_M}[-/.]{_Y}", _month),
        (rf"{_Y}{_GAP}{_NAME}", _month),
        (rf"{_NAME}{_OF}(?P<year>{YEAR}|[0-9]{{2}})", _month),
        (rf"(?:[fsa]y ?)?{_Y} ?(?:[-/–_]|to) ?(?P<last>{YEAR}|[0-9]{{2}})", _span),
        (rf"(?:[fsa]y ?)?{_Y}(?P<last>{YEAR}|[0-9]{{2}})", _packed_span),
        (rf"{_FIRST}{_TO}{_LAST}{_OF}{_Y}", _month_span),
        (rf"{_Y}{_GAP}{_FIRST}{_TO}{_LAST}", _month_span),
        (rf"{_FIRST} {_Y}{_TO}{_LAST} (?P=year)", _month_span),
        (rf"{_Y}年(?P<first>[0-9]{{1,2}})月?[-~〜](?P<last>[0-9]{{1,2}})月期?", _month_span),
        (rf"[a-z]{{3,9}} {_Y} ?(?:-|to) ?[a-z]{{3,9}} (?P<last>{YEAR})", _span),
        (rf"{_Y}[-/._年]{_M}[-/._月](?P<day>[0-9]{{1,2}})日?{_CLOCK}", _day),
        (rf"{_Y}(?P<month>[01][0-9])(?P<day>[0-3][0-9])", _day),
        (rf"{_DAY}{_OF}{_NAME}{_OF}(?P<year>{YEAR}|[0-9]{{2}}){_CLOCK}", _day),
        (rf"{_NAME} {_DAY},? {_Y}{_CLOCK}", _day),
    )
]
