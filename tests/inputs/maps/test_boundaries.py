import io
import json

import numpy as np
import pytest
import shapely
from geopandas import GeoDataFrame

from mrf_core import InputError, read_panel, read_regions
from mrf_core.inputs.boundaries.layers import SHAPEFILE_PARTS
from mrf_core.inputs.files import InputFile
from tests.inputs.samples import NAMES, grid_map, links, long_table, prepared, said, zipped


@pytest.fixture
def parts(map_files):
    return {f"map{suffix}": map_files[f"map{suffix}"] for suffix in SHAPEFILE_PARTS}


def from_zip(files, **options):
    return read_regions(InputFile("map.zip", zipped(files)), **options)


def lacking(parts, suffix):
    return {name: data for name, data in parts.items() if not name.endswith(suffix)}


def is_the_grid(regions):
    assert regions["name"].tolist() == NAMES
    assert regions["code"].tolist() == grid_map()["code"].tolist()
    np.testing.assert_allclose(regions.to_crs(4326).bounds, grid_map().bounds)


@pytest.mark.parametrize(
    "driver", ["ESRI Shapefile", "GeoJSON", "GeoJSONSeq", "GPKG", "KML", "LIBKML"]
)
def test_each_format_is_known_by_its_content(tmp_path, driver):
    path = tmp_path / {"ESRI Shapefile": "map.shp", "GPKG": "map.gpkg"}.get(driver, "map.kml")
    grid_map().to_file(path, driver=driver)
    is_the_grid(read_regions(path))
    if driver == "KML":
        is_the_grid(from_zip({"doc.kml": path.read_bytes()}))


@pytest.mark.parametrize("name", ["map.shp", "map.geojson", "map.gpkg", "map.parquet"])
def test_a_projected_map_keeps_its_system_and_is_drawn_in_degrees(tmp_path, name):
    projected, path = grid_map().to_crs(3035), tmp_path / name
    projected.to_parquet(path) if name.endswith("parquet") else projected.to_file(path)
    regions = read_regions(path)
    assert regions.crs.to_epsg() == 3035
    np.testing.assert_allclose(prepared(regions=regions).shapes.bounds, grid_map().bounds)


def test_a_zip_with_folders_upper_case_and_mac_leftovers(parts):
    files = {
        f"a b/c/{name.upper() if 'dbf' in name else name}": data for name, data in parts.items()
    }
    is_the_grid(from_zip(files | {"__MACOSX/a b/c/._map.shp": b"junk", "a b/notes.pdf": b"%PDF"}))
    is_the_grid(from_zip({"inner.zip": zipped(parts)}))


def test_one_zip_may_hold_the_map_and_the_table(parts):
    both = InputFile("both.zip", zipped(parts | {"table.csv": long_table().to_csv(index=False)}))
    assert prepared(read_panel(both), read_regions(both)).y.shape == (9, 4)


def test_loose_parts(parts):
    is_the_grid(read_regions([InputFile(name, data) for name, data in parts.items()]))


@pytest.mark.parametrize(
    ("suffix", "note"), [(".shx", "rebuilt"), (".prj", "taken as longitude"), (".cpg", "")]
)
def test_a_missing_part_is_made_up_for(parts, suffix, note):
    regions = from_zip(lacking(parts, suffix))
    is_the_grid(regions)
    assert note in said(regions)


@pytest.mark.parametrize("suffix", [".dbf", ".shp"])
def test_a_part_that_cannot_be_made_up_for_is_named(parts, suffix):
    with pytest.raises(InputError, match=rf"\{suffix} part.* is missing"):
        from_zip(lacking(parts, suffix))


def test_a_shapefile_cut_short_is_refused(parts):
    with pytest.raises(InputError, match="cut short"):
        from_zip(parts | {"map.shp": parts["map.shp"][:500]})


@pytest.mark.parametrize(
    ("encoding", "names"), [("cp1252", NAMES), ("cp932", ["北海道", "青森県", "東京都"] * 3)]
)
def test_a_code_page_with_and_without_its_cpg(tmp_path, encoding, names):
    grid_map().assign(name=names).to_file(tmp_path / "map.shp", encoding=encoding)
    assert read_regions(tmp_path / "map.shp")["name"].tolist() == names
    (tmp_path / "map.cpg").unlink()
    assert read_regions(tmp_path)["name"].tolist() == names


