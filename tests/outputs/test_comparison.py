from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mrf_core import InputError
from mrf_core.outputs.comparison import Clustering, Comparison, stability_verdict
from mrf_core.outputs.maps.colours import NO_DATA
from mrf_core.outputs.text.provenance import differences
from tests.outputs.samples import fitted, panel_on_grid


def compared(first, second, second_ids=None):
    dataset = panel_on_grid(1, len(first))
    other = panel_on_grid(1, len(second))
    if second_ids is not None:
        other = replace(other, ids=pd.Index(second_ids, name="id"), shapes=None)
    return Comparison(
        Clustering.of_labels("A", dataset, list(first)),
        Clustering.of_labels("B", other, list(second)),
    )


def test_renaming_clusters_moves_nothing():
    comparison = compared("aaabbc", "zzzxxy")
    assert (comparison.rand, comparison.adjusted_rand) == (1, 1)
    assert comparison.moved.empty
    assert comparison.sentences == ("The two agree exactly, on 3 clusters.",)


def test_one_move_that_changes_which_cluster_is_largest():
    comparison = compared("aaabb", "aabbb")
    assert comparison.rand == pytest.approx(6 / 10)
    assert comparison.moved.to_numpy().tolist() == [["00002", "Place 2", 1, 1]]
    assert comparison.overlap.to_numpy().tolist() == [[1, 2], [2, 0]]
    first, second, moves = comparison.layers
    assert np.equal(first.colours, second.colours).tolist() == [True, True, False, True, True]
    assert moves.values == ("Stayed", "Stayed", "Moved", "Stayed", "Stayed")
    assert comparison.sentences[1] == "1 of 5 regions moved: Place 2."


def test_a_new_cluster_does_not_take_the_colour_of_one_that_vanished():
    first, second, _ = compared("aaaabbbc", "aaaxbbbb").layers
    assert second.colours[3] not in first.colours


def test_only_shared_regions_are_compared():
    comparison = compared("aabb", "xxyz", ["00000", "00001", "00002", "elsewhere"])
    assert comparison.rand == 1
    assert comparison.sentences[-1] == "Only the 3 regions that both have are compared."
    assert [layer.colours[3] == NO_DATA for layer in comparison.layers] == [False, True, True]


def test_different_maps_are_refused():
    with pytest.raises(InputError, match="no regions in common"):
        compared("ab", "ab", ["north", "south"])


def test_the_settings_that_differ_are_listed():
    table = differences(fitted(), fitted("iid, one chain"))
    assert table.loc["Chains"].tolist() == ["2", "1"]
    assert "Errors" in table.index
    assert "Seed" not in table.index


def test_stability_is_judged_against_chance():
    # Clusters of 12, 8 and 4 keep 100 of 276 pairs together, so chance agrees on 54%.
    assert "almost entirely" in stability_verdict(fitted(), 0.99)
    assert "agree little" in stability_verdict(fitted(), 0.6)
    assert "chance alone would give 54%" in stability_verdict(fitted(), 0.6)


def test_other_values_in_the_same_variables_are_told():
    dataset = panel_on_grid(1, 4)
    y = dataset.y.copy()
    y[0, :3] += [1, 1, np.nan]
    sides = [
        Clustering.of_labels("", one, list("aabb")) for one in (dataset, replace(dataset, y=y))
    ]
    told = f"The data of A and B differ: in 2 values of {dataset.y_name}."
    assert Comparison(*sides).sentences[0] == told
