"""Each choice lasts as long as the thing that it is about."""

from dataclasses import FrozenInstanceError

import pandas as pd
import pytest

from mrf_core.demos import DEMOS
from mrf_core.inputs.files import InputFile
from mrf_core.inputs.neighbours.gal import gal_text
from mrf_core.model.settings import parse_settings
from mrf_core.workspace.inputs import Inputs
from mrf_core.workspace.looking.search import matching_rows
from mrf_core.workspace.presets import PUBLISHED, RECOMMENDED
from mrf_core.workspace.state import Workspace
from tests.inputs.samples import links, prepared, table_of
from tests.workspace.samples import table_file, uploaded


def test_a_record_cannot_be_changed_in_place():
    workspace = uploaded()
    Inputs(workspace).choices["exclude"] = ["01"]
    record = workspace.analysis
    record.data.choices["exclude"].append("02")
    Inputs(workspace).choices["exclude"] = ["03"]
    assert record.data.choices["exclude"] == ["01"]
    with pytest.raises(FrozenInstanceError):
        record.data.tables = ()


def test_marks_stay_with_the_same_content_and_not_with_a_longer_edition():
    workspace = uploaded()
    inputs = Inputs(workspace)
    inputs.marks("table.csv")["rows"] = [2, 113]
    inputs.choices.update(y="rain", x=["income"])
    inputs.add_tables([table_file()])
    assert workspace.dataset.y.shape == (16, 7) and not workspace.notices
    inputs.add_tables([table_file(years=10)])
    assert (workspace.dataset.y.shape, workspace.dataset.y_name) == ((16, 10), "income")
    inputs.carry_choices_over()
    assert (workspace.dataset.y.shape, workspace.dataset.y_name) == ((16, 10), "rain")


def test_a_filter_goes_with_the_table_that_has_its_column():
    workspace = uploaded(table_file("a.csv"), table_file("b.csv", columns=("zone", "wind")))
    inputs = Inputs(workspace)
    inputs.filters["zone"], inputs.choices["end"] = ["east"], "2006"
    assert workspace.dataset.y.shape == (8, 6)
    inputs.remove_table("b.csv")
    inputs.add_tables([table_file("c.csv", columns=("zone", "wind"))])
    assert workspace.dataset.y.shape == (16, 6)


def test_the_last_table_takes_its_bundled_map_and_neighbours_along():
    workspace = Workspace()
    inputs, text = Inputs(workspace), table_of(["FRA", "ESP", "PRT"]).to_csv(index=False)
    inputs.add_tables([InputFile("table.csv", text.encode())])
    inputs.map_options["bundled"], inputs.neighbours["neighbors"] = "countries", "knn"
    inputs.remove_table("table.csv")
    assert workspace.data == Workspace().data


def test_counts_are_proposed_again_for_a_new_file():
    counts = ("deaths", "population")
    workspace = uploaded(table_file(columns=counts))
    inputs = Inputs(workspace)
    inputs.choices["family"] = "gaussian"
    assert workspace.dataset.exposure is None
    inputs.remove_table("table.csv")
    inputs.add_tables([table_file(columns=counts, seed=1)])
    assert workspace.dataset.exposure_name == "population"


def test_a_variable_goes_with_its_column():
    workspace = uploaded(table_file("a.csv"), table_file("b.csv", columns=["wind"]))
    inputs = Inputs(workspace)
    inputs.choices["x"] = ["rain", "wind", "rain^2"]
    inputs.remove_table("b.csv")
    assert workspace.dataset.x_names == ("rain", "rain^2")


def test_an_upload_during_a_demo_loses_neither_it_nor_the_earlier_files():
    workspace = uploaded()
    workspace.open_dataset(prepared(), parse_settings(seed=4))
    Inputs(workspace).add_tables([table_file("new.csv")])
    assert workspace.own_files is None and workspace.settings == parse_settings(spread=True)
    assert [work.name for work in workspace.works()] == ["table.csv, map.geojson", "new.csv"]
    workspace.open_dataset(prepared(), parse_settings())
    workspace.return_to_uploads()
    assert workspace.analysis.name == "new.csv"


def test_a_link_made_by_hand_can_be_removed_from_the_gal_file_that_holds_it():
    workspace = uploaded()
    inputs, first = Inputs(workspace), links(workspace.dataset)
    inputs.toggle_link(0, 15)
    inputs.add_gal(InputFile("mine.gal", gal_text(workspace.dataset).encode()))
    assert links(workspace.dataset) == first | {("01", "16")}
    inputs.toggle_link(15, 0)
    assert links(workspace.dataset) == first


def test_a_link_that_both_the_rule_and_the_hand_made_is_removed_at_one_click():
    workspace = uploaded()
    inputs = Inputs(workspace)
    inputs.neighbours["neighbors"] = "rook"
    inputs.toggle_link(0, 5)
    inputs.neighbours["neighbors"] = "queen"
    inputs.toggle_link(0, 5)
    assert ("01", "06") not in links(workspace.dataset)


def test_the_question_outlasts_a_look_at_the_published_method():
    workspace, asked = Workspace(), parse_settings(**DEMOS["incomes"].settings)
    workspace.settings = asked
    workspace.use_method(PUBLISHED)
    assert workspace.settings.question == "levels"
    workspace.use_method(RECOMMENDED)
    assert workspace.settings == asked


def test_any_row_can_be_found():
    table = pd.DataFrame({"place": ["Köln (a)", None] * 2000, "year": range(4000)})
    assert matching_rows(table, "köln (A) 3998").index.tolist() == [3998]
    assert len(matching_rows(table, " ")) == 4000
