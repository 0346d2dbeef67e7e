import datetime as dt

import numpy as np
import pandas as pd
import pytest

from mrf_core import InputError
from mrf_core.inputs.time.description import axis_in_words
from mrf_core.inputs.variables.new_cells import place_new_rows
from tests.inputs.samples import YEARS, long_table, prepared, said

QUARTERS = ("2001-Q3", "2001-Q4", "2002-Q1", "2002-Q2")
MONTHS = ("2001-11", "2001-12", "2002-01", "2002-02")


def with_times(times, **choices):
    table = long_table()
    table["year"] = pd.Series(times).take(table["year"] - YEARS[0]).array
    return prepared(table, **choices)


@pytest.mark.parametrize(
    ("times", "labels", "step"),
    [
        ([2001.0, 2002.0, 2003.0, 2004.0], ("2001", "2002", "2003", "2004"), 1),
        (["2001", "2002 (r)", "2003p", "2004*"], ("2001", "2002", "2003", "2004"), 1),
        (
            ["2009/10", "2010/11", "2011/12", "2012/13"],
            ("2009/10", "2010/11", "2011/12", "2012/13"),
            1,
        ),
        (pd.date_range("2001", periods=4, freq="YE"), ("2001", "2002", "2003", "2004"), 1),
        (["2001Q3", "2001-Q4", "Q1 2002", "2º trimestre 2002"], QUARTERS, 1 / 4),
        ([20013, 20014, 20021, 20022], QUARTERS, 1 / 4),
        (pd.period_range("2001Q3", periods=4, freq="Q"), QUARTERS, 1 / 4),
        (pd.date_range("2001-07", periods=4, freq="QS"), QUARTERS, 1 / 4),
        (["2001M11", "Dec-01", "janvier 2002", "02/2002"], MONTHS, 1 / 12),
        ([200111, 200112, 200201, 200202], MONTHS, 1 / 12),
        ([2001.09, 2001.1, 2001.11, 2001.12], ("2001-09", "2001-10", "2001-11", "2001-12"), 1 / 12),
        (pd.date_range("2001-11", periods=4, freq="ME", tz="Europe/Paris"), MONTHS, 1 / 12),
        (
            [dt.date(2001, 11, 1), dt.date(2001, 12, 1), dt.date(2002, 1, 1), dt.date(2002, 2, 1)],
            MONTHS,
            1 / 12,
        ),
        (
            ["2020-W52", "2020-W53", "2021-W01", "2021-W02"],
            ("2020-W52", "2020-W53", "2021-W01", "2021-W02"),
            7 / 365.2425,
        ),
        ([9, 10, 11, 12], ("9", "10", "11", "12"), 1),
        (["t9", "t10", "t11", "t12"], ("t9", "t10", "t11", "t12"), 1),
        ([-0.5, 0, 0.5, 1], ("-0.5", "0", "0.5", "1"), 0.5),
        ([2001.25, 2001.5, 2001.75, 2002], ("2001.25", "2001.5", "2001.75", "2002"), 0.25),
    ],
)
def test_times_keep_their_order_and_spacing(times, labels, step):
    dataset = with_times(times)
    assert dataset.time_labels == labels
    np.testing.assert_allclose(np.diff(dataset.times), step)
    np.testing.assert_array_equal(dataset.y, prepared(neighbors={}).y)


@pytest.mark.parametrize(
    "times",
    [
        ["30/01/2024", "31/01/2024", "01/02/2024", "05/02/2024"],
        ["1/30/24", "1/31/24", "2/1/24", "2/5/24"],
        ["30 Jan 2024", "Jan 31, 2024", "2024/02/01", "2024-02-05T00:00:00Z"],
        [20240130, 20240131, 20240201, 20240205],
        [45321, 45322, 45323, 45327],
    ],
)
def test_dates(times):
    dataset = with_times(times)
    assert dataset.time_labels == ("2024-01-30", "2024-01-31", "2024-02-01", "2024-02-05")
    np.testing.assert_allclose(np.diff(dataset.times) * 365.2425, [1, 1, 4])


