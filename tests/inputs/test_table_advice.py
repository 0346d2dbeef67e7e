"""Each message about a table or its times is followed to the letter, and must get further."""

import ast
import re

import numpy as np
import pandas as pd
import pytest

from mrf_core import InputError, read_panel
from mrf_core.inputs.files import InputFile
from tests.inputs.samples import long_table, prepared, read, said, workbook
from tests.inputs.test_times import with_times

CLEAN = long_table().to_csv(index=False)
SETTING = re.compile(r"\b[Ss]et (\w+) to ((?:(?:'[^']+'|\d+)(?: \([\w ]+\))?(?: or )?)+)")


def message_of(attempt):
    """The refusal, or else the warnings."""
    try:
        notes = said(attempt())
    except InputError as refusal:
        return str(refusal)
    return notes[notes.index("Warning") :] if "Warning" in notes else ""


def offers(message):
    return [
        {name: ast.literal_eval(value)}
        for name, values in SETTING.findall(message)
        for value in re.findall(r"'[^']+'|\d+", values)
    ]


@pytest.mark.parametrize(
    ("content", "count"),
    [
        (CLEAN.replace(",", "#"), 1),
        ("a,2001,1.5\nb,2001,2.5\nc,2001,3.5\n", 2),
        ("id,2001,2002\na,1,2\nb,3,4\n\nid,2005,2006\na,5,6\nb,7,8\n", 2),
        ("id;year;v\na;2001;1.234\nb;2001;12.345\n", 2),
        ("id\tyear\tv\na\t2001\t998\nb\t2001\t1.003\n", 1),
        ("id,year,v\na,2001,998\nb,2001,1.003\n", 1),
        ('id,year,v\na,2001,"1,234"\nb,2001,"2,345"\n', 1),
        (CLEAN.replace("Le Mans", "Mans, Le", 1), 0),
        (workbook({"Data": [["a;b"], ["1;2"]]}), 0),
        ("One line of words\n".replace(" ", "_") * 3, 0),
    ],
    ids=lambda value: "",
)
def test_every_reading_option_that_is_offered_works(content, count):
    message = message_of(lambda: read(content))
    assert message and len(offers(message)) == count, message
    for options in offers(message):
        assert message_of(lambda options=options: read(content, **options)) == ""


@pytest.mark.parametrize(
    ("times", "count"),
    [
        ("01/01/2024 01/02/2024 01/03/2024 01/04/2024", 2),
        ("20/11/01 20/12/01 21/01/01 21/02/01", 2),
        ("98-01-01 99-01-01 00-01-01 01-01-01", 1),
        ("2001 2002 2001-Q1 2001-Q2", 2),
        ("2001 2001-Q1 2001-Q2 2001-Q3", 1),
        ("202003 202004 202101 202102", 1),
        ("2020.3 2020.4 2021.1 2021.2", 1),
        ("20201 20202 20211 20212", 1),
    ],
)
def test_every_time_option_that_is_offered_works(times, count):
    message = message_of(lambda: with_times(times.split()))
    assert len(offers(message)) == count, message
    for options in offers(message):
        assert message_of(lambda options=options: with_times(times.split(), **options)) == ""


def test_a_wrong_time_column_gets_the_right_one_and_not_drop_invalid():
    message = message_of(lambda: prepared(time="name"))
    assert offers(message) == [{"time": "year"}] and "drop_invalid" not in message
    assert "drop_invalid" in message_of(lambda: with_times(["2001", "2002", "2003", "soon"]))
    assert len(with_times(["2001", "2002", "2003", "soon"], drop_invalid=True).times) == 3
    assert "Leave frequency unset" in message_of(lambda: prepared(frequency="month"))


@pytest.mark.parametrize(
    "kinds",
    [
        {"sex": ["F", "M"]},
        {"sex": ["F", "M"], "age": ["old", "young"]},
        {"part": [None, "Isle"]},
        {"line": [1.0, 2.0, 3.0]},
    ],
)
def test_the_where_that_is_offered_for_duplicates_leaves_none(kinds):
    table = long_table().assign(flag=list("ab") * 18)
    for name, values in kinds.items():
        table = table.merge(pd.DataFrame({name: values}), how="cross")
    example = re.search(r"such as (.*)\.$", message_of(lambda: prepared(table)))[1]
    where = dict(condition.split("=") for condition in example.split(" and "))
    assert where.keys() == kinds.keys()
    np.testing.assert_array_equal(prepared(table, where=where).y, prepared().y)


def test_a_label_that_leaves_duplicates_is_not_offered():
    table = pd.concat([long_table().assign(sex=sex) for sex in "FMM"])
    assert "where" not in message_of(lambda: prepared(table))


def test_a_data_frame_takes_the_decimal_mark_that_a_fit_asks_for():
    table = long_table().assign(income=["1.5", "2,5", "1,234"] * 12)
    message = message_of(lambda: prepared(table))
    assert "read_panel" in message
    values = [prepared(read_panel(table, **options)).y[0, 2] for options in offers(message)]
    assert values == [1234, 1.234]


def test_files_with_no_time_are_stacked_once_renamed_as_told():
    def files(*names):
        return read_panel([InputFile(f"{name}.csv", b"id,v\na,1\nb,2\n") for name in names])

    assert "rename them with it, as in 'old 2011'" in message_of(lambda: files("old", "new"))
    assert files("old 2011", "new 2012")["year"].tolist() == [2011, 2011, 2012, 2012]


def test_a_dash_or_brackets_warn_until_they_are_missing_marks():
    text = "id,year,v\na,2001,1939-\nb,2001,(1950)\nc,2001,1960\n"
    assert "Read as negative: '1939-' (1 cell), '(1950)'" in message_of(lambda: read(text))
    assert message_of(lambda: read(text, missing=["1939-", "(1950)"])) == ""


@pytest.mark.parametrize(
    ("scale", "cause"), [(1e150, "units that keep its size under"), (1e-150, "too small to fit")]
)
def test_numbers_of_an_extreme_size_are_refused_as_such(scale, cause):
    table = long_table().assign(income=lambda t: t["income"] * scale)
    for source in (table, read(table.to_csv(index=False))):
        message = message_of(lambda source=source: prepared(source))
        assert cause in message and "text" not in message and "constant" not in message
    infinite = long_table().assign(income=lambda t: t["income"].mask(t.index == 0, np.inf))
    assert "must hold finite numbers. That" in message_of(lambda: prepared(infinite))
