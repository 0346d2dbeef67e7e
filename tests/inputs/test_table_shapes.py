"""Wide tables, variables in rows and several files, in the forms that offices publish."""

import numpy as np
import pytest

from mrf_core import InputError, read_panel
from mrf_core.inputs.files import InputFile
from tests.inputs.samples import cell, long_table, prepared, read, said, workbook


def wide(*headings):
    return read(f"id,{','.join(headings)}\na,1.5,2.5,3.5\nb,4.5,5.5,6.5\n")


def files(**contents):
    return [InputFile(f"{name}.csv", text.encode()) for name, text in contents.items()]


@pytest.mark.parametrize(
    ("headings", "variable"),
    [
        (["2001", "2002", "2003"], "value"),
        (["2001.0", "2002.0", "2003.0"], "value"),
        (["2001*", "2002 (p)", "2003 1/"], "value"),
        (["2001", "2002p", "2003¹"], "value"),
        (["2001", "20022)", "2003 [note 4]"], "value"),
        (["2001 [YR2001]", "2002 [YR2002]", "2003 [YR2003]"], "value"),
        (["Jan 2001-Dec 2001", "Jan 2002-Dec 2002", "Jan 2003-Dec 2003"], "value"),
        (["Jobs in 2001", "Jobs in 2002", "Jobs in 2003"], "Jobs"),
        (["X2001", "X2002", "X2003"], "value"),
        (["2001年", "2002年", "2003年"], "value"),
        (["平成13年度", "平成14年度", "平成15年度"], "value"),
        (["gdp_2001", "GDP_2002", "gdp_2003*"], "gdp"),
        (["y_2001", "y_2002", "y_2003"], "y"),
        (["y2001", "y2002", "y2003"], "y"),
        (["2001 gdp", "2002 gdp", "2003 gdp"], "gdp"),
        (["mar_2001", "mar_2002", "mar_2003"], "mar"),
        (["pm252001", "pm252002", "pm252003"], "pm25"),
        (["Rate (2001)", "Rate (2002)", "Rate (2003)"], "Rate"),
        (
            ["2001 GDP at 2015 prices", "2002 GDP at 2015 prices", "2003 GDP at 2015 prices"],
            "GDP at 2015 prices",
        ),
    ],
)
def test_years_across_give_year_and_the_variable(headings, variable):
    table = wide(*headings)
    assert list(table) == ["id", "year", variable]
    assert table["year"].tolist() == [2001, 2002, 2003] * 2
    assert table[variable].tolist() == [1.5, 2.5, 3.5, 4.5, 5.5, 6.5]


def test_years_in_falling_order_and_with_two_digits():
    assert cell(wide("2003", "2002", "2001"), "value", id="a", year=2003) == 1.5
    assert cell(wide("P21_POP", "P15_POP", "P99_POP"), "P_POP", id="b", year=1999) == 6.5


@pytest.mark.parametrize(
    ("headings", "last"),
    [
        (["2001Q3", "2001Q4", "2002Q1"], "2002-Q1"),
        (["2001M11", "2001M12", "2002M01"], "2002-01"),
        (["v_2001_11", "v_2001_12", "v_2002_01"], "2002-01"),
        (["Nov 2001", "Dec 2001", "Jan 2002"], "2002-01"),
        (["1/22/20", "1/23/20", "1/24/20"], "2020-01-24"),
        (["2010/11", "2011/12", "2012/13"], "2012/13"),
        (["t1", "t2", "t3"], "3"),
        (["1", "2", "3"], "3"),
    ],
)
def test_other_times_across(headings, last):
    table = wide(*headings)
    dataset = prepared(table, None, id="id", time="time", y="value", neighbors={"a": ["b"]})
    assert dataset.time_labels[-1] == last
    assert dataset.y.tolist() == [[1.5, 2.5, 3.5], [4.5, 5.5, 6.5]]


def test_several_variables_across_and_a_constant_one():
    table = read("id,area_2010,a_2001,b_2001,a_2002,b_2003\nx,9,1,2,3,4\ny,8,5,6,7,8\n")
    assert list(table) == ["id", "area_2010", "year", "a", "b"]
    np.testing.assert_array_equal(table["b"], [2, np.nan, 4, 6, np.nan, 8])


