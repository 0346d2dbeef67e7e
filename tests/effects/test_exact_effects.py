"""The sampler with effects against every partition of four regions, by dense algebra."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.special import logsumexp, roots_genlaguerre, softmax

from benchmarks.enumeration import partitions
from benchmarks.simulated import panel, without_cells
from mrf_core.model.partition import urn_prior
from mrf_core.model.settings import parse_settings
from mrf_core.regression.cells import Cells, effect_columns, effect_count
from mrf_core.regression.error_model import ErrorModel, Spatial
from mrf_core.regression.whitening import Persistence
from mrf_core.sampler.effects.chain import EffectsTarget
from mrf_core.sampler.effects.problem import build_problem

EDGES = np.array([[0, 1], [1, 2], [0, 2], [2, 3]], np.int32)
TIMES, LAM, BATCHES = np.array([0.0, 1, 2, 4, 5, 8]), 0.4, 40
TWO_WAY = {"region_effects": True, "time_effects": True}
CASES = {
    "region effects": {"region_effects": True},
    "region trends": {"region_effects": "trend", "control": True},
    "time effects": {"time_effects": True},
    "both, with a control and weights": TWO_WAY | {"control": True, "weights": True},
    "spatial errors": TWO_WAY | {"pull": 0.8, "control": True},
    "spatial errors, no missing cell": TWO_WAY | {"pull": 0.8, "complete": True},
    "a covariate that all share": TWO_WAY | {"shared": True, "complete": True},
    "paths": {"time_effects": "cluster", "control": True},
    "paths, no missing cell": {"region_effects": True, "time_effects": "cluster", "complete": True},
    "noise by cluster": TWO_WAY | {"noise": "cluster", "control": True},
    "paths and noise by cluster": {"time_effects": "cluster", "noise": "cluster", "weights": True},
}


def made(control=False, weights=False, pull=0.0, complete=False, shared=False, **model):
    rng = np.random.default_rng(0)
    rows = np.array([[0, 0.5, -0.3, 1, 1, 1], [0.5, -0.3, 0.2, 1, 1, 1]])
    data = replace(panel(EDGES, np.array([0, 0, 1, 1]), rows, len(TIMES), rng), times=TIMES)
    if shared:
        data.x[:, :, 0] = data.x[0, :, 0]
    missing = np.zeros(data.y.shape, bool)
    missing[[1, 3], [0, 3]] = not complete
    data = without_cells(data, missing)
    if control:
        data = replace(data, controls={"w": rng.normal(size=missing.shape) + data.x[:, :, 0]})
    if weights:
        data = replace(data, weights=rng.uniform(0.5, 2, missing.shape) + 0 * data.y)
    noise = np.array([1.0, 1.3, 0.9, 1.6]) if "noise" not in model else np.full(4, 1.3)
    errors = ErrorModel(Persistence(0.6, 2.0), noise, Spatial(pull, 0.7), 0.5)
    return (
        data,
        parse_settings(priors={"partition": "mfm", "poisson_rate": 1, "precision": 1}, **model),
        errors,
    )


def whitener(cells, settings, errors):
    """Rows of the inverse Cholesky factor, with the regions' effects as a huge variance."""
    count, blocks, times = effect_count(settings), [], []
    for weights, noise in zip(cells.weights, errors.noise_in(cells), strict=True):
        seen = np.flatnonzero(weights)
        own, scale = effect_columns(TIMES, count)[seen], noise / np.sqrt(weights[seen])
        covariance = errors.persistence.correlation(TIMES[seen], TIMES[seen]) * np.outer(
            scale, scale
        )
        blocks.append(np.linalg.inv(np.linalg.cholesky(covariance + 1e8 * own @ own.T))[count:])
        times.append(seen[count:])
    region, time = np.repeat(range(4), list(map(len, times))), np.concatenate(times)
    precision = np.eye(len(time))
    if errors.spatial.pull:
        linked = np.zeros((4, 4))
        linked[*EDGES.T] = linked[*EDGES.T[::-1]] = 1
        linked = linked[np.ix_(region, region)] * (time[:, None] == time)
        degree, (pull, scale) = linked.sum(axis=1), errors.spatial
        precision = np.diag(np.where(degree > 0, scale * degree, 1)) - scale * pull * linked
    return block_diag(*blocks), np.linalg.inv(precision), region


