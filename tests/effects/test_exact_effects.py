"""Our sampler against every partition of four regions, by dense algebra."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag, null_space
from scipy.special import softmax

from benchmarks.enumeration import partitions
from benchmarks.simulated import panel, without_cells
from mrf_core.model.partition import urn_prior
from mrf_core.model.settings import parse_settings
from mrf_core.regression.cells import Cells, effect_columns, effect_count
from mrf_core.regression.error_model import ErrorModel
from mrf_core.regression.neighbour_errors import NeighbourErrors
from mrf_core.regression.whitening import Persistence
from mrf_core.regression.working import WorkingModel
from mrf_core.sampler.panel.chain import PanelTarget
from mrf_core.sampler.panel.moves.field import ROUGHNESS_RANGE
from mrf_core.sampler.panel.moves.scatter import LEAST_SPREAD, TAILS_RANGE
from mrf_core.sampler.panel.problem import build_problem

EDGES = np.array([[0, 1], [1, 2], [0, 2], [2, 3]], np.int32)
EVERY = np.array(list(partitions(4)))
TIMES, LAM, BATCHES = np.array([0.0, 1, 2, 4, 5, 8]), 0.4, 40
TWO_WAY = {"region_effects": True, "time_effects": True}
CASES = {
    "region effects": {"region_effects": True},
    "region trends": {"region_effects": "trend", "control": True},
    "levels and time effects": {"time_effects": True},
    "both, with a control and weights": TWO_WAY | {"control": True, "weights": True},
    "spatial errors": TWO_WAY | {"pull": 0.8, "control": True},
    "spatial errors, no missing cell": TWO_WAY | {"pull": 0.8, "complete": True},
    "a covariate that all share": TWO_WAY | {"shared": True, "complete": True},
    "paths": {"region_effects": True, "time_effects": "cluster", "control": True, "pull": 0.5},
}
WITH_SPREAD = ("spatial errors", "levels and time effects", "a covariate that all share")


def made(control=False, weights=False, pull=0.0, complete=False, shared=False, **model):
    rng = np.random.default_rng(0)
    rows = np.array([[0, 0.5, -0.3, 1, 1, 1], [0.5, -0.3, 0.2, 1, 1, 1]])
    data = replace(panel(EDGES, np.array([0, 0, 1, 1]), rows, len(TIMES), rng), times=TIMES)
    if shared:
        data.x[:, :, 0] = data.x[0, :, 0]
    if model.get("time_effects") == "cluster":
        data.y[2:] += 1.5 * np.sin(TIMES)
    missing = np.zeros(data.y.shape, bool)
    missing[[1, 3], [0, 3]] = not complete
    data = without_cells(data, missing)
    if control:
        data = replace(data, controls={"w": rng.normal(size=missing.shape) + data.x[:, :, 0]})
    if weights:
        data = replace(data, weights=rng.uniform(0.5, 2, missing.shape) + 0 * data.y)
    spatial = NeighbourErrors(pull, np.array([0.9, 1.1, 1.0, 0.8]) if pull else 1.0)
    errors = ErrorModel(Persistence(0.6, 2.0), np.array([1.0, 1.3, 0.9, 1.6]), spatial)
    priors = {"partition": "mfm", "poisson_rate": 1, "precision": 1}
    return WorkingModel(data, parse_settings(priors=priors, **model), Cells.of(data), errors)


def whitener(model):
    """Rows of the inverse Cholesky factor, with the regions' effects as a huge variance."""
    cells, errors, count = model.cells, model.errors, effect_count(model.settings)
    blocks, times = [], []
    for weights, noise in zip(cells.weights, errors.noise_in(cells), strict=True):
        seen = np.flatnonzero(weights)
        own, scale = effect_columns(TIMES, count)[seen], noise / np.sqrt(weights[seen])
        correlation = errors.persistence.correlation(TIMES[seen], TIMES[seen])
        covariance = correlation * np.outer(scale, scale) + 1e8 * own @ own.T
        blocks.append(np.linalg.inv(np.linalg.cholesky(covariance))[count:])
        times.append(seen[count:])
    region, time = np.repeat(range(4), list(map(len, times))), np.concatenate(times)
    linked = np.zeros((4, 4))
    linked[*EDGES.T] = linked[*EDGES.T[::-1]] = 1
    pull, fresh = errors.spatial
    spatial = (np.eye(4) - pull * linked / linked.sum(axis=1)[:, None]) / np.reshape(fresh, (-1, 1))
    spatial = spatial * errors.noise / errors.noise[:, None]  # the noise sizes only what is fresh
    return spatial[np.ix_(region, region)] * (time[:, None] == time) @ block_diag(*blocks)


def dense_likelihood(problem):
    """The precision and score of all regions' coefficients, about the pooled fit."""
    model = problem.regional.model
    cells, pooled = model.cells, model.pooled.fit
    white, (region, time) = whitener(model), np.nonzero(cells.weights)
    values = cells.values[region, time]
    x = np.c_[values[:, pooled.varying], problem.regional.units.curves[time] / cells.spread[-1]]
    y = values[:, -1] - values[:, pooled.varying] @ pooled.coefficients[: len(pooled.varying)]
    flat = values[:, cells.controls]
    if model.settings.time_effects:
        flat = np.c_[flat, np.eye(len(TIMES))[time]]
    free = null_space((white @ flat).T, 1e-5).T @ white if flat.size else white
    design = free @ (np.eye(4)[region][:, :, None] * x[:, None]).reshape(len(y), -1)
    return design.T @ design, design.T @ free @ y


