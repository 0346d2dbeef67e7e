"""Marking a sheet on the Data page, and the time axis that the page shows."""

import pytest
from playwright.sync_api import expect

from mrf_core import read_panel
from mrf_core.inputs.files import InputFile
from tests.dashboard.driving import settle
from tests.dashboard.test_data_browser import upload
from tests.dashboard.test_data_pages import DATA, Visit, no_compiler  # noqa: F401
from tests.inputs.samples import grid_map

TWO_TABLES = "\n".join(
    [
        "Income",
        "code,201718,201819,201920,change",
        *(f"0{n},{n}.5,{n + 1}.5,{n + 3}.5,{n}" for n in range(1, 10)),
        "Earlier years",
        "code,2001,2002,2003,change",
        *(f"0{n},1,2,3,4" for n in range(1, 10)),
    ]
)


def test_marks_give_a_dataset_whose_recipe_repeats_them():
    visit = Visit(DATA).upload(0, "map.geojson", grid_map().to_json())
    visit.upload(1, "table.csv", TWO_TABLES)
    assert "second table" in visit.said("error")
    visit.press("Mark the sheet")
    visit.set("number_input", "Last data row", 11).set("selectbox", "Region column", "code")
    visit.set("multiselect", "Value columns", ["201819", "201920"])
    visit.press("Done")

    dataset = visit.workspace.dataset
    assert (dataset.time_labels, dataset.y[0].tolist()) == (("2018/19", "2019/20"), [2.5, 4.5])
    assert "The times are 1 year apart" in visit.said("caption")
    again = read_panel(
        InputFile("table.csv", TWO_TABLES.encode()), **dataset.recipe["panel"]["options"]
    )
    assert again["value"].tolist() == dataset.y.ravel().tolist()

    visit.press("Mark the sheet")
    visit.press("Clear the marks")
    visit.press("Done")
    assert visit.workspace.dataset is None


@pytest.mark.slow
def test_the_date_order_that_a_join_asks_for_can_be_set():
    visit = Visit(DATA).upload(0, "map.geojson", grid_map().to_json())
    for name in ("jobs", "pay"):
        rows = [f"0{n},01/0{month}/2024,{n * month}.5" for n in range(1, 10) for month in (1, 2, 3)]
        visit.upload(1, f"{name}.csv", "\n".join([f"code,date,{name}", *rows]))
    assert "Date order" in visit.said("error")
    visit.set("selectbox", "Date order", "dmy")
    assert visit.workspace.dataset.time_labels == ("2024-01", "2024-02", "2024-03")


@pytest.mark.slow
def test_a_sheet_is_marked_and_its_times_are_shown_in_a_browser(new_page):
    page = new_page("Data")
    upload(page, 0, "map.geojson", grid_map().to_json().encode())
    upload(page, 1, "table.csv", TWO_TABLES.encode())
    page.get_by_role("button", name="Mark the sheet").click()
    page.get_by_label("Last data row").fill("11")
    page.keyboard.press("Enter")
    expect(page.get_by_text("27 rows.")).to_be_visible()
    page.get_by_role("button", name="Done").click()
    expect(page.get_by_text("(2017/18 to 2019/20)")).to_be_visible()
    settle(page)
    page.get_by_role("tab", name="Times").click()
    expect(page.get_by_text("The time axis")).to_be_visible()
