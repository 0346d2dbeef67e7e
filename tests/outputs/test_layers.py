from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from mrf_core.outputs.maps.colours import CLUSTER_COLOURS, LEFT_OUT, NO_DATA, colour_distances, rgb
from mrf_core.outputs.maps.layers import (
    category_layer,
    label_layer,
    missing_layer,
    value_layer,
    variable_layer,
)
from mrf_core.outputs.maps.outlines import layer_data
from mrf_core.outputs.maps.scales import Shading, scale_for
from tests.outputs.samples import TRUE_CLUSTERS, panel_on_grid, three_regimes


def labels_of(layer):
    return [entry.label for entry in layer.legend]


def test_the_distances_see_what_a_colour_blind_reader_sees():
    red, green, blue = "#a04020", "#507010", "#2040a0"
    distances = colour_distances((red, green, blue))
    assert distances[0, 1] < 10 < 30 < distances[0, 2]


def test_cluster_colours_differ_under_every_kind_of_vision():
    distances = colour_distances((NO_DATA, *CLUSTER_COLOURS)) + np.eye(40) * 100
    assert distances[1:13, 1:13].min() > 15
    assert distances[1:, 1:].min() > 8


def test_a_shape_outside_the_fit_is_grey_and_the_others_keep_their_own_values():
    layer = label_layer(three_regimes(), TRUE_CLUSTERS, "Truth")
    assert layer.values[:7] == (
        "Not in the analysis",
        *(f"Cluster {k}" for k in (1, 1, 1, 2, 2, 3)),
    )
    assert layer.colours[:2] == [LEFT_OUT, CLUSTER_COLOURS[0]]
    assert labels_of(layer) == [
        *("Cluster 1 (12 regions)", "Cluster 2 (8 regions)", "Cluster 3 (4 regions)"),
        "Not in the analysis",
    ]


@pytest.mark.parametrize("side", [6, 10])
def test_many_clusters_contrast_with_their_neighbours_and_carry_their_numbers(side):
    dataset = panel_on_grid(2 * side, 2 * side)
    blocks = np.arange(side**2).reshape(side, side).repeat(2, 0).repeat(2, 1).ravel()
    layer = label_layer(dataset, blocks, "Blocks")
    assert len(set(layer.colours)) == min(side**2, len(CLUSTER_COLOURS))
    across = dataset.edges[blocks[dataset.edges[:, 0]] != blocks[dataset.edges[:, 1]]]
    assert colour_distances(layer.palette)[*layer.colour_index[across].T].min() > 10
    assert len(layer.marks) == min(side**2, 60)
    assert all(layer.values[mark.position] == f"Cluster {mark.text}" for mark in layer.marks)


def test_a_clusters_number_stays_clear_of_those_of_the_clusters_inside_it():
    dataset = panel_on_grid(41, 41)
    places = np.indices((41, 41)).reshape(2, -1).T
    rings = np.minimum(abs(places - 20).max(axis=1), 4) // 2  # a core, a ring and the rest
    layer = label_layer(dataset, rings, "Rings")
    rows = dataset.ids.get_indexer(dataset.shapes.index[[mark.position for mark in layer.marks]])
    assert pdist(places[rows]).min() > 1.5


def test_a_labelling_takes_the_colours_of_its_reference():
    dataset = three_regimes()
    estimate = np.tile(["a", "b", "b", "b", "b", "c"], 4)  # b is now the largest
    truth = label_layer(dataset, TRUE_CLUSTERS, "").colours
    matched = label_layer(dataset, estimate, "", reference=TRUE_CLUSTERS).colours
    assert [matched[row] for row in (1, 4, 6)] == [truth[row] for row in (1, 4, 6)]


@pytest.mark.parametrize("values", [np.linspace(-1, 9, 24), np.tile([-0.01, 0.01, 5], 8)])
def test_red_is_above_zero_and_blue_below_however_lopsided_the_values(values):
    layer = value_layer(panel_on_grid(4, 6), values, "Slope")
    redness = np.array([rgb(colour)[0] - rgb(colour)[2] for colour in layer.colours])
    np.testing.assert_array_equal(np.sign(redness), np.sign(values))