def spread_covariances(prior, rng, count):
    """(count, N, N, p) of the field and the scatter, with their sizes drawn from the prior."""
    shape = (count, len(prior.scale))
    scatter, amplitude = rng.gamma(prior.power, size=(2, *shape))
    kept = (np.minimum(scatter, amplitude) > LEAST_SPREAD).all(axis=1)
    degrees = 1 / rng.uniform(*TAILS_RANGE, shape)[:, None]
    own = (
        (scatter * prior.scale)[:, None] ** 2
        * degrees
        / rng.chisquare(degrees, (count, 4, shape[1]))
    )
    roughness = np.exp(rng.uniform(*np.log(ROUGHNESS_RANGE), shape))
    spectrum = (prior.frequency[1:, None, None] + roughness) ** -2.0
    weights = spectrum / spectrum.sum(axis=0) * (amplitude * prior.scale) ** 2
    smooth = np.einsum("ik,jk,ksp->sijp", prior.basis[:, 1:], prior.basis[:, 1:], weights)
    return (smooth + np.eye(4)[:, :, None] * own[:, None])[kept]


def log_prior(prior):
    inside = (EVERY[:, EDGES[:, 0]] == EVERY[:, EDGES[:, 1]]).sum(axis=1)
    cohesion = [prior.log_h[np.bincount(labels)].sum() for labels in EVERY]
    return prior.log_v[EVERY.max(axis=1) + 1] + cohesion + prior.lam * inside


def exact(problem, prior, extra):
    """Co-clustering, and the means of the regions' slopes and their squares, about the map's."""
    (precision, score), coefficients = dense_likelihood(problem), problem.prior
    width, together = len(coefficients.scale), EVERY[:, None] == EVERY[:, :, None]
    variances = together[:, None, :, :, None] * coefficients.cluster_variance
    variances = variances + coefficients.mean_variance + extra
    size = (len(EVERY), len(extra), 4 * width, 4 * width)
    covariance = np.einsum("esijp,pq->esipjq", variances, np.eye(width)).reshape(size)
    system = np.eye(4 * width) + covariance @ precision
    posterior = np.linalg.solve(system, covariance)
    means = posterior @ score
    fits = (means @ score - np.linalg.slogdet(system)[1]) / 2
    shares = softmax(fits + log_prior(prior)[:, None])
    contrast = np.kron(np.eye(4) - 1 / 4, problem.regional.units.mapping[:, 1:])
    slopes = means @ contrast
    squares = slopes**2 + ((posterior @ contrast) * contrast).sum(axis=2)
    return np.r_[
        np.tensordot(shares.sum(axis=1), together, 1).ravel(),
        np.tensordot(shares, slopes, 2),
        np.tensordot(shares, squares, 2),
    ]


def sampled(problem, prior, each):
    """The same by batch of draws."""
    chain = PanelTarget(problem).start(np.random.default_rng(1), 0)
    chain.burn(prior, 200)
    draws = chain.sample(prior, kept=BATCHES * each, thin=1)
    counts = draws.labels.max(axis=1) + 1
    slopes = draws.parameters[(counts.cumsum() - counts)[:, None] + draws.labels][:, :, 1:-3]
    if draws.spread:
        slopes = draws.spread.coefficients @ problem.regional.units.mapping[:, 1:]
    slopes = (slopes - slopes.mean(axis=1, keepdims=True)).reshape(len(slopes), -1)
    together = (draws.labels[:, None] == draws.labels[:, :, None]).reshape(len(slopes), -1)
    used = [tries for tries in draws.moves.values() if tries[0]]
    assert len(used) == 3 + problem.prior.spread and all(0 < taken < tried for tried, taken in used)
    return np.c_[together, slopes, slopes**2].reshape(BATCHES, each, -1).mean(axis=1)


def assert_agree(*estimates):
    """Each is a set of independent batches, or one exact row."""
    first, second = (batches.mean(axis=0) for batches in estimates)
    variance = sum(b.var(axis=0, ddof=1) / len(b) for b in estimates if len(b) > 1)
    assert 0.01 < second[3] < 0.99  # or the case would test little
    assert (np.abs(first - second) <= 4.5 * np.sqrt(variance) + 1e-9).all()


@pytest.mark.parametrize("case", CASES)
def test_draws_agree_with_enumeration(case):
    problem = build_problem(made(**CASES[case], spread=False))
    prior = urn_prior(problem.regional.model.settings.priors, 4, LAM)
    truth = exact(problem, prior, np.zeros((1, 4, 4, 1)))
    assert_agree(sampled(problem, prior, 600), truth[None])


@pytest.mark.parametrize(
    "case", [WITH_SPREAD[0], *(pytest.param(c, marks=pytest.mark.slow) for c in WITH_SPREAD[1:])]
)
def test_draws_with_spread_agree_with_enumeration(case):
    """The spreads are integrated by drawing them from their prior, which has an error too."""
    problem, rng = build_problem(made(**CASES[case])), np.random.default_rng(2)
    variance = problem.prior.scale**2
    problem = replace(problem, prior=problem.prior._replace(cluster_variance=variance))
    prior = urn_prior(problem.regional.model.settings.priors, 4, LAM)
    truth = [exact(problem, prior, spread_covariances(problem.prior, rng, 600)) for _ in range(16)]
    assert_agree(sampled(problem, prior, 1000), np.array(truth))
