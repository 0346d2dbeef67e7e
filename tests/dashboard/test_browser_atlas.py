"""The atlas in the Regions tab, in Chromium."""

import pytest
from playwright.sync_api import expect

from tests.dashboard.driving import arrive, open_tab, settle, upload_run
from tests.outputs.samples import fitted

pytestmark = pytest.mark.slow


def test_a_threshold_redraws_the_map_and_goes_with_its_coefficient(page, tmp_path):
    fitted("counts").save(tmp_path / "run.zip")
    upload_run(page, tmp_path / "run.zip")
    arrive(page, "Results")
    open_tab(page, "Regions")
    titles = page.get_by_role("tabpanel").locator("figure.panel .title")
    expect(titles).to_contain_text(["Raw deaths", "Smoothed deaths", "above the whole map's"])
    field = page.locator('input[aria-label="is above"]')
    field.fill("2.5")
    field.press("Enter")
    expect(titles.last).to_have_text("Rate of deaths per 1,000 people: probability above 2.5")
    settle(page)
    page.get_by_role("combobox", name="Probability that").click()
    page.get_by_role("option", name="Rate ratio for rain").click()
    expect(titles.last).to_have_text("Rate ratio for rain: probability above 1")
