"""SPSS, SAS, R, PC-Axis and JSON-stat, and the formats that are only recognised."""

import bz2
import datetime as dt
import io
import json
import lzma
import pickle
import struct
import tarfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata

from mrf_core import InputError, read_panel
from mrf_core.inputs import limits
from tests.inputs.samples import cell, long_table, prepared, read, said, zipped


def same_as_clean(table):
    pd.testing.assert_frame_equal(table[list(long_table())], long_table(), check_dtype=False)


@pytest.mark.parametrize(
    ("writer", "options"),
    [
        ("write_sav", {}),
        ("write_sav", {"compress": True}),
        ("write_xport", {"file_format_version": 5}),
        ("write_xport", {"file_format_version": 8}),
    ],
)
def test_spss_and_sas_give_the_clean_table_whatever_the_file_is_called(tmp_path, writer, options):
    getattr(pyreadstat, writer)(long_table(), tmp_path / "table.bin", **options)
    same_as_clean(read_panel(tmp_path / "table.bin"))


def test_a_portable_spss_file(tmp_path):
    pyreadstat.write_por(long_table().drop(columns="name"), tmp_path / "table.por")
    np.testing.assert_allclose(prepared(read_panel(tmp_path / "table.por")).y, prepared().y)


def test_spss_labels_dates_and_codes_for_no_data(tmp_path):
    frame = pd.DataFrame(
        {
            "area": [1, 1, 2, 2],
            "when": [dt.date(2020, 1, 1), dt.date(2021, 1, 1)] * 2,
            "v1": [1.5, -9, 3.5, 4.5],
        }
    )
    pyreadstat.write_sav(
        frame,
        tmp_path / "table.sav",
        column_labels={"v1": "Mean income"},
        variable_value_labels={"area": {1: "North", 2: "South"}, "v1": {-9: "Refused"}},
        missing_ranges={"v1": [-9]},
    )
    table = read_panel(tmp_path / "table.sav")
    dataset = prepared(table, None, id="area", time="when", y="mean income", neighbors={})
    assert (list(dataset.ids), dataset.time_labels) == (["North", "South"], ("2020", "2021"))
    np.testing.assert_array_equal(dataset.y, [[1.5, np.nan], [3.5, 4.5]])
    assert table["area_code"].tolist() == [1, 1, 2, 2]


def for_r(table):
    return (
        table.astype({"code": object, "name": object, "year": "Int32"})
        .assign(
            name=lambda t: pd.Categorical(t["name"], pd.Index(t["name"].unique(), dtype=object))
        )
        .set_axis(pd.Index(table.columns, dtype=object), axis=1)
    )


@pytest.mark.parametrize("compression", ["gzip", "bzip2", "xz", None])
def test_an_r_data_frame(tmp_path, compression):
    rdata.write_rds(tmp_path / "table.rds", for_r(long_table()), compression=compression)
    same_as_clean(read_panel(tmp_path / "table.rds"))


def test_the_data_frames_of_an_r_workspace_are_its_sheets(tmp_path):
    table = for_r(long_table())
    areas = table[::4].iloc[:, [0, 3]].reset_index(drop=True)
    areas.columns = pd.Index(["code", "area"], dtype=object)
    rdata.write_rda(tmp_path / "all.RData", {"panel": table, "areas": areas, "n": np.ones(2)})
    assert (
        cell(read_panel(tmp_path / "all.RData"), "area", code="03", year=2002) == areas["area"][2]
    )
    assert "area" not in read_panel(tmp_path / "all.RData", sheet="panel")
    table.loc[0, "year"] = None
    rdata.write_rds(tmp_path / "gap.rds", table)
    assert read_panel(tmp_path / "gap.rds")["year"].isna().tolist() == [True] + [False] * 35


def r_vector(values, **attributes):
    """R's serial form of a vector of numbers, texts or other vectors."""
    kind = {float: 14, str: 16, bytes: 19}[type(values[0])]
    items = [struct.pack(">d", v) if kind == 14 else v if kind == 19 else r_text(v) for v in values]
    tagged = [struct.pack(">2i", 0x402, 1) + r_text(k) + r_vector(v) for k, v in attributes.items()]
    head = struct.pack(
        ">2i", kind | 0x200 * bool(tagged) | 0x100 * ("class" in attributes), len(items)
    )
    return head + b"".join([*items, *tagged]) + struct.pack(">i", 254) * bool(tagged)


def r_text(text):
    return struct.pack(">2i", 0x40009, len(text)) + text.encode()


