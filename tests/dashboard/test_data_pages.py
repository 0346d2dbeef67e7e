"""The Data and Neighbours pages, without a browser."""

import numpy as np
import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

from mrf_core.demos import DEMOS
from mrf_core.model.settings import parse_settings
from mrf_core.workspace.inputs import Inputs
from mrf_core.workspace.jobs import kernels
from mrf_core.workspace.state import Workspace
from tests.dashboard.driving import ROOT
from tests.inputs.samples import grid_map, links, long_table, prepared, table_of

DATA, NEIGHBOURS = "pages/1_Data.py", "pages/2_Neighbours.py"
RING = {f"0{n}": [f"0{n % 9 + 1}"] for n in range(1, 10)}


@pytest.fixture(autouse=True)
def no_compiler(monkeypatch):
    monkeypatch.setattr(kernels, "start_compiling", lambda: None)


class Visit:
    def __init__(self, script, workspace=None):
        self.workspace = workspace or Workspace()
        self.app = AppTest.from_file(ROOT / "app.py", default_timeout=180)
        self.app.session_state["workspace"] = self.workspace
        self._run(self.app.switch_page(script))

    def upload(self, box, name, text):
        self._run(self.app.file_uploader[box].upload(name, text.encode()))
        return self

    def set(self, kind, label, value):
        self._run(self.find(kind, label).set_value(value))
        return self

    def press(self, label):
        self._run(self.find("button", label).click())

    def find(self, kind, label):
        return next(widget for widget in getattr(self.app, kind) if widget.label.startswith(label))

    def said(self, kind):
        return " ".join(element.value for element in getattr(self.app, kind)).replace("\\", "")

    def _run(self, changed):
        changed.run()
        assert not self.app.exception


def uploaded(table=None):
    text = (long_table() if table is None else table).to_csv(index=False)
    return Visit(DATA).upload(0, "map.geojson", grid_map().to_json()).upload(1, "table.csv", text)


def test_uploads_give_what_python_gives_and_survive_a_new_session():
    visit = uploaded()
    dataset = visit.workspace.dataset
    np.testing.assert_array_equal(dataset.x, prepared(x=["rate"]).x)
    assert "income on rate, for 9 regions at 4 times" in visit.said("success")
    assert Visit(DATA, visit.workspace).workspace.dataset is dataset

    visit.set("multiselect", "income", ["log", "diff"]).set("selectbox", "End", "2003")
    visit.set("multiselect", "Exclude", ["09"]).set("selectbox", "Variable", "income")
    same = prepared(y="diff(log(income))", end=2003, exclude=["09"])
    np.testing.assert_array_equal(Visit(DATA, visit.workspace).workspace.dataset.y, same.y)


def test_a_refusal_keeps_the_uploads_and_can_be_overridden():
    visit = uploaded(long_table().assign(income=lambda t: t["income"].mask(t.index == 0, 0)))
    visit.set("multiselect", "income", ["log"])
    assert "log(income) needs values above 0" in visit.said("error")
    assert visit.workspace.dataset is None
    visit.set("checkbox", "Drop invalid", True)
    assert np.isnan(visit.workspace.dataset.y[0, 0])


def test_a_reading_option_settles_an_ambiguous_file():
    text = "code;2001;2002\n" + "".join(f"{id};1.23{id};2.34{id}\n" for id in range(1, 10))
    visit = Visit(DATA).upload(1, "table.csv", text).upload(0, "map.geojson", grid_map().to_json())
    assert "Set “Decimal mark”" in visit.said("error")
    assert visit.set("selectbox", "Decimal mark", ",").workspace.dataset.y[0, 0] == 1231


def test_suggestions_can_be_accepted_and_undone():
    visit = uploaded(long_table().drop(columns="code").replace({"Leeds": "Leeds City"}))
    assert len(visit.workspace.dataset.ids) == 8 and not visit.said("success")
    assert "1 of the table's 9 ids** ('Leeds City')" in visit.said("warning")
    visit.press("Accept 1 suggestion")
    assert "Nothing was changed" in visit.upload(0, "table.csv", "a,b\n1,2\n").said("error")
    visit.press("Remove")
    visit.press("Undo removing")
    assert len(visit.workspace.dataset.ids) == 9 and "Ready" in visit.said("success")
    visit.press("Undo 1 match")
    assert len(visit.workspace.dataset.ids) == 8


def test_suggestions_are_offered_when_no_id_matches():
    visit = uploaded(long_table().drop(columns="name").assign(code=lambda t: t["code"] + "000"))
    assert "do not match the map" in visit.said("error")
    visit.press("Accept 9 suggestions")
    assert len(visit.workspace.dataset.ids) == 9


def test_a_maps_own_year_columns_need_no_table():
    regions = grid_map().assign(v2001=range(9), v2002=range(1, 10))
    assert Visit(DATA).upload(0, "map.geojson", regions.to_json()).workspace.dataset.y.shape == (
        9,
        2,
    )
    assert "Now upload the table" in Visit(DATA).upload(
        0, "map.geojson", grid_map().to_json()
    ).said("info")


def test_a_demos_data_are_shown_and_can_change_their_neighbours():
    workspace, queen = Workspace(), prepared()
    workspace.open_dataset(queen, parse_settings())
    assert "9 regions" in Visit(DATA, workspace).said("success")
    visit = Visit(NEIGHBOURS, workspace)
    assert workspace.dataset is queen
    visit.set("radio", "Which regions", "rook")
    assert links(workspace.dataset) == links(prepared(neighbors="rook"))
    visit.set("radio", "Which regions", "queen")
    assert workspace.dataset is queen


