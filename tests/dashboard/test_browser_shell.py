"""What every page shares, in Chromium with the network blocked."""

import re

import pytest
from playwright.sync_api import expect

from mrf_core.demos import example_path
from tests.dashboard.driving import arrive, go, open_example, settle, upload_run

pytestmark = pytest.mark.slow


def bytes_of_uploads(page, server):
    page.wait_for_timeout(5100)  # Streamlit keeps its last answer for five seconds
    metrics = page.request.get(f"{server.url}/_stcore/metrics").text()
    assert "cache_memory_bytes" in metrics
    return sum(map(int, re.findall(r'"UploadedFileManager".*} (\d+)', metrics)))


def test_streamlit_keeps_no_copy_of_an_upload(page, server):
    before = bytes_of_uploads(page, server)
    page.get_by_role("button", name="Offline?").click()
    table = {"name": "a.csv", "mimeType": "text/csv", "buffer": b"id,year,y\na,2001,1\n"}
    page.get_by_test_id("stPopoverBody").locator("input[type=file]").set_input_files(table)
    expect(page.get_by_role("button", name="Run with these files")).to_be_enabled()
    assert bytes_of_uploads(page, server) == before + len(table["buffer"])
    page.keyboard.press("Escape")

    go(page, "Data")
    page.locator("input[type=file]").nth(1).set_input_files(table)
    expect(page.get_by_role("button", name="Remove").first).to_be_visible()
    settle(page)
    assert bytes_of_uploads(page, server) == before

    go(page, "Start")
    upload_run(page, example_path())
    arrive(page, "Results")
    assert bytes_of_uploads(page, server) == before


def test_a_button_still_changes_the_page_if_the_bars_markup_is_not_found(page):
    page.evaluate(
        """() => {
            const find = document.querySelector.bind(document);
            document.querySelector = (css) => (css.includes("steps a[href") ? null : find(css));
            window.firstLoad = true;
        }"""
    )
    open_example(page)
    assert page.evaluate("window.firstLoad") is None
    expect(page.locator("figure.panel").first).to_be_visible()


def test_on_a_phone_the_current_step_is_in_view_and_nothing_is_too_wide(page):
    open_example(page)
    page.set_viewport_size({"width": 390, "height": 800})  # as when it is turned upright
    expect(page.locator(".st-key-step-here a")).to_be_in_viewport(ratio=0.99)
    expect(page.locator(".st-key-verdict")).to_be_in_viewport()
    main = page.get_by_test_id("stMain")
    assert main.evaluate("(main) => main.scrollWidth <= main.clientWidth")
