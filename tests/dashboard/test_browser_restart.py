"""The work outlives the server."""

import re
import time

import pytest
from playwright.sync_api import expect

from tests.dashboard.driving import (
    arrive,
    go,
    offline_context,
    only_kernels,
    open_tab,
    panel,
    serving,
    set_sampler,
    settle,
    start_long_fit,
    visiting,
)
from tests.dashboard.test_data_browser import upload
from tests.dashboard.test_export_page import choose, download
from tests.workspace.samples import MAP, table_file


def wait_until_stored(folder, text):
    deadline = time.monotonic() + 60
    while not any(text in path.read_text() for path in folder.glob("own/*/analysis.json")):
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.mark.slow
def test_everything_is_found_again_after_the_server_is_killed(browser, tmp_path):
    variables = only_kernels(tmp_path) | {"MRF_PPM_KEEP": ""}
    with serving(tmp_path, **variables) as server, visiting(browser, f"{server.url}/Data") as page:
        upload(page, 0, MAP.name, MAP.data)
        upload(page, 1, "table.csv", table_file().data)
        go(page, "Fit")
        set_sampler(page, Chains=1)
        page.get_by_role("button", name="Fit", exact=True).click()
        arrive(page, "Results")
        page.get_by_role("button", name="Rename").click()
        page.get_by_label(re.compile(r"^(Regime|Band|Cluster) 1$")).fill("Wet gains")
        page.keyboard.press("Enter")
        expect(panel(page, 1).locator(".legend")).to_contain_text("Wet gains")
        page.keyboard.press("Escape")
        open_tab(page, "Regions")

        go(page, "Export")
        page.get_by_role("textbox", name="Title", exact=True).fill("Two zones")
        assert "Two zones" in download(page, "SVG", tmp_path).read_text()  # with no Enter
        settle(page)
        choose(page, "Maps", "Certainty")
        start_long_fit(page)
        wait_until_stored(tmp_path / "store", '"unfinished": {')
        with offline_context(browser, []) as context:
            (second := context.new_page()).goto(server.url)
            expect(second.get_by_text("a fit is under way")).to_be_visible()
            second.get_by_role("button", name="Reopen", exact=True).click()
            expect(second.get_by_text("The fit carries on")).to_be_visible()
        go(page, "Start")
        expect(page.get_by_text("opened in another browser")).to_be_visible()
        server.process.kill()

    with serving(tmp_path, **variables) as server, visiting(browser, server.url) as page:
        expect(page.get_by_text("table.csv, map.geojson")).to_be_visible()
        page.get_by_role("button", name="Reopen", exact=True).click()
        arrive(page, "Fit")
        expect(page.get_by_role("button", name="Start it again")).to_be_visible()
        go(page, "Results")
        expect(panel(page, 1).locator(".legend")).to_contain_text("Wet gains")
        expect(page.get_by_role("tab", selected=True)).to_have_text("Regions")
        go(page, "Export")
        expect(page.get_by_role("textbox", name="Title", exact=True)).to_have_value("Two zones")
        figure = download(page, "SVG", tmp_path).read_text()
        assert all(text in figure for text in ("Two zones", "Wet gains", "Certainty"))
        go(page, "Data")
        expect(page.get_by_text("income on rain, for 16 regions")).to_be_visible()