def test_day_and_month_are_never_swapped_silently():
    times = ["01/01/2024", "01/02/2024", "01/03/2024", "01/04/2024"]
    with pytest.raises(InputError, match=r"01/02/2024.*date_order"):
        with_times(times)
    assert with_times(times, date_order="dmy").time_labels[1] == "2024-02"
    assert with_times(times, date_order="mdy").time_labels[1] == "2024-01-02"
    with pytest.raises(InputError, match=r"day first \(13/01/2024\).*month first"):
        with_times(["13/01/2024", "01/14/2024", "01/03/2024", "01/04/2024"])
    with pytest.raises(InputError, match="13/01/2024"):
        with_times(["13/01/2024", *times[1:]], date_order="mdy")
    assert "day first" in said(with_times([text.replace("/", ".") for text in times]))


@pytest.mark.parametrize(
    ("times", "labels"),
    [
        ("20/11/01 20/12/01 21/01/01 21/02/01", "2020-11 2020-12 2021-01 2021-02"),
        ("15.12.31 16.12.31 17.12.31 18.12.31", "2015 2016 2017 2018"),
        ("98-01-01 99-01-01 00-01-01 01-01-01", "1998 1999 2000 2001"),
        ("24/01/30 24/01/31 24/02/01 24/02/02", "2024-01-30 2024-01-31 2024-02-01 2024-02-02"),
    ],
)
def test_a_short_year_that_comes_first_is_not_taken_for_the_day(times, labels):
    with pytest.raises(InputError, match="'ymd'"):
        with_times(times.split())
    assert list(with_times(times.split(), date_order="ymd").time_labels) == labels.split()


def test_a_short_year_that_comes_last_needs_no_option():
    ends_of_years = with_times(["31/12/15", "31/12/16", "31/12/17", "31/12/18"])
    assert ends_of_years.time_labels == ("2015", "2016", "2017", "2018")
    months = with_times(["15/11/20", "15/12/20", "15/01/21", "15/02/21"])
    assert months.time_labels == ("2020-11", "2020-12", "2021-01", "2021-02")


def test_a_year_and_a_month_in_two_columns():
    table = long_table().assign(month=lambda t: t["year"] - 2000, year=2001)
    with pytest.raises(InputError, match="'month' as a second time column"):
        prepared(table)
    assert prepared(table, time=["year", "month"]).time_labels == (
        "2001-01",
        "2001-02",
        "2001-03",
        "2001-04",
    )


def test_mixed_frequencies_need_a_choice():
    times = ["2001", "2002", "2001-Q1", "2001-Q2"]
    with pytest.raises(InputError, match="Set frequency"):
        with_times(times)
    assert with_times(times, frequency="quarter").time_labels == ("2001-Q1", "2001-Q2")


def test_a_time_that_cannot_be_read_is_named_and_a_total_is_left_out():
    with pytest.raises(InputError, match="'soon'"):
        with_times(["2001", "2002", "2003", "soon"])
    assert "Left out 9 rows" in said(with_times(["2001", "2002", "2003", "Total"]))


def test_the_period_includes_both_ends():
    assert prepared(start=2002, end="2003").time_labels == ("2002", "2003")
    assert with_times(MONTHS, end=2001).time_labels == MONTHS[:2]
    assert (
        with_times(MONTHS, start=pd.Timestamp("2001-12-01"), end="2002-Q1").time_labels
        == MONTHS[1:]
    )
    days = ["2023-12-30", "2023-12-31", "2024-01-01", "2024-01-09"]
    assert with_times(days, end=2023).time_labels == tuple(days[:2])
    with pytest.raises(InputError, match="from 2001 to 2004"):
        prepared(start=2010)


