"""Each way of computing a likelihood, against the plain formula."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import block_diag
from scipy.special import softmax

from benchmarks import simulated
from mrf_core.api import analyse
from mrf_core.model.settings import parse_settings
from mrf_core.sampler.paper import precision
from mrf_core.sampler.paper.likelihood import likelihood_table
from mrf_core.sampler.paper.newcomers import _lone_evidence
from mrf_core.sampler.paper.problem import build_problem
from tests.sampler.formulas import log_evidence, series

PRIORS = {"standardize": False, "mu0": 0.3, "precision": 0.2, "a0": 2.0, "b0": 1.5}


def make(layout, covariates=2, regions=60, length=40):
    rng = np.random.default_rng(1)
    parameters = np.array([[3.0, *rng.normal(size=covariates), 2.0, 0.3, 0.5]])
    edges = simulated.grid(1, regions)[1]
    dataset = simulated.panel(edges, np.zeros(regions, int), parameters, length, rng)
    missing = np.zeros((regions, length), bool)
    if "uneven" in layout:
        dataset = replace(dataset, times=np.sort(rng.random(length)))
    if "gaps" in layout:
        dataset = replace(dataset, times=np.delete(np.arange(length + 3.0), [4, 5, 30]))
    if "holes" in layout:
        missing[::3] = rng.random(missing[::3].shape) < 0.12
        missing[3, 2] = True
    if "unequal" in layout:
        missing[1::4, : length // 2] = True
        missing[2::9] = rng.random(missing[2::9].shape) < 0.8
        missing[5] = True
        missing[2::9, 0] = missing[5, -1] = False
    return simulated.without_cells(dataset, missing)


LAYOUTS = ["even", "uneven", "gaps", "holes", "unequal", "uneven holes unequal", "gaps holes"]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("covariates", "errors"), [(0, "gp"), (2, "gp"), (2, "iid")])
@pytest.mark.parametrize(("alpha", "ell"), [(0.3, 0.5), (1e-4, 20.0), (2.0, 1e-3)])
def test_likelihood_and_evidence_of_each_region(layout, covariates, errors, alpha, ell):
    check_against_formulas(*prepared(layout, covariates, errors), alpha, ell)


@pytest.mark.parametrize("layout", ["even", "uneven holes unequal", "gaps holes"])
def test_short_forms_of_long_series_are_exact_down_to_their_smallest_ell(layout):
    dataset, settings, problem = prepared(layout, 1, "gp", length=240)
    assert len(problem.panel.tier_ells) > 2
    for ell in (1e-4, *problem.panel.tier_ells[1:], 30.0):
        check_against_formulas(dataset, settings, problem, 1e-3, ell, regions=[0, 1, 2, 3, 5])


@pytest.mark.parametrize("layout", ["even", "holes", "gaps holes unequal"])
@pytest.mark.parametrize(("alpha", "memory"), [(0.4, 2.0), (1e-3, 1.5), (3.0, 0.05)])
def test_errors_that_are_soon_forgotten_need_only_a_band(layout, alpha, memory):
    dataset, settings, problem = prepared(layout, 1, "gp", length=240)
    ell = (2 * memory / 240) ** 2  # `memory` is in periods
    check_against_formulas(dataset, settings, problem, alpha, ell, regions=[0, 1, 2, 3, 5])


def test_the_band_is_no_wider_for_ten_times_the_periods(monkeypatch):
    monkeypatch.setattr(precision, "_correlation", precision._correlation.py_func)
    short, long = (
        precision.linear_predictor.py_func(np.arange(float(size)), 0.4, 4.0, np.empty((2, size)))[2]
        for size in (200, 2000)
    )
    assert short == long < 100


@cache
def prepared(layout, covariates, errors, length=40):
    dataset = make(layout, covariates, regions=60 if length == 40 else 12, length=length)
    settings = parse_settings(priors=PRIORS, errors=errors)
    return dataset, settings, build_problem(dataset, settings)


def check_against_formulas(
    dataset, settings, problem, alpha, ell, regions=(*range(13), 47, 48, 59)
):
    errors = settings.errors
    theta = np.array([*np.linspace(0.2, 0.7, problem.covariates + 1), 1.3, alpha, ell])
    *beta, sigma2, _, _ = problem.scale.in_data_units(theta[None])[0]
    (likelihood,) = likelihood_table(problem.panel, theta[None])
    evidence = _lone_evidence(problem.panel, problem.base, 0, alpha, ell)
    for region in regions:
        design, y, covariance = series(dataset, region, alpha, ell, errors)
        position, jacobian = problem.position[region], problem.scale.log_jacobian * len(y)
        expected = stats.multivariate_normal(design @ beta, sigma2 * covariance).logpdf(y)
        assert likelihood[position] + jacobian == pytest.approx(expected, rel=1e-7)
        expected = log_evidence(design, y, covariance, settings.priors)
        assert evidence[position] + jacobian == pytest.approx(expected, rel=1e-7)


def test_the_layouts_reach_holes_own_frames_and_padding():
    ragged = build_problem(make("uneven holes unequal"), parse_settings()).panel
    assert ragged.complete > 0 and len(ragged.holes) > 0 and ragged.frame.max() > 1
    padded = build_problem(make("gaps"), parse_settings()).panel
    assert padded.time_start[1] == 43 and padded.evenly_spaced[0]


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["even", "uneven", "holes"])
def test_posterior_of_alpha_and_ell_in_a_cluster_large_enough_to_pool(layout):
    dataset = make(layout, covariates=1, regions=12, length=6)
    one_cluster = PRIORS | {"partition": "dp", "concentration": 1e-12}
    settings = parse_settings(priors=one_cluster, lam=0, sweeps=10_000, chains=4)
    axis = np.linspace(-5.5, 3, 24)
    nodes = np.exp(np.array(np.meshgrid(axis, axis)).reshape(2, -1).T)
    density = []
    for alpha, ell in nodes:
        designs, ys, blocks = zip(*(series(dataset, i, alpha, ell) for i in range(12)), strict=True)
        joint = np.vstack(designs), np.concatenate(ys), block_diag(*blocks)
        prior = np.log(alpha) - alpha + 2 * np.log(ell) - ell  # on the log scale
        density.append(log_evidence(*joint, settings.priors) + prior)
    exact = softmax(density) @ np.log(nodes)

    draws = np.log(analyse(dataset, settings).run.draws[0].parameters[:, -2:])
    batches = draws.reshape(40, -1, 2).mean(axis=1)
    error = batches.std(axis=0, ddof=1) / np.sqrt(len(batches))
    assert (error < 0.03).all()
    assert (np.abs(batches.mean(axis=0) - exact) < 4 * error).all()
