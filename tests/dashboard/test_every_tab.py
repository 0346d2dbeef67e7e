"""Every tab and fold of Results, for every demo and for one period."""

import pytest
from playwright.sync_api import expect

from mrf_core.api import analyse
from mrf_core.demos import DEMOS
from mrf_core.model.settings import resolve
from mrf_core.workspace.inputs import Inputs
from tests.dashboard.driving import arrive, open_tab, settle, upload_run
from tests.workspace.samples import fitted, table_file, uploaded

pytestmark = pytest.mark.slow


def open_everything(page, result, folder):
    """Gives the tabs."""
    result.save(folder / "run.zip")
    upload_run(page, folder / "run.zip")
    arrive(page, "Results")
    tabs = page.get_by_role("tab").all_inner_texts()
    faults = page.get_by_test_id("stException").or_(page.get_by_test_id("stAlertContentError"))
    for tab in tabs:
        open_tab(page, tab)
        panel = page.get_by_role("tabpanel").locator("visible=true")
        expect(panel).not_to_be_empty()
        for fold in panel.locator("summary").all():
            fold.click()
            settle(page)
        assert faults.all_inner_texts() == [], tab
    assert 3 <= len(tabs) <= 6
    return tabs


@pytest.mark.parametrize("key", DEMOS)
def test_a_demo(key, page, tmp_path):
    dataset = DEMOS[key].dataset()
    settings = resolve({**DEMOS[key].settings, "lam": [0.5, 1], "sweeps": 60, "chains": 2}, dataset)
    assert "Forecast" in open_everything(page, analyse(dataset, settings), tmp_path)


def test_one_period_has_nothing_that_needs_time(page, tmp_path):
    workspace = uploaded(table_file(years=1))
    Inputs(workspace).choices["x"] = []
    tabs = open_everything(page, fitted(workspace).result, tmp_path)
    assert not {"Forecast", "Over time"} & set(tabs)