def test_digits_in_names_are_read_together_or_warned_of():
    assert wide("v_201718", "v_201819", "v_201920")["v"].tolist() == [1.5, 2.5, 3.5, 4.5, 5.5, 6.5]
    assert "age 12-13" in wide("age 10-11", "age 12-13", "age 14-15")
    numbered = read("id,x1_2001,x2_2001,x1_2002,x2_2002\na,1,2,3,4\nb,5,6,7,8\n")
    assert list(numbered) == ["id", "year", "x1", "x2"] and "Warning" not in said(numbered)
    assert "Warning" in said(read("id,v20011,v20012,v20021,v20022\na,1,2,3,4\nb,5,6,7,8\n"))


def test_a_long_table_with_years_in_some_names_stays_long():
    dated = long_table().assign(pop_2000=1, pop_2010=2)
    numbered = long_table().assign(year=lambda t: t["year"] - 2000, x1=1, x2=2, x3=3)
    for table in (dated, numbered, numbered.rename(columns={"year": "k"})):
        assert list(read(table.to_csv(index=False))) == list(table)


def test_a_year_of_founding_does_not_make_a_wide_table_long():
    table = read("id,founding year,v_2001,v_2002\na,1850,1,2\nb,1901,3,4\n")
    assert cell(table, "v", id="b", year=2002) == 4


@pytest.mark.parametrize(
    "header",
    [",gdp,,pop,\nid,2001,2002,2001,2002", "id,gdp,gdp,pop,pop\n,2001,2002,2001,2002"],
)
def test_two_header_rows_with_variables_above_years(header):
    table = read(f"A title\n{header}\na,1,2,3,4\nb,5,6,7,8\n")
    assert table.to_dict("list") == {
        "id": list("aabb"),
        "year": [2001, 2002] * 2,
        "gdp": [1, 2, 5, 6],
        "pop": [3, 4, 7, 8],
    }


def test_years_above_variables_and_above_quarters():
    table = read("id,2001,,2002,\n,men,women,men,women\na,1,2,3,4\nb,5,6,7,8\n")
    assert cell(table, "women", id="b", year=2001) == 6
    table = read(",2001,,2002,\nid,Q3,Q4,Q1,Q2\na,1,2,3,4\nb,5,6,7,8\n")
    assert cell(table, "value", id="b", time="2002-Q1") == 7


def test_values_that_look_like_years_are_not_a_header():
    table = read("id,2001,2002,2003,2004\na,1990,1995,2000,2005\nb,10,20,30,40\n")
    assert cell(table, "value", id="a", year=2003) == 2000


def test_packed_keys_with_flags():
    table = read(
        "freq,unit,sex,geo\\TIME_PERIOD\t2002 \t2001 \n"
        "A,PC,F,AT11\t4.5 b\t: \nA,PC,F,AT12\t5.5 \t5.1 u\nA,PC,M,AT11\t6.5 \t: "
        "c\nA,PC,M,AT12\t7.5 \t7.1 \n",
        "estat.tsv",
    )
    assert list(table) == ["freq", "unit", "geo", "year", "F", "M"]
    assert cell(table, "F", geo="AT12", year=2001) == 5.1
    assert np.isnan(cell(table, "M", geo="AT11", year=2001))


def test_a_data_browser_workbook_with_flag_columns():
    rows = [
        ["Data extracted on 01/02/2024"], ["Dataset: ", "Unemployment"], [],
        ["Time frequency", None, "Annual"], ["Unit of measure", None, "Percentage"], [],
        ["TIME", "TIME", "2001", None, "2002", None],
        ["GEO (Codes)", "GEO (Labels)"],
        ["AT11", "Burgenland", 4.5, "b", ":", None],
        ["AT12", "Niederösterreich", 5.5, None, 5.6, "u"],
        [], ["Special value"], [":", "not available"],
        ["Available flags:"], ["b", "break in time series"],
    ]  # fmt: skip
    summary = [["Contents"], ["Sheet 1", "Annual", "Percentage"]]
    table = read(workbook({"Summary": summary, "Sheet 1": rows}), "book.xlsx")
    assert list(table) == ["GEO (Codes)", "GEO (Labels)", "year", "value"]
    np.testing.assert_array_equal(table["value"], [4.5, np.nan, 5.5, 5.6])


