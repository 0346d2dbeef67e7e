"""Generated panels, in each spelling of time and each layout: the clean result, or a word.

MRF_PPM_FUZZ=N tries N panels for each pair of a spelling and a layout.
"""

import calendar
import csv
import datetime as dt
import io
import itertools
import os
import zlib

import numpy as np
import pytest

from mrf_core import InputError, read_panel
from mrf_core.inputs.files import InputFile
from mrf_core.inputs.tables.roles import time_columns
from mrf_core.inputs.wording import WARNING
from tests.inputs.samples import NAMES, prepared, workbook

FUZZ = int(os.environ.get("MRF_PPM_FUZZ", "0"))
MONTHS_IN = {"year": 12, "half": 6, "quarter": 3, "month": 1}
DAYS_IN = {"week": 7, "day": 1}

# Each is formatted with a period's first day d, its last day e, and its number n in the year.
PLAIN = {
    "year": [
        *["{d:%Y}", "{d:%Y}.0", "{d:%Y} (p)", "FY{d:%Y}", "{d:%Y}-12-31", "31.12.{d:%Y}"],
        *["{d:%Y}/{next:%y}", "{d:%Y}-{next:%y}", "{d:%Y}{next:%y}", "{d:%Y}-{next:%Y}"],
        *["{d:%Y}{next:%Y}", "{d:%y}/{next:%y}", "SY {d:%Y}-{next:%y}", "Jan-Dec {d:%Y}"],
    ],
    "half": ["{d:%Y}-S{n}", "H{n} {d:%Y}", "{d:%b}-{e:%b} {d:%Y}", "{d:%Y}.{n}/2"],
    "quarter": [
        *["{d:%Y}Q{n}", "Q{n} {d:%Y}", "{d:%Y} (Q{n})", "{d:%Y}.{n}/4", "{n}/4 {d:%Y}"],
        *["{d:%b}-{e:%b} {d:%Y}", "{d:%Y} {d:%B} to {e:%B}", "{d:%b %Y}-{e:%b %Y}", "{e:%Y-%m-%d}"],
    ],
    "month": ["{d:%Y}M{d:%m}", "{d:%b %Y}", "{d:%Y-%m-%d}", "{e:%Y%m%d}"],
    "week": ["{d:%G-W%V}", "{d:%Y-%m-%d}"],
    "day": ["{d:%Y-%m-%d}", "{d:%d %b %Y}", "{d:%Y%m%d}", "{d:%d.%m.%Y}"],
}
# These can be read in more than one way, at least for some periods.
DOUBTFUL = {
    "year": ["{d:%y}", "'{d:%y}", "FY{d:%y}", "{d:%y}{next:%y}", "{d:%Y}00", "01/07/{d:%Y}"],
    "half": ["{d:%Y}{n}", "{d:%Y}.{n}", "{d:%Y}-{n}", "{d:%Y}0{n}"],
    "quarter": ["{d:%Y}{n}", "{d:%Y}.{n}", "{d:%Y}-{n}", "{d:%Y}0{n}", "{n}/{d:%Y}", "{d:%y}Q{n}"],
    "month": [
        *[
            "{d:%Y%m}",
            "{d:%Y-%m}",
            "{d:%Y.%m}",
            "{d:%Y}.{n}",
            "{d:%Y}{n}",
            "{d:%m%Y}",
            "{n}.{d:%Y}",
        ],
        *["{d:%y%m}", "{d:%b-%y}", "{d:%m/%y}", "{d:%d/%m/%Y}", "{d:%m/%d/%y}", "{d:%d%m%Y}"],
    ],
    "week": ["{d:%G%V}", "{d:%G-%V}"],
    "day": ["{d:%Y%j}", "{d:%y%m%d}", "{d:%m/%d/%Y}", "{d:%d%m%Y}", "{d:%Y%m%d}00"],
}


