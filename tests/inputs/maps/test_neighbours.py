import numpy as np
import pytest
import shapely
from geopandas import GeoDataFrame

from mrf_core import InputError
from mrf_core.inputs.choices import NeighbourChoices
from mrf_core.inputs.files import InputFile
from mrf_core.inputs.neighbours.building import Draft
from mrf_core.inputs.neighbours.gal import gal_text
from tests.inputs.samples import grid_map, links, long_table, prepared, said


def grid_links(side, rook):
    cells = {f"{at + 1:02}": divmod(at, side) for at in range(side**2)}
    steps = {(0, 1), (1, 0)} | (set() if rook else {(1, 1)})
    return {
        (a, b)
        for a in cells
        for b in cells
        if a < b and (abs(cells[a][0] - cells[b][0]), abs(cells[a][1] - cells[b][1])) in steps
    }


def on_shapes(shapes, crs=3035, **choices):
    regions = GeoDataFrame(
        {"code": [f"{at + 1:02}" for at in range(len(shapes))]}, geometry=list(shapes), crs=crs
    )
    return prepared(long_table(regions), regions, **choices)


def squares(side=5, margin=0.0):
    row, column = np.divmod(np.arange(side**2), side) * np.array(1000.0)
    return shapely.box(column - margin, row - margin, column + 1000 + margin, row + 1000 + margin)


@pytest.mark.parametrize("rule", ["queen", "rook"])
@pytest.mark.parametrize("margin", [0, 1e-6, -1e-6, 0.5, -0.5, 3, -3])
def test_contiguity_survives_gaps_and_overlaps(rule, margin):
    assert links(on_shapes(squares(margin=margin), neighbors=rule)) == grid_links(5, rule == "rook")


@pytest.mark.parametrize("rule", ["queen", "rook"])
@pytest.mark.parametrize("noise", [1e-4, 2])
def test_contiguity_survives_borders_drawn_separately(rule, noise):
    rng = np.random.default_rng(0)
    corners = shapely.get_coordinates(squares()).reshape(25, 5, 2)[:, :4]
    shaken = shapely.polygons(corners + rng.uniform(-noise, noise, corners.shape))
    assert links(on_shapes(shaken, neighbors=rule)) == grid_links(5, rule == "rook")


@pytest.mark.parametrize("rule", ["queen", "rook"])
def test_t_junctions_on_a_slanted_border(rule):
    bricks = [
        shapely.box(0, 0, 3000, 1000),
        *(shapely.box(x, 1000, x + 1000, 2000) for x in (0, 1000, 2000)),
    ]
    turned = [shapely.affinity.rotate(brick, 23, origin=(0, 0)) for brick in bricks]
    expected = {("01", "02"), ("01", "03"), ("01", "04"), ("02", "03"), ("03", "04")}
    assert links(on_shapes(turned, neighbors=rule)) == expected


def test_a_wide_gap_is_bridged_only_on_request_and_in_metres():
    apart = squares(3, margin=-100)
    assert "Warning: Neighbours: no region has any" in said(on_shapes(apart))
    assert links(on_shapes(apart, gap=300)) == grid_links(3, rook=False)
    in_degrees = shapely.transform(apart, lambda xy: xy / 111_195)
    assert links(on_shapes(in_degrees, crs=4326, gap=210)) == grid_links(3, rook=False) - (
        grid_links(3, False) - grid_links(3, True)
    )


def test_islands_and_groups_are_reported_and_can_be_linked():
    shapes = [shapely.box(x, 0, x + 1000, 1000) for x in (0, 1000, 2000, 5000, 20_000, 21_000)]
    dataset = on_shapes(shapes)
    assert "1 island: '04'" in said(dataset) and "2 separate groups" in said(dataset)
    assert links(on_shapes(shapes, connect="islands")) - links(dataset) == {("03", "04")}
    assert links(on_shapes(shapes, connect="components")) - links(dataset) == {
        ("03", "04"),
        ("04", "05"),
    }


def test_links_by_hand():
    dataset = prepared(neighbors="rook", add_links=[("09", 1)], remove_links=[("02", "01")])
    assert links(dataset) == grid_links(3, rook=True) - {("01", "02")} | {("01", "09")}
    with pytest.raises(InputError, match="add_links names '77'"):
        prepared(add_links=[("01", "77")])


@pytest.mark.parametrize("id", ["code", "name"])
def test_a_gal_file_goes_out_and_comes_back(tmp_path, id):
    dataset = prepared(
        id=id, neighbors="rook", remove_links=[] if id == "name" else [(1, 2), (1, 4)]
    )
    (path := tmp_path / "graph.gal").write_text(gal_text(dataset), encoding="utf-8")
    for regions in (grid_map(), None):
        assert links(prepared(regions=regions, id=id, neighbors=str(path))) == links(dataset)


def test_a_gal_file_may_use_another_column_of_the_map():
    regions = grid_map().astype({"code": int}).assign(POLY_ID=range(9, 0, -1))
    text = "0 9 map POLY_ID\n9 1\n8\n8 1\n9\n" + "".join(f"{id} 0\n\n" for id in range(1, 8))
    assert links(prepared(regions=regions, neighbors=InputFile("a.gal", text.encode()))) == {
        ("01", "02")
    }
    with pytest.raises(InputError, match="entry for '9'"):
        prepared(neighbors=InputFile("a.gal", b"2\n9 3\n8\n"))


def test_libpysal_graphs_and_plain_lists_need_no_map():
    from libpysal.graph import Graph

    graph = Graph.build_contiguity(grid_map().set_index("code"), rook=True)
    for given in (graph, graph.to_W(), dict(graph.neighbors)):
        dataset = prepared(regions=None, neighbors=given)
        assert links(dataset) == grid_links(3, rook=True)
        assert dataset.shapes is None and dataset.recipe["arguments"]["neighbors"] is None
    assert "1 one-way link" in said(
        prepared(regions=None, neighbors={id: ["01"] * (id == "02") for id in graph.unique_ids})
    )
    with pytest.raises(InputError, match="needs a map"):
        prepared(regions=None)


def test_a_graph_numbered_by_row_is_not_taken_for_ids():
    from libpysal.graph import Graph

    for regions in (
        grid_map().sample(frac=1, random_state=0),
        grid_map().sample(frac=1, random_state=0, ignore_index=True),
    ):
        graph = Graph.build_contiguity(regions, rook=True)
        assert links(prepared(regions=regions, neighbors=graph)) == grid_links(3, rook=True)
    with pytest.raises(InputError, match="do not match the regions'"):
        prepared(regions=None, neighbors=graph)


def test_a_dataset_without_its_files_can_change_its_rule():
    queen = prepared(remove_links=[(1, 2)])
    rook = Draft.of(queen).with_neighbours(NeighbourChoices.parse(neighbors="rook"))
    assert links(rook) == grid_links(3, rook=True)
    assert (rook.recipe, rook.notes) == (prepared(neighbors="rook").recipe, ())
