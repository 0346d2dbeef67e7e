"""The dashboard takes the defaults of Python and the command. A stored analysis keeps its own."""

import zipfile
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest

import mrf_core
from mrf_core.cli import fit as command
from mrf_core.cli.main import main
from mrf_core.model.settings import parse_settings
from mrf_core.workspace.inputs import Inputs
from mrf_core.workspace.keeping.keeper import Keeper
from mrf_core.workspace.keeping.store import Store
from mrf_core.workspace.offers import offered_methods
from mrf_core.workspace.presets import EFFECTS, PAPERS, PRESETS, PUBLISHED, RECOMMENDED, describe
from mrf_core.workspace.state import Workspace
from tests.workspace.samples import MAP, table_file, uploaded

COLUMNS = {"id": "code", "time": "year", "y": "income"}


class Resolved(Exception):
    """Stops a front end where it would begin to sample."""


def stop(dataset, settings, *_):
    raise Resolved(settings)


@pytest.mark.parametrize(
    ("years", "request_", "data", "flags", "spread"),
    [
        (8, {}, {}, [], False),
        (1, {}, {}, [], True),
        (8, {"spread": True}, {}, ["--spread"], True),
        (1, {"spread": False}, {}, ["--no-spread"], False),
        (8, {}, {"border": "zone"}, ["--border", "zone"], True),
        (8, EFFECTS["slopes"], {}, ["--region-effects", "--time-effects"], True),
    ],
)
def test_a_request_means_the_same_everywhere(
    years, request_, data, flags, spread, tmp_path, monkeypatch
):
    table = table_file(years=years, columns=("income", "rain", "zone"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(mrf_core.api, "analyse", stop)
    monkeypatch.setattr(command, "_fit", stop)
    monkeypatch.setattr(command.compiling, "start", lambda *_: None)
    for file in (table, MAP):
        Path(file.name).write_bytes(file.data)
    panel, regions = pd.read_csv(table.name, dtype={"code": str}), gpd.read_file(MAP.name)
    with pytest.raises(Resolved) as python:
        mrf_core.fit(panel, regions, **COLUMNS, x="rain", **request_, **data)
    named = [word for name, column in COLUMNS.items() for word in (f"--{name}", column)]
    with pytest.raises(Resolved) as shell:
        main(["fit", MAP.name, table.name, "--out", "out", *named, "--x", "rain", *flags])
    workspace = uploaded(table)
    Inputs(workspace).choices.update(COLUMNS, x=["rain"], **data)
    workspace.request = request_
    assert workspace.settings == python.value.args[0] == shell.value.args[0]
    assert workspace.settings.spread == spread


def test_the_papers_model_has_spread_only_while_the_data_have_one_period():
    workspace = uploaded()
    workspace.use_method(PAPERS)
    assert offered_methods(workspace.dataset, workspace.settings) == list(PRESETS)
    Inputs(workspace).choices["end"] = "2001"
    assert workspace.settings == PRESETS[RECOMMENDED]
    assert PAPERS not in offered_methods(workspace.dataset, workspace.settings)
    Inputs(workspace).choices["end"] = None
    assert workspace.settings == parse_settings()


@pytest.mark.parametrize("method", PRESETS)
def test_recommended_has_spread_for_every_question_and_answers_what_the_papers_cannot(method):
    workspace = uploaded()
    assert workspace.settings.spread
    workspace.use_method(method)
    assert describe(workspace.settings) == method.lower()
    for question in ("slopes", "paths", "levels"):
        workspace.ask(question)
        assert workspace.settings == parse_settings(**EFFECTS[question], spread=True)


def test_analyses_stored_by_0_3_0_open_with_the_settings_that_they_had(tmp_path):
    zipfile.ZipFile(Path(__file__).with_name("stored_0.3.0.zip")).extractall(tmp_path / "own")
    expected = {
        "levels.csv": parse_settings(lam=1, sweeps=20, chains=1),
        "slopes.csv": parse_settings(**EFFECTS["slopes"], seed=7),
        "published.csv": PRESETS[PUBLISHED],
        "one-period.csv": parse_settings(spread=False),
    }
    for _ in ("as stored", "as stored again by this release"):
        keeper, found = Keeper(Workspace(), Store(tmp_path / "own", 10**9)), {}
        for recent in keeper.recent():
            keeper.open(recent.key)
            workspace = keeper.workspace
            workspace.suit_settings_to_data()
            found[workspace.data.tables[0].file.name] = workspace.settings
            if workspace.current:
                assert workspace.changes_since(workspace.current.result) == []
        keeper.save()
        assert found == expected
        assert (len(workspace.runs), workspace.notices) == (1, [])