@pytest.mark.parametrize(
    ("times", "labels", "is_doubtful"),
    [
        ([200910, 201011, 201112, 201213], "2009/10 2010/11 2011/12 2012/13", False),
        ([20172018, 20182019, 20192020, 20202021], "2017/18 2018/19 2019/20 2020/21", False),
        ([1718, 1819, 1920, 2021], "2017/18 2018/19 2019/20 2020/21", False),
        ([9899, 9900, 1, 102], "1998/99 1999/00 2000/01 2001/02", False),
        (["2011/2", "2012/3", "2013/4", "2014/5"], "2011/12 2012/13 2013/14 2014/15", False),
        ([80, 90, 0, 10], "1980 1990 2000 2010", False),
        (["2020.9", "2020.10", "2020.11", "2021.1"], "2020-09 2020-10 2020-11 2021-01", False),
        ([122019, 12020, 22020, 32020], "2019-12 2020-01 2020-02 2020-03", False),
        ([2020.3, 2020.4, 2021.1, 2021.2], "2020-Q3 2020-Q4 2021-Q1 2021-Q2", True),
        ([20201, 20202, 20211, 20212], "2020-H1 2020-H2 2021-H1 2021-H2", True),
        ([202052, 202053, 202101, 202102], "2020-W52 2020-W53 2021-W01 2021-W02", True),
        (
            [2019364, 2019365, 2020001, 2020002],
            "2019-12-30 2019-12-31 2020-01-01 2020-01-02",
            False,
        ),
        (["2005-09", "2006-10", "2007-11", "2008-12"], "2005/09 2006/10 2007/11 2008/12", False),
        (["2020-I", "2020-II", "2021-I", "2021-II"], "2020-H1 2020-H2 2021-H1 2021-H2", True),
        (["2020/3/4", "2020/4/4", "2021/1/4", "2021/2/4"], "2020-Q3 2020-Q4 2021-Q1 2021-Q2", True),
        # These stay as they are written.
        ([201500, 201600, 201700, 201800], "201500 201600 201700 201800", True),
        ([63, 64, 65, 66], "63 64 65 66", False),
        ([1990, 2000, 2010, 2011], "1990 2000 2010 2011", False),
        ([2001.5, 2002.5, 2003.5, 2004.5], "2001.5 2002.5 2003.5 2004.5", False),
        ([2016, 2017, 2018, 2091], "2016 2017 2018 2091", True),
        ([9811, 9812, 9901, 9902], "9811 9812 9901 9902", True),
        ([1811, 1812, 1901, 1902], "1811 1812 1901 1902", True),
        ([240101, 240201, 240301, 240401], "240101 240201 240301 240401", True),
    ],
)
def test_packed_times_are_read_from_their_column_or_warned_of(times, labels, is_doubtful):
    dataset = with_times(times)
    assert list(dataset.time_labels) == labels.split()
    assert ("Warning" in said(dataset)) == is_doubtful
    np.testing.assert_array_equal(dataset.y, prepared(neighbors={}).y)


def test_a_columns_name_says_what_the_number_after_the_year_counts():
    table = long_table().assign(part=lambda t: t["year"] - 2000, year=2001)
    assert "Warning" in said(prepared(table, time=["year", "part"]))
    dataset = prepared(table.assign(qtr=200100 + table["part"]), time="qtr")
    assert dataset.time_labels[-1] == "2001-Q4" and "Warning" not in said(dataset)


def test_two_spellings_that_became_one_time_are_named():
    with pytest.raises(InputError, match=r"'2020 \(Jan\)', '2020 \(Feb\)' were read as one time"):
        with_times(["2020 (Jan)", "2020 (Feb)", "2021 (Jan)", "2021 (Feb)"])


def test_rows_to_predict_are_read_with_the_fits_frequency():
    dataset = with_times([202003, 202004, 202101, 202102], frequency="quarter")
    cells = place_new_rows(dataset, pd.DataFrame({"code": "01", "year": [202103, 202104]}))
    assert [cells.periods[at].label for at in cells.moment] == ["2021-Q3", "2021-Q4"]


def test_start_and_end_mean_what_the_same_text_means_in_the_table():
    for start in (201112, "2011/12", 2011):
        dataset = with_times([200910, 201011, 201112, 201213], start=start)
        assert dataset.time_labels == ("2011/12", "2012/13")
    assert with_times([98, 99, 0, 1], end=99).time_labels == ("1998", "1999")
    with pytest.raises(InputError, match="end is 1964, but the times are not years"):
        with_times([63, 64, 65, 66], end=1964)
    assert "Warning" not in said(with_times([2016, 2017, 2018, 2091], end=2018))


@pytest.mark.parametrize(
    ("times", "words"),
    [
        ([2001, 2002, 2003, 2005], "from 1 to 2 years apart"),
        (QUARTERS, "3 months apart"),
        (["2020-W52", "2020-W53", "2021-W01", "2021-W02"], "7 days apart"),
        ([5, 10, 15, 20], "plain numbers, 5 apart"),
    ],
)
def test_the_axis_is_put_in_words(times, words):
    assert f"The times are {words}." in axis_in_words(with_times(times))
