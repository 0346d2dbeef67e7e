"""Ids as statistical offices write them: with additions, beside parents, and in several columns."""

import numpy as np
import pandas as pd
import pytest
import shapely

from mrf_core import InputError
from mrf_core.inputs.files import InputFile
from mrf_core.inputs.join.spelling.forms import without_additions
from mrf_core.inputs.join.spelling.ids import match_ids
from mrf_core.inputs.variables.new_rows import covariates_for
from mrf_core.inputs.variables.proposals import propose
from tests.inputs.samples import NAMES, grid_map, links, long_table, prepared, said, table_of

PROVINCES = ["Aval"] * 3 + ["Brenn"] * 3 + ["Corve"] * 3


def joined(table, regions=None, **choices):
    table = table_of(table.split("; ")) if isinstance(table, str) else table
    return prepared(table, regions, **{"id": "area", "y": "value"} | choices)


def drawn_at(dataset, town):
    return dataset.shapes.index[dataset.shapes.contains(shapely.Point(town))].item()


def test_a_name_is_matched_exactly_before_loosely():
    ids = ["0105 Håga", "0106 Haga", "0107 KÖLN"]
    expected = dict(zip(ids, ["Håga", "Haga", "Koln"], strict=True))
    assert match_ids(ids, expected.values()) == expected


def test_a_code_beats_its_padded_forms():
    names = {"37": "North Carolina", "037": "Los Angeles", "51": "Virginia", "51000": "Brooklyn"}
    names |= {"45": "South Carolina", "47": "Tennessee", "13": "Georgia", "21": "Kentucky"}
    dataset = joined(table_of(list(names), name=list(names.values())), "us-states")
    assert list(dataset.ids) == ["13", "21", "37", "45", "47", "51"]


@pytest.mark.parametrize("form", ["Jobless rate - {name}", "{name} (PV)", "{name}-{number}"])
def test_what_most_ids_share_is_not_part_of_the_name(form):
    ids = [form.format(name=name, number=7 * at) for at, name in enumerate(NAMES)]
    table = table_of([*ids, "Whole country"])
    dataset = joined(table, grid_map())
    assert len(dataset.ids) == 9
    assert dataset.y[dataset.ids.get_loc("Köln")].tolist() == table["value"][4:8].tolist()


def test_ids_that_differ_only_in_their_ending_keep_it():
    assert match_ids(["Leeds 001", "Leeds 002", "Cork 001"], ["Leeds", "Cork"]) == {}


@pytest.mark.parametrize(
    ("listed", "town", "choices"),
    [
        ("Kayseri-38; Adana-1; Hatay-31; Malatya-44; Mersin-33", (35.49, 38.73), {}),
        ("Drenthe (PV); Groningen (PV); Overijssel (PV); Utrecht (PV)", (6.56, 52.99), {}),
        ("Comunitat Valenciana; Aragón; Galicia; Extremadura", (-0.45, 39.47), {}),
        ("Republic of Altay; Omsk; Tomsk; Kurgan", (86.5, 50.8), {}),
        ("Altay Territory; Republic of Altay; Omsk; Tomsk; Kurgan", (83.7, 53.3), {}),
        ("Nunavut 5; Ontario; Manitoba; Alberta; Yukon", (-96.0, 64.3), {"matches": "suggested"}),
        ("W.P. Kuala Lumpur; Johor; Kedah; Perak; Sabah", (101.69, 3.14), {"matches": "suggested"}),
        (
            "BR24: Distrito Federal (BR); BR16: Bahia; BR25: Goiás; BR07: Tocantins; BR20: Piauí",
            (-47.88, -15.79),
            {"matches": "suggested"},
        ),
    ],
)
def test_the_first_id_is_drawn_round_its_town(listed, town, choices):
    dataset, ids = joined(listed, **choices), listed.split("; ")
    assert sorted(dataset.ids) == sorted(ids) and drawn_at(dataset, town) == ids[0]


@pytest.mark.parametrize("name", ["Sudan (former)", "N.W. Province", "S. Sudan", "Korea (North)"])
def test_an_addition_that_says_which_place_stays(name):
    assert without_additions(name) == name


def test_codes_do_not_choose_a_map_against_their_names():
    states = "Jalisco Colima Chiapas Durango Hidalgo Morelos Nayarit Oaxaca Puebla Sonora Tabasco"
    ids = [f"ME{number:02}: {name}" for number, name in enumerate(states.split(), 1)]
    assert drawn_at(joined(table_of(ids)), (-103.35, 20.67)) == "ME01: Jalisco"
    with pytest.raises(InputError, match="No bundled map has"):
        joined(table_of([f"ME{number:02}: Velia {'ab' * number}" for number in range(1, 22)]))


def test_a_maps_other_names_are_suggested():
    others = ["Abula|Obila", "Cologne|Keulen", "NA", "NA", "Vesontio", "Twin", "Twin", "NA", "NA"]
    table = table_of(["Obila", "Cologne", "Vesontio", "Twin", "Leeds", "Cork", "Nord"])
    regions = grid_map().assign(VARNAME_1=others)
    assert "'Cologne' as 'Köln', 'Obila' as 'Ávila'" in said(joined(table, regions))
    dataset = joined(table, regions, matches="suggested")
    assert set(dataset.ids) == {"Ávila", "Köln", "Besançon", "Leeds", "Cork", "Nord"}