def test_one_observation_a_row_with_codes_and_labels():
    rows = [
        f"FLOW,{area},Land {area},{code},{label},{year},,{10 * at + year % 10 + shift},{'AE'[at]}"
        for at, area in enumerate(["AUS", "AUT"])
        for shift, code, label in [(0.5, "B1GQ", "Gross product"), (0.25, "UNE", "Unemployment")]
        for year in (2001, 2002)
    ]
    head = "STRUCTURE,REF_AREA,Reference area,MEASURE,Measure,TIME_PERIOD,Time period,OBS_VALUE"
    head += ",OBS_STATUS"
    table = read("\n".join([head, *rows]))
    assert cell(table, "Unemployment", REF_AREA="AUT", TIME_PERIOD=2002) == 12.25
    dataset = prepared(table, None, id="REF_AREA", time="TIME_PERIOD", y="B1GQ", neighbors={})
    assert (dataset.y_name, dataset.y[0, 0]) == ("Gross product", 1.5)
    assert "OBS_VALUE" in read("\n".join([head, *rows]), layout="long")


def test_a_german_table_with_unnamed_columns_and_dates_across():
    text = (
        "Tabelle: 12411-0015\nBevölkerung: Kreise, "
        "Stichtag;;;\nAnzahl;;;\n;;Stichtag;\n;;31.12.2019;31.12.2020\n01001;Flensburg, kreisfreie "
        "Stadt;90164;89934\n01002;  Kiel;246794;-\n__________\n"
        '"Ab 2011: Ergebnisse auf Grundlage\ndes Zensus 2011."\n'
        "© Ein Amt, 2024\nStand: 01.02.2024 / 10:00:00\n"
    )
    dataset = prepared(
        read(text.encode("cp1252")), None, id="column 1", time="time", y="value", neighbors={}
    )
    assert (list(dataset.ids), dataset.time_labels) == (["01001", "01002"], ("2019", "2020"))
    np.testing.assert_array_equal(dataset.y, [[90164, 89934], [246794, np.nan]])


def test_a_brazilian_table_with_three_header_rows():
    text = (
        '"Tabela 1 - Produto interno bruto"\n"Variável - PIB (Mil Reais)"\n'
        '"Cód.";"Município";"Ano"\n'
        '"Cód.";"Município";"2019";"2020"\n"1100015";"Alta Floresta (RO)";"495775";"570272"\n'
        '"1100023";"Ariquemes (RO)";"...";"2818049"\n"Fonte: um instituto, em parceria"\n'
        '\n"Legenda"\n'
        '"Símbolo";"Significado"\n"-";"Zero absoluto.\nEx: nada"\n'
        '"0";"Zero resultante de um cálculo"\n"X";"Valor inibido"\n'
    )
    table = read(text)
    assert list(table) == ["Cód.", "Município", "year", "value"]
    assert len(table) == 4
    assert cell(table, "value", **{"Cód.": 1100023, "year": 2020}) == 2818049


def test_a_japanese_table_with_details_above():
    text = (
        '"統計名：","社会・人口統計体系"\n"表番号：","0000010101"\n"***","数字が得られないもの"\n\n'
        '"調査年 コード","調査年","地域 コード","地域","/項目","A1101_総人口【人】"\n'
        '"2019100000","2019年度","01000","北海道","","5,259,000"\n'
        '"2019100000","2019年度","13000","東京都","","14,007,000"\n'
        '"2020100000","2020年度","01000","北海道","","5,224,614"\n'
        '"2020100000","2020年度","13000","東京都","","***"\n'
    )
    table = read(text.encode("cp932"))
    for time in ("調査年", "調査年 コード"):
        dataset = prepared(table, None, id="地域", time=time, y="A1101_総人口【人】", neighbors={})
        assert (dataset.time_labels, dataset.y[0, 1]) == (("2019", "2020"), 5224614)


def test_dated_names_and_flags_are_not_variables():
    table = read("FIPS_2010,FIPS_2020,Y2001,Y2001F,Y2002,Y2002F\n01,01,1.5,A,2.5,E\n02,03,3,,4,A\n")
    assert list(table) == ["FIPS_2010", "FIPS_2020", "year", "value"]
    assert cell(table, "value", FIPS_2020="03", year=2002) == 4


def test_regions_among_columns_that_are_all_called_variables():
    head = "# exported, as is, by us, today, twice, or so\n"
    head += "stat;time;1_variable_code;value;value_variable_label"
    rows = [
        f"13;{year};{id};{id[1]},{year};{name}"
        for id in ("01", "02", "03")
        for year in (2001, 2002)
        for name in ("Jobs", "Rate")
    ]
    table = read("\n".join([head, *rows]))
    assert cell(table, "Rate", time=2002, **{"1_variable_code": "03"}) == 3.2002