def timeline(unit, rng):
    """A period's first day, last day and number, for a run that passes a year's end."""
    year = int(rng.choice([1996, 1998, 1999, 2008, 2010, 2011, 2016, 2019]))
    if unit in DAYS_IN:
        end = dt.date.fromisocalendar(year + 1, 1, 1) if unit == "week" else dt.date(year + 1, 1, 1)
        steps = range(-rng.integers(2, 6), rng.integers(2, 6))
        days = [end + dt.timedelta(days=DAYS_IN[unit] * step) for step in steps]
        return [(day, day, 0) for day in days]
    size = MONTHS_IN[unit]
    before = int(rng.integers(2, 12 // size + 3))
    periods = []
    for step in range(-before, rng.integers(2, 12 // size + 3)):
        own_year, month = divmod(12 * (year + 1) + step * size, 12)
        last = dt.date(own_year, month + size, calendar.monthrange(own_year, month + size)[1])
        periods.append((dt.date(own_year, month + 1, 1), last, month // size + 1))
    return periods


def long(times, ids, y, other):
    rows = [[id, time, y[i, t]] for i, id in enumerate(ids) for t, time in enumerate(times)]
    return {"t": [["area", "time", "y"], *rows[::-1]]}


def across(times, ids, y, other):
    return {"t": [["A title"], [], ["area", *times], *beside(ids, y), [], ["Source: an office"]]}


def named_with_times(times, ids, y, other):
    return {"t": [["area", *(f"y {time}" for time in times)], *beside(ids, y)]}


def districts(times, ids, y, other):
    rows = [[["North", "South"][i % 2], *row] for i, row in enumerate(beside(ids, y))]
    return {"t": [["Region", "area", *times], *rows]}


def variables_in_rows(times, ids, y, other):
    rows = [[n, *row] for n, v in (("other", other), ("y", y)) for row in beside(ids, v)]
    return {"t": [["Indicator", "area", *times], *rows]}


def two_header_rows(times, ids, y, other):
    names = ["", "other", *[""] * (len(times) - 1), "y", *[""] * (len(times) - 1)]
    return {"t": [names, ["area", *times, *times], *beside(ids, np.hstack([other, y]))]}


def headings(times, ids, y, other):
    return {"t": [["area", *times], ["other"], *beside(ids, other), ["y"], *beside(ids, y)]}


def stacked(times, ids, y, other):
    first = [["other"], ["In euros"], ["area", *times], *beside(ids, other), ["Note: revised"], []]
    return {"t": [*first, ["y"], ["In euros"], ["area", *times], *beside(ids, y)]}


def regions_across(times, ids, y, other):
    return {"t": [["time", *ids], *beside(times, y.T)]}


def described_series(times, ids, y, other):
    about = [["Unit", *["Persons"] * len(ids)], ["Base", *[100] * len(ids)]]
    return {"t": [["time", *ids], *about, *beside(times, y.T)]}


def a_file_for_each_time(times, ids, y, other):
    header = ["area", "time", "y"]
    return {
        f"part {chr(97 + t)}": [header, *([id, time, y[i, t]] for i, id in enumerate(ids))]
        for t, time in enumerate(times)
    }


def beside(labels, values):
    return [[label, *row] for label, row in zip(labels, values.tolist(), strict=True)]


LAYOUTS = [
    *[long, across, districts, variables_in_rows, two_header_rows, headings, stacked],
    *[named_with_times, regions_across, described_series, a_file_for_each_time],
]


def saved(name, rows, rng):
    if rng.random() < 0.15:
        return InputFile(f"{name}.xlsx", workbook({"Data": rows}))
    csv.writer(text := io.StringIO(), delimiter=rng.choice(list(",;\t"))).writerows(rows)
    return InputFile(f"{name}.csv", text.getvalue().encode())


def outcome(unit, spelling, layout, seed):
    """'clean', 'warned', 'refused', or else what came out wrong."""
    rng = np.random.default_rng([seed, zlib.crc32(f"{spelling}{layout.__name__}".encode())])
    periods = timeline(unit, rng)
    times = [
        spelling.format(d=first, e=last, n=number, next=dt.date(first.year + 1, 1, 1))
        for first, last, number in periods
    ]
    ids = sorted(NAMES[: rng.integers(4, 9)])
    y, other = rng.uniform(1, 900, (2, len(ids), len(times))).round(1)
    files = [saved(*item, rng) for item in layout(times, ids, y, other).items()]
    chain = {id: [following] for id, following in itertools.pairwise(ids)}
    try:
        table = read_panel(files)
        id = "area" if "area" in table else "region"
        response = next((name for name in table if name.split()[0] == "y"), "value")
        time = time_columns(table) or "time"
        dataset = prepared(table, None, id=id, time=time, y=response, neighbors=chain)
    except InputError as refusal:
        return f"refused {times}: {refusal}"
    step = MONTHS_IN[unit] / 12 if unit in MONTHS_IN else DAYS_IN[unit] / 365.2425
    if np.array_equal(dataset.y, y) and np.allclose(np.diff(dataset.times), step):
        return "clean"
    if any(note.startswith(WARNING) for note in dataset.notes):
        return "warned"
    return f"silently wrong {times}: {dataset.time_labels}, {dataset.notes}"


def cases(spellings):
    """Each spelling in two layouts, so that every layout meets every kind of time."""
    every = [(unit, spelling) for unit in spellings for spelling in spellings[unit]]
    layouts = itertools.cycle(LAYOUTS[1:])
    return [
        pytest.param(unit, spelling, layout, id=f"{unit}-{spelling}-{layout.__name__}")
        for unit, spelling in every
        for layout in (LAYOUTS if FUZZ else [long, next(layouts)])
    ]


@pytest.mark.parametrize(("unit", "spelling", "layout"), cases(PLAIN))
def test_a_plain_spelling_gives_the_clean_panel(unit, spelling, layout):
    for seed in range(FUZZ or 1):
        assert outcome(unit, spelling, layout, seed) == "clean"


@pytest.mark.parametrize(("unit", "spelling", "layout"), cases(DOUBTFUL))
def test_a_doubtful_spelling_never_differs_silently(unit, spelling, layout):
    for seed in range(FUZZ or 1):
        assert outcome(unit, spelling, layout, seed).startswith(("clean", "warned", "refused"))