@pytest.mark.parametrize("matches", [{}, "suggested"])
@pytest.mark.parametrize(
    "table",
    [
        table_of(NAMES, province=[*PROVINCES[:8], "Dunmore"]),
        table_of(NAMES, province=[*PROVINCES[:8], "Aval"]),
        table_of([*(f"4100{at}0 {name}" for at, name in enumerate(NAMES[:8])), "190520 Cork"]),
    ],
)
def test_a_namesake_from_elsewhere_is_left_out(table, matches):
    regions = grid_map().assign(code=[f"4100{at}07" for at in range(9)], province=PROVINCES)
    dataset = joined(table, regions, matches=matches)
    assert sorted(dataset.ids) == sorted(NAMES[:8]) and "another code or parent" in said(dataset)
    assert "Cork" in joined(table, regions, matches={table["area"].iloc[-1]: "Cork"}).ids


def test_a_parent_in_another_spelling_or_a_changed_label_is_no_objection():
    regions = grid_map().assign(province=[*PROVINCES[:8], "Bayern"], party=["Left"] * 9)
    table = table_of(NAMES, province=[*PROVINCES[:8], "Bavaria"], party=["Left"] * 8 + ["Right"])
    assert len(joined(table, regions).ids) == 9


def test_only_the_maps_likeliest_column_of_codes_can_object():
    codes = [f"K{letter}" for letter in "ABCDEFGHI"]
    regions = grid_map().assign(claimed_by_code=[*codes[:8], "KA"], code=codes)
    assert len(joined(table_of(NAMES, code=codes), regions).ids) == 9


def test_a_name_and_its_parent_join_the_same_two_columns_of_the_map():
    regions = grid_map().assign(name=NAMES[:3] * 3, province=PROVINCES).drop(columns="code")
    table = table_of(NAMES[:3] * 3, parent=PROVINCES)
    assert sorted(propose(table, regions).id) == ["area", "parent"]
    for region_id in (None, ["name", "province"], "name + province"):
        dataset = joined(table, regions, id=["area", "parent"], region_id=region_id)
        assert drawn_at(dataset, (10.15, 50.25)) == "Köln, Corve" and len(dataset.ids) == 9


def test_the_parts_of_a_code_get_the_zeros_of_the_map():
    counties, tracts = np.repeat([7, 53, 61], 3), [300, 500, 1200] * 3
    codes = [f"39{county:03}{tract:06}" for county, tract in zip(counties, tracts, strict=True)]
    table = table_of([39] * 9, county=counties, tract=tracts)
    dataset = joined(table, grid_map().assign(code=codes), id=["area", "county", "tract"])
    assert list(dataset.ids) == codes and dataset.y.ravel().tolist() == table["value"].tolist()
    assert covariates_for(dataset, table.iloc[[4]]).region.tolist() == [1]
    delaware = joined(table_of([10] * 3, county=[1, 3, 5]), id=["area", "county"])
    assert delaware.names == ("Kent, DE", "New Castle, DE", "Sussex, DE")


def test_advice_never_drops_a_part_of_the_id():
    table = table_of(NAMES[:3] * 2, parent=["Far"] * 3 + ["Near"] * 3)
    with pytest.raises(InputError, match=r"match") as refusal:
        joined(table, grid_map().head(3), id=["parent", "area"])
    assert "Set id to" not in str(refusal.value)


@pytest.mark.parametrize("form", ["3.904{}E+10", "3904{}000000"])
def test_codes_that_a_spreadsheet_rounded_are_not_blamed_on_the_map(form):
    regions = grid_map().assign(code=[f"3904{at}001702" for at in range(1, 10)])
    with pytest.raises(InputError, match="a spreadsheet has rounded") as refusal:
        joined(table_of([form.format(at) for at in range(1, 10)]), regions)
    assert "wrong map" not in str(refusal.value)


@pytest.mark.parametrize("id", ["name", "rank"])
def test_a_gal_key_that_the_map_lacks_is_named_and_its_links_lie_side_by_side(id):
    regions = grid_map().drop(columns="code").assign(rank=[3, 1, 9, 2, 7, 4, 8, 5, 6])
    lists = {n: [m for m in (n - 3, n + 3) if 1 <= m <= 9] for n in range(1, 10)}
    entries = "".join(f"{n} {len(own)}\n{' '.join(map(str, own))}\n" for n, own in lists.items())
    graph = InputFile("links.gal", f"0 9 districts POLY_ID\n{entries}".encode())
    dataset = prepared(long_table(regions), regions, id=id, neighbors=graph)
    assert "Warning: Neighbours: the map has no column 'POLY_ID'" in said(dataset)
    above = zip(regions[id][:6], regions[id][3:], strict=True)
    assert links(dataset) == {tuple(sorted(pair)) for pair in above}


def test_the_uk_is_said_to_be_missing_from_the_nuts_of_2024():
    codes = [f"DE1{number}" for number in range(1, 10)]
    credit = {"map_year": "2024", "map_credit": "Eurostat", "map_licence": "Its own"}
    regions, table = grid_map().assign(code=codes, **credit), table_of([*codes, "UKC1", "UKC2"])
    assert "Warning: NUTS has no UK" in said(joined(table, regions))
    with pytest.raises(InputError, match="NUTS has no UK"):
        joined(pd.DataFrame(table.tail(8)), regions)
