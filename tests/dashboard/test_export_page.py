import io
import threading
import zipfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import docx
import geopandas as gpd
import pandas as pd
import pytest
import xarray as xr
from PIL import Image
from playwright.sync_api import expect

import mrf_core
from mrf_core.outputs.exports.catalogue import EXPORTS, available_exports
from mrf_core.outputs.exports.interactive import interactive_map
from mrf_core.outputs.figures.files import figure_file
from mrf_core.outputs.figures.options import FigureOptions
from mrf_core.outputs.maps.result_layers import result_layer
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


@pytest.mark.slow
def test_each_download(page, tmp_path):
    result = fit_files(tmp_path, x="rain")
    result.rename({1: HOSTILE[0], 2: r"=a_b 5% \x"})
    open_run(page, result, tmp_path, "Export")
    expect(page.locator(".st-key-regression-table th", has_text=HOSTILE[0])).to_be_visible()
    exports = available_exports(result)
    assert EXPORTS.keys() - exports.keys() == {
        "time_effects.csv",
        "pattern.csv",
        "events.csv",
        "long_run.csv",
        *("links.csv", "borders.csv", "borders.geojson", "steps.csv", "explained.csv"),
    }
    files = {name: download(page, export.title, tmp_path) for name, export in exports.items()}
    assert [path.name for path in files.values()] == list(exports)

    clusters = result.regions["cluster"].tolist()
    for name in exports:
        if name.endswith((".csv", ".py", ".tex", ".md", ".txt", ".svg", ".pdf", "replication.zip")):
            assert files[name].read_bytes() == EXPORTS[name].make(result)
    for name in ("regions.gpkg", "regions.geojson", "regions_shapefile.zip"):
        assert gpd.read_file(files[name])["cluster"].dropna().tolist() == clusters
    pd.testing.assert_frame_equal(mrf_core.load(files["run.zip"]).regions, result.regions)
    assert xr.load_datatree(files["draws.nc"])["posterior"].sizes["region"] == len(clusters)
    assert result.diagnostics.headline in files["report.html"].read_text(encoding="utf-8")
    assert zipfile.ZipFile(files["maps.zip"]).testzip() is None
    assert Image.open(files["figure.png"]).width == 2100
    headings = docx.Document(files["table.docx"]).tables[0].rows[0].cells
    assert r"(2) =a_b 5% \x" in [cell.text for cell in headings]
    periods = int(page.get_by_label("Periods ahead").input_value())
    forecast = pd.read_csv(download(page, "Forecast", tmp_path))
    assert forecast["mean"].tolist() == pytest.approx(result.forecast(periods)["mean"].tolist())
    assert page.evaluate("window.hit") is None


def choose(page, label, option):
    page.get_by_role("combobox", name=label).click()
    page.get_by_role("option", name=option).click()
    page.keyboard.press("Escape")
    settle(page)


@pytest.mark.slow
def test_the_figure_follows_its_settings(page, tmp_path):
    result = fit_files(tmp_path, x="rain")
    open_run(page, result, tmp_path, "Export")
    preview = page.get_by_test_id("stImage").locator("img")
    before = preview.get_attribute("src")
    choose(page, "Maps", "Certainty")
    choose(page, "Values", "By region")
    choose(page, "Width", "One column")
    choose(page, "Palette", "Greys")
    page.get_by_role("textbox", name="Title", exact=True).fill(HOSTILE[5])
    page.keyboard.press("Enter")
    settle(page)
    expect(preview).not_to_have_attribute("src", before)
    options = FigureOptions(by="region", width="single", palette="grey", title=HOSTILE[5])
    maps = ["clusters", "intercept", "slope-1", "certainty"]
    png, svg = (download(page, kind, tmp_path).read_bytes() for kind in ("PNG", "SVG"))
    assert Image.open(io.BytesIO(png)).width == 1050
    assert svg == figure_file(result, "svg", maps, options)


@pytest.fixture
def website(tmp_path):
    """Serves tmp_path. Gives its address, and the Referer of each request for a tile."""
    referers = []

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            if self.path.endswith(".png"):
                referers.append(self.headers["Referer"])

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://localhost:{server.server_port}/", referers
        server.shutdown()


@pytest.mark.slow
def test_a_saved_map_asks_for_tiles_only_where_it_can_send_a_referer(
    browser, outside_requests, website, tmp_path, monkeypatch
):
    result, (address, referers) = fitted("hostile"), website
    monkeypatch.setenv("MRF_PPM_TILES_URL", address + "{z}/{x}/{y}.png")
    html = interactive_map(result.dataset.shapes, [result_layer(result, "clusters")], True)
    (tmp_path / "map.html").write_text(html, encoding="utf-8")
    with offline_context(browser, outside_requests) as context:
        page = context.new_page()
        page.goto((tmp_path / "map.html").as_uri())
        expect(page.get_by_text("once this file is put on a website")).to_be_visible()
        assert referers == []
        with page.expect_response("**/*.png"):
            page.goto(f"{address}map.html")
    assert set(referers) == {address}


@pytest.mark.slow
def test_a_notebook_shows_a_result_and_its_interactive_map(browser, outside_requests, tmp_path):
    result, faults = fitted("hostile"), []
    cells = result._repr_html_() + result.explore()._repr_html_()
    (tmp_path / "cells.html").write_text(f"<meta charset=utf-8>{cells}", encoding="utf-8")
    with offline_context(browser, outside_requests) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto((tmp_path / "cells.html").as_uri())
        expect(page.get_by_text(f"Regressions of {result.dataset.y_name}")).to_be_visible()
        assert page.locator("img").evaluate("image => image.naturalWidth > 0")
        menu = page.frame_locator("iframe").locator(".layer-picker option")
        expect(menu.filter(has_text="Slope on =1+1")).to_have_count(1)
        assert page.evaluate("window.hit") is None
    assert faults == []


@pytest.mark.slow
def test_the_report_draws_offline_and_keeps_any_name_as_text(browser, outside_requests, tmp_path):
    result, faults = fitted("hostile"), []
    (tmp_path / "report.html").write_bytes(EXPORTS["report.html"].make(result))
    with offline_context(browser, outside_requests) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda message: faults.append(message.text))
        page.goto((tmp_path / "report.html").as_uri())
        expect(page.locator(".chart .cartesianlayer")).to_have_count(page.locator(".chart").count())
        assert page.locator(".chart").count() == 12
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
