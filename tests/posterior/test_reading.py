"""Borders, patterns and outliers, read from made-up draws whose answer is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.simulated import regimes_on_grid
from mrf_core.model.coefficients import Block, CoefficientUnits, SpreadDraws
from mrf_core.model.graph import edge_array
from mrf_core.posterior.borders.links import stretches
from mrf_core.posterior.borders.reading import read_borders
from mrf_core.posterior.pattern import read_pattern
from mrf_core.posterior.run import Draws
from mrf_core.posterior.sample import Sample
from mrf_core.regression.field.basis import basis_of

SIDE, DRAWS = 12, 20
DATASET = replace(regimes_on_grid(SIDE, SIDE, count=2, separation=2.0)[0], x_names=("x",))
ROW, COLUMN = np.divmod(np.arange(SIDE**2), SIDE)
EDGES, BASIS, ONE = edge_array(DATASET.edges), basis_of(DATASET, 1), np.zeros(SIDE**2, int)
HALVES, NOISE = 1 * (COLUMN >= SIDE // 2), np.random.default_rng(0).normal(size=SIDE**2)


def read(labels, means, slope=0.0, scatter=0.05 * NOISE, carry=1.0):
    """One slope, with the field's lowest shape at this size. Every draw is the same."""
    weights = np.zeros(len(BASIS.block))
    weights[np.argmax(BASIS.block == Block.GRAPH)] = slope
    means = np.reshape(means, (-1, 1)).astype(float)
    own = means[labels] + (BASIS.columns @ weights + scatter)[:, None]
    each = (np.tile(part, (1, DRAWS, 1, 1)) for part in (own, weights, np.ones(4)))
    nothing = np.zeros((1, DRAWS))
    draws = Draws(
        1.0,
        np.ones(1),
        np.tile(labels, (1, DRAWS, 1)),
        np.empty(0),
        *[nothing] * 3,
        means=np.tile(means, (DRAWS, 1)),
        spread=SpreadDraws(*each, nothing),
    )
    units = CoefficientUnits(
        np.zeros(2), np.eye(2)[1:], np.eye(1), np.empty((3, 0)), own, 0 * own + 0.01, np.zeros(1)
    )
    sample = Sample(draws, units, BASIS, DATASET)
    is_border, _ = read_borders(sample, EDGES)
    check = pd.DataFrame({"carry": [carry], "carry_high": carry + 0.2, "holds": carry > 0.2})
    pattern = read_pattern(sample, is_border.any(axis=1), EDGES, check)
    return pattern, is_border[0, :, 0], stretches(sample, EDGES, is_border)


def test_a_cliff_is_a_border_on_a_gradient_that_is_far_larger():
    pattern, drawn, (stretch,) = read(HALVES, [0, 1.5], slope=2.0)
    assert (drawn == (np.diff(HALVES[EDGES])[:, 0] != 0)).all()
    assert (pattern.name, pattern.regime_probability, len(stretch.links)) == (
        "regimes",
        1,
        drawn.sum(),
    )
    assert (HALVES[stretch.ends] == [0, 1]).all() and pattern.sizes[0] < pattern.sizes[1] / 2


def test_a_step_no_larger_than_neighbours_differ_by_is_no_border():
    pattern, drawn, _ = read(HALVES, [0, 0.4], slope=2.0)
    assert pattern.name == "gradual" and not drawn.any() and pattern.sizes[0] == 0


def test_slices_of_one_hump_are_scatter_however_little_is_left_within_them():
    labels = np.digitize(NOISE, np.linspace(-1.5, 1.5, 9))
    pattern, drawn, _ = read(labels, np.linspace(-1.7, 1.7, 10), scatter=0.02 * NOISE[::-1])
    assert pattern.name == "scattered" and not drawn.any()


def test_strewn_clusters_that_stand_plainly_apart_are_regimes():
    assert read(1 * (NOISE > 0), [0, 2])[0].name == "regimes"


@pytest.mark.parametrize("in_a_cluster", [False, True])
def test_an_outlier_is_named_and_neither_makes_nor_hides_a_border(in_a_cluster):
    far = np.arange(SIDE**2) == 14
    scatter = 0.05 * NOISE + 30 * far * (not in_a_cluster)
    for labels, means, name in [(HALVES, [0, 1], "regimes"), (ONE, [0], "scattered")]:
        if in_a_cluster:
            labels, means = np.where(far, len(means), labels), [*means, 30]
        pattern, drawn, _ = read(labels, means, scatter=scatter)
        assert (pattern.name, pattern.outliers.tolist()) == (name, [14])
        assert not drawn[(EDGES == 14).any(axis=1)].any()


def test_differences_that_the_check_fails_are_none_but_a_likely_border_is_never_called_so():
    assert read(ONE, [0], slope=1.0, carry=0.0)[0].names == ("none",)
    assert read(HALVES, [0, 1], carry=0.0)[0].names == ("regimes",)
