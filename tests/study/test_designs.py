import numpy as np
import pytest
import shapely

from mrf_core import InputError
from mrf_core.study.designs import DESIGNS, draw_errors, scenario_labels, simulate
from mrf_core.study.states import state_edges, state_shapes


def test_the_map_has_the_known_numbers_of_queen_and_rook_edges():
    outlines = state_shapes().geometry.to_numpy()
    first, second = state_edges().T
    borders = shapely.length(shapely.intersection(outlines[first], outlines[second]))
    assert (len(outlines), len(borders), (borders > 0).sum()) == (48, 107, 105)


def test_the_scenarios_have_the_papers_cluster_sizes():
    assert np.bincount(scenario_labels(1)).tolist() == [25, 12, 11]
    assert np.bincount(scenario_labels(2)).tolist() == [22, 26]


def test_a_data_set_depends_on_design_replication_and_seed_alone():
    first = simulate(3, 7, seed=1)[0].y
    assert np.array_equal(first, simulate(3, 7, seed=1)[0].y)
    for other in [simulate(4, 7, seed=1), simulate(3, 8, seed=1), simulate(3, 7, seed=2)]:
        assert not np.allclose(first, other[0].y)


@pytest.mark.parametrize("number", DESIGNS)
def test_least_squares_recovers_each_clusters_line_and_the_first_ones_jitter(number):
    design, labels = DESIGNS[number], simulate(number, 0)[1]
    panels = [simulate(number, replication)[0] for replication in range(60)]
    x = np.stack([panel.x[:, :, 0] for panel in panels])
    y = np.stack([panel.y for panel in panels])
    centred = x - x.mean(-1, keepdims=True)
    slopes = (centred * y).sum(-1) / (centred**2).sum(-1)
    lines = np.stack([y.mean(-1) - slopes * x.mean(-1), slopes], axis=-1)

    for cluster, truth in enumerate(design.coefficients):
        fits = lines[:, labels == cluster].reshape(-1, 2)
        assert np.all(abs(fits.mean(0) - truth) < 4 * fits.std(0) / np.sqrt(len(fits)))
    extra_variance = slopes[:, labels == 0].var() - slopes[:, labels != 0].var(0, ddof=1).mean()
    assert extra_variance == pytest.approx(design.jitter, rel=0.15, abs=0.006)


def test_errors_have_the_models_covariance():
    errors = draw_errors(200_000, 3, sigma2=4, alpha=0.5, ell=2, rng=np.random.default_rng(0))
    expected = [4 * 1.5, 4 * np.exp(-1 / 4), 4 * np.exp(-4 / 4)]
    assert np.cov(errors.T)[0] == pytest.approx(expected, abs=0.06)


def test_an_unknown_design_is_refused():
    with pytest.raises(InputError, match="from 1 to 8"):
        simulate(9, 0)
