"""The start screen and the Results page, in Chromium with the network blocked."""

import re
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

from mrf_core import Result, load
from mrf_core.demos import EXAMPLE, example_path
from mrf_core.outputs.maps.result_layers import result_layer
from mrf_core.outputs.text.numbers import interval, number
from mrf_core.workspace.looking.summaries import answer_first
from tests.dashboard import driving
from tests.dashboard.driving import click_region, go, map_colours, open_example, panel, settle

# Large enough for their middle pixel to be clear of any border.
WIDE_STATES = ["TX", "CA", "MT", "NM", "CO", "KS", "MN", "GA", "OH", "MO", "OR", "AZ"]
HOSTILE = [
    "<img src=x onerror=window.hit=1>",
    "{{ 1+1 }}",
    "**a** :red[b] $c$ :smile: www.a.invalid",
    "=1+1",
]


@pytest.fixture(scope="module")
def example():
    return load(example_path())


def name_of(result, region):
    return result.dataset.shapes["name"][region]


def assert_shows(page, index, result, layer):
    shown, expected = map_colours(page, index), layer.colours
    for state in WIDE_STATES:
        row = result.dataset.shapes.index.get_loc(state)
        assert shown[name_of(result, state)] == expected[row].lower(), state


def assert_plots(plot, result, region):
    observed = result.dataset.y[result.dataset.ids.get_loc(region)]
    dots = plot.locator("path.dots").get_attribute("d")
    heights = [-float(down) for down in re.findall(r" ([\d.]+)h0", dots)]
    assert np.corrcoef(heights, observed)[0, 1] == pytest.approx(1, abs=1e-5)
    plot.hover(position={"x": 1, "y": 50})
    first = f"{result.dataset.time_labels[0]} Observed {number(observed[0], 5)}"
    expect(plot.locator(".tooltip")).to_contain_text(first)


@pytest.mark.slow
def test_the_example_answers_a_click_and_a_demos_files_download(page, example):
    assert_shows(page, 0, example, result_layer(example, "slope-1"))
    click_region(page, name_of(example, "TX"))
    expect(page.get_by_text(f"{name_of(example, 'TX')} is in band")).to_be_visible()

    with page.expect_download() as download:
        page.locator(f".st-key-files-{EXAMPLE.key} button:visible").click()
    with zipfile.ZipFile(download.value.path()) as archive:
        assert {name: archive.read(name) for name in archive.namelist()} == EXAMPLE.files()


@pytest.mark.slow
def test_a_click_and_a_change_of_smoothing_recolour_and_survive_a_refresh(page, example):
    open_example(page)
    keys = answer_first(example)
    assert keys == ["slope-1", "clusters", "intercept"]
    assert_shows(page, 0, example, result_layer(example, keys[0]))

    click_region(page, name_of(example, "TX"), index=1)
    assert_plots(page.locator(".series .plot"), example, "TX")
    slope = example.regions.filter(like="national").loc["TX"]
    expect(page.locator(".st-key-region")).to_contain_text(interval(*slope))

    page.get_by_text("More on the smoothing").click()
    driving.slider(page, "Smoothing").press("End")
    expect(page.get_by_text("means little here")).to_be_visible()
    settle(page)
    page.reload()
    settle(page)
    assert_shows(page, 0, example, result_layer(example.at(example.curve.index[-1]), keys[0]))
    page.get_by_role("button", name="Close").click()
    expect(page.locator(".st-key-region")).to_have_count(0)


@pytest.mark.slow
def test_maps_move_together_and_outlive_a_base_map_that_fails(page, example, outside_requests):
    open_example(page)
    texas = name_of(example, "TX")
    start = driving.region_point(page, texas)
    panel(page, 1).get_by_role("button", name="Zoom in").click()
    click_region(page, name_of(example, "KS"))
    points = [driving.region_point(page, texas, index) for index in range(2)]
    assert points[0] != pytest.approx(start, abs=5)
    large, small = (panel(page, index).locator(".frame").bounding_box() for index in range(2))
    scale = small["height"] / large["height"]
    for axis, side in (("x", "width"), ("y", "height")):
        expected = scale * (points[0][axis] - large[side] / 2) + small[side] / 2
        assert points[1][axis] == pytest.approx(expected, abs=2)

    assert outside_requests == []
    page.get_by_role("button", name="Maps").click()
    with page.expect_request("**/media/"):  # where the test's server has its base map
        page.get_by_text("Base map", exact=True).click()
    expect(page.get_by_text("The base map could not be loaded").first).to_be_visible()
    click_region(page, texas)


def with_hostile_names(result):
    dataset = result.dataset
    renamed = dict(zip(WIDE_STATES, HOSTILE, strict=False))
    shapes = dataset.shapes.assign(name=[renamed.get(id_, id_) for id_ in dataset.shapes.index])
    dataset = replace(
        dataset,
        names=tuple(shapes["name"][dataset.ids]),
        shapes=shapes,
        y_name=HOSTILE[0],
        x_names=(" ".join(HOSTILE), *dataset.x_names[1:]),
        notes=tuple(HOSTILE),
    )
    return Result(replace(result.run, dataset=dataset))


def assert_nothing_was_interpreted(page):
    assert page.evaluate("window.hit") is None
    markup = "img[src=x], .katex, a[href*='a.invalid'], strong:text-is('a')"
    assert page.locator(markup).count() == 0


@pytest.mark.slow
def test_names_stay_text_on_every_page_and_in_the_saved_map(page, example, tmp_path):
    with_hostile_names(example).save(tmp_path / "**a**.zip")
    driving.upload_run(page, tmp_path / "**a**.zip")
    driving.arrive(page, "Results")
    for name in HOSTILE:
        click_region(page, name)
        expect(panel(page).locator(".tooltip strong")).to_have_text(name)
        summary = page.locator(".st-key-region p", has_text="is in band").inner_text()
        assert summary.replace("\u2060", "").startswith(f"{name} is in band")
    for tab in page.get_by_role("tab").all():
        tab.click()
        settle(page)
        assert_nothing_was_interpreted(page)

    page.get_by_role("button", name="Maps").click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Save as an interactive map").click()
    download.value.save_as(tmp_path / "map.html")
    page.keyboard.press("Escape")
    for title in ("Data", "Neighbours", "Fit", "Compare", "Export"):
        go(page, title)
        assert_nothing_was_interpreted(page)

    page.goto((tmp_path / "map.html").as_uri())
    expect(page.locator(".layer-picker")).to_contain_text(f"Slope on {' '.join(HOSTILE)}")
    page.locator("canvas").hover()
    expect(page.locator(".leaflet-tooltip")).to_contain_text(" ".join(HOSTILE))
    assert_nothing_was_interpreted(page)


@pytest.mark.slow
def test_a_damaged_run_is_refused_and_the_open_one_stays(page, tmp_path):
    open_example(page)
    go(page, "Start")
    whole = example_path().read_bytes()
    (tmp_path / "run.zip").write_bytes(whole[: len(whole) // 2])
    driving.upload_run(page, tmp_path / "run.zip")
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text("saved run")
    page.keyboard.press("Escape")
    go(page, "Results")
    expect(page.locator(".st-key-finding")).to_be_visible()
