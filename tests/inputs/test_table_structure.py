"""Stacked tables, headings and series metadata, and the marks that overrule every guess."""

import pytest

from mrf_core import InputError, read_panel
from mrf_core.inputs.files import InputFile
from mrf_core.inputs.provenance import source_of
from mrf_core.inputs.tables.preview import preview
from tests.inputs.samples import cell, prepared, read, said

A, B = "a,1,2\nb,3,4\n", "a,5,6\nb,7,8\n"
YEARS = "id,2001,2002\n"


@pytest.mark.parametrize(
    ("text", "first", "second"),
    [
        (f"Report\nJobs\n{YEARS}{A}Source: us\n\nPay\n{YEARS}{B}", "Jobs", "Pay"),
        (f"Jobs\nin all\n{YEARS}{A}Pay\nin all\n{YEARS}{B}", "Jobs", "Pay"),
        (f"Jobs,2001,2002\n{A}\nPay,2001,2002\n{B}", "Jobs", "Pay"),
        (f"{YEARS}{A}\n{YEARS}{B}", "table 1", "table 2"),
        (f",2001,2002\nMen\n{A}Women\n{B}", "Men", "Women"),
        (f"{YEARS}{A}Women\n{B}", "no heading", "Women"),
        (f"{YEARS}Men\nYoung\n{A}Old\n{A}Women\nYoung\n{A}Old\n{B}", "Men, Old", "Women, Old"),
    ],
)
def test_blocks_of_the_same_regions_become_variables(text, first, second):
    table = read(text)
    assert (table[first].tolist(), table[second].tolist()) == ([1, 2, 3, 4], [5, 6, 7, 8])


def test_a_table_for_each_year_and_a_header_on_each_page():
    by_year = read(f"2001\nid,v,w\n{A}2002\nid,v,w\n{B}")
    assert cell(by_year, "w", id="a", year=2002) == 6
    titled = read(f"Table 1: jobs 2001\nid,v,w\n{A}Table 2: jobs 2002\nid,v,w\n{B}")
    assert titled.equals(by_year)
    page = "id,year,v\na,{0},1\nb,{0},2\n"
    assert list(read(page.format(2001) + page.format(2002))) == ["id", "year", "v"]


def test_a_second_table_with_other_years_and_regions_is_never_read_under_the_first_years():
    with pytest.raises(InputError, match="Row 5 starts a second table"):
        read(f",2001,2002\n{A}\n,2005,2006\nc,5,6\nd,7,8\n")


def test_tables_side_by_side_must_list_their_regions_alike():
    header = "id,2001,2002,,id,2003,2004\n"
    assert cell(read(f"{header}a,1,2,,a,5,6\nb,3,4,,b,7,8\n"), "value", id="b", year=2003) == 7
    with pytest.raises(InputError, match="side by side"):
        read(f"{header}a,1,2,,b,7,8\nb,3,4,,a,5,6\n")


def test_a_district_may_have_a_namesake_in_another_region():
    rows = ["N,Ash", "N,Elm", "N,Oak", "S,Ash", "S,Fir", "S,Yew"]
    assert len(read("Region,Name,2001,2002\n" + "".join(f"{row},1,2\n" for row in rows))) == 12


def test_districts_stay_regions_beside_a_variable_in_rows():
    rows = [
        f"{'NS'[at // 3]},{name},{sex},{at + shift},1"
        for at, name in enumerate(["Ash", "Elm", "Fir", "Oak", "Yew", "Box"])
        for shift, sex in ((10, "Men"), (20, "Women"))
    ]
    table = read("\n".join(["Region,LA name,Sex,2001,2002", *rows]))
    assert list(table) == ["Region", "LA name", "year", "Men", "Women"]
    assert cell(table, "Women", year=2001, **{"LA name": "Oak"}) == 23


def test_many_rows_of_metadata_do_not_hide_the_header():
    about = "".join(f"About {letter},same,same\n" for letter in "abcdefg")
    assert cell(read(f"{YEARS}{about}{A}"), "value", id="b", year=2002) == 4
    table = read(
        "Title\ndate,a,b,c\nUnit,%,%,%\nBase,5,5,5\nCode,X1,X2,X3\n2001,1,2,3\n2002,4,5,6\n"
    )
    assert table["value"].tolist() == [1, 2, 3, 4, 5, 6]
    assert "'Unit', 'Base', 'Code'" in said(table)


