"""Encodings, separators, numbers and the rows around a table."""

import gzip
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mrf_core import InputError, read_panel
from tests.inputs.samples import cell, long_table, read, said, workbook, zipped

CLEAN = long_table().to_csv(index=False)


def same_as_clean(table):
    pd.testing.assert_frame_equal(table, long_table(), check_dtype=False)


def column_of(cells, separator=",", **options):
    rows = [f'r{at}{separator}2001{separator}"{text}"' for at, text in enumerate(cells)]
    return read("\n".join([separator.join(["id", "year", "v"]), *rows]), **options)


def test_a_clean_long_file_keeps_its_columns_and_leading_zeros(tmp_path):
    (path := tmp_path / "table.csv").write_text(CLEAN, encoding="utf-8")
    for source in (path, str(path), [path], io.BytesIO(CLEAN.encode()), io.StringIO(CLEAN)):
        table = read_panel(source)
        same_as_clean(table)
        assert [kind.kind for kind in table.dtypes] == ["O", "O", "i", "f", "f"]
        assert said(table) == ""


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        CLEAN.encode("cp1252"),
        CLEAN.encode("mac_roman"),
        CLEAN.encode("cp850"),
        CLEAN.encode().replace("ö".encode(), b"\xf6", 1),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\r\n") + ",,,,,\r\n",
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Income, by region\n\nSource:,An office\nRows:,36\n"
        + CLEAN
        + "\nNote: provisional, 2004\n",
        CLEAN.replace("rate\n", "rate\n,,,euro,%\n"),
        ",,,Economy,\n" + CLEAN,
        CLEAN + "Total,,,123456.5,250.1\n",
        CLEAN.replace("\n05,", "\ncode,name,year,income,rate\n05,", 1),
        gzip.compress(CLEAN.encode()),
        zipped(
            {
                "data/table.csv": CLEAN,
                "data/Metadata_Country.csv": "a,b\nx,1",
                "read me.txt": "Hello",
            }
        ),
    ],
    ids=lambda content: "",
)
def test_other_ways_of_saving_give_the_clean_table(content):
    same_as_clean(read(content))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp932", ["北海道", "青森県", "東京都", "さいたま市"]),
        ("euc_jp", ["北海道", "青森県", "東京都", "さいたま市"]),
        ("gbk", ["北京市", "天津市", "河北省", "浙江省"]),
        ("big5", ["臺北市", "新北市", "桃園市", "高雄市"]),
        ("cp949", ["서울특별시", "부산광역시", "경기도"]),
        ("cp1251", ["Москва", "Тверская область", "Республика Коми"]),
        ("cp1253", ["Αττική", "Κεντρική Μακεδονία", "Θεσσαλία", "Κρήτη"]),
        ("cp1250", ["Łódzkie", "Śląskie", "Małopolskie"]),
        ("cp1250", ["Plzeňský", "Středočeský", "Vysočina"]),
        ("cp1254", ["İstanbul", "Muğla", "Şanlıurfa", "Çorum"]),
        ("cp1252", ["Doña Ana", "Dane"]),
        ("cp1252", ["Île-de-France", "Côte-d’Or", "Rhône"]),
        ("cp1252", ["RONDÔNIA", "PARÁ", "SÃO PAULO", "GOIÁS"]),
    ],
)
def test_code_pages_are_recognised_from_a_few_names(encoding, names):
    text = "name,year,v\n" + "".join(f"{name},2001,1.5\n" for name in names)
    table = read(text.encode(encoding))
    assert table["name"].tolist() == names
    assert "set encoding" in said(table)


def test_a_stated_encoding_is_used_or_refused():
    assert read("id,v\nÊøðîâ,1\n".encode("cp1252"), encoding="cp1251")["id"][0] == "Кшров"
    with pytest.raises(InputError, match="not valid utf-8"):
        read(CLEAN.encode("cp1252"), encoding="utf-8")
    with pytest.raises(InputError, match="such as utf-8"):
        read(CLEAN, encoding="klingon")


