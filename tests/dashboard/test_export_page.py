import io
import zipfile

import geopandas as gpd
import pandas as pd
import xarray as xr
from PIL import Image
from playwright.sync_api import expect

import mrf_core
from mrf_core.outputs.exports.catalogue import EXPORTS, map_file
from tests.dashboard.driving import arrive, go, offline_context, settle, upload_run
from tests.outputs.samples import HOSTILE, fit_files, fitted


def open_run(page, result, folder, title):
    result.save(folder / "mine.zip")
    upload_run(page, folder / "mine.zip")
    arrive(page, "Results")
    go(page, title)


def download(page, label, folder):
    with page.expect_download() as started:
        page.get_by_test_id("stDownloadButton").filter(
            has=page.get_by_text(label, exact=True)
        ).click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def test_each_download(page, tmp_path):
    result = fit_files(tmp_path, x="rain")
    open_run(page, result, tmp_path, "Export")
    files = {name: download(page, export.title, tmp_path) for name, export in EXPORTS.items()}
    assert [path.name for path in files.values()] == list(EXPORTS)

    clusters = result.regions["cluster"].tolist()
    for name in EXPORTS:
        if name.endswith((".csv", ".py")) or name == "replication.zip":
            assert files[name].read_bytes() == EXPORTS[name].make(result)
    for name in ("regions.gpkg", "regions.geojson", "regions_shapefile.zip"):
        assert gpd.read_file(files[name])["cluster"].dropna().tolist() == clusters
    pd.testing.assert_frame_equal(mrf_core.load(files["run.zip"]).regions, result.regions)
    assert xr.load_datatree(files["draws.nc"])["posterior"].sizes["region"] == len(clusters)
    assert result.diagnostics.headline in files["report.html"].read_text(encoding="utf-8")
    assert zipfile.ZipFile(files["maps.zip"]).testzip() is None

    page.get_by_role("combobox", name="Map").click()
    page.get_by_role("option", name="Slope on rain").click()
    settle(page)
    page.get_by_text("By region", exact=True).click()
    settle(page)
    png, svg = (download(page, kind, tmp_path).read_bytes() for kind in ("PNG", "SVG"))
    assert Image.open(io.BytesIO(png)).width >= 2100
    assert svg == map_file(result, "slope-1", "svg", "region")


def test_the_report_draws_offline_and_keeps_any_name_as_text(browser, outside_requests, tmp_path):
    result, faults = fitted("hostile"), []
    (tmp_path / "report.html").write_bytes(EXPORTS["report.html"].make(result))
    with offline_context(browser, outside_requests) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda message: faults.append(message.text))
        page.goto((tmp_path / "report.html").as_uri())
        expect(page.locator(".chart .cartesianlayer")).to_have_count(page.locator(".chart").count())
        assert page.locator(".chart").count() == 10
        assert (
            page.locator("img").evaluate_all("all => all.map(i => i.naturalWidth > 0)")
            == [True] * 7
        )
        expect(page.locator("h1")).to_have_text(f"Clusters of {result.dataset.y_name}")
        cells = page.locator("details td").all_text_contents()
        ticks = page.locator(".chart text").all_text_contents()
        assert set(HOSTILE) <= set(cells)
        assert {"=1+1", "<b>2001</b>"} <= set(ticks)
        assert any(text.startswith("<img src=x onerror") for text in ticks)
        assert page.evaluate("window.hit") is None
    assert faults == []
