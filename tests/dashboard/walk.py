"""The worked analyses, done in the dashboard.

`python -m tests.dashboard.walk` redraws the pictures of the docs.
"""

import contextlib
import re
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import expect, sync_playwright

from tests.dashboard import driving
from tests.dashboard.driving import ROOT, arrive, settle

LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 844}
ANALYSES = ROOT / "docs" / "analyses"


@dataclass(frozen=True)
class Walk:
    table: str
    question: str
    finding: str
    choices: dict[str, str] = field(default_factory=dict)  # by the control's label


WALKS = {
    "slopes": Walk(
        "state_productivity.csv",
        "slopes",
        "differ gradually",
        {"Response (y)": "growth_pct", "Covariates (x)": "national_growth_pct"},
    ),
    "paths": Walk("life_expectancy.csv", "paths", "regimes", {"Response (y)": "life_expectancy"}),
    "counts": Walk(
        "state_road_deaths.csv",
        "slopes",
        "no difference is confirmed",
        {
            "Response (y)": "road_deaths",
            "Covariates (x)": "decades_since_1980",
            "Controls": "unemployment_pct",
        },
    ),
}


def choose(page, label, option):
    box = page.get_by_role("combobox", name=label, exact=True)
    box.click()
    settle(page)
    box.fill(option)
    settle(page)  # or the click can land on a row of the list before it was filtered
    page.get_by_role("option", name=option, exact=True).click()
    box.blur()
    settle(page)


def follow(page, walk, shown=lambda step: None):
    """From the start screen to the finding. `shown` hears of each page once it is filled in."""
    page.get_by_role("button", name="Upload your files").click()
    arrive(page, "Data")
    page.locator("input[type=file]").nth(1).set_input_files(ROOT / "data" / walk.table)
    expect(page.get_by_role("button", name="Continue to Fit")).to_be_visible()
    settle(page)
    proposed = page.get_by_test_id("stMultiSelect").filter(has_text="Covariates (x)")
    for clear in proposed.get_by_role("button", name="Clear all").all():
        clear.click()
        settle(page)
    for label, option in walk.choices.items():
        choose(page, label, option)
    shown("data")
    page.get_by_role("button", name="Continue to Fit").click()
    arrive(page, "Fit")
    page.locator(f".st-key-question-{walk.question} button").click()
    settle(page)
    shown("fit")
    page.get_by_role("button", name="Fit", exact=True).click()
    arrive(page, "Results")
    driving.panel(page)
    shown("results")


def code_and_output(name):
    """Each Python block of a worked analysis, and the output that the page shows after it."""
    text = (ANALYSES / f"{name}.md").read_text(encoding="utf-8")
    return re.findall(r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", text, re.DOTALL)


def main():
    images = ROOT / "docs" / "images"
    with TemporaryDirectory() as temporary, sync_playwright() as playwright:
        folder = Path(temporary)
        browser = playwright.chromium.launch(executable_path=driving.find_chromium())
        with (
            driving.serving(folder, **driving.only_kernels(folder)) as server,
            driving.visiting(browser, server.url) as page,
        ):

            def photograph(step):
                page.mouse.move(0, 0)
                page.wait_for_timeout(5000)  # for the charts, and for a toast to go
                page.screenshot(path=images / f"{step}.png")

            page.set_viewport_size(LAPTOP)
            follow(page, WALKS["slopes"], photograph)
        (folder / "data").symlink_to(ROOT / "data")
        with contextlib.chdir(folder):
            for name in ("paths", "counts", "borders"):
                exec("\n".join(code for code, _ in code_and_output(name)), {})
            for picture in Path().glob("*.png"):
                shutil.move(picture, images / picture.name)


if __name__ == "__main__":
    main()