@pytest.mark.parametrize(
    ("cells", "separator", "values"),
    [
        (["1,234.5", "12,345", "1,234,567"], ",", [1234.5, 12345, 1234567]),
        (["1.234,5", "12.345", "7"], ";", [1234.5, 12345, 7]),
        (["1,234", "0,5"], ",", [1.234, 0.5]),
        (["1 234,5", "1\u00a0000", "1\u202f000"], ";", [1234.5, 1000, 1000]),
        (["1'234.5", "12,34,567"], ",", [1234.5, 1234567]),
        (["1.234", "2.500"], ",", [1.234, 2.5]),
        (["987", "1.230", "12.345"], ";", [987, 1230, 12345]),
        (
            ["−0.5", "(2.5)", "3.5-", "+4", "1.5E3", "１２．５"],
            ",",
            [-0.5, -2.5, -3.5, 4, 1500, 12.5],
        ),
        (["$1,200.50", "12.5%", "7 €"], ",", [1200.5, 12.5, 7]),
        (["14.1 b", "14.2p", "3 (e)", "4*", "5 [p]", "6 ep"], ",", [14.1, 14.2, 3, 4, 5, 6]),
    ],
)
def test_numbers_as_people_write_them(cells, separator, values):
    assert column_of(cells, separator)["v"].tolist() == values


@pytest.mark.parametrize(
    "cells", [["1.234", "12.345"], ["1,234", "12,345"], ["1.5", "2,5", "1,234"]]
)
def test_a_mark_that_could_be_either_is_refused_until_it_is_stated(cells):
    with pytest.raises(InputError, match=r"1[.,]234.*Set decimal"):
        column_of(cells, ";")
    ambiguous = next(at for at, text in enumerate(cells) if text.endswith("234"))
    assert column_of(cells, ";", decimal=cells[ambiguous][1])["v"][ambiguous] == 1.234


def test_another_column_settles_the_decimal_mark():
    table = read("id;year;people;rate\na;2001;12.345;1,5\nb;2001;1.234;2,5\n")
    assert table["people"].tolist() == [12345, 1234]


def test_missing_marks_and_flags_are_counted():
    table = column_of(
        ["1.5", "NA", "..", "..", ":", "-", "(D)", "(NA)", ": c", "#N/A", "2 b", "3 b"]
    )
    assert table["v"].dropna().tolist() == [1.5, 2, 3]
    for count in ("'..' (2 cells)", "'(D)' (1 cell)", "':' (1 cell)", "flags: 'b' (2 cells)"):
        assert count in said(table)
    assert (
        column_of(["1.5", "-999", "-999.0", "none yet"], missing=[-999, "none yet"])["v"].count()
        == 1
    )


@pytest.mark.parametrize("odd", ["1.2k", "3 M", "2 bn", "<5", "about 7", "1-2", "1,23,4"])
def test_text_that_would_change_a_number_is_not_dropped(odd):
    assert column_of(["1.5", "2.5", "3.5", odd])["v"][3] == odd


