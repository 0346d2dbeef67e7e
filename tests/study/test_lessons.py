import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from mrf_core.lessons import computations as lessons
from mrf_core.lessons import gradient, placebo
from mrf_core.lessons.lab import Experiment
from mrf_core.posterior.partitions import rand_index
from mrf_core.study.designs import simulate


def test_smoothing_collapses_the_papers_prior_long_before_potts():
    mfm, potts = (lessons.draw_from_prior(partition, 0.3) for partition in ("mfm", "potts"))
    assert mfm.mean_clusters < 2 < 8 < potts.mean_clusters
    assert potts.neighbours_together < 0.2 < 0.9 < mfm.neighbours_together


def test_a_slider_rescales_the_same_series():
    small, large = (lessons.error_series(sigma2, 0.25, 2, draw=0) for sigma2 in (1, 16))
    assert large.series == pytest.approx(4 * small.series)
    assert large.deviation == pytest.approx(np.sqrt(20))
    assert large.correlations[[0, -1]] == pytest.approx([1, np.exp(-1) / 1.25])


def test_the_replay_starts_from_singletons_and_scores_each_frame():
    replay = lessons.replay_sampler(4, "paper", "paper", lam=0.3, seed=0)
    assert replay.course["clusters"].iloc[0] == 48
    scores = [rand_index(replay.truth, frame) for frame in replay.labels]
    assert replay.course["rand_index"].tolist() == scores
    assert np.mean(replay.labels[-1] == replay.truth) > 0.5


def test_the_pooled_slope_has_the_wrong_sign_and_the_clusters_the_right_one():
    paradox = lessons.simpsons_paradox(shift=8, slope=-1)
    assert paradox.pooled_slope > 1
    assert paradox.result.clusters["x"].tolist() == pytest.approx([-1] * 3, abs=0.1)


def test_the_papers_curve_varies_far_more_over_seeds_than_the_accurate_one():
    dataset = simulate(8, 0)[0]
    papers = pd.DataFrame([lessons.papers_curve(dataset, 100, seed) for seed in range(3)])
    accurate = pd.DataFrame([lessons.accurate_curve(dataset, seed) for seed in range(3)])
    assert papers.std(skipna=False).max(skipna=False) > 10 * accurate.std(skipna=False).max(
        skipna=False
    )


def test_the_lab_starts_at_the_papers_design_and_its_sliders_change_it():
    assert np.array_equal(Experiment(7, draw=3).simulate()[0].y, simulate(7, 3)[0].y)
    dataset, truth = Experiment((0,) * 40 + (2,) * 8, 0.5, noise=1e-6, length=4).simulate()
    lines = np.where(truth[:, None] == 0, 5 * dataset.x[..., 0], 10 + 5.5 * dataset.x[..., 0])
    assert dataset.y.shape == (48, 4)
    assert dataset.y == pytest.approx(lines, abs=1e-4)


def test_the_true_years_pass_the_textbook_test_and_the_held_out_check():
    real = placebo.trial(None)
    assert real.p_value < 0.05 and real.check["holds"]


@pytest.mark.slow
def test_placebos_fool_the_textbook_test_and_seldom_the_held_out_check():
    """A fair test is fooled in four or more of ten with a chance of 0.1%."""
    trials = [placebo.trial(shuffle) for shuffle in range(10)]
    assert sum(trial.p_value < 0.05 for trial in trials) >= 4
    assert sum(trial.check["holds"] for trial in trials) < 4
    assert {len(trial.result.clusters) for trial in trials} == {placebo.CLUSTERS}


def test_the_textbook_test_is_the_f_test_of_two_way_least_squares():
    rng, labels = np.random.default_rng(0), np.array([0, 0, 0, 1, 1, 2, 2])
    y, x = rng.normal(size=(7, 6)), rng.normal(size=6)
    effects = np.hstack([np.repeat(np.eye(7), 6, axis=0), np.tile(np.eye(6), (7, 1))[:, 1:]])
    slopes = np.kron(np.eye(3)[labels, 1:], x[:, None])
    full = sm.OLS(y.ravel(), np.hstack([slopes, effects])).fit()
    table, p_value = placebo.textbook_analysis(y, x, labels)
    assert p_value == pytest.approx(full.compare_f_test(sm.OLS(y.ravel(), effects).fit())[1])
    first = full.t_test(np.r_[-2 / 7, -2 / 7, np.zeros(12)])
    assert table.loc[1].tolist() == pytest.approx([first.effect[0], np.ptp(first.conf_int()) / 2])


@pytest.mark.slow
def test_only_a_plain_comparison_takes_a_gradient_for_a_step():
    smooth, stepped = (gradient.blurred(blur, named=True).result for blur in (1, 0))
    assert smooth.plain_steps.loc[0, "low"] > 1
    assert abs(smooth.steps.loc[0, "step"]) < 0.7
    assert stepped.steps.loc[0, "step"] == pytest.approx(2, abs=0.5)
