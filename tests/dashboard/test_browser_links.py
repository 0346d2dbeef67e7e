"""Links from a slide."""

import pytest
from playwright.sync_api import expect

from mrf_core.demos import DEMOS
from tests.dashboard.driving import arrive, go

pytestmark = pytest.mark.slow


def test_a_link_runs_a_demo_once_or_says_which_there_are(new_page):
    page = new_page("?demo=okun")
    arrive(page, "Results")
    go(page, "Start")
    expect(page.locator(".st-key-recent")).to_contain_text(DEMOS["okun"].title)
    page.goto(f"{page.url.partition('?')[0]}?demo=none")
    expect(page.get_by_text("The link names no demo")).to_contain_text("okun")


def test_a_link_opens_a_lesson(new_page):
    page = new_page("Learn?lesson=Errors+over+time")
    expect(page.get_by_role("radio", checked=True).first).to_have_text("Errors over time")


def test_a_button_finds_its_page_while_the_bar_lacks_a_link(page):
    """On a busy machine, the browser draws the links in any order."""
    page.locator(".st-key-steps a").first.evaluate("link => link.remove()")
    page.get_by_role("button", name="Upload your files").click()
    page.wait_for_url("**/Data", timeout=20_000)
