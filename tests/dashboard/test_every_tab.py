"""Every tab and fold of Results, for every demo and for one period."""

import pytest

from mrf_core.api import analyse
from mrf_core.demos import DEMOS
from mrf_core.model.settings import resolve
from mrf_core.workspace.inputs import Inputs
from tests.dashboard.test_pages import RESULTS, visit
from tests.dashboard.test_results_page import showing
from tests.workspace.samples import fitted, table_file, uploaded

pytestmark = pytest.mark.slow
FOLDS = ("Who", "Ordinary", "Fit", "How", "Convergence")


def open_everything(workspace):
    """Gives the tabs."""
    run = workspace.current
    run.region = run.result.dataset.ids[0]
    app = visit(RESULTS, workspace)
    tabs = [tab.label for tab in app.tabs]
    for tab in tabs:
        app.session_state["details"] = tab
        for fold in FOLDS:
            app.session_state[f"fold-{fold}"] = True
        app.run()
        assert [one.value for one in (*app.exception, *app.error)] == [], tab
        assert next(shown for shown in app.tabs if shown.label == tab).children
        assert all(fold.children for fold in app.expander)
    assert len(tabs) <= 6
    return tabs


@pytest.mark.parametrize("key", DEMOS)
def test_a_demo(key):
    dataset = DEMOS[key].dataset()
    settings = resolve({**DEMOS[key].settings, "lam": [0.5, 1], "sweeps": 60, "chains": 2}, dataset)
    assert "Forecast" in open_everything(showing(analyse(dataset, settings)))


def test_one_period_has_nothing_that_needs_time():
    workspace = uploaded(table_file(years=1))
    Inputs(workspace).choices["x"] = []
    fitted(workspace)
    assert not {"Forecast", "Over time"} & set(open_everything(workspace))
