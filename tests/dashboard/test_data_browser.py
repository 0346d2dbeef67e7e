"""The Data and Neighbours pages in a real browser with no network."""

import pytest
from playwright.sync_api import expect

from tests.dashboard.driving import click_region, go, settle
from tests.inputs.samples import NAMES, grid_map, long_table, zipped

MARKUP = "<img src=x onerror=alert(1)> **a** {{ 1+1 }}"


def upload(page, box, name, content):
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    page.locator("input[type=file]").nth(box).set_input_files(file)
    expect(page.get_by_role("button", name="Remove", exact=True)).to_have_count(box + 1)
    settle(page)


@pytest.mark.slow
def test_uploads_survive_a_refresh_and_links_are_edited_by_clicks(new_page, tmp_path):
    regions = grid_map().assign(name=[MARKUP, *NAMES[1:]])
    regions.to_file(tmp_path / "map.shp")
    table = long_table(regions)
    page = new_page("Data")
    upload(
        page, 0, "map.zip", zipped({part.name: part.read_bytes() for part in tmp_path.iterdir()})
    )
    upload(
        page, 1, "table.csv", table.rename(columns={"rate": MARKUP}).to_csv(index=False).encode()
    )
    page.reload()
    expect(page.get_by_text(f"income on {MARKUP}, for 9 regions")).to_be_visible()

    go(page, "Neighbours")
    click_region(page, MARKUP)
    page.get_by_text("Clicks on the map add or remove its links").click()
    settle(page)
    click_region(page, "Cork")
    expect(page.get_by_text("Added by hand: '01' and '09'")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download as a GAL file").click()
    assert "01 4\n02 04 05 09\n" in download.value.path().read_text()
    assert page.locator("img[src=x]").count() == 0
