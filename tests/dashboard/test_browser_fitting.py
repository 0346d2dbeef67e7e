"""Fits from start to finish, in Chromium with the network blocked."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from playwright.sync_api import expect

from mrf_core.demos import DEMOS
from tests.dashboard.driving import (
    arrive,
    go,
    map_colours,
    open_example,
    set_sampler,
    settle,
    start_long_fit,
)
from tests.study.test_noaa import small_files


def two_regimes(folder):
    """A table and a zipped shapefile of 4 × 4 squares, whose halves have opposite slopes."""
    rng = np.random.default_rng(0)
    ids = [f"{side}{n}" for side in "we" for n in range(8)]
    squares = [shapely.box(n // 4, n % 4, n // 4 + 1, n % 4 + 1) for n in range(16)]
    regions = gpd.GeoDataFrame({"area": ids}, geometry=squares, crs=4326)
    regions.to_file(folder / "areas.shp.zip", driver="ESRI Shapefile")
    x = rng.normal(size=(16, 12))
    y = np.repeat([[3], [-3]], 8, axis=0) * x + rng.normal(scale=0.3, size=x.shape)
    rows = {"area": np.repeat(ids, 12), "year": np.tile(range(2001, 2013), 16)}
    pd.DataFrame(rows | {"y": y.ravel(), "x": x.ravel()}).to_csv(folder / "panel.csv", index=False)
    return folder / "panel.csv", folder / "areas.shp.zip"


def progress(page):
    return page.get_by_test_id("stProgress")


@pytest.mark.slow
def test_a_demo_runs_in_one_click_and_no_other_browser_sees_it(page, new_page):
    demo = next(demo for demo in DEMOS.values() if demo.simulated)
    page.locator(f".st-key-demo-{demo.key} button").click()
    arrive(page, "Results")
    assert len(set(map_colours(page).values())) > 1
    expect(page.locator(".st-key-curve-marginal .js-plotly-plot")).to_be_visible()

    stranger = new_page(page.url.split("/", 3)[3])
    expect(stranger.get_by_text("There is no result yet")).to_be_visible()


@pytest.mark.slow
def test_an_upload_is_fitted_and_mapped_and_is_not_lost_to_the_example(new_page, tmp_path):
    table, boundaries = two_regimes(tmp_path)
    page = new_page("Data")
    # A file's name shows in its box before the page has taken it.
    for place, (file, sign) in enumerate({boundaries: "Now upload the", table: "Ready"}.items()):
        page.locator("input[type=file]").nth(place).set_input_files(file)
        expect(page.get_by_text(sign).first).to_be_visible()
        settle(page)
    page.get_by_role("button", name="Continue to Fit").click()
    arrive(page, "Fit")
    page.get_by_role("button", name="Fit", exact=True).click()
    arrive(page, "Results")

    colours = map_colours(page, 1)
    west, east = ({colours[f"{side}{n}"] for n in range(8)} for side in "we")
    assert len(west) == len(east) == 1
    assert west != east
    titles = page.locator("figure.panel .title").all_inner_texts()
    assert (titles[1], {titles[0], titles[2]}) == ("Regimes", {"Intercept", "Slope on x"})

    go(page, "Start")
    open_example(page)
    go(page, "Start")
    page.get_by_role("button", name="Back to your own files").click()
    expect(page.get_by_text("y on x, for 16 regions")).to_be_visible()


@pytest.mark.slow
def test_a_fit_survives_a_refresh_and_a_page_switch_until_cancelled(page):
    open_example(page)
    start_long_fit(page)
    page.reload()
    expect(progress(page)).to_contain_text("left")
    go(page, "Results")
    expect(progress(page)).to_be_visible()
    expect(page.get_by_text("Out of date: the settings have changed")).to_be_visible()

    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text("Fit cancelled")).to_be_visible()
    go(page, "Fit")
    expect(page.get_by_text("Changed below: sweeps")).to_be_visible()


@pytest.mark.slow
def test_without_noaa_the_demo_says_which_files_to_get_and_takes_them_as_uploads(page):
    page.get_by_role("button", name="Download and run").click()
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text("climdiv-pcpnst")

    page.get_by_role("button", name="Offline?").click()
    files = [
        {"name": name, "mimeType": "text/plain", "buffer": content}
        for name, content in small_files().items()
    ]
    page.get_by_test_id("stPopoverBody").locator("input[type=file]").set_input_files(files)
    expect(page.get_by_test_id("stFileChip")).to_have_count(2)
    settle(page)
    page.get_by_role("button", name="Run with these files").click()
    expect(page.get_by_text("precipitation_in on temperature_f").first).to_be_visible()
    arrive(page, "Results")


# Longer than the progress bar's tick, so that one is always on its way when the page changes.
SLOW_NETWORK = """() => {
    const send = WebSocket.prototype.send;
    WebSocket.prototype.send = function (message) {
        const copy = message.slice();
        setTimeout(() => send.call(this, copy), 1200);
    };
}"""


@pytest.mark.slow
def test_on_a_slow_network_a_button_changes_the_page_during_a_fit(page):
    open_example(page)
    start_long_fit(page)
    go(page, "Start")
    page.evaluate(SLOW_NETWORK)
    page.get_by_role("button", name="Explore this example").click()
    expect(page.locator(".st-key-finding")).to_be_visible()
    page.wait_for_timeout(2000)  # for any tick that is still on its way
    page.get_by_role("button", name="Cancel").click(timeout=15000)
    expect(page.get_by_text("Fit cancelled")).to_be_visible()
    expect(page.locator(".st-key-finding")).to_be_visible()


@pytest.mark.slow
def test_a_cancelled_fit_starts_again_with_the_same_settings(page):
    open_example(page)
    start_long_fit(page)
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text("Fit cancelled")).to_be_visible()
    settle(page)
    changed = page.get_by_text("Changed below").inner_text()
    set_sampler(page, Seed=0)  # any input sends every widget's value back
    assert page.locator('input[aria-label="Sweeps"]').input_value() == "1000000"
    assert page.get_by_text("Changed below").inner_text() == changed
    page.get_by_role("button", name="Fit", exact=True).click()
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text("Fit cancelled")).to_be_visible()


@pytest.mark.slow
def test_each_question_in_turn_is_the_one_that_is_fitted(page):
    open_example(page)
    for question in ("slopes", "levels"):
        go(page, "Fit")
        set_sampler(page, Sweeps=20, Chains=1)
        page.locator(f".st-key-question-{question} button").click()
        expect(page.locator(f".st-key-card-chosen .st-key-question-{question}")).to_be_visible()
        page.get_by_role("button", name="Fit", exact=True).click()
        arrive(page, "Results")
    expect(page.get_by_role("combobox", name="Run")).to_have_value(re.compile("^Run 3"))
