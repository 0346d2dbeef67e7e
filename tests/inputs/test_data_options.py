"""The command line's flags give what Python's keywords give."""

import argparse

import numpy as np
import pandas as pd
import pytest

from mrf_core import InputError
from mrf_core.cli import data_options
from tests.inputs.samples import grid_map, links, long_table, prepared, table_of


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    grid_map().to_file("map.gpkg")
    long_table().to_csv("table.csv", index=False)


def run(line):
    parser = argparse.ArgumentParser()
    data_options.add_arguments(parser)
    return data_options.dataset_from(parser.parse_args(line.split()))


def test_flags_match_keywords():
    dataset = run(
        "map.gpkg table.csv --id code --time year --y log(income) --x rate --x lag(rate) --end "
        "2003 --exclude 9 --neighbors rook --add-link 1 8 --remove-link 1 2 --save-gal "
        "out/graph.gal"
    )
    same = prepared(
        y="log(income)", x=["rate", "lag(rate)"], end=2003, exclude=[9], neighbors="rook",
        add_links=[(1, 8)], remove_links=[(1, 2)],
    )  # fmt: skip
    np.testing.assert_array_equal(dataset.x, same.x)
    assert dataset.recipe["arguments"] == same.recipe["arguments"]
    again = run("map.gpkg table.csv --id code --time year --y income --neighbors out/graph.gal")
    assert links(again) == links(dataset) == links(same)


def test_a_table_alone_with_counts_and_a_coarser_step():
    table = table_of(["FRA", "ESP", "PRT"], pd.period_range("2001Q1", "2003Q4", freq="Q"))
    table.assign(people=np.arange(36) + 1).to_csv("alone.csv", index=False)
    dataset = run(
        "auto alone.csv --id area --time year --y value --common people^2 --weights people "
        "--step year --sum value --drop-cell ESP 2002"
    )
    assert dataset.names == ("Spain", "France", "Portugal") and np.isnan(dataset.y[0, 1])
    assert dataset.y[1, 0] == pytest.approx(table["value"][:4].sum())
    assert (dataset.weights[1, 0], dataset.controls["people^2"][1, 0]) == (2.5, 6.25)


def test_a_reading_option_can_be_for_one_file(tmp_path):
    (tmp_path / "size.csv").write_text(
        "id;size\n" + "".join(f"{id};{id}.234\n" for id in range(1, 10))
    )
    line = "map.gpkg table.csv size.csv --id code --time year --y income --x size"
    with pytest.raises(InputError, match=r"size\.csv.*Set decimal"):
        run(line)
    assert run(f"{line} --decimal size.csv=,").x[0, 0, 0] == 1234


def test_a_sheets_marks_are_flags(tmp_path):
    rows = "".join(f"{id},{id},{id + 2},{id + 7},0\n" for id in range(1, 10))
    (tmp_path / "odd.csv").write_text(f"1,2,3,4,5\nkey,2001,2002,2003,2004\n{rows}")
    dataset = run(
        "map.gpkg odd.csv --header 2 --rows 4-6 --region-column key --value-columns 2001:2002 "
        "--value-columns 2003 --id key --region-id code --time year --y value"
    )
    assert dataset.y.tolist() == [[2, 4, 9], [3, 5, 10], [4, 6, 11]]


def test_matches_and_where():
    long_table().replace({"Leeds": "Leeds City"}).to_csv("table.csv", index=False)
    line = "map.gpkg table.csv --id name --time year --y income"
    assert len(run(line).ids) == 8
    assert len(run(f"{line} --accept-suggestions").ids) == 9
    assert run(f"{line} --where code=1 --where code=2").ids.tolist() == ["Köln", "Ávila"]
    with pytest.raises(InputError, match="NAME=VALUE"):
        run(f"{line} --match Leeds")