def test_labels_that_hold_the_year():
    rows = [
        f"{id},{name}_{year},{year % 10 + add}"
        for id in (1001, 1003)
        for name, add in [("Jobs", 10), ("Rate", 0.5)]
        for year in (2001, 2002)
    ]
    table = read("\n".join(["FIPS_Code,Attribute,Value", *rows]))
    assert cell(table, "Rate", FIPS_Code=1003, year=2002) == 2.5


def test_regions_across_and_months_across():
    assert (
        cell(read("year,AR,AZ,CA\n2001,1,2,3\n2002,4,5,6\n"), "value", region="AZ", year=2002) == 5
    )
    table = read("id,year,Jan,Feb,Mar,Apr\na,2001,1,2,3,4\na,2002,5,6,7,8\n")
    assert cell(table, "value", id="a", time="2002-03") == 7


def test_a_region_in_two_columns_is_not_taken_for_a_variable():
    rows = [f"{state},{county},{state},{county}" for state in (1, 2) for county in (1, 3, 5)]
    assert list(read("\n".join(["state,county,2001,2002", *rows]))) == [
        "state",
        "county",
        "year",
        "value",
    ]


def test_labels_written_once_for_a_group():
    rows = [["id", "year", "v"], ["a", 2001, 1], [None, 2002, 2], ["b", 2001, 3], [None, 2002, 4]]
    for merged in ([], ["A2:A3", "A4:A5"]):
        assert read(workbook({"Data": rows}, merged), "book.xlsx")["id"].tolist() == list("aabb")
    table = read("id,2001,2002\nMen\na,1,2\nb,3,4\nWomen\na,5,6\nb,7,8\n")
    assert cell(table, "Women", id="a", year=2002) == 6


def test_a_sheet_for_each_year_or_each_variable():
    by_year = {str(year): [["id", "v"], ["a", year + 0.5], ["b", 1]] for year in (2001, 2002)}
    assert cell(read(workbook(by_year), "book.xlsx"), "v", id="a", year=2002) == 2002.5
    by_variable = {
        name: [["id", 2001, 2002], ["a", at, 2], ["b", 3, 4]]
        for at, name in enumerate(["gdp", "pop"])
    }
    table = read(workbook(by_variable), "book.xlsx")
    assert (cell(table, "gdp", id="a", year=2001), cell(table, "pop", id="a", year=2001)) == (0, 1)


def test_files_are_joined_on_region_and_time_whatever_they_call_them():
    table = read_panel(
        files(
            income="fips,name,year,income\n01,A,2001,10\n01,A,2002,11\n02,B,2001,20\n02,B,2002,21\n",
            rates="GEOID;rate_2002;rate_2003\n2;0,5;0,6\n1;0,7;0,8\n",
            areas="code,area\n1.0,100.5\n2.0,200.5\n",
            prices="Year,cpi\n2001,1.1\n2002,1.2\n2003,1.3\n",
        )
    )
    assert list(table) == ["fips", "name", "year", "income", "rate", "cpi", "area"]
    assert table.set_index(["fips", "year"]).loc["02", 2002].tolist() == ["B", 21, 0.5, 1.2, 200.5]
    assert cell(table, "name", fips="01", year=2003) == "A"


def test_files_of_other_years_or_regions_are_stacked():
    table = long_table()
    for part in (table["year"] < 2003, table["code"] < "05"):
        first, second = (table[rows].to_csv(index=False) for rows in (part, ~part))
        np.testing.assert_array_equal(
            prepared(read_panel(files(a=first, b=second))).y, prepared().y
        )


def test_files_that_disagree_keep_both_values():
    table = read_panel(
        files(gdp="id,2001,2002\na,1,2\nb,3,4\n", pop="id,2001,2002\nb,7,8\na,5,6\n")
    )
    assert table.to_dict("list") == {
        "id": list("aabb"),
        "year": [2001, 2002] * 2,
        "gdp": [1, 2, 3, 4],
        "pop": [5, 6, 7, 8],
    }


def test_files_with_nothing_in_common_are_refused_and_options_can_be_for_one_file():
    with pytest.raises(InputError, match="'b' cannot be joined"):
        read_panel(files(a="id,2001,2002\na,1,2\nb,3,4\n", b="place,x_2001,x_2002\nq,1,2\nr,3,4\n"))
    both = files(
        a="id;a_2001;a_2002\nx;1.234;2.345\ny;1;2\n", b="id;b_2001;b_2002\nx;1.234;2.345\ny;1;2\n"
    )
    table = read_panel(both, decimal={"a.csv": ".", "b.csv": ","})
    assert (table["a"][0], table["b"][0]) == (1.234, 1234)