def test_breaks_are_round_and_in_the_units_of_the_data():
    assert scale_for(np.linspace(1012.3, 1068.8, 100)).labels == (
        *("Under 1,020", "1,020 to 1,030", "1,030 to 1,040"),
        *("1,040 to 1,050", "1,050 to 1,060", "1,060 or more"),
    )


def test_skewed_values_do_not_all_get_one_colour():
    values = np.random.default_rng(0).lognormal(10, 2, 3000)
    assert np.bincount(scale_for(values).classify(values)).max() < 0.25 * len(values)


@pytest.mark.parametrize("seed", range(40))
def test_every_value_falls_in_a_class_with_a_colour_of_its_own(seed):
    generator = np.random.default_rng(seed)
    values = generator.standard_t(generator.choice([1, 30]), generator.choice([1, 2, 9, 200]))
    values = values.round(generator.choice([0, 9])) + generator.choice([0, 3, -1e6])
    values *= 10.0 ** generator.integers(-12, 12)
    breaks = str(generator.choice(["auto", "auto", "equal", "quantile"]))
    scale = scale_for(values, Shading(classes=generator.integers(2, 10), breaks=breaks))
    assert len(scale.breaks) + 1 == len(scale.colours) == len(set(scale.labels))
    assert (np.diff(scale.breaks) > 0).all()
    assert scale.classify(values).max() < len(scale.colours)


def test_a_variable_keeps_one_scale_over_time_and_a_missing_cell_is_grey():
    dataset = three_regimes()
    first, fourth = (variable_layer(dataset, "harvest", time) for time in (0, 3))
    assert first.legend == fourth.legend
    assert (fourth.title, fourth.colours[1]) == ("harvest, 2004", NO_DATA)
    assert float(first.values[1]) == pytest.approx(dataset.y[0, 0], abs=0.01)


def test_missing_times_are_counted():
    layer = missing_layer(three_regimes())
    assert layer.values[1:3] == ("1 of 10 times missing", "0 of 10 times missing")
    assert labels_of(layer) == ["0", "1", "Not in the analysis"]


def test_without_shapes_a_layer_follows_the_ids():
    dataset = replace(three_regimes(), shapes=None)
    layer = category_layer(dataset, ["yes", "other"] * 12, {"yes": "#000000"}, "Flags")
    assert layer.colours == ["#000000", NO_DATA] * 12


def test_values_in_two_tight_clumps_get_round_classes():
    values = np.repeat([-53.4, 53.4], 24) + np.random.default_rng(0).uniform(-0.5, 0.5, 48)
    assert scale_for(values).breaks.tolist() == [-40, -20, 0, 20, 40]


def test_one_outlier_does_not_stretch_a_class():
    labels = scale_for(np.append(np.linspace(0.1, 2.4, 47), 47)).labels
    assert labels == ("Under 0.5", "0.5 to 1", "1 to 1.5", "1.5 to 2", "2 or more")


def test_values_that_are_not_clear_have_their_own_class_and_leave_the_scale_alone():
    values = np.tile([2.0, 3.0, -0.1], 8)
    layer = value_layer(panel_on_grid(4, 6), values, "Slope", not_clear=values < 0)
    assert labels_of(layer) == ["2", "3", "Interval includes 0"]
    assert layer.colour_index.tolist() == [0, 1, 2] * 8
    assert layer.values[2] == "−0.1000"


def test_regions_outside_the_analysis_are_a_faint_tint_of_a_dark_page_too():
    dataset = panel_on_grid(2, 2, spare=1)
    colours = dict(layer_data(label_layer(dataset, [1] * 4, ""))["legend"])
    assert colours["Not in the analysis"] == "rgba(128,128,128,0.21)"
