"""The docs' worked analyses do what they say, in Python and in the browser."""

import re

import pytest
from playwright.sync_api import expect

from tests.dashboard.driving import ROOT
from tests.dashboard.walk import ANALYSES, LAPTOP, PHONE, WALKS, code_and_output, follow

pytestmark = pytest.mark.slow
NUMBER = re.compile(r"-?\d+\.\d+")


@pytest.mark.parametrize("name", sorted(path.stem for path in ANALYSES.glob("*.md")))
def test_the_code_prints_what_the_page_shows_and_quotes(name, tmp_path, monkeypatch, capsys):
    (tmp_path / "data").symlink_to(ROOT / "data")
    monkeypatch.chdir(tmp_path)
    blocks, names = code_and_output(name), {}
    assert blocks
    for code, shown in blocks:
        exec(code, names)
        assert capsys.readouterr().out.split() == shown.split()
    prose = re.sub(r"```.*?```", "", (ANALYSES / f"{name}.md").read_text("utf-8"), flags=re.DOTALL)
    outputs = {found[0].lstrip("-") for _, shown in blocks for found in NUMBER.finditer(shown)}
    assert {found[0].lstrip("-") for found in NUMBER.finditer(prose)} <= outputs


@pytest.mark.parametrize(
    ("name", "screen"), [("slopes", LAPTOP), ("paths", LAPTOP), ("counts", PHONE)]
)
def test_the_dashboard_reaches_the_same_finding_with_nothing_off_the_side(page, name, screen):
    def fits_the_screen(step):
        main = page.get_by_test_id("stMain")
        assert main.evaluate("main => main.scrollWidth <= main.clientWidth"), step

    page.set_viewport_size(screen)
    follow(page, WALKS[name], fits_the_screen)
    expect(page.locator(".st-key-finding")).to_contain_text(WALKS[name].finding, timeout=5000)
