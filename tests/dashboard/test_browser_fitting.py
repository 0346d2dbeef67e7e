"""Fits from start to finish, in Chromium with the network blocked."""

from playwright.sync_api import expect

from mrf_core.demos import DEMOS
from mrf_core.jobs.limits import DEFAULT_WORKERS
from tests.dashboard.driving import arrive, go, map_colours, open_example, settle, start_long_fit


def progress(page):
    return page.get_by_test_id("stProgress")


def cancel(page):
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text("Fit cancelled")).to_be_visible()


def test_a_demo_runs_in_one_click_and_no_other_browser_sees_it(page, new_page):
    demo = next(demo for demo in DEMOS.values() if demo.simulated)
    page.locator(f".st-key-demo-{demo.key} button").click()
    arrive(page, "Results")
    assert len(set(map_colours(page).values())) > 1
    expect(page.locator(".st-key-curve-marginal .js-plotly-plot")).to_be_visible()

    stranger = new_page(page.url.split("/", 3)[3])
    expect(stranger.get_by_text("There is no result yet")).to_be_visible()


def test_a_fit_survives_a_refresh_and_a_page_switch_until_cancelled(page):
    open_example(page)
    start_long_fit(page)
    page.reload()
    expect(progress(page)).to_contain_text("left")
    go(page, "Results")
    expect(progress(page)).to_be_visible()
    expect(page.get_by_text("Out of date: the settings have changed")).to_be_visible()

    cancel(page)
    go(page, "Fit")
    expect(page.get_by_text("Changed below: sweeps")).to_be_visible()


def test_a_browser_waits_in_line_and_finishes_when_a_worker_is_free(new_page):
    *busy, last = [new_page() for _ in range(DEFAULT_WORKERS + 1)]
    for page in busy:
        open_example(page)
        start_long_fit(page)
    demo = next(demo for demo in DEMOS.values() if demo.simulated)
    last.locator(f".st-key-demo-{demo.key} button").click()
    expect(progress(last)).to_contain_text("number 1 in the queue")

    for page in busy:
        cancel(page)
    arrive(last, "Results")
    expect(last.get_by_text("What was found")).to_be_visible()


def test_without_noaa_the_demo_says_which_files_to_get_and_checks_uploads(page):
    page.get_by_role("button", name="Download and run").click()
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text("climdiv-pcpnst")
    settle(page)
