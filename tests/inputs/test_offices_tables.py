"""Tables as statistical offices ship them: dashes, footnotes, sheets of series and yearly files."""

import io
import json

import pandas as pd
import pytest

from mrf_core import read_panel
from mrf_core.inputs.files import InputFile
from tests.inputs.samples import NAMES, YEARS, cell, prepared, read, said, workbook

AREAS = NAMES[:4]


def text(rows):
    return "".join(";".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("cells", "options", "is_doubtful"),
    [
        (["-", 3, 1, 12], {}, True),
        (["–", 3, "..", 12], {}, True),
        (["-", 3, 0, 12], {}, False),
        (["-", "3,5", "1,25", 12], {}, False),
        (["-", 3, 1, 12], {"missing": "-"}, False),
    ],
)
def test_a_dash_among_counts_with_no_zero_may_be_one(cells, options, is_doubtful):
    table = read(text([["area", *YEARS], *([area, *cells] for area in AREAS)]), **options)
    assert ("a dash for zero" in said(table)) is is_doubtful
    assert pd.isna(cell(table, "value", area="Köln", year=2001))


def test_a_name_of_two_columns_is_said_to_mean_the_first():
    rows = [[area, year, 1.5, 2.5, area] for area in AREAS for year in YEARS]
    table = read(text([["area", "year", "rate", "rate", "area"], *rows]))
    assert said(table).count("Several columns") == 1
    assert "Warning: Several columns are called 'rate'" in said(table)
    assert table.loc[0, ["rate", "rate (2)"]].tolist() == [1.5, 2.5]


def test_a_label_of_two_columns_finds_neither():
    frame = pd.DataFrame({"area": ["a", "b"], "year": 2001, "old": 1.5, "new": [2.5, 3.5]})
    frame.to_stata(file := io.BytesIO(), variable_labels={"old": "Rate", "new": "Rate"})
    with pytest.raises(ValueError, match="no column 'Rate'"):
        prepared(read(file.getvalue(), "t.dta"), None, id="area", y="Rate", neighbors={})


@pytest.mark.parametrize(
    ("names", "times"),
    [
        (
            ["2014/151,2", "2015/161", "2016/17", "2017/18"],
            [f"20{n}/{n + 1}" for n in range(14, 18)],
        ),
        (["20141", "2015 2", "2016", "2017"], [2014, 2015, 2016, 2017]),
    ],
)
def test_digits_after_a_time_are_footnotes_beside_plain_times(names, times):
    table = read(workbook({"a": [["area", *names], *([a, 1.5, 2.5, 3.5, 4.5] for a in AREAS)]}))
    assert table["year"].unique().tolist() == times and "taken as footnotes" in said(table)
    assert cell(table, "value", area="Köln", year=times[1]) == 2.5


@pytest.mark.parametrize("dated", [[], ["about"], ["values", "about"]])
def test_a_sheet_that_describes_the_series_is_joined_on_them(dated):
    quarters = ["2020-T1", "2020-T2", "2020-T3"]
    sheets = {
        "values": [["Title", "Series", *quarters]]
        + [[f"Rate {'wxyz'[at]}", f"00172{at}", at + 0.25, at + 0.5, 9.5] for at in range(4)],
        "about": [["Series", "Power", "District"]]
        + [[f"00172{at}", 0, area] for at, area in enumerate(AREAS)],
    }
    for name in dated:
        for at, row in enumerate(sheets[name]):
            row.insert(1, "17/02/2022 12:00" if at else "Last update")
    table = read(workbook(sheets))
    assert len(table) == 12 and cell(table, "value", District="Köln", time="2020-Q2") == 1.5


def test_yearly_workbooks_keep_each_of_their_sheets():
    def book(year):
        means = [["area", "mean"], *([area, year + at / 8] for at, area in enumerate(AREAS))]
        entrants = [["area", "entrants"], *([area, len(area)] for area in AREAS[::-1])]
        return InputFile(f"marks_{year}.xlsx", workbook({"Means": means, "Entrants": entrants}))

    table = read_panel(list(map(book, YEARS))).set_index(["area", "year"])
    assert len(table) == 16 and table.loc[("Köln", 2003)].tolist() == [2003.125, 4]


@pytest.mark.parametrize("options", [{}, {"value_columns": "Ávila:Nord"}])
def test_yearly_files_may_have_their_regions_across(options):
    def file(year):
        rows = [["District", *AREAS], ["Entrants", 5, 6, 7, 8], ["Passed", 1, year % 10, 3, 4]]
        return InputFile(f"exams_{year}.csv", text(rows).encode())

    table = read_panel(list(map(file, YEARS)), variable_column="District", **options)
    assert len(table) == 16
    assert [cell(table, n, region="Köln", year=2003) for n in ("Entrants", "Passed")] == [6, 3]


@pytest.mark.parametrize(
    ("labels", "stated", "times"),
    [
        ("I II III", '(A1, "1994"-"1996")', "1994 1995 1996"),
        ("a b c", '(Q1, "20194-20202")', "2019-Q4 2020-Q1 2020-Q2"),
        ("a b c", '(M1,"201911"-"202001")', "2019-11 2019-12 2020-01"),
        ("a b c", '(W1,"202052"-"202101")', "2020-W52 2020-W53 2021-W01"),
        ("2010-2012 2011-2013 2012-2014", '(A1),"2012","2013","2014"', "2012 2013 2014"),
        ("1996 1995 1994", '(A1, "1994"-"1996")', "1996 1995 1994"),
        ("1994 1995 1996", '(A1, "1990"-"1996")', "1994 1995 1996"),
    ],
)
def test_the_times_that_pc_axis_states_count_before_its_labels(labels, stated, times):
    values = ",".join(f'"{label}"' for label in labels.split())
    table = read(
        f'AXIS-VERSION="2006";STUB="area";HEADING="t";VALUES("area")="a","b";VALUES("t")={values};'
        f'TIMEVAL("t")=TLIST{stated};DATA=1 2 3 4 5 6;'
    )
    assert table["t"].astype(str).tolist() == times.split() * 2


def test_json_stat_codes_give_the_times_that_its_labels_do_not():
    time = {"index": ["2020Q1", "2020Q2"], "label": {"2020Q1": "Winter", "2020Q2": "Spring"}}
    dimensions = {"area": {"category": {"index": ["a", "b"]}}, "t": {"category": time}}
    layout = {"id": ["area", "t"], "size": [2, 2], "role": {"time": ["t"]}}
    table = read(json.dumps(layout | {"dimension": dimensions, "value": [1, 2, 3, 4]}))
    assert cell(table, "value", area="b", t="2020Q1") == 3