@pytest.mark.parametrize(
    ("names", "labels", "is_doubtful"),
    [
        (["S5Y2018.T1901", "S5Y2019.T1901"], ("2018", "2019"), False),
        (["S2018.T1901-0412", "S2019.T1901-0957"], ("2018", "2019"), False),
        (["jobs_2020Q4", "jobs_2021Q1"], ("2020-Q4", "2021-Q1"), False),
        (["jobs_2020_05", "jobs_2020_06"], ("2020-05", "2020-06"), False),
        (["jobs 2010-11", "jobs 2011-12"], ("2010/11", "2011/12"), False),
        (["pov99all", "pov00all"], ("1999", "2000"), True),
    ],
)
def test_the_time_is_what_differs_between_the_files_names(names, labels, is_doubtful):
    texts = [f"id,v,w\n{rows}".encode() for rows in (A, B)]
    table = read_panel([InputFile(f"{n}.csv", t) for n, t in zip(names, texts, strict=True)])
    dataset = prepared(table, None, id="id", time=table.columns[-1], y="v", neighbors={"a": ["b"]})
    assert (dataset.time_labels, dataset.y.tolist()) == (labels, [[1, 5], [3, 7]])
    assert ("Warning" in said(dataset)) == is_doubtful


ODD = (
    "Made in,2024,12,31\nKey,Weight,Wave A,Wave B\nScale,1,100,100\n"
    "7,0.5,1.5,2.5\n8,0.7,3.5,4.5\n9,1.2,5,7\n"
)
MARKS = {"header": 2, "rows": (4, 5), "region_column": "Key", "value_columns": "Wave A:Wave B"}


def test_marks_overrule_every_guess_and_are_recorded():
    table = read(ODD, **MARKS, layout="wide")
    assert table.to_dict("list") == {
        "Key": [7, 7, 8, 8],
        "time": ["Wave A", "Wave B"] * 2,
        "value": [1.5, 2.5, 3.5, 4.5],
    }
    assert read(ODD, **source_of(table)["options"]).equals(table)


def test_the_preview_shows_the_marks_in_the_sheet_as_written():
    shown = preview(InputFile("odd.csv", ODD.encode()), MARKS)
    assert shown.cells.loc[3].to_dict() == {"A": "Scale", "B": "1", "C": "100", "D": "100"}
    assert (shown.header, shown.rows.tolist()) == ([2], [4, 5])
    assert [shown.columns[name] for name in shown.value_columns] == [2, 3]
    assert preview(InputFile("odd.csv", ODD.encode()), {"header": 99}).cells.shape == (6, 4)


@pytest.mark.parametrize("rows", [6, (6, 7), "6-7", (4, 7)])
def test_marked_rows_find_their_own_header(rows):
    table = read(f"{YEARS}{A}\nid,2005,2006\n{B}", rows=rows)
    assert cell(table, "value", id="a", year=2006) == 6


def test_marked_columns_decide_the_layout():
    text = "year,north,south,total\n2001,1,2,3\n2002,4,5,9\n"
    table = read(text, time_column="year", value_columns=["north", "south"])
    assert table["region"].tolist() == ["north", "south"] * 2
    assert list(read(text, region_column="north")) == ["year", "north", "south", "total"]
    table = read("id,2001,2002,2003\na,1,2,3\nb,4,5,6\n", value_columns=[2002, 2003])
    assert table["value"].tolist() == [2, 3, 5, 6]
    table = read("id,year,month,v\na,2001,1,5\na,2001,2,6\n", time_column="year", layout="long")
    assert list(table) == ["id", "year", "month", "v"]


@pytest.mark.parametrize(
    ("marks", "message"),
    [
        ({"rows": (5, 2)}, "rows is.*the first and the last"),
        ({"rows": 99}, "rows starts at 99"),
        ({"header": 4, "rows": 2}, "header ends at 4"),
        ({"header": 2, "value_columns": "Wave C"}, "no column 'Wave C'.*'Wave B'"),
        ({"header": 2, "region_column": "Where"}, "no column 'Where'"),
        (MARKS | {"value_columns": "Key:Wave B"}, "'Key' is given as values"),
    ],
)
def test_marks_that_cannot_be_followed_are_refused(marks, message):
    with pytest.raises(InputError, match=message):
        read(ODD, **marks)
