"""The partition priors and their normalisers, against enumeration and transfer matrices."""

from itertools import product

import numpy as np
import pytest
from scipy.special import logsumexp

from benchmarks import simulated
from mrf_core.lessons.showcase import prior_partitions
from mrf_core.model.priors import parse_priors
from mrf_core.sampler.paper.problem import edge_array
from mrf_core.sampler.partition_prior import normalisers
from mrf_core.sampler.partition_prior.normalisers import partition_prior
from mrf_core.sampler.partition_prior.potts_normaliser import (
    at_components,
    estimate_potts_normaliser,
)

EDGES = edge_array(simulated.grid(2, 3)[1])  # and a seventh region, an island
PRIORS = [{"partition": "potts"}, {"partition": "mfm", "gamma": 0.5}, {"partition": "dp"}]


def all_partitions(count):
    partitions = [[0]]
    for _ in range(count - 1):
        partitions = [[*labels, new] for labels in partitions for new in range(max(labels) + 2)]
    return np.array(partitions)


def log_probabilities(tables, partitions):
    inside = (partitions[:, EDGES[:, 0]] == partitions[:, EDGES[:, 1]]).sum(axis=1)
    cohesion = [tables.log_h[np.bincount(labels)].sum() for labels in partitions]
    return tables.lam * inside + tables.log_v[partitions.max(axis=1) + 1] + cohesion


@pytest.mark.parametrize("priors", PRIORS)
@pytest.mark.parametrize("lam", [0.0, 0.2, 1.0, 2.5])
def test_probabilities_sum_to_one(priors, lam):
    prior = partition_prior(7, EDGES, parse_priors(priors), lam)
    total = logsumexp(log_probabilities(prior.tables, all_partitions(7)))
    error = np.sqrt(prior.variance.max())
    assert error < 0.1
    assert abs(total) <= 4 * error + 1e-9


@pytest.mark.parametrize("priors", PRIORS)
def test_draws_from_the_prior_have_its_number_of_clusters(priors):
    priors, partitions, count = parse_priors(priors), all_partitions(7), 2000
    weights = np.exp(log_probabilities(partition_prior(7, EDGES, priors, 0.6).tables, partitions))
    exact = np.bincount(partitions.max(axis=1), weights / weights.sum())
    draws = prior_partitions(7, EDGES, priors, 0.6, count=count, seed=0)
    found = np.bincount([len(set(labels)) - 1 for labels in draws], minlength=7) / count
    assert (np.abs(found - exact) <= 4 * np.sqrt((exact + 1 / count) / count)).all()


def strip_log_z(width, length, k, lam):
    """Exact for a rook grid, one row after another."""
    rows = np.array(list(product(range(k), repeat=width)))
    within = np.exp(lam * (rows[:, 1:] == rows[:, :-1]).sum(axis=1))
    between = np.exp(lam * (rows[:, None] == rows[None]).sum(axis=2))
    vector, log_z = within, 0.0
    for _ in range(length - 1):
        log_z += np.log(vector.sum())
        vector = within * (between @ (vector / vector.sum()))
    return log_z + np.log(vector.sum())


@pytest.mark.parametrize("lam", [0.5, 1.25, 2.0])
def test_potts_normaliser_on_400_regions(lam):
    edges, k = edge_array(simulated.grid(100, 4, queen=False)[1]), np.arange(1.0, 7)
    table = estimate_potts_normaliser(400, edges, lam, np.random.default_rng(0), lambda: None)
    errors = 400 * np.log(k) + at_components(table.excess, k)
    errors -= [strip_log_z(4, 100, int(colours), lam) for colours in k]
    standard_error = np.sqrt(at_components(table.variance, k))
    assert standard_error.max() < 1
    assert (np.abs(errors) <= 4 * standard_error + 1e-6).all()


def test_a_damaged_cache_file_is_made_again(tmp_path, monkeypatch):
    monkeypatch.setattr(normalisers, "_folder", lambda: tmp_path)
    arguments = (7, EDGES, parse_priors("default"), 1.0)
    first = partition_prior(*arguments).tables.log_v
    (cached,) = tmp_path.iterdir()
    cached.write_bytes(cached.read_bytes()[:200])
    np.testing.assert_array_equal(partition_prior(*arguments).tables.log_v, first)
    monkeypatch.delattr(normalisers, "estimate_potts_normaliser")
    np.testing.assert_array_equal(partition_prior(*arguments).tables.log_v, first)
