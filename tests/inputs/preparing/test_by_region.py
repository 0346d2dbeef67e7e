"""Sides of a named border, and variables that explain."""

import numpy as np
import pandas as pd
import pytest

from mrf_core import InputError
from mrf_core.inputs.choices import Choices
from mrf_core.inputs.preparation import build_dataset
from mrf_core.workspace.jobs.fingerprint import fingerprint
from mrf_core.workspace.source_table import source_table_of
from tests.inputs.samples import grid_map, long_table, prepared, said

MAP = grid_map().assign(state=["01", "01", "02"] * 3, east=[0.0, 1, 2] * 3)
TABLE = long_table().assign(coast=np.repeat(["sea", "lake", "none"], 12))


@pytest.mark.parametrize(
    ("border", "sides"),
    [
        ("state", ["01", "01", "02"] * 3),
        ("coast", np.repeat(["sea", "lake", "none"], 3).tolist()),
        ("east > 0", ["0", "1", "1"] * 3),
        ({1: "North", "02": "North"}, ["North"] * 2 + ["the rest"] * 7),
        (pd.Series({"08": 1, "09": 1}), ["0"] * 7 + ["1"] * 2),
    ],
)
def test_sides_come_from_a_column_a_term_or_a_mapping(border, sides):
    dataset = prepared(TABLE.sample(frac=1, random_state=0), MAP, border=border)
    assert dataset.sides.tolist() == sides
    assert dataset.sides.index.equals(dataset.ids)


def test_what_explains_is_a_mean_over_the_fitted_times():
    dataset = prepared(TABLE, MAP, explain=["log(rate)", "east", "coast"], start=2003, exclude=[1])
    rates = TABLE["rate"].to_numpy().reshape(9, 4)[1:, 2:]
    assert list(dataset.explanatory) == ["log(rate)", "east", "coast=none", "coast=sea"]
    np.testing.assert_allclose(dataset.explanatory["log(rate)"], np.log(rates).mean(axis=1))
    assert dataset.explanatory["coast=sea"].tolist() == [1, 1, 0, 0, 0, 0, 0, 0]
    assert "'log(rate)' explains the differences by its mean" in said(dataset)


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"border": "rate"}, "changes over time in 9 regions"),
        ({"border": "name"}, "on 9 sides"),
        ({"border": "east > 5"}, "on 1 side"),
        ({"border": "gappy"}, "no value for 1 fitted region: '09'"),
        ({"border": {"77": "A"}}, "border names '77'"),
        ({"border": "stat"}, "state|stat"),
        ({"border": ["state", "coast"]}, "must be the name of a column"),
        ({"explain": "gappy"}, "no value for 1 fitted region: '09'"),
        ({"explain": "year"}, "same mean in every region"),
    ],
)
def test_what_gives_no_side_or_no_number_is_refused(choices, message):
    with pytest.raises(InputError, match=message):
        prepared(TABLE, MAP.assign(gappy=[0, 1] * 4 + [None]), **choices)


def test_both_tell_data_apart_and_outlast_the_files():
    dataset = prepared(TABLE, MAP, x="rate", border="state", explain="rate")
    others = [prepared(TABLE, MAP, x="rate", **one) for one in ({}, {"border": "state"})]
    assert len({fingerprint(one) for one in (dataset, *others)}) == 3
    source = source_table_of(dataset)
    again = build_dataset(source.panel, source.regions, Choices.parse(**source.choices))
    assert again.sides.equals(dataset.sides)
    np.testing.assert_allclose(again.explanatory, dataset.explanatory)
