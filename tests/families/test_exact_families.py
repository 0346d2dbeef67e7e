"""The sampler under each link against quadrature of the true likelihood, on four regions."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp, softmax

from mrf_core.model.partition import urn_prior
from mrf_core.model.settings import parse_settings
from mrf_core.regression.working import WorkingModel
from mrf_core.sampler.panel.problem import build_problem
from tests.effects.test_exact_effects import EDGES, EVERY, LAM, assert_agree, log_prior, sampled
from tests.families.samples import count_dataset

LENGTH = 10
# By family: the size of a cell, a draw of y at a mean per unit, and y's log density.
TRUE = {
    "count": (
        lambda rng, rate, size: rng.poisson(size * rate),
        lambda y, rate, size, d: stats.nbinom.logpmf(y, 1 / d, 1 / (1 + d * size * rate)),
    ),
    "binomial": (
        lambda rng, chance, size: rng.binomial(size, chance),
        lambda y, chance, size, d: stats.betabinom.logpmf(y, size, chance / d, (1 - chance) / d),
    ),
}


def made(family, size):
    rng, settings = (
        np.random.default_rng(0),
        parse_settings(
            family=family,
            region_effects=True,
            errors="iid",
            spread=False,
            priors={"partition": "mfm", "poisson_rate": 1, "precision": 1},
        ),
    )
    x, sizes = rng.normal(size=(4, LENGTH)), np.full((4, LENGTH), float(size))
    slopes = np.array([[1], [1], [-1], [-1]]) * 0.7 / np.sqrt(size)
    rate = settings.outcome.inverse_link(rng.normal(-1, 0.3, (4, 1)) + slopes * x)
    y = TRUE[family][0](rng, rate, size).astype(float)
    dataset = count_dataset(y, x[:, :, None], EDGES, sizes)
    model = WorkingModel.of(dataset, settings)
    # The true likelihood has no noise beyond its dispersion.
    return dataset, build_problem(replace(model, errors=replace(model.errors, noise=np.ones(4))))


def by_quadrature(dataset, problem, prior):
    """Co-clustering and slopes as in `sampled`. The regions' flat levels are summed over a grid."""
    model, unit = problem.regional.model, problem.regional.units.mapping[0, 1]
    family, step = model.settings.outcome, problem.prior.scale[0] / 8
    grid, levels = step * np.arange(-80, 81), np.linspace(-6, 2, 321)
    slopes = problem.regional.units.offset[1] + unit * grid
    fits = []
    for y, x, size in zip(dataset.y, dataset.x[:, :, 0], dataset.exposure, strict=True):
        rate = family.inverse_link(levels[:, None, None] + slopes[:, None] * x)
        density = TRUE[family.name][1](y, rate, size, model.dispersion[0] ** 2)
        fits.append(logsumexp(density.sum(axis=2), axis=0))
    fits = np.exp(np.array(fits) - np.max(fits, axis=1, keepdims=True))
    centres = step * np.arange(-400, 401, 2)  # the mean of the map
    around = stats.norm.pdf(grid, centres[:, None], np.sqrt(problem.prior.cluster_variance[0]))
    flat = stats.norm.pdf(centres, 0, np.sqrt(problem.prior.mean_variance[0]))
    scores, means = [], []
    for labels in EVERY:
        each = [around * fits[labels == c].prod(axis=0) * step for c in range(labels.max() + 1)]
        totals = np.sum(each, axis=2) + 1e-300
        joint = flat * totals.prod(axis=0)
        scores.append(np.log(joint.sum()))
        means.append(((each @ slopes / totals) @ joint / joint.sum())[labels])
    shares = softmax(scores + log_prior(prior))
    together, mean = np.tensordot(shares, EVERY[:, None] == EVERY[:, :, None], 1), shares @ means
    return np.r_[together.ravel(), mean - mean.mean()]


def both(family, size):
    dataset, problem = made(family, size)
    prior = urn_prior(problem.regional.model.settings.priors, 4, LAM)
    truth = by_quadrature(dataset, problem, prior)
    return sampled(problem, prior, 500)[:, : len(truth)], truth


@pytest.mark.parametrize("family", TRUE)
def test_draws_agree_with_quadrature(family):
    """Laplace's error falls with the root of a region's events, and is lost in the draws' here."""
    batches, truth = both(family, 200)
    assert_agree(batches, truth[None])