def test_links_are_edited_by_hand_or_come_from_a_gal_file():
    workspace = uploaded().workspace
    visit = Visit(NEIGHBOURS, workspace).set("selectbox", "Region", "01")
    visit.set("multiselect", "Neighbours of", ["02", "04", "09"])
    assert links(workspace.dataset) ^ links(prepared()) == {("01", "05"), ("01", "09")}
    visit.press("Undo 2 changes")
    visit.set("radio", "Which regions", "gal").upload(0, "graph.gal", "not a graph")
    assert "starts with its number of regions" in Visit(NEIGHBOURS, workspace).said("error")
    visit.upload(
        0, "graph.gal", "9\n1 1\n2\n2 1\n1\n" + "".join(f"{id} 0\n" for id in range(3, 10))
    )
    assert links(workspace.dataset) == {("01", "02")}


def test_neighbours_opened_too_early_says_what_is_missing():
    assert "no data yet" in Visit(NEIGHBOURS).said("info")


def alone(table):
    return Visit(DATA).upload(1, "table.csv", table.to_csv(index=False))


@pytest.mark.slow
def test_a_table_alone_gets_a_map_that_can_be_changed_and_that_an_upload_replaces():
    visit = alone(table_of(["France", "Spain", "Portugal", "Iceland"]))
    assert "Countries" in visit.find("selectbox", "Bundled map").proto.placeholder
    assert len(visit.workspace.dataset.edges) == 2
    visit.press("Link each")
    assert len(visit.workspace.dataset.edges) == 3
    assert "wrong map" in visit.set("selectbox", "Bundled map", "us-states").said("error")

    visit.upload(0, "map.geojson", grid_map().to_json())
    assert "wrong map" in visit.said("error") and visit.workspace.dataset is None
    visit.press("Use the bundled map instead")
    assert visit.workspace.dataset.recipe["regions"] == {"bundled": "countries"}
    own = grid_map(2).assign(code=["France", "Spain", "Portugal", "Iceland"])
    assert len(visit.upload(0, "map.geojson", own.to_json()).workspace.dataset.shapes) == 4


def test_a_table_of_other_areas_is_told_where_to_find_its_map():
    visit = alone(long_table())
    assert "geoBoundaries" in visit.said("info") and not visit.said("error")
    assert len(visit.upload(0, "map.geojson", grid_map().to_json()).workspace.dataset.ids) == 9


def test_one_suggestion_is_accepted_without_the_other():
    names = {"Leeds": "Leeds City", "Besançon": "Besanson"}
    visit = uploaded(long_table().drop(columns="code").replace(names))
    visit.press("Join")
    assert "Besançon" in visit.workspace.dataset.ids and "Leeds" not in visit.workspace.dataset.ids


def test_counts_are_proposed_and_the_preview_follows_the_response():
    table = long_table().assign(deaths=np.arange(36) % 7, population=np.arange(36) + 900)
    visit = uploaded(table.assign(party=["a", "b", "c"] * 12))
    visit.set("selectbox", "Weights", "population").set("multiselect", "Controls", ["party"])
    dataset = visit.workspace.dataset
    assert (dataset.weights_name, list(dataset.controls)) == ("population", ["party=b", "party=c"])
    dataset = visit.set("selectbox", "Response", "deaths").workspace.dataset
    assert (dataset.recipe["arguments"]["family"], dataset.exposure_name) == ("count", "population")
    assert dataset.weights is None and visit.find("selectbox", "Variable").value == "deaths"
    visit.set("selectbox", "The response is", "gaussian")
    assert visit.workspace.dataset.exposure is None and "like counts" in visit.said("warning")


@pytest.mark.slow
def test_months_are_combined_into_years():
    table = table_of(["FRA", "ESP", "PRT"], pd.period_range("2001-01", "2003-12", freq="M"))
    visit = alone(table).set("multiselect", "Covariates", ["season"])
    assert len(visit.workspace.dataset.x_names) == 11
    visit.set("multiselect", "Covariates", []).set("selectbox", "Combine times", "year")
    visit.set("multiselect", "Add up", ["value"])
    assert visit.workspace.dataset.y.sum() == pytest.approx(table["value"].sum())


def test_a_demos_variables_transforms_and_period_can_be_changed():
    workspace, first = Workspace(), DEMOS["okun"].dataset()
    workspace.open_dataset(first, parse_settings())
    visit = Visit(DATA, workspace)
    visit.press("Change the variables")
    assert workspace.dataset is first
    visit.set("selectbox", "Response", "employment_thousands").set("selectbox", "End", "1980")
    visit.set("multiselect", "employment", ["log"])
    dataset = workspace.dataset
    assert (dataset.y_name, dataset.time_labels[-1]) == ("log(employment_thousands)", "1980")
    np.testing.assert_array_equal(dataset.edges, first.edges)


@pytest.mark.parametrize("regions", ["grid", None])
def test_another_page_leaves_out_a_cell_of_a_saved_run(regions):
    workspace = Workspace()
    first = prepared(None, regions, y="log(income)", x="year", neighbors=RING)
    workspace.open_dataset(first, parse_settings())
    inputs = Inputs(workspace)
    inputs.change(drop_cells=[["02", "2003"]])
    dataset, expected = inputs.dataset(), first.y.copy()
    expected[1, 2] = np.nan
    np.testing.assert_array_equal(dataset.y, expected)
    assert links(dataset) == links(first) and dataset.x_names == ("year",)
    Visit(DATA, workspace).press("Put them back")
    assert workspace.dataset is first
