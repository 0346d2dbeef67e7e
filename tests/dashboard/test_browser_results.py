"""Reading, naming and extending a result, in Chromium with the network blocked."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from mrf_core import load
from mrf_core.api import analyse
from mrf_core.demos import EXAMPLE, example_path
from mrf_core.model.settings import parse_settings
from mrf_core.outputs.maps.layers import variable_layer
from mrf_core.outputs.maps.result_layers import forecast_layer, result_layer
from mrf_core.outputs.text.names import cluster_names
from mrf_core.outputs.text.narrative import finding
from tests.dashboard import driving
from tests.dashboard.driving import open_example, open_tab, panel, settle, slider
from tests.dashboard.test_browser_exploring import WIDE_STATES, assert_shows, name_of

pytestmark = pytest.mark.slow


@pytest.fixture
def example():
    return load(example_path())


def test_the_first_screen_has_the_finding_the_verdict_the_maps_and_the_curve(page, example):
    page.set_viewport_size({"width": 1366, "height": 768})
    open_example(page)
    told = page.locator(".st-key-finding")
    assert told.inner_text().replace("\u2060", "") == finding(example)
    lead, bands = (panel(page, index).locator(".frame") for index in (0, 1))
    assert lead.bounding_box()["height"] > 2 * bands.bounding_box()["height"]
    expect(page.locator(".st-key-curve-predictive")).to_be_hidden()
    for part in (
        *(told, page.locator(".st-key-verdict"), page.locator(".st-key-curve-marginal")),
        *(lead, panel(page, 0).locator(".legend"), bands, panel(page, 2).locator(".frame")),
    ):
        expect(part).to_be_in_viewport(ratio=0.99, timeout=5000)


def test_the_slider_changes_the_number_of_bands_and_survives_a_refresh(page, example):
    open_example(page)
    count = len(example.clusters)
    slider(page, "Bands").press("ArrowRight")
    expect(panel(page, 1).locator(".entry")).to_have_count(count + 1)
    assert_shows(page, 1, example, result_layer(example.with_clusters(count + 1), "clusters"))

    page.reload()
    expect(panel(page, 1).locator(".entry")).to_have_count(count + 1)
    slider(page, "Bands").press("Home")
    expect(page.locator("figure.panel .title", has_text="Bands")).to_have_count(0)


def test_a_legend_entry_lights_up_its_cluster_and_lists_its_members(page, example):
    open_example(page)
    cluster = next(iter(cluster_names(example)))
    members = example.regions.index[example.regions["cluster"] == cluster]
    names = sorted(name_of(example, state) for state in members)
    entry = panel(page, 1).locator(".entry").first
    entry.click()
    expect(panel(page, 1).locator(".members button")).to_have_text(names)
    for index in (0, 1):
        opacities = driving.map_opacities(page, index)
        lit = {state for state in WIDE_STATES if opacities[name_of(example, state)] > 0.5}
        assert lit == set(members) & set(WIDE_STATES)

    panel(page, 1).get_by_role("button", name=names[0], exact=True).click()
    expect(page.locator(".st-key-region")).to_contain_text(f"{names[0]} is in")
    entry.click()
    expect(panel(page, 1).locator(".members button")).to_have_count(0)
    assert driving.map_opacities(page)[name_of(example, "TX")] == 1


def test_names_and_labels_stay_text_and_reach_the_saved_run_of_one_browser(page, new_page, example):
    name, label = "<b>=A_1</b> 5% \\ *x*", "Income $a$"
    open_example(page)
    page.get_by_role("button", name="Rename").click()
    for box, text in (("Band 1", name), (example.dataset.y_name, label)):
        page.get_by_test_id("stTextInput").filter(has_text=box).locator("input").first.fill(text)
        page.keyboard.press("Enter")
        settle(page)
    page.keyboard.press("Escape")
    expect(panel(page, 1).locator(".legend")).to_contain_text(name)
    expect(panel(page).locator(".caption")).to_contain_text(label)

    driving.go(page, "Export")
    with page.expect_download() as download:
        page.get_by_role("button", name="Saved run").click()
    saved = load(download.value.path())
    assert (saved.names, saved.labels) == (
        {1: name},
        example.labels | {example.dataset.y_name: label},
    )
    stranger = new_page()
    open_example(stranger)
    expect(panel(stranger, 1).locator(".legend")).not_to_contain_text(name)


def test_run_longer_goes_on_from_a_reopened_run(page, tmp_path):
    short = analyse(EXAMPLE.dataset(), parse_settings(lam=1, sweeps=20))
    short.save(tmp_path / "short.zip")
    driving.upload_run(page, tmp_path / "short.zip")
    driving.arrive(page, "Results")
    page.locator(".st-key-verdict").get_by_role("button", name="Run longer").click()
    expect(page.locator(".st-key-heading input")).to_have_value(
        "Run 2: growth_pct on national_growth_pct · the paper's model, other λ, sweeps · queen"
        " · run longer"
    )
    driving.go(page, "Export")
    with page.expect_download() as download:
        page.get_by_role("button", name="Saved run").click()
    assert load(download.value.path()).run.draws[0].sweeps[0] > short.run.draws[0].sweeps[0]


def test_the_data_play_over_time(page, example):
    dataset = example.dataset
    open_example(page)
    index = page.locator("figure.panel").count()
    open_tab(page, "Over time")
    assert_shows(page, index, example, variable_layer(dataset, dataset.y_name, 0))
    page.get_by_role("button", name="Play", exact=True).click()
    expect(panel(page, index).locator(".title")).to_contain_text(dataset.time_labels[-1])
    assert_shows(page, index, example, variable_layer(dataset, dataset.y_name, -1))


def test_the_forecast_is_a_chart_a_map_and_a_download(page, example):
    open_example(page)
    index = page.locator("figure.panel").count()
    open_tab(page, "Forecast")
    page.get_by_label("Periods ahead").fill("3")
    page.keyboard.press("Enter")
    settle(page)
    forecast = example.forecast(3)
    assert_shows(page, index, example, forecast_layer(example, forecast))
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the forecast").click()
    assert pd.read_csv(download.value.path())["mean"].tolist() == pytest.approx(forecast["mean"])

    driving.click_region(page, name_of(example, "TX"))
    assert page.locator(".series path.ahead").get_attribute("d").count(",") == 3


def test_a_long_fit_shows_a_map_that_is_marked_as_provisional(page):
    open_example(page)
    driving.start_long_fit(page, sweeps=20_000)
    expect(panel(page).locator(".title")).to_have_text("Provisional map")
    painted = driving.map_opacities(page)  # it is one draw, which may have just one cluster
    assert len(painted) == 48 and min(painted.values()) > 0
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("figure.panel")).to_have_count(0)