@pytest.mark.parametrize(
    ("times", "attributes", "labels"),
    [
        ([18262.0, 18263.0], {"class": ["Date"]}, ("2020-01-01", "2020-01-02")),
        (
            [1577833200.0, 1609455600.0],
            {"class": ["POSIXct", "POSIXt"], "tzone": ["Europe/Paris"]},
            ("2020", "2021"),
        ),
        ([2020 + 11 / 12, 2021.0], {"class": ["yearmon"]}, ("2020-12", "2021-01")),
        ([2020.75, 2021.0], {"class": ["yearqtr"]}, ("2020-Q4", "2021-Q1")),
    ],
)
def test_the_times_of_a_tibble(times, attributes, labels):
    columns = [r_vector(list("aabb")), r_vector(times * 2, **attributes), r_vector([1.0, 2, 3, 5])]
    about = {"class": ["tbl_df", "tbl", "data.frame"], "row.names": list("1234")}
    content = r_vector(columns, names=["code", "year", "income"], **about)
    table = read(b"X\n" + struct.pack(">3i", 2, 0x40200, 0x20300) + content, "table.rds")
    assert prepared(table, None, neighbors={}).time_labels == labels


PC_AXIS = """CHARSET="ANSI";
CODEPAGE="iso-8859-1";
LANGUAGE="sv";
LANGUAGES="sv","en";
TITLE="Jobb; DATA=efter region";
STUB="region","kön";
STUB[en]="region","sex";
HEADING="period";
VALUES("region")="Umeå, "
"stad","Malmö";
VALUES[en]("region")="Umea","Malmo";
VALUES("kön")="män","kvinnor";
VALUES("period")="2020K4","2021K1";
TIMEVAL("period")=TLIST(Q1),"20204","20211";
CODES("region")="0180","1280";
DATA=
1.125 2.250
3.375 ".."
5.500 6.625
7.750 8.875;
"""


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig"])
def test_pc_axis(encoding):
    table = read(PC_AXIS.encode(encoding), "table.px")
    assert table["region"].unique().tolist() == ["Umeå, stad", "Malmö"]
    dataset = prepared(table, None, id="region code", time="period", y="kvinnor", neighbors={})
    assert (list(dataset.ids), dataset.time_labels) == (["0180", "1280"], ("2020-Q4", "2021-Q1"))
    np.testing.assert_array_equal(dataset.y, [[3.375, np.nan], [7.75, 8.875]])
    assert "Warning" not in said(table)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("is_sparse", [False, True])
def test_json_stat(version, is_sparse):
    dimensions = {
        "item": {"category": {"index": ["B", "A"], "label": {"A": "Jobs", "B": "Rate"}}},
        "geo": {"category": {"index": {"02": 1, "01": 0}, "label": {"01": "East", "02": "West"}}},
        "unit": {"category": {"label": {"N": "Number"}}},
        "t": {"label": "Year", "category": {"index": ["2001", "2002"]}},
    }
    layout = {"id": list(dimensions), "size": [2, 2, 1, 2], "role": {"time": ["t"]}}
    values = [0.5, 1.5, 2.5, 3.5, 10, None, 30, 40]
    values = {at: v for at, v in enumerate(values) if v} if is_sparse else values
    content = {"dataset": {"dimension": dimensions | layout, "value": values}}
    if version == 2:
        content = {"class": "dataset", **layout, "dimension": dimensions, "value": values}
    table = read(json.dumps(content), "table.json")
    dataset = prepared(table, None, id="geo code", time="Year", y="Jobs", x=["B"], neighbors={})
    np.testing.assert_array_equal(dataset.y, [[10, np.nan], [30, 40]])
    assert dataset.x[1, :, 0].tolist() == [2.5, 3.5]


def tar_archive():
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("table.csv"))
    return content.getvalue()


def feather():
    long_table().to_feather(content := io.BytesIO())
    return content.getvalue()


LINKED = {"id": ["a"], "size": [1], "value": [1], "dimension": {"a": {"href": "other.json"}}}


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"%PDF-1.7\n1 0 obj", "a PDF"),
        (b"SQLite format 3\0" + bytes(90), "SQLite"),
        (b"\x89HDF\r\n\x1a\n" + bytes(90), "NetCDF"),
        (b"7z\xbc\xaf\x27\x1c" + bytes(90), "7z archive.*Unpack"),
        (pickle.dumps(long_table()), "pickle"),
        (tar_archive(), "tar archive"),
        (feather(), "Feather"),
        (zipped({"word/document.xml": "<w/>", "[Content_Types].xml": "<t/>"}), "Word"),
        ('<?xml version="1.0"?><m:Data xmlns:m="urn:sdmx"/>', "SDMX"),
        ('<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"/>', "save it as xlsx"),
        ('[{"a": 1}]', "JSON"),
        (json.dumps(LINKED), "JSON-stat whose labels lie in other files"),
        (PC_AXIS.replace("DATA=\n", 'KEYS("region")=CODES;\nDATA=\n'), "PC-Axis file with KEYS"),
        (PC_AXIS[:-12], "PC-Axis file with 7 values.*need 8"),
        (PC_AXIS[:150], "PC-Axis file with parts missing"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_what_is_not_read_is_named(content, kind):
    with pytest.raises(InputError, match=kind):
        read(content)


@pytest.mark.parametrize("library", [bz2, lzma])
def test_other_compressions_are_read_within_the_limit(library, monkeypatch):
    content = library.compress(long_table().to_csv(index=False).encode())
    same_as_clean(read(content))
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 500)
    with pytest.raises(InputError, match="unpacks to more than"):
        read(content)
