"""The recursions over time give what dense matrices give, in memory that follows the periods."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from mrf_core.model.settings import parse_settings
from mrf_core.posterior.prediction.drift import Drift
from mrf_core.posterior.prediction.kriging import krige
from mrf_core.regression.cells import Cells, effect_columns
from mrf_core.regression.generalised import fit_with_own
from mrf_core.regression.whitening import INDEPENDENT, Persistence, precisions, whiten, whitening
from mrf_core.regression.working import WorkingModel
from mrf_core.sampler.panel.likelihood import integrated_likelihood
from mrf_core.sampler.panel.problem import build_problem
from tests.effects.panels import SLOPES, real_like

REGIONS, LENGTH = 5, 90
RNG = np.random.default_rng(0)
TIMES = np.cumsum(RNG.uniform(0.2, 2, LENGTH))
SEEN = (RNG.random((REGIONS, LENGTH)) < 0.85) & (np.arange(LENGTH) >= np.c_[[0, 0, 3, 40, 89]])
SEEN[:, 50], SEEN[-1, -1] = False, True
WEIGHTS = {
    "complete": np.ones(SEEN.shape) * np.c_[1:6],
    "gaps": 1.0 * SEEN,
    "epidemic": SEEN * np.exp(4 * np.sin(TIMES / 5) + RNG.normal(size=SEEN.shape)),
}
VALUES = RNG.normal(size=(REGIONS, LENGTH, 4))
PERSISTENCE = [INDEPENDENT, Persistence(0.6, 3.0), Persistence(0.999, 300.0)]


def each_model(test):
    for name, values in {"kind": WEIGHTS, "persistence": PERSISTENCE, "effects": range(3)}.items():
        test = pytest.mark.parametrize(name, values)(test)
    return test


def whitened(kind, persistence, effects):
    weights = WEIGHTS[kind]
    cells = Cells(VALUES * (weights > 0)[:, :, None], weights, TIMES, 2, np.zeros(4), np.ones(4))
    dummies = whitening(weights, TIMES, persistence, effects)(np.eye(LENGTH)[None])
    return whiten(cells, persistence, effects), dummies


def less_fit(columns, values):
    return values - columns @ np.linalg.lstsq(columns, values, 1e-10)[0]


@each_model
def test_periods_have_the_precision_of_the_errors_less_the_effects(kind, persistence, effects):
    weights, stretch = WEIGHTS[kind], np.arange(35, 60)
    periods = whitening(weights, TIMES, persistence, effects)
    matrices, (blocks,) = periods(np.eye(LENGTH)[None]), precisions(periods, [stretch])
    assert periods.transposed(np.eye(LENGTH - effects)[None]) == pytest.approx(matrices.mT)
    for own, matrix, block in zip(weights, matrices, blocks, strict=True):
        seen, expected = own > 0, np.zeros((LENGTH, LENGTH))
        root = np.linalg.cholesky(persistence.correlation(TIMES[seen], TIMES[seen]))
        rows = np.linalg.inv(root) * np.sqrt(own[seen])
        rows = less_fit(rows @ effect_columns(TIMES, effects)[seen], rows)
        expected[np.ix_(seen, seen)] = rows.T @ rows
        close = {"rtol": 0, "atol": 1e-9 * (1 + expected.max())}
        np.testing.assert_allclose(matrix.T @ matrix, expected, **close)
        np.testing.assert_allclose(block, expected[np.ix_(stretch, stretch)], **close)


@each_model
def test_time_effects_are_those_of_dummies(kind, persistence, effects):
    data, dummies = whitened(kind, persistence, effects)
    expected = less_fit(dummies.reshape(-1, LENGTH), data.values.reshape(-1, 4))
    found = data.less_time_effects(data.values).reshape(-1, 4)
    np.testing.assert_allclose(found, expected, atol=1e-8 * np.abs(data.values).max())


@each_model
def test_the_likelihood_is_that_of_dummies(kind, persistence, effects):
    data, dummies = whitened(kind, persistence, effects)
    spatial = np.eye(REGIONS) - 0.45 * (np.eye(REGIONS, k=1) + np.eye(REGIONS, k=-1))
    x, control, y = data.values[:, :, :2], data.values[:, :, 2:3], data.values[:, :, 3]
    found, given = integrated_likelihood(data, x, control, y, True, sparse.csr_array(spatial))

    def rows(values):
        mixed = np.tensordot(spatial, values, 1) * data.present[:, :, None]
        return mixed.reshape(y.size, -1)

    design = np.dstack([*(np.eye(REGIONS)[:, None] * x[:, :, [a]] for a in range(2)), y])
    flat = rows(np.dstack([dummies, control]))
    left = less_fit(flat, rows(design))
    expected, shared = left.T @ left, found.shared.reshape(2 * REGIONS, -1)
    blocks = np.vstack(
        [sparse.csr_array((e, found.column, found.start)).toarray() for e in found.entries]
    )
    close = {"rtol": 0, "atol": 1e-8 * expected.max()}
    np.testing.assert_allclose(blocks - shared @ shared.T, expected[:-1, :-1], **close)
    np.testing.assert_allclose(found.score.ravel(), expected[-1, :-1], **close)
    slopes = np.linalg.lstsq(flat, rows(design), 1e-10)[0][-1]
    np.testing.assert_allclose(np.r_[given.pull.T.ravel(), given.mean], slopes, atol=1e-8)


@pytest.mark.parametrize("kind", WEIGHTS)
def test_own_coefficients_with_time_effects_are_those_of_dummies(kind):
    weights, y, own, common = WEIGHTS[kind], VALUES[:, :, 3], VALUES[:, :, :2], VALUES[:, :, 1:3]
    found = fit_with_own(y, weights, own, np.array([0.5, 2.0]), common, True)
    dummies = np.broadcast_to(np.eye(LENGTH), (REGIONS, LENGTH, LENGTH))
    design = np.dstack([*(own * one[:, None, None] for one in np.eye(REGIONS)), common, dummies])
    design = design.reshape(y.size, -1)
    weighted, ridge = design.T * weights.ravel(), np.r_[[0.5, 2.0] * REGIONS, [0] * (LENGTH + 2)]
    slopes = np.linalg.lstsq(weighted @ design + np.diag(ridge), weighted @ y.ravel())[0]
    assert found.own.ravel() == pytest.approx(slopes[: 2 * REGIONS], abs=1e-8)
    assert found.fitted.ravel() == pytest.approx(design @ slopes, abs=1e-7)


@pytest.mark.parametrize("persistence", PERSISTENCE)
def test_kriging_before_within_and_after_a_series(persistence):
    weights, new = WEIGHTS["epidemic"][2], np.r_[-3, TIMES[[10, 50]], TIMES[20] + 0.1, 200]
    level, error, variance = krige(VALUES[:1], weights[None], TIMES, new, persistence, 1)
    seen = weights > 0
    scale = weights[seen] ** -0.5
    joint = persistence.correlation(TIMES[seen], TIMES[seen]) * np.outer(scale, scale)
    link = persistence.share * np.exp(-np.abs(new - TIMES[seen, None]) / persistence.reach)
    ones = np.ones((len(joint), 1))
    wanted = np.r_[link * scale[:, None], np.ones((1, len(new)))]
    reach = np.linalg.solve(np.block([[joint, ones], [ones.T, 0]]), wanted)
    assert (level + error)[0] == pytest.approx(reach[:-1].T @ VALUES[0, seen], rel=1e-6)
    assert variance[0].sum(axis=1) == pytest.approx(1 - (reach * wanted).sum(axis=0), rel=1e-6)


def test_drift_is_the_ratio_of_nearby_counts_to_their_means():
    counts, means, new = WEIGHTS["epidemic"].round(), WEIGHTS["gaps"], np.r_[TIMES[7], 30.0, 110]
    near = np.exp(-np.abs(TIMES[:, None] - new) / 4)
    expected = (counts @ near + 2) / (means @ near + 2)
    assert Drift(counts, means, TIMES, 4.0, 2.0).at(new) == pytest.approx(expected)


@pytest.mark.slow
def test_memory_with_gaps_follows_the_periods():
    def peak(length):
        dataset = real_like(length=length)
        gaps = np.where(np.random.default_rng(0).random(dataset.y.shape) < 0.01, np.nan, 0)
        dataset = replace(dataset, y=dataset.y + gaps, x=dataset.x + gaps[:, :, None])
        tracemalloc.start()
        try:
            build_problem(WorkingModel.of(dataset, parse_settings(**SLOPES)))
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)  # imports
    assert peak(1000) < 12 * peak(100)