def test_several_layers(tmp_path):
    path = tmp_path / "map.gpkg"
    grid_map(2).to_file(path, layer="coarse")
    grid_map().to_file(path, layer="fine")
    GeoDataFrame(geometry=shapely.points(range(20), range(20)), crs=4326).to_file(
        path, layer="towns"
    )
    assert "Warning: The map has several layers ('coarse', 'fine', 'towns'). 'fine'" in said(
        read_regions(path)
    )
    assert len(read_regions(path, layer="coarse")) == 4
    with pytest.raises(InputError, match="'coarse', 'fine', 'towns'"):
        read_regions(path, layer="roads")


def test_topojson_with_shared_arcs_and_ids():
    topology = {
        "type": "Topology",
        "transform": {"scale": [0.5, 0.5], "translate": [10.25, 50]},
        "arcs": [
            [[1, 0], [0, 1]],
            [[1, 1], [-1, 0], [0, -1], [1, 0]],
            [[1, 0], [1, 0], [0, 1], [-1, 0]],
        ],
        "objects": {"areas": {"type": "GeometryCollection", "geometries": [
            {"type": "Polygon", "arcs": [[0, 1]], "id": "01"},
            {"type": "MultiPolygon", "arcs": [[[2, -1]]], "id": "02"},
        ]}},
    }  # fmt: skip
    regions = read_regions(io.StringIO(json.dumps(topology)))
    assert regions["id"].tolist() == ["01", "02"]
    assert regions.bounds.to_numpy().tolist() == [
        [10.25, 50, 10.75, 50.5],
        [10.75, 50, 11.25, 50.5],
    ]


def test_projected_coordinates_that_claim_to_be_degrees():
    text = grid_map().to_crs(3035).set_crs(None, allow_override=True).to_json()
    regions = read_regions(io.StringIO(text))
    assert regions.crs is None and "set crs" in said(regions)
    assert links(prepared(regions=regions)) == links(prepared())
    is_the_grid(read_regions(io.StringIO(text), crs=3035))


def test_invalid_and_empty_shapes_are_repaired_and_named():
    regions = grid_map()
    regions.loc[0, "geometry"] = shapely.Polygon([(10, 50), (10.1, 50.1), (10.1, 50), (10, 50.1)])
    regions.loc[8, "geometry"] = None
    for source in (regions, read_regions(io.StringIO(regions.to_json()))):
        dataset = prepared(regions=source)
        assert dataset.shapes.is_valid.all() and len(dataset.ids) == 9
        assert "invalid outline: 'Ávila'" in said(dataset) and "no neighbours: 'Cork'" in said(
            dataset
        )
    assert not regions.is_valid[0]


def test_a_map_across_the_180th_meridian():
    def moved(xy):
        return np.column_stack([(xy[:, 0] + 169.85 + 180) % 360 - 180, xy[:, 1]])

    across = grid_map().set_geometry(
        shapely.transform(grid_map().geometry.to_numpy(), moved), crs=4326
    )
    for regions in (across, across.to_crs(3832)):
        dataset = prepared(regions=regions)
        assert links(dataset) == links(prepared())
        np.testing.assert_allclose(
            shapely.area(dataset.shapes.geometry.to_numpy()), 0.01, rtol=1e-6
        )
    assert ("01", "03") in links(prepared(regions=across, neighbors="knn", k=4))


def test_points_in_a_table_get_their_nearest_neighbours():
    text = "code,lat,lon\n" + "".join(f"0{at},50.5,{10 + at**2 / 100}\n" for at in range(1, 10))
    dataset = prepared(long_table(), read_regions(io.StringIO(text)), k=1)
    assert links(dataset) == {(f"0{at}", f"0{at + 1}") for at in range(1, 9)}
    assert "no polygons" in said(dataset)


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"code,year\n1,2001\n",
        b'{"type": "FeatureCollection", "features": []}',
        b'{"type": "Feature',
    ],
)
def test_what_is_not_a_map_is_refused(content):
    with pytest.raises(InputError, match=r"map\.json"):
        read_regions(InputFile("map.json", content))
