"""How fast each lesson of the Learn page answers a setting that nobody has tried yet.

Usage: python -m benchmarks.dashboard_learn
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from playwright.sync_api import Page, sync_playwright

from benchmarks.dashboard_maps import report
from tests.dashboard import driving

_REPEATS = 5
# By lesson: the label of a slider to move up, or of a button to press.
_CONTROLS = {
    "Simpson's paradox": ("slider", "True slope"),
    "Errors over time": ("slider", "Size"),
    "Priors on the map": ("slider", "Spatial smoothing"),
    "The sampler": ("button", "Another seed"),
    "Simulation lab": ("slider", "Noise"),
    "Choosing λ": ("button", "Other seeds"),
    "A placebo": ("button", "Shuffle again"),
}
_WATCH = """() => {
    window.hasRun = false;
    const changes = { attributeFilter: ["data-test-script-state"] };
    const app = document.querySelector('[data-testid="stApp"]');
    new MutationObserver(() => (window.hasRun = true)).observe(app, changes);
    return performance.now();
}"""


def until_answered(page: Page, action: Callable[[], Any]) -> float:
    began = page.evaluate(_WATCH)
    action()
    page.wait_for_function("window.hasRun", polling=15)
    driving.settle(page)
    return float(page.evaluate("window.lastBusy") - began) / 1000


def time_lesson(page: Page, lesson: str) -> None:
    page.get_by_role("radio", name=lesson).click()
    page.wait_for_timeout(500)
    driving.settle(page)
    role: Any
    role, label = _CONTROLS[lesson]
    control = page.get_by_role(role, name=label)
    action = control.click if role == "button" else partial(control.press, "ArrowRight")
    report(lesson, [until_answered(page, action) for _ in range(_REPEATS)], 1)


def main() -> None:
    with TemporaryDirectory() as temporary, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=driving.find_chromium())
        folder = Path(temporary)
        with (
            driving.serving(folder, **driving.only_kernels(folder)) as server,
            driving.visiting(browser, f"{server.url}/Learn") as page,
        ):
            for lesson in _CONTROLS:
                time_lesson(page, lesson)


if __name__ == "__main__":
    main()
