import csv
import io
import json
import zipfile
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from PIL import Image

from mrf_core import InputError
from mrf_core.outputs.exports.catalogue import EXPORTS, available_exports, map_file
from mrf_core.outputs.exports.spreadsheets import to_csv
from mrf_core.outputs.maps.colours import CLUSTER_COLOURS, LEFT_OUT, rgb
from mrf_core.outputs.maps.images import map_image
from mrf_core.outputs.maps.layers import label_layer
from tests.outputs.samples import CASES, SLOPES, TRUE_CLUSTERS, fitted, panel_on_grid

GIS_FILES = ("regions.gpkg", "regions.geojson", "regions_shapefile.zip")


def export(name, case="plain"):
    return EXPORTS[name].make(fitted(case))


def table(name, case="plain"):
    content = io.BytesIO(export(name, case))
    return pd.read_csv(content, index_col=0, dtype={"id": str})


def read_map(name, case, folder):
    (folder / name).write_bytes(export(name, case))
    return gpd.read_file(folder / name)


@pytest.mark.parametrize("case", CASES)
def test_every_kind_of_fit_has_its_exports(case):
    slow = {"maps.zip", "report.html"}  # these have tests of their own
    exports = available_exports(fitted(case))
    assert all(exports[name].make(fitted(case)) for name in exports.keys() - slow)
    assert ("regions.gpkg" in exports) == (case != "no shapes")


def test_a_map_of_a_run_without_shapes_is_refused():
    with pytest.raises(InputError, match="no shapes"):
        export("regions.gpkg", "no shapes")


def test_the_tables_hold_the_result_to_the_last_digit():
    result = fitted()
    expected = {
        "regions.csv": result.regions.assign(name=result.dataset.names),
        "clusters.csv": result.clusters,
        "curve.csv": result.curve,
    }
    for name, frame in expected.items():
        pd.testing.assert_frame_equal(table(name), frame, check_dtype=False, check_exact=True)
    assert export("regions.csv").startswith(b"id,cluster,certainty,intercept,rain,name\r\n00001,1,")
    assert export("curve.csv").startswith(b"lambda,")


def test_observations_leave_out_the_missing_cell():
    observations = table("observations.csv")
    assert observations.loc["00001", "time"].tolist() == [2001, 2002, 2003, *range(2005, 2011)]
    np.testing.assert_allclose(observations.eval("fitted + residual"), observations["harvest"])


def test_a_covariate_never_replaces_a_column_of_the_same_name():
    regions = table("regions.csv", "colliding names")
    assert regions.shape == (24, 6)
    assert regions.iloc[0, -1] == "Place 1"
    np.testing.assert_array_equal(regions.iloc[:, :5], fitted("colliding names").regions)


@pytest.mark.parametrize("name", [name for name in EXPORTS if name.endswith(".csv")])
def test_no_cell_is_a_formula(name):
    rows = csv.reader(io.StringIO(export(name, "hostile").decode("utf-8-sig")))
    assert not [cell for row in rows for cell in row if cell.startswith("=")]


def test_only_text_that_a_spreadsheet_would_run_is_marked():
    cells = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t=1", "-99", "a=b", "Zoë"]
    content = to_csv(pd.DataFrame({"=h": cells, "n": -1.5}))
    assert content.startswith(b"\xef\xbb\xbf'=h,n")
    rows = list(csv.reader(io.StringIO(content.decode("utf-8-sig"))))[1:]
    assert rows == [[cell, "-1.5"] for cell in [*(f"'{c}" for c in cells[:6]), *cells[6:]]]


@pytest.mark.parametrize("name", GIS_FILES)
def test_gis_files_hold_the_results_on_the_full_shapes(name, tmp_path):
    result, regions = fitted(), read_map(name, "plain", tmp_path).set_index("id")
    assert regions.crs.to_epsg() == 4326
    assert shapely.equals(regions.geometry.array, result.dataset.shapes.geometry.array).all()
    assert regions.loc["00000"].isna()[["cluster", "rain"]].all()
    assert regions["cluster"].iloc[1:].tolist() == TRUE_CLUSTERS.tolist()
    np.testing.assert_allclose(regions["rain"].iloc[1:], result.regions["rain"], rtol=1e-9)
    assert regions["colour"].iloc[:2].tolist() == [LEFT_OUT, CLUSTER_COLOURS[0]]


