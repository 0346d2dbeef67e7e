"""Small invented inputs, modelled on real downloads that were misread or refused."""

import datetime as dt
import gzip
import json
import struct
from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pytest
import shapely

from mrf_core import InputError, read_panel, read_regions
from mrf_core.inputs import prepare

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

AREAS = ["Astra", "Borna", "Celde", "Dorna", "Elvas", "Fjord"]
NUMBERED_AREAS = list(enumerate(AREAS))
YEARS = [2018, 2019, 2020, 2021]
NUMBERED_YEARS = list(enumerate(YEARS))


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def value(i, j, k=0):
    return round(10 * (i + 1) + j + 100 * k + ((7 * i + 3 * j) % 9 + 1) / 10, 1)


def grid(names=AREAS, **columns):
    x, y = 10.13 + 0.7 * np.arange(9), 50.21 + 0.7 * np.arange(9)
    shapes = [
        shapely.box(x[i % 3], y[i // 3], x[i % 3 + 1], y[i // 3 + 1]) for i in range(len(names))
    ]
    return gpd.GeoDataFrame({"name": names, **columns}, geometry=shapes, crs=4326)


def mapfile(path, g):
    Path(path).write_text(g.to_json(drop_id=True))
    return read_regions(path)


def text(path, rows, sep=","):
    Path(path).write_text("".join(sep.join(map(str, r)) + "\n" for r in rows), encoding="utf-8")
    return path


def book(path, rows):
    b = openpyxl.Workbook()
    for r in rows:
        b.active.append(r)
    b.save(path)
    return path


def wide(k=0, names=AREAS):
    return [[r] + [value(i, j, k) for j in range(4)] for i, r in enumerate(names)]


def long(path, times, names=AREAS):
    return text(
        path,
        [["area", "time", "y"]]
        + [[r, t, value(i, j)] for i, r in enumerate(names) for j, t in enumerate(times)],
    )


def fit(files, m=None, read=None, **k):
    k = {"id": "area", "time": "time", "y": "y", **k}
    regions = mapfile("map.geojson", grid()) if m is None else m
    return prepare(read_panel(files, **read or {}), regions, **k)


def values(k=0):
    return [row[1:] for row in wide(k)]


def check_values(table, column, k=0, area="area", time="year"):
    """Every cell is at its own region and year."""
    cells = table.pivot(index=area, columns=time, values=column)
    assert cells.loc[AREAS, YEARS].to_numpy().tolist() == values(k) and cells.size == 24


def check_warned(dataset, text):
    assert any(note.startswith("Warning") and text in note for note in dataset.notes), dataset.notes


def check_steps(path, times, step):
    dataset = fit(long(path, times))
    assert np.allclose(np.diff(dataset.times), step, rtol=0.05), (
        f"times {np.round(dataset.times, 3).tolist()}, notes {list(dataset.notes)}"
    )
    assert dataset.y[:, :4].tolist() == values()


# A. Silently wrong
def test_school_year_six_digits():
    """201718, 201819... are school years one year apart."""
    check_steps("school_year_six_digits.csv", [201718, 201819, 201920, 202021], 1)


def test_school_year_start_ignored():
    """start=2019 keeps 201920 and 202021."""
    dataset = fit(
        long("school_year_start_ignored.csv", [201718, 201819, 201920, 202021]), start=2019
    )
    assert dataset.time_labels == ("2019/20", "2020/21")
    assert dataset.y.tolist() == [row[2:] for row in values()]


def test_quarter_over_four():
    """2020.1/4 ... 2021.1/4 are quarters."""
    check_steps(
        "quarter_over_four.csv", ["2020.1/4", "2020.2/4", "2020.3/4", "2020.4/4", "2021.1/4"], 0.25
    )


def test_two_digit_years():
    """98, 99, 00, 01 are 1998 to 2001, in that order."""
    dataset = fit(long("two_digit_years.csv", ["98", "99", "00", "01"]))
    assert dataset.times.tolist() == [1998, 1999, 2000, 2001] and dataset.y.tolist() == values()


def test_bottom_code_negative():
    """One '1939-' (1939 or earlier) among positive values is read as -1939, with a warning."""
    rows = [
        [r, y, "1939-" if i == j == 0 else 1950 + 5 * i + j]
        for i, r in NUMBERED_AREAS
        for j, y in NUMBERED_YEARS
    ]
    dataset = fit(text("bottom_code_negative.csv", [["area", "time", "y"], *rows]))
    assert dataset.y[0].tolist() == [-1939, 1951, 1952, 1953]
    check_warned(dataset, "Read as negative: '1939-'")


def test_tab_thousands_dot():
    """Counts 998, 999, 1.003, 1.011 in a tab file: a warning, whose advice gives 1003."""
    rows = [
        [r, y, f"{n:,}".replace(",", ".")]
        for i, r in NUMBERED_AREAS
        for y, n in zip(YEARS, [998 - i, 999 - i, 1003 + i, 1011 + i], strict=True)
    ]
    path = text("tab_thousands_dot.csv", [["area", "time", "y"], *rows], "\t")
    check_warned(fit(path), "If it is a thousands mark, set decimal to ','")
    assert fit(path, read={"decimal": ","}).y[0].tolist() == [998, 999, 1003, 1011]


# B. Suggestions that put data on the wrong region
def test_suggest_wrong_twin():
    """'Velia' fits two regions of the map, so neither is suggested."""
    m = mapfile(
        "suggest_wrong_twin.geojson", grid([*AREAS[:4], "Dem. Rep. Velia", "Republic of Velia"])
    )
    dataset = fit(
        long("suggest_wrong_twin.csv", YEARS, [*AREAS[:4], "Velia"]), m, matches="suggested"
    )
    assert list(dataset.ids) == AREAS[:4]


def test_suggest_misses_short_name():
    """'Oak County' is 'Oak', as the longer names are."""
    names = [*AREAS[:5], "Oak"]
    dataset = fit(
        long("suggest_misses_short_name.csv", YEARS, [n + " County" for n in names]),
        mapfile("suggest_misses_short_name.geojson", grid(names)),
        matches="suggested",
    )
    assert list(dataset.ids) == names and dataset.y.tolist() == values()


# C. Wrong reshaping
def test_districts_become_variables():
    """Region, LA code, LA name, years across: one row for each district and year."""
    rows = [[["North", "South"][i // 3], f"X0600000{i}", *w] for i, w in enumerate(wide())]
    table = read_panel(
        text("districts_become_variables.csv", [["Region", "LA code", "LA name", *YEARS], *rows])
    )
    assert list(table) == ["Region", "LA code", "LA name", "year", "value"]
    check_values(table, "value", area="LA name")


def test_value_named_after_notes():
    """The value is named by 'Subject Descriptor', not by the notes column."""
    rows = [[w[0], "Output", "See notes for: Something else.", *w[1:]] for w in wide()]
    table = read_panel(
        text(
            "value_named_after_notes.tsv",
            [["Country", "Subject Descriptor", "Country/Series-specific Notes", *YEARS], *rows],
            "\t",
        )
    )
    check_values(table, "Output", area="Country")


def test_first_heading_in_header():
    """The first group heading, right under the header, is a group like the second."""
    rows = [["", "Total", "", "", ""], ["", *YEARS], ["Men"], *wide(), ["Women"], *wide(1)]
    table = read_panel(text("first_heading_in_header.csv", [r + [""] * (5 - len(r)) for r in rows]))
    for k, group in enumerate(["Men", "Women"]):
        check_values(table, group, k, area="column 1")


def test_stacked_tables_titles():
    """Two titled tables with one header become two variables."""
    rows = [
        ["Current prices"],
        ["area", *YEARS],
        *wide(),
        ["Fixed prices"],
        ["area", *YEARS],
        *wide(1),
    ]
    table = read_panel(book("stacked_tables_titles.xlsx", rows))
    for k, title in enumerate(["Current prices", "Fixed prices"]):
        check_values(table, title, k)


def test_stacked_tables_merged_header():
    """Two tables with the same merged header are not refused as having 'other columns'."""
    b = openpyxl.Workbook()
    w = b.active
    for k, title in enumerate(["Current prices", "Fixed prices"]):
        for row in (
            [title],
            ["area"] + [c for y in YEARS for c in (y, None)],
            [None] + ["Median", "Error"] * 4,
        ):
            w.append(row)
        n = w.max_row
        w.merge_cells(start_row=n - 1, end_row=n, start_column=1, end_column=1)
        for c in 2, 4, 6, 8:
            w.merge_cells(start_row=n - 1, end_row=n - 1, start_column=c, end_column=c + 1)
        for i, r in NUMBERED_AREAS:
            w.append([r] + [c for j in range(4) for c in (value(i, j, k), 2 + i)])
    b.save("stacked_tables_merged_header.xlsx")
    table = read_panel("stacked_tables_merged_header.xlsx", header=(2, 3))
    for k, title in enumerate(["Current prices", "Fixed prices"]):
        check_values(table, f"Median, {title}", k)


def test_metadata_rows_under_header():
    """Regions across, with rows of series metadata before the dates: 6 regions by 4 quarters."""
    meta = [
        ("Unit", "Persons"),
        ("Series Type", "Original"),
        ("Data Type", "STOCK"),
        ("Frequency", "Quarter"),
        ("Collection Month", 3),
        ("Series Start", dt.datetime(2020, 3, 1)),
        ("No. Obs", 4),
    ]
    rows = (
        [[None, *AREAS]]
        + [[a] + [b] * 6 for a, b in meta]
        + [["Series ID"] + [f"A10{i}C" for i in range(6)]]
        + [
            [dt.datetime(2020, 3 * j + 3, 1)] + [1000 + 100 * i + j for i in range(6)]
            for j in range(4)
        ]
    )
    table = read_panel(book("metadata_rows_under_header.xlsx", rows))
    cells = table.pivot(index="region", columns="column 1", values="value").loc[AREAS]
    assert cells.to_numpy().tolist() == [[1000 + 100 * i + j for j in range(4)] for i in range(6)]


# D. Ordinary files refused, or advice that does not work
def check_yearly(names, **read):
    files = [
        text(n, [["area", "y"]] + [[r, value(i, j)] for i, r in NUMBERED_AREAS])
        for j, n in enumerate(names)
    ]
    dataset = fit(files, read=read, time="year")
    assert dataset.times.tolist() == YEARS[:2]
    assert dataset.y.tolist() == [row[:2] for row in values()]
    return dataset


def test_year_inside_file_name():
    """Files named SURVEY5Y2018.T1901-Data.csv, ...2019... are stacked by year."""
    check_yearly([f"SURVEY5Y{y}.T1901-Data.csv" for y in (2018, 2019)])


def test_year_inside_file_name_advice():
    """The message's region_column makes it work."""
    check_yearly([f"SURVEY5Y{y}.T1901-Data.csv" for y in (2018, 2019)], region_column="area")


def test_short_year_file_name():
    """pov18all.csv and pov19all.csv are stacked, with a warning."""
    check_warned(check_yearly(["pov18all.csv", "pov19all.csv"]), "'pov18all' is 2018")


def test_yes_no_covariate():
    """A covariate of yes and no becomes 1 and 0."""
    rows = [
        [r, y, value(i, j), ["no", "yes"][(i + j) % 2]]
        for i, r in NUMBERED_AREAS
        for j, y in NUMBERED_YEARS
    ]
    dataset = fit(text("yes_no_covariate.csv", [["area", "time", "y", "law"], *rows]), x=["law"])
    assert dataset.x[..., 0].tolist() == [[(i + j) % 2 for j in range(4)] for i in range(6)]


def test_where_blank():
    """Whole-country rows, whose Province is empty, can be chosen with where."""
    rows = [["", *w] for w in wide()] + [["Isle", "Astra", 1, 2, 3, 4]]
    dataset = fit(
        text("where_blank.csv", [["Province/State", "Country/Region", *YEARS], *rows]),
        id="Country/Region",
        time="year",
        y="value",
        where={"Province/State": ""},
    )
    assert dataset.y.tolist() == values()


def test_advice_joins_on_values():
    """When no id matches, the advice does not propose the column of values as the id."""
    m = mapfile(
        "advice_joins_on_values.geojson", grid(GEOID=[str(10001 + 2 * i) for i in range(6)])
    )
    rows = [
        [f"Zone {'uvwxyz'[i]}", y, 10001 + 2 * i if i < 3 else 52000 + i + j]
        for i, r in NUMBERED_AREAS
        for j, y in NUMBERED_YEARS
    ]
    with pytest.raises(InputError, match="No id in the table's column 'area'") as refusal:
        fit(text("advice_joins_on_values.csv", [["area", "time", "y"], *rows]), m)
    assert "Set id to" not in str(refusal.value)


def test_estimate_with_interval():
    """Cells such as '10.1 (9.1, 11.1)' under 'Rate, 2018' give the estimate by year."""
    rows = [
        [r] + [f'"{value(i, j)} ({value(i, j) - 1:.1f}, {value(i, j) + 1:.1f})"' for j in range(4)]
        for i, r in NUMBERED_AREAS
    ]
    table = read_panel(
        text("estimate_with_interval.csv", [["area"] + [f'"Rate, {y}"' for y in YEARS], *rows])
    )
    check_values(table, "Rate")


def test_quarter_as_month_span():
    """'Jan-Mar 2020', 'Apr-Jun 2020' are quarters."""
    check_steps(
        "quarter_as_month_span.csv",
        ["Jan-Mar 2020", "Apr-Jun 2020", "Jul-Sep 2020", "Oct-Dec 2020"],
        0.25,
    )


def test_properties_in_lists():
    """GeoJSON properties that are one-item lists, ['Astra'], join as 'Astra'."""
    j = json.loads(grid().to_json(drop_id=True))
    for f in j["features"]:
        f["properties"]["name"] = [f["properties"]["name"]]
    Path("properties_in_lists.geojson").write_text(json.dumps(j))
    check_map("properties_in_lists.geojson")


def test_wrong_layer_advice():
    """If the table matches the other layer, the message names layer, which then works."""
    Path("levels.gpkg").unlink(missing_ok=True)
    g = grid()
    g.to_file("levels.gpkg", layer="ADM_1")
    halves = [
        shapely.box(a, b + h * (d - b) / 2, c, b + (h + 1) * (d - b) / 2)
        for a, b, c, d in g.bounds.values
        for h in (0, 1)
    ]
    gpd.GeoDataFrame(
        {"name": [r for r in AREAS for _ in "ab"], "GID_2": [f"X.{i}" for i in range(12)]},
        geometry=halves,
        crs=4326,
    ).to_file("levels.gpkg", layer="ADM_2")
    with pytest.raises(InputError, match=r"several layers \('ADM_1', 'ADM_2'\).*set layer"):
        fit(long("plain.csv", YEARS), read_regions("levels.gpkg"))
    check_map("levels.gpkg", layer="ADM_1")


def check_map(path, **options):
    dataset = fit(long("plain.csv", YEARS), read_regions(path, **options))
    assert list(dataset.ids) == AREAS and dataset.y.tolist() == values()
    np.testing.assert_allclose(dataset.shapes.loc[AREAS].bounds, grid().bounds)


def test_map_esri_json():
    features = [
        {"attributes": {"name": n}, "geometry": {"rings": [list(s.exterior.coords)[::-1]]}}
        for n, s in zip(AREAS, grid().geometry, strict=True)
    ]
    Path("service.json").write_text(
        json.dumps(
            {
                "geometryType": "esriGeometryPolygon",
                "spatialReference": {"wkid": 4326},
                "features": features,
            }
        )
    )
    check_map("service.json")


def test_map_flatgeobuf():
    grid().to_file("map.fgb")
    check_map("map.fgb")


def test_map_wkt_csv():
    grid().to_wkt().to_csv("outlines.csv", index=False)
    check_map("outlines.csv")


def test_table_pc_axis():
    lines = [
        'AXIS-VERSION="2006";',
        'TITLE="Jobs by area";',
        'STUB="area";',
        'HEADING="year";',
        'VALUES("area")=' + ",".join(f'"{r}"' for r in AREAS) + ";",
        'VALUES("year")=' + ",".join(f'"{y}"' for y in YEARS) + ";",
        "DATA=",
    ]
    Path("table.px").write_text(
        "\n".join(lines + [" ".join(map(str, w[1:])) for w in wide()]) + ";\n"
    )
    check_values(read_panel("table.px"), "value")


def test_table_rds():
    """An R data file that holds no table is named as such, not quoted as raw bytes."""
    numbers = struct.pack(">5i2d", 2, 0x40200, 0x20300, 14, 2, 1.5, 2.5)  # saveRDS(c(1.5, 2.5))
    Path("table.rds").write_bytes(gzip.compress(b"X\n" + numbers))
    with pytest.raises(InputError, match=" R "):
        read_panel("table.rds")
