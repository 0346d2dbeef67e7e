"""What is shown of a run follows from its family's record."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mrf_core.families import FAMILIES
from mrf_core.families.family import Measure, Ratio
from mrf_core.outputs.exports.catalogue import EXPORTS
from mrf_core.outputs.maps.result_layers import layer_titles
from mrf_core.outputs.text.narrative import headline
from mrf_core.outputs.text.tables import cluster_table
from tests.outputs.samples import TRUE_CLUSTERS, fitted


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_a_link_and_its_inverse_agree(family):
    means = np.array([0.01, 0.4, 0.9])
    np.testing.assert_allclose(family.inverse_link(family.link(means)), means)
    assert family.moved(np.zeros(1), np.zeros(1)) == 0


def test_another_record_changes_the_words_the_units_and_the_columns(monkeypatch):
    result = fitted("counts")
    other = replace(
        FAMILIES["count"],
        measure=Measure(noun="risk", unit="{y} in % of {size}", subject="the risk", bases=(100,)),
        ratio=Ratio(noun="risk ratio", scale="log risk", points="percentage points"),
        smoothed="risk",
    )
    monkeypatch.setitem(FAMILIES, "count", other)
    assert "change in the risk" in headline(result)[3] and "points) in" in headline(result)[3]
    assert layer_titles(result)["rate"] == "Smoothed deaths in % of people"
    assert {"Base risk", "Risk ratio for rain"} < set(cluster_table(result))
    table = pd.read_csv(io.BytesIO(EXPORTS["coefficients.csv"].make(result)))
    row = table.query("cluster == 2 and term == 'rain'").iloc[0]
    risk = np.nanmean((result.fitted / result.dataset.exposure)[TRUE_CLUSTERS == 2])
    assert row["percentage_points"] == pytest.approx(100 * risk * (row["ratio"] - 1))