@pytest.mark.parametrize(
    "ids",
    [
        ["NA", "ZA"],
        ["2A", "10"],
        ["1a", "1b"],
        ["1E5", "200"],
        ["1.1", "1.10"],
        ["1234567890123456789", "1234567890123456788"],
    ],
)
def test_codes_stay_text(ids):
    assert (
        read("region,year,v\n" + "".join(f"{id},2001,1\n" for id in ids))["region"].tolist() == ids
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("code,year,income\n", "no rows of data"),
        ("a,2001,1.5\nb,2001,2.5\n", "no row of column names"),
        (CLEAN.replace("Le Mans", "Mans, Le", 1), "Row 22 has 6 cells"),
        (CLEAN.replace("Nord", '"Nord', 1), "Line 14 opens a quotation mark"),
        ("<!DOCTYPE html><html>Not found</html>", "web page"),
        (bytes(range(256)) * 4, "not text"),
        (workbook({"a": [["id", "v"], ["x", 1]]})[:-40], "damaged"),
        ("id,2001,2002\na,1,2\nb,3,4\n\nid,2005,2006\na,5,6\nb,7,8\n", "second table"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_is_not_a_sound_table_is_refused_with_its_cause(content, cause):
    with pytest.raises(InputError, match=f"table.csv.*{cause}"):
        read(content)


def test_a_missing_file_and_a_url_are_refused(tmp_path):
    with pytest.raises(InputError, match="no file"):
        read_panel(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="web address"):
        read_panel("http://localhost/table.csv")


def test_a_digit_in_brackets_may_be_a_footnote():
    assert "Warning: Read as negative: '(1)' (1 cell)" in said(column_of(["1.5", "(1)"]))


def test_an_old_excel_file():
    table = read_panel(Path(__file__).with_name("wide.xls"))
    assert table["code"].tolist() == ["01", "01", "02", "02"]
    np.testing.assert_array_equal(table["rate"], [1.234, 2.5, np.nan, 4])


def test_an_opendocument_sheet():
    def row(*texts):
        cells = (f'<table:table-cell office:string-value="{text}"/>' for text in texts)
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    rows = row("id", "year", "v") + row("a", "2001", "1.5") + row("b", "2001", "2.5")
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f'<table:table table:name="Data">{rows}</table:table>',
    }
    table = read(zipped(members), "book.ods")
    assert table.to_dict("list") == {"id": ["a", "b"], "year": [2001, 2001], "v": [1.5, 2.5]}


def test_the_last_of_several_totals_is_data():
    assert (
        len(read("sex,id,year,v\nMen,a,2001,1\nTotal,a,2001,2\nMen,b,2001,3\nTotal,b,2001,4\n"))
        == 4
    )


def test_a_short_row_is_a_warning():
    assert "Warning: Some rows have fewer cells than the header (row 3)" in said(
        read("id,t,a,b\nx,1,2,3\ny,1,2\n")
    )


@pytest.mark.parametrize("sign", "|;")
def test_a_sign_inside_one_column_is_not_the_separator(sign):
    rows = "".join(f"{id},{year},1.5,{id}{sign}{year}\n" for id in "abc" for year in (2001, 2002))
    assert list(read(f"id,year,v,key\n{rows}")) == ["id", "year", "v", "key"]


@pytest.mark.parametrize("header", [";Population", "Census\n;Date\n;31.12.2020"])
def test_one_column_of_values_under_an_empty_corner(header):
    table = read(f"{header}\nNorth;11\nSouth;13\nEast;36\n")
    assert table.to_numpy().tolist() == [["North", 11], ["South", 13], ["East", 36]]


def test_the_header_and_separator_can_be_stated():
    table = read("a#b#c\nid#t#v\nx#1#2\n", separator="#", header=2)
    assert table.to_dict("list") == {"id": ["x"], "t": [1], "v": [2]}


def test_row_numbers_without_a_name_do_not_shift_the_columns():
    table = read('"id" "year" "v"\n"1" "a b" 2001 1.5\n"2" "c" 2001 2.5\n')
    assert cell(table, "v", id="a b", year=2001) == 1.5


def test_a_workbook_is_read_past_its_notes_and_its_numbers_are_never_respelled():
    rows = [
        ["Title"],
        [],
        [None, "id", "year", "v", "w"],
        [None, "a", 2001, 1.234, "1,5"],
        [None, "b", 2001, 2.345, "2,5"],
    ]
    content = workbook({"Notes": [["Made in", 2024], ["By", "us"]], "Data": rows, "Empty": []})
    table = read(content, "book.xlsx")
    assert table.to_dict("list") == {
        "id": ["a", "b"],
        "year": [2001] * 2,
        "v": [1.234, 2.345],
        "w": [1.5, 2.5],
    }
    assert "Read sheet 'Data'" in said(table)
    assert read(content, "book.xlsx", sheet="data").equals(table)
    with pytest.raises(InputError, match="'Notes', 'Data'"):
        read(content, "book.xlsx", sheet="Other")


def test_parquet_and_stata_keep_their_values(tmp_path):
    long_table().set_index(["code", "year"]).to_parquet(tmp_path / "table.parquet")
    same_as_clean(read_panel(tmp_path / "table.parquet")[long_table().columns])
    labelled = long_table().astype({"name": "category", "rate": np.float32})
    labelled.to_stata(tmp_path / "table.dta", write_index=False, version=118)
    same_as_clean(read_panel(tmp_path / "table.dta").drop(columns="name_code"))


@pytest.mark.parametrize(
    "text",
    [
        *["10.5 (9.1, 11.1)", "10.5 [9.1-11.1]", "10.5 (-9.1 to 11.1)", "10,5 (9,1–11,1)"],
        *["10.5% (95% CI: 9.1%, 11.1%)", "10.5 ± 0.7", "10.5 (+/-1)", "10.5** (0.31)"],
    ],
)
def test_an_estimate_is_kept_without_its_interval(text):
    table = column_of([text, "7"])
    assert table["v"].tolist() == [10.5, 7]
    assert "without their intervals" in said(table)
