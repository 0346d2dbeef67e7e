"""The pieces of the count likelihood against scipy, and chains on awkward panels."""

import numba
import numpy as np
import pytest
from scipy import stats

from benchmarks import simulated
from benchmarks.count_panels import count_dataset, draw_counts
from mrf_core.model.graph import edge_array
from mrf_core.model.layout import INTERCEPT, PERSISTENCE, SIGMA2
from mrf_core.model.settings import parse_settings
from mrf_core.posterior.partitions import rand_index
from mrf_core.sampler.counts.chain import count_target
from mrf_core.sampler.counts.elementary import exp, log_one_plus
from mrf_core.sampler.partition_prior.normalisers import partition_prior

CENTRES, EDGES = simulated.grid(6, 6)
EAST = (CENTRES[:, 1] > 2).astype(int)
SLOPES = {"region_effects": True, "time_effects": True}


def run(dataset, number=0, **options):
    settings = parse_settings(family="count", **options)
    prior = partition_prior(len(dataset.y), edge_array(dataset.edges), settings.priors, 1.0).tables
    target = count_target(dataset, settings)
    chain = target.start(np.random.default_rng(0), number)
    chain.burn(prior, 150)
    return target, prior, chain.sample(prior, 100, 1)


def last_rows(draws):
    """By region."""
    return draws.parameters[-(draws.labels[-1].max() + 1) :][draws.labels[-1]]


def two_regimes(mean, dispersion, gap=0.5, common=False):
    rng = np.random.default_rng(2)
    x = np.broadcast_to(rng.normal(3, 2, (1 if common else 36, 12)), (36, 12))
    exposure = rng.uniform(1, 3, (36, 1)) * np.ones(12)
    y = draw_counts(rng, mean * exposure * np.exp(gap / 2 * EAST[:, None] * (x - 3)), dispersion)
    return count_dataset(y, x[..., None], EDGES, exposure)


def test_the_fast_exp_and_log_match_the_librarys():
    both = numba.njit(lambda value: (exp(value), log_one_plus(np.exp(value))))
    values = np.r_[np.linspace(-500, 200, 2001), np.linspace(-3, 3, 601)]
    found = np.array([both(value) for value in values])
    np.testing.assert_allclose(found[:, 0], np.exp(values), rtol=1e-13)
    np.testing.assert_allclose(found[:, 1], np.log1p(np.exp(values)), rtol=1e-14)


@pytest.mark.parametrize(("mean", "dispersion"), [(3, 0.3), (1e5, 0.0)])
def test_a_draws_row_gives_its_log_likelihood_in_the_datas_units(mean, dispersion):
    dataset = two_regimes(mean, dispersion)
    draws = run(dataset)[2]
    rows = last_rows(draws)
    fitted = dataset.exposure * np.exp(rows[:, [INTERCEPT]] + rows[:, [1]] * dataset.x[..., 0])
    size = 1 / rows[0, SIGMA2]
    expected = stats.nbinom.logpmf(dataset.y, size, size / (size + fitted)).sum()
    assert draws.log_likelihood[-1] == pytest.approx(expected, abs=0.01)
    assert np.isnan(rows[:, PERSISTENCE]).all()


@pytest.mark.parametrize("number", range(4))
@pytest.mark.parametrize(("mean", "dispersion"), [(20, 0.1), (3e5, 0.0), (3e5, 0.05)])
def test_every_start_finds_the_regimes_and_the_dispersion(mean, dispersion, number):
    draws = run(two_regimes(mean, dispersion), number, **SLOPES)[2]
    assert np.median([rand_index(EAST, labels) for labels in draws.labels]) > 0.95
    assert np.median(draws.parameters[:, SIGMA2]) == pytest.approx(dispersion, rel=0.3, abs=1e-6)
    assert (draws.parameters[:, INTERCEPT] == 0).all()


def test_a_covariate_that_all_regions_share_keeps_its_slope_beside_time_effects():
    slopes = last_rows(run(two_regimes(1e4, 0.0, common=True), **SLOPES)[2])[:, 1]
    assert slopes == pytest.approx(0.25 * EAST, abs=0.005)


@pytest.mark.parametrize("region_effects", [False, True, "trend"])
@pytest.mark.parametrize("time_effects", [False, True, "cluster"])
def test_gaps_and_zeros_leave_every_draw_finite(region_effects, time_effects):
    full = two_regimes(2, 0.1)
    y = full.y.copy()
    y[:3], y[3, 1:], y[4], y[:, 5], y[:, 6] = 0, np.nan, np.nan, np.nan, 0 * y[:, 6]
    y[:3, 5], y[3:5, 6] = np.nan, np.nan
    x = full.x[..., : int(time_effects != "cluster")]
    dataset = count_dataset(y, x, EDGES, full.exposure)
    draws = run(dataset, 1, region_effects=region_effects, time_effects=time_effects)[2]
    for values in (draws.parameters[:, : SIGMA2 + 1], draws.log_likelihood, draws.predictive):
        assert np.isfinite(values).all()
    assert draws.predictive[4] == pytest.approx(0, abs=0.05)


def test_a_resumed_chain_is_where_its_draw_was():
    target, prior, draws = run(two_regimes(1e3, 0.01), **SLOPES)
    rows = draws.parameters[-(draws.labels[-1].max() + 1) :]
    chain = target.resume(np.random.default_rng(1), draws.labels[-1], rows)
    assert chain.state.labels.tolist() == draws.labels[-1].tolist()
    gap = chain.sample(prior, 1, 1).log_likelihood[0] - draws.log_likelihood.mean()
    assert abs(gap) < 4 * draws.log_likelihood.std()


def test_a_fork_goes_on_without_disturbing_its_chain():
    target, prior, _ = run(two_regimes(20, 0.1), **SLOPES)
    chains = [target.start(np.random.default_rng(0), 0) for _ in range(2)]
    chains[0].fork().burn(prior, 5)
    first, second = (chain.sample(prior, 5, 1).log_likelihood for chain in chains)
    assert first.tolist() == second.tolist()
