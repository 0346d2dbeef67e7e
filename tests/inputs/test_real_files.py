"""Files as their publishers ship them, against values and counts checked elsewhere."""

import numpy as np
import pytest

from mrf_core import read_panel, read_regions
from mrf_core.inputs.variables.proposals import propose
from tests.inputs.samples import prepared, said

LIFE = "API_SP.DYN.LE00.IN_DS2_en_csv_v2_107.csv"
GDP = "API_NY.GDP.PCAP.PP.KD_DS2_en_csv_v2_1423.csv"
WORLD, COUNTIES = "ne_110m_admin_0_countries.zip", "cb_2018_us_county_20m.zip"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tables", "shapes", "y", "id", "year", "value", "count"),
    [
        ([LIFE], WORLD, None, "FRA", 2010, 81.6634, 169),
        ([LIFE, GDP], WORLD, "NY.GDP.PCAP.PP.KD", "NOR", 2010, 83256.79, 162),
        (
            ["CAGDP1__ALL_AREAS_2001_2018.csv"],
            COUNTIES,
            "Current-dollar GDP (thousands of current dollars)",
            "06001",
            2018,
            144494091,
            3089,
        ),
        (["Unemployment.xls"], COUNTIES, "Unemployment_rate", "06001", 2018, 3.1, 3219),
        (["PEP_2018_PEPANNRES_with_ann.csv"], COUNTIES, None, "29001", 2018, 25339, 115),
        (["mexico.csv"], "mexicojoin.zip", None, "Aguascalientes", 1940, 10384, 27),
        (["mexicojoin.zip"], "mexicojoin.zip", None, "MX01", 1940, 10384, 32),
    ],
)
def test_downloads_reach_a_dataset_with_the_proposed_columns(
    shared_data, tables, shapes, y, id, year, value, count
):
    folder = shared_data / "as-downloaded"
    panel, regions = read_panel([folder / name for name in tables]), read_regions(folder / shapes)
    choices = propose(panel, regions).as_choices() | {"x": []} | ({"y": y} if y else {})
    dataset = prepared(panel, regions, **choices)
    found = dataset.y[dataset.ids.get_loc(id), dataset.time_labels.index(str(year))]
    assert (found, len(dataset.ids)) == (pytest.approx(value, rel=1e-6), count)


def test_the_mexican_names_that_differ_are_all_suggested(shared_data):
    folder = shared_data / "as-downloaded"
    panel, regions = read_panel(folder / "mexico.csv"), read_regions(folder / "mexicojoin.zip")
    from_table = prepared(panel, regions, id="State", y="pcgdp", matches="suggested")
    from_map = prepared(read_panel(regions), regions, id="NAME", y="PCGDP")
    np.testing.assert_array_equal(from_table.y, from_map.y)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "shapes", "id", "queen", "rook"),
    [
        ("us_states_climate_2000_2019.csv", "us_states_48.zip", "fips", 107, 105),
        ("california_counties_2011_2018.csv", "california_counties_58.zip", "fips", 138, 138),
        ("us_climate_divisions_1983_2022.csv", "us_climate_divisions_344.zip", "climdiv", 944, 908),
        ("us_counties_conus_balanced_2011_2018.csv", "us_counties_3142.zip", "fips", 8887, 8560),
    ],
)
def test_clean_maps_have_their_known_links(shared_data, table, shapes, id, queen, rook):
    panel, regions = (
        read_panel(shared_data / "panels" / table),
        read_regions(shared_data / "boundaries" / shapes),
    )
    choices = propose(panel, regions).as_choices()
    assert (choices["id"], choices["time"]) == ([id], ["year"])
    counts = [
        len(prepared(panel, regions, **choices, neighbors=rule).edges) for rule in ("queen", "rook")
    ]
    assert counts == [queen, rook]


def test_borders_simplified_one_by_one_give_nearly_the_true_links(shared_data):
    panel = read_panel(shared_data / "panels/us_climate_divisions_1983_2022.csv")
    broken, sound = (
        prepared(panel, read_regions(shared_data / name), id="climdiv", y="precipitation_in")
        for name in (
            "as-downloaded/climdiv_broken_topology.gpkg",
            "boundaries/us_climate_divisions_344.zip",
        )
    )
    differing = set(map(tuple, broken.edges)) ^ set(map(tuple, sound.edges))
    assert len(differing) <= 0.01 * len(sound.edges)
    assert "Set gap" in said(broken)
