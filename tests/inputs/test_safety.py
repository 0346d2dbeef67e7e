"""No file makes the reader open another file or a URL, write outside, or run out of memory."""

import gzip
import io
import json
import socket
import sqlite3
from contextlib import closing

import pytest
from openpyxl import Workbook

from mrf_core import InputError, read_panel, read_regions
from mrf_core.inputs import limits
from mrf_core.inputs.files import InputFile
from tests.inputs.samples import grid_map, long_table, prepared, read, said, zipped


@pytest.fixture
def other_file(tmp_path):
    path = tmp_path / "other.geojson"
    grid_map().assign(name="from the other file").to_file(path)
    return path


@pytest.fixture
def unvisited_url():
    """An address on this machine. The test fails if anything connects to it."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield f"http://127.0.0.1:{listener.getsockname()[1]}/x"
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


@pytest.mark.parametrize("suffix", ["shp", "geojson", "gpkg", "kml", "parquet", "vrt", "csv"])
def test_a_renamed_virtual_format_reads_nothing(other_file, suffix):
    layer = f"<OGRVRTLayer name='other'><SrcDataSource>{other_file}</SrcDataSource></OGRVRTLayer>"
    content = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>".encode()
    for file in (
        InputFile(f"map.{suffix}", content),
        InputFile("map.zip", zipped({f"map.{suffix}": content, "map.dbf": b"x"})),
    ):
        for reader in (read_regions, read_panel):
            with pytest.raises(InputError) as refusal:
                reader(file)
            assert "from the other file" not in str(refusal.value)


def test_links_in_geojson_and_kml_are_not_followed(other_file, unvisited_url):
    document = json.loads(grid_map().to_json())
    for crs in (
        {"type": "link", "properties": {"href": unvisited_url}},
        {"type": "name", "properties": {"name": unvisited_url}},
    ):
        assert len(read_regions(io.StringIO(json.dumps(document | {"crs": crs})))) == 9
    point = "<Placemark><name>{}</name><Point><coordinates>1.5,2</coordinates></Point></Placemark>"
    link = f"<NetworkLink><Link><href>{unvisited_url}</href></Link></NetworkLink>"
    assert len(read_regions(io.StringIO(f"<kml>{link}{point.format('a')}</kml>"))) == 1
    entity = f'<!DOCTYPE kml [<!ENTITY other SYSTEM "file://{other_file}">]>'
    with pytest.raises(InputError, match="entities"):
        read_regions(io.StringIO(f"{entity}<kml>{point.format('&other;')}</kml>"))


def test_a_coordinate_system_cannot_name_a_grid_file(tmp_path, other_file):
    grid_map().to_file(tmp_path / "map.shp")
    prj = tmp_path / "map.prj"
    prj.write_text(
        f'{prj.read_text()[:-1]},EXTENSION["PROJ4","+proj=longlat +nadgrids={other_file}"]]'
    )
    regions = read_regions(tmp_path / "map.shp")
    assert "refers to another file, and was ignored" in said(regions)
    assert len(prepared(regions=regions).ids) == 9


def test_a_geopackage_cannot_hold_a_virtual_table(tmp_path, other_file):
    grid_map().to_file(path := tmp_path / "map.gpkg")
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("PRAGMA writable_schema = ON")
        definition = f"CREATE VIRTUAL TABLE other USING VirtualOGR('{other_file}')"
        database.execute(
            "INSERT INTO sqlite_master VALUES ('table', 'other', 'other', 0, ?)", [definition]
        )
    with pytest.raises(InputError, match="virtual tables"):
        read_regions(path)


def test_an_archive_cannot_write_outside(tmp_path, monkeypatch):
    (work := tmp_path / "a" / "b").mkdir(parents=True)
    grid_map().to_file(work / "map.shp")
    monkeypatch.setattr("tempfile.tempdir", str(work))
    monkeypatch.chdir(work)
    before = set(tmp_path.rglob("*"))
    for folder in ("../../", f"{tmp_path}/", "..\\"):
        files = {folder + path.name: path.read_bytes() for path in work.iterdir()}
        assert len(read_regions(InputFile("map.zip", zipped(files)))) == 9
    assert set(tmp_path.rglob("*")) == before


def test_sizes_beyond_the_limits_are_refused(tmp_path, monkeypatch):
    with (path := tmp_path / "large.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read_panel(path)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", limits.MEGABYTE)
    zeros = bytes(limits.MEGABYTE // 2 + 1)
    inner = zipped({"a.csv": zeros})
    for content in (
        zipped({"a.csv": zeros * 2}),
        gzip.compress(zeros * 2),
        zipped({"a.zip": inner, "b.zip": inner}),
    ):
        with pytest.raises(InputError, match="unpacks to more than"):
            read(content)


def test_archives_nested_without_end_are_refused():
    content = long_table().to_csv().encode()
    for _ in range(6):
        content = zipped({"inner.zip": content})
    with pytest.raises(InputError, match="too many archives"):
        read(content)


def test_one_far_cell_in_a_workbook_is_refused_before_it_is_read():
    book = Workbook()
    book.active["A1"], book.active["XFD1048576"] = "id", 1
    book.save(content := io.BytesIO())
    with pytest.raises(InputError, match="1,048,576 rows and 16,384 columns"):
        read(content.getvalue(), "book.xlsx")
