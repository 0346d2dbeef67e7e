"""Naming a line, and reading its step off the map, in a real browser."""

import pytest
from playwright.sync_api import expect

from mrf_core.outputs.maps.result_layers import result_layer
from tests.dashboard.driving import (
    arrive,
    click_region,
    map_colours,
    open_tab,
    panel,
    settle,
    upload_run,
)
from tests.dashboard.test_data_browser import upload
from tests.inputs.samples import grid_map, long_table
from tests.outputs.test_borders import planted

pytestmark = pytest.mark.slow
_ON_A_BORDER = """figure => {
  const { layer, map } = figure.panel;
  const part = layer.borders[0].parts[0];
  const middle = [0, 1].map((axis) => (part[0][axis] + part.at(-1)[axis]) / 2);
  const { x, y } = map.latLngToContainerPoint(map.unproject(middle, 0));
  return { x, y };
}"""


def test_a_border_gives_its_step_and_the_tab_has_the_charts(page, tmp_path):
    planted(True).save(tmp_path / "run.zip")
    upload_run(page, tmp_path / "run.zip")
    arrive(page, "Results")
    panel(page).locator(".surface").click(position=panel(page).evaluate(_ON_A_BORDER))
    expect(panel(page).locator(".tooltip .step")).to_have_text(
        result_layer(planted(True), "slope-1").borders[0].text
    )
    settle(page)
    open_tab(page, "Borders")
    for words in ("Across the line", "The step over time", "Steps at the named line"):
        expect(page.get_by_text(words, exact=True)).to_be_visible()


def test_regions_are_clicked_onto_a_side_and_off_it(new_page):
    page = new_page("Data")
    upload(page, 0, "map.geojson", grid_map().to_json(drop_id=True).encode())
    upload(page, 1, "table.csv", long_table().to_csv(index=False).encode())
    page.get_by_role("button", name="Click one side on a map").click()
    settle(page)
    for name in ("Köln", "Nord", "Cork", "Cork"):
        click_region(page, name)
    page.reload()
    settle(page)
    colours = map_colours(page)
    assert {name for name in colours if colours[name] != colours["Cork"]} == {"Köln", "Nord"}
    expect(page.get_by_text("Ready:")).to_be_visible()