@pytest.mark.parametrize("name", GIS_FILES)
def test_gis_files_keep_any_name(name, tmp_path):
    regions = read_map(name, "hostile", tmp_path)
    assert regions["name"].tolist() == fitted("hostile").dataset.shapes["name"].tolist()
    assert len(regions.columns) == 9


def test_a_shapefile_spells_out_the_names_that_it_cuts():
    with zipfile.ZipFile(io.BytesIO(export("regions_shapefile.zip", "hostile"))) as archive:
        key = pd.read_csv(archive.open("columns.csv"))
    assert key["column"].tolist()[4:6] == ["x1_1", "script_scr"]
    assert key["full_name"][5] == fitted("hostile").dataset.x_names[1]


def test_geojson_is_strict_json():
    json.loads(export("regions.geojson"), parse_constant=pytest.fail)


def test_the_png_is_print_size_and_in_the_colours_of_the_dashboard():
    image = Image.open(io.BytesIO(map_file(fitted(), "clusters", "png")))
    assert image.info["dpi"] == pytest.approx((300, 300), abs=0.01)
    assert image.width == 7 * 300
    pixels = {colour: count for count, colour in image.convert("RGB").getcolors(2**24)}
    areas = np.array([pixels[rgb(colour)] for colour in (*CLUSTER_COLOURS[:3], LEFT_OUT)])
    np.testing.assert_allclose(25 * areas / areas.sum(), [12, 8, 4, 1], atol=0.2)


def test_an_image_is_cropped_to_the_data_when_most_of_the_map_has_none():
    dataset = panel_on_grid(2, 2, spare=20)
    layer = label_layer(dataset, [1] * 4, "")
    pixels = np.array(Image.open(io.BytesIO(map_image(dataset.shapes, layer, "png", bare=True))))
    assert (pixels[..., :3] == rgb(CLUSTER_COLOURS[0])).all(axis=-1).mean() > 0.4


def test_a_hole_in_a_region_stays_empty():
    dataset = panel_on_grid(1, 2)
    outer = shapely.box(0, 0, 3, 3).exterior
    ring = shapely.Polygon(outer, [shapely.box(1, 1, 2, 2).exterior])
    dataset.shapes["geometry"] = [shapely.box(1, 1, 2, 2), ring]
    layer = label_layer(dataset, [1, 2], "")
    image = Image.open(io.BytesIO(map_image(dataset.shapes, layer, "png", bare=True)))
    assert image.getpixel((image.width // 2 + 80, image.height // 2))[:3] == rgb(CLUSTER_COLOURS[0])


def test_an_svg_keeps_any_name_as_editable_text():
    result = fitted("hostile")
    svg = ElementTree.fromstring(map_file(result, "mean", "svg"))
    texts = [text.text for text in svg.iter("{http://www.w3.org/2000/svg}text")]
    assert f"Mean {result.dataset.y_name}" in " ".join(texts)


def test_all_maps_come_in_both_formats():
    names = zipfile.ZipFile(io.BytesIO(export("maps.zip", "points, no CRS"))).namelist()
    keys = ("clusters", "intercept", "slope-1", "sigma2", "certainty", "mean")
    assert names == [f"{key}.{kind}" for key in keys for kind in ("png", "svg")]


def test_the_draws_follow_the_layout_of_arviz():
    result = fitted()
    tree = xr.load_datatree(io.BytesIO(export("draws.nc")), engine="h5netcdf")
    assert set(tree.children) == {"posterior", "sample_stats", "observed_data", "constant_data"}
    beta = tree["posterior"]["beta"]
    assert beta.dims == ("chain", "draw", "region", "coefficient")
    means = beta.mean(("chain", "draw")).to_pandas()
    np.testing.assert_allclose(means, result.regions[["intercept", "rain"]], atol=1e-3)
    assert means.loc["00004", "rain"] == pytest.approx(SLOPES[1], abs=0.3)
    np.testing.assert_array_equal(tree["observed_data"]["y"], result.dataset.y)


def test_too_many_draws_are_thinned(monkeypatch):
    whole = xr.load_datatree(io.BytesIO(export("draws.nc")), engine="h5netcdf")
    monkeypatch.setattr("mrf_core.outputs.exports.draws._MOST_VALUES", 10_000)
    thinned = xr.load_datatree(io.BytesIO(export("draws.nc")), engine="h5netcdf")
    assert thinned["posterior"].attrs["thinned_by"] > 1
    for group in ("posterior", "sample_stats"):
        kept = thinned[group].to_dataset()
        xr.testing.assert_equal(kept, whole[group].to_dataset().sel(draw=kept["draw"]))
