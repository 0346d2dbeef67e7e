"""The time from pressing Fit to the first map on screen, and to the results.

Usage: python -m benchmarks.dashboard_first_map

The data come in as a saved run, and each press fits them with a new seed. The sampler is
compiled beforehand, and the page is reloaded, so that the browser has to fetch the outlines.
"""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import Page, sync_playwright

from benchmarks.dashboard_maps import county_run, report
from mrf_core.api import Result, analyse
from mrf_core.demos import EXAMPLE
from mrf_core.model.settings import parse_settings
from tests.dashboard import driving

_REPEATS = 3


def state_run() -> Result:
    return analyse(EXAMPLE.dataset(), parse_settings())


def time_fits(page: Page, name: str, run: Path, target: float) -> None:
    driving.upload_run(page, run)
    driving.arrive(page, "Results")
    first, finished = [], []
    for seed in range(1, _REPEATS + 2):
        driving.go(page, "Fit")
        page.reload()
        driving.settle(page)
        driving.set_sampler(page, Seed=seed)
        began = time.perf_counter()
        page.get_by_role("button", name="Fit", exact=True).click()
        page.locator('figure.panel[aria-busy="false"]').first.wait_for()
        first.append(time.perf_counter() - began)
        page.locator(".st-key-finding").wait_for(timeout=0)
        finished.append(time.perf_counter() - began)
        driving.settle(page)
    # The server's first fit also waits for the kernels to be read from disk.
    report(f"{name}: from Fit to the first map", first[1:], target)
    report(f"{name}: from Fit to the results", finished[1:])


def main() -> None:
    with TemporaryDirectory() as temporary, sync_playwright() as playwright:
        folder = Path(temporary)
        browser = playwright.chromium.launch(executable_path=driving.find_chromium())
        for name, make, target in (("48 states", state_run, 2), ("counties", county_run, 8)):
            make().save(folder / "run.zip")
            with driving.serving(folder) as server, driving.visiting(browser, server.url) as page:
                time_fits(page, name, folder / "run.zip", target)


if __name__ == "__main__":
    main()