def exact(problem, settings, prior):
    """Co-clustering, and the posterior means of the regions' slopes less their mean."""
    cells, errors, width = problem.cells, problem.errors, len(problem.varying)
    white, covariance, region = whitener(cells, settings, errors)
    seen = cells.weights > 0
    values, dummies = white @ cells.values[seen], white @ np.eye(len(TIMES))[np.nonzero(seen)[1]]
    axes, sizes, _ = np.linalg.svd(dummies, full_matrices=False)
    by_time = axes[:, sizes > 1e-3]
    if settings.paths:
        values -= by_time @ (by_time.T @ values)
    x, flat = values[:, problem.varying], values[:, cells.controls]
    if settings.time_effects is True:
        # They leave alone any column that is the same in all regions.
        axes, shares, _ = np.linalg.svd(by_time.T @ np.linalg.qr(x)[0])
        flat = np.c_[flat, by_time @ axes[:, (shares > 1 - 1e-6).sum() :]]
    y = values[:, -1] - x @ problem.pooled[:width]
    slopes = problem.axes / problem.design.precision[-width:] @ problem.axes.T
    within = x @ slopes @ x.T
    if settings.paths:
        size = errors.path_variance * np.median(errors.noise_in(cells)) ** 2
        within += size * dummies @ errors.persistence.correlation(TIMES, TIMES) @ dummies.T
    free = np.linalg.svd(flat)[0][:, flat.shape[1] :] if flat.size else np.eye(len(y))
    nodes, weights = roots_genlaguerre(9, 1) if settings.noise == "cluster" else ([2.0], [1.0])
    every, scores, means = np.array(list(partitions(4))), [], []
    for labels in every:
        grid = np.array(list(product(range(len(nodes)), repeat=labels.max() + 1)))
        spread = np.sqrt(2 / np.array(nodes))[grid][:, labels]
        own, together = spread[:, region], labels[region][:, None] == labels[region]
        total = free.T @ ((covariance + within * together) * own[:, None] * own[:, :, None]) @ free
        solved = np.linalg.solve(total, (y @ free)[:, None])[:, :, 0] @ free.T
        fits = np.log(weights)[grid].sum(axis=1) - (np.linalg.slogdet(total)[1] + solved @ y) / 2
        pulls = np.einsum("gr,ir,rc->gic", solved, labels[:, None] == labels[region], x)
        means.append(np.tensordot(softmax(fits), spread[:, :, None] ** 2 * pulls @ slopes, 1))
        inside = (labels[EDGES[:, 0]] == labels[EDGES[:, 1]]).sum()
        weight = prior.log_v[labels.max() + 1] + prior.log_h[np.bincount(labels)].sum()
        scores.append(logsumexp(fits) + weight + LAM * inside)
    mean = np.tensordot(softmax(scores), means, 1)[:, -2:] * cells.spread[-1] / cells.spread[1:3]
    return np.tensordot(softmax(scores), every[:, None] == every[:, :, None], 1), mean - mean.mean(
        0
    )


@pytest.mark.parametrize("case", CASES)
def test_draws_agree_with_enumeration(case):
    data, settings, errors = made(**CASES[case])
    problem = build_problem(Cells.of(data), EDGES, settings, errors)
    prior = urn_prior(settings.priors, 4, LAM)
    chain = EffectsTarget(problem).start(np.random.default_rng(1), 0)
    chain.burn(prior, 200)
    draws = chain.sample(prior, kept=BATCHES * 1000, thin=1)
    counts = draws.labels.max(axis=1) + 1
    slopes = draws.parameters[(counts.cumsum() - counts)[:, None] + draws.labels][:, :, 1:3]
    found = (
        draws.labels[:, None] == draws.labels[:, :, None],
        slopes - slopes.mean(1, keepdims=True),
    )
    together, means = exact(problem, settings, prior)
    assert 0.03 < together[0, 3] < 0.97  # or the case would test little
    for values, truth in zip(found, (together, means), strict=True):
        batches = values.reshape(BATCHES, -1, *truth.shape).mean(axis=1)
        error = batches.std(axis=0, ddof=1) / np.sqrt(BATCHES)
        assert (np.abs(batches.mean(axis=0) - truth) <= 4.5 * error + 1e-9).all()
    assert all(0 < accepted < tried for tried, accepted in draws.moves.values())
