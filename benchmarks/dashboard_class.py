"""Ten browsers fit at once, as in a class. Then Cancel and Ctrl-C are timed.

Usage: python -m benchmarks.dashboard_class
"""

import re
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
from playwright.sync_api import Browser, Page, expect, sync_playwright

from tests.dashboard import driving

_BROWSERS = 10
_PATIENCE_SECONDS = 180
_SWEEPS = 360  # a default fit's, where the saved example had a much longer run


def fit_at_once(pages: list[Page]) -> None:
    """Each has its own seed, by which it must recognise its run and no other."""
    for seed, page in enumerate(pages, 100):
        driving.open_example(page)
        driving.go(page, "Fit")
        driving.set_sampler(page, Seed=seed, Sweeps=_SWEEPS)
    began = time.perf_counter()
    for page in pages:
        page.get_by_role("button", name="Fit", exact=True).dispatch_event("click")
    waiting = list(pages)
    places: set[int] = set()
    while waiting:
        if time.perf_counter() - began > _PATIENCE_SECONDS:
            raise SystemExit(f"{len(waiting)} browsers never showed their results")
        for page in list(waiting):
            text = page.locator("body").inner_text()
            places.update(map(int, re.findall(r"number (\d+) in the queue", text)))
            if page.locator(".st-key-finding").count():
                waiting.remove(page)
        time.sleep(0.5)
    print(f"{len(pages)} fits finished and on screen: {time.perf_counter() - began:.0f} s")
    print(f"places shown in the queue: {sorted(places)}")
    for seed, page in enumerate(pages, 100):
        driving.settle(page)
        page.get_by_role("combobox", name="Run").click()
        expect(page.get_by_role("option")).to_have_count(2)
        page.keyboard.press("Escape")
        driving.open_tab(page, "Checks")
        page.get_by_text("Convergence and").click()
        expect(page.get_by_text(f"Seed: {seed}.")).to_be_visible()
    print("each browser has the example and its own run, and no other")


def time_cancel_and_ctrl_c(browser: Browser, server: driving.RunningServer, stage: str) -> None:
    with driving.visiting(browser, server.url) as page:
        driving.open_example(page)
        driving.start_long_fit(page)
        status = page.get_by_test_id("stProgress")
        expect(status).to_contain_text(stage)
        doing = status.inner_text().strip()
        began = time.perf_counter()
        page.get_by_role("button", name="Cancel").click()
        page.get_by_text("Fit cancelled").wait_for()
        print(f"Cancel at {doing!r}: {time.perf_counter() - began:.2f} s; target 2 s")
        page.get_by_role("button", name="Fit", exact=True).click()
        expect(status).to_contain_text(stage)
        children = psutil.Process(server.process.pid).children()
        began = time.perf_counter()
        server.interrupt()
        psutil.wait_procs(children)
        print(f"Ctrl-C at the same stage: {time.perf_counter() - began:.2f} s; target 3 s")


def main() -> None:
    with TemporaryDirectory() as temporary, sync_playwright() as playwright:
        folder = Path(temporary)
        browser = playwright.chromium.launch(executable_path=driving.find_chromium())
        with driving.serving(folder) as server:
            with ExitStack() as stack:
                visits = [driving.visiting(browser, server.url) for _ in range(_BROWSERS)]
                fit_at_once([stack.enter_context(visit) for visit in visits])
                memory = psutil.Process(server.process.pid).memory_info().rss
                print(f"the server's memory: {memory / 1e6:.0f} MB")
            time_cancel_and_ctrl_c(browser, server, "%")
        with driving.serving(folder, MRF_PPM_CACHE=str(folder / "empty-cache")) as server:
            time_cancel_and_ctrl_c(browser, server, "Preparing the sampler")


if __name__ == "__main__":
    main()
