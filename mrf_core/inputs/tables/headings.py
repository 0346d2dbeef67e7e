"""Column names that hold a time: 2011, 2011Q3, gdp_2011, Population (July 1) - 2011, HR90."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mrf_core.inputs.time.packed import read_packed
from mrf_core.inputs.time.periods import YEAR, full_years, month_number, parse_period
from mrf_core.inputs.time.reading import calendar_times

_YEAR_INSIDE = re.compile(rf"(?<![0-9])(?=({YEAR}))|(?=({YEAR})(?![0-9]))")
_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+|[*†‡)\]]")
_DATE = re.compile(rf"[0-9]{{1,2}}([-/.])[0-9]{{1,2}}\1{YEAR}|{YEAR}-[0-9]{{2}}-[0-9]{{2}}")
_DIGITS = re.compile(r"[0-9][0-9./-]{2,}[0-9]")
_FOOTNOTES = re.compile(r" ?[1-9][0-9]?(, ?[1-9][0-9]?)*")
_EDGE = " _-.:,;/|–—*†‡"
_NO_NAME = re.compile(r"(?i:yr|year|jahr|ano|año|année|[年년]度?)|[XYFAV]|")


class Heading(NamedTuple):
    variable: str  # empty where the name is only a time
    time: str


def dated_headings(names: Sequence[str]) -> dict[int, Heading]:
    """By position, for the columns that differ from some other only in their time."""
    names = without_footnotes(names)
    packed = _packed_headings(names)
    options = {
        at: [packed[at]] if at in packed else list(_splits(name)) for at, name in enumerate(names)
    }
    times: dict[str, set[str]] = defaultdict(set)
    for splits in options.values():
        for variable, time in splits:
            times[variable.casefold()].add(_label(time))
    # Of the ways to split a name, the right one is shared by most other columns.
    best = {
        at: max(splits, key=lambda split: len(times[split.variable.casefold()]))
        for at, splits in options.items()
        if splits
    }
    return _in_families(best, least=2)


def without_footnotes(names: Sequence[str]) -> list[str]:
    """2015/161 is 2015/16, if others are written so and no other is that time."""
    shapes = [re.sub("[0-9]", "0", name) for name in names]
    usual = Counter(s for s, name in zip(shapes, names, strict=True) if re.search(YEAR, name))
    cut = {
        at: name[:end]
        for at, name in enumerate(names)
        for end in range(max(4, len(name) - 9), len(name))
        if usual[shapes[at][:end]] > 1 and _FOOTNOTES.fullmatch(name, end)
    }
    uses = Counter([*names, *cut.values()])
    cut = {at: name for at, name in cut.items() if uses[name] == 1 and any(_splits(name))}
    return [cut.get(at, name) for at, name in enumerate(names)]


def _packed_headings(names: Sequence[str]) -> dict[int, Heading]:
    """Names whose digits are times only when read together: v_201819 holds no 1819."""
    found: dict[int, Heading] = {}
    for (before, after), runs in _alike(names).items():
        variable, texts = _variable(before, after), list(dict.fromkeys(runs.values()))
        reading = read_packed(texts)
        if reading is None or not (reading.meaning or not all(map(parse_period, texts))):
            continue
        # In pop20011 and pop20012, the last digit may as well be part of the variable.
        # Spans with no century that never follow one another, as 10-11 and 12-13, may be ages.
        gaps = np.diff(sorted(period.position for period in reading.periods.values()))
        may_be_ages = not re.search(YEAR, texts[0]) and gaps.min() > 1
        if not (variable and reading.rival) and not may_be_ages:
            found |= {at: Heading(variable, t) for at, t in runs.items() if t in reading.periods}
    return found


def _alike(names: Sequence[str]) -> dict[tuple[str, str], dict[int, str]]:
    """Names that differ only in one long run of digits: the runs, by the text around them."""
    families: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for at, name in enumerate(names):
        if len(runs := list(_DIGITS.finditer(name))) == 1:
            families[name[: runs[0].start()], name[runs[0].end() :]][at] = runs[0][0]
    return families


def torn_apart(names: Sequence[str], headings: dict[int, Heading]) -> list[str]:
    """Two names that look alike and did not go to one variable: their digits may be misread."""
    for runs in _alike(names).values():
        by_variable = {headings[at].variable if at in headings else None: at for at in runs}
        if len(by_variable) > 1:
            return [names[at] for at in by_variable.values()][:2]
    return []


def numbered_headings(names: Sequence[str], least: int = 3) -> dict[int, Heading]:
    """Names with a short number, such as HR90 or wave3, for a table with no other sign of time."""
    found = {}
    for at, name in enumerate(names):
        if match := re.fullmatch(r"(\D*)([0-9]{1,3})(\D*)|(.*[_ .])([0-9]{1,3})()", name):
            before, number, after = (part for part in match.groups() if part is not None)
            found[at] = Heading(_variable(before, after), number)
    found = _in_families(found, least)
    numbers = sorted({int(time) for _, time in found.values()})
    counts_from_one = numbers[:1] == [1] and numbers[-1] == len(numbers)
    if all(len(time) == 2 for _, time in found.values()) and not counts_from_one:
        years = full_years(numbers) if numbers else {}
        return {at: Heading(name, str(years[int(time)])) for at, (name, time) in found.items()}
    return {at: Heading(name, str(int(time))) for at, (name, time) in found.items()}


def within_year_headings(names: Sequence[str]) -> dict[int, Heading]:
    """Jan to Dec or Q1 to Q4, for a table with a row for each year."""
    found = {
        at: Heading("", name)
        for at, name in enumerate(names)
        if month_number(name) or re.fullmatch(r"(?i)[qt][1-4]|m[01]?[0-9]", name)
    }
    are_months = len(found) == 12 or sum(bool(month_number(time)) for _, time in found.values()) > 3
    quarters = sorted(time.upper() for _, time in found.values()) == ["Q1", "Q2", "Q3", "Q4"]
    return found if are_months or quarters else {}


def times_in(labels: list[str]) -> dict[str, str]:
    """The time is what differs between the names: T1901 in each of them is not a year."""
    years = {label: re.findall(rf"(?<!\d){YEAR}(?!\d)", label) for label in labels}
    dated = [set(found) for found in years.values() if found]
    shared = set.intersection(*dated) if dated else set()
    own = {label: set(found) - shared or set(found) for label, found in years.items()}
    times = {label: min(found) for label, found in own.items() if len(found) == 1}
    times |= {labels[at]: heading.time for at, heading in dated_headings(labels).items()}
    times |= {label: label for label in calendar_times(labels)}
    return times if len(set(times.values())) > 1 else {}


def _in_families(headings: dict[int, Heading], least: int) -> dict[int, Heading]:
    families: dict[str, dict[int, Heading]] = defaultdict(dict)
    for at, heading in headings.items():
        families[heading.variable.casefold()][at] = heading
    kept: dict[int, Heading] = {}
    for family in families.values():
        if len({_label(time) for _, time in family.values()}) >= least:
            variable = next(iter(family.values())).variable
            kept |= {at: Heading(variable, time) for at, (_, time) in family.items()}
    return dict(sorted(kept.items()))


def _splits(name: str) -> Iterator[Heading]:
    """The shortest time comes first, and so wins a tie: mar_2011 is a variable, not March."""
    if len(name) > 300:
        return
    is_a_time = parse_period(name) is not None
    if is_a_time and len(re.findall(YEAR, name)) > 1:
        yield Heading("", name)
        return
    for match in _YEAR_INSIDE.finditer(name):
        start, end = match.start(), match.start() + 4
        starts = [start, *[token.start() for token in _TOKEN.finditer(name, 0, start)][:-4:-1]]
        ends = [end, *[token.end() for token in _TOKEN.finditer(name, end)][:4]]
        spans = sorted(((a, b) for a in starts for b in ends), key=lambda s: s[1] - s[0])
        # 01/02/2024 is not February with a 01 left over.
        dates = [(a, b) for a, b in spans if _DATE.fullmatch(name, a, b)]
        for first, last in [spans[0], *dates] if dates else spans:
            variable = _variable(name[:first], name[last:])
            is_leftover = is_a_time and not re.search(r"[^\W\d_]{2}", variable)
            if not is_leftover and parse_period(name[first:last]):
                yield Heading(variable, name[first:last])
    if is_a_time:
        yield Heading("", name)


def _variable(before: str, after: str) -> str:
    if before.rstrip().endswith(("(", "[")) and after.lstrip().startswith((")", "]")):
        before, after = before.rstrip()[:-1], after.lstrip()[1:]
    before = re.sub(r"(?<=\w) (in|en|em|im|for|de|au) $", "", before)  # Population in 2011
    mark = "_" if "_" in (before[-1:], after[:1]) else " "
    variable = mark.join(part for part in (before.strip(_EDGE), after.strip(_EDGE)) if part)
    variable = re.sub(r"^\(([^()]*)\)$", r"\1", variable)
    is_prefix = variable == before or len(variable) != 1  # X2011 has no name, and X_2011 has
    return "" if is_prefix and _NO_NAME.fullmatch(variable) else variable


def _label(time: str) -> str:
    period = parse_period(time)
    return period.label if period else time
