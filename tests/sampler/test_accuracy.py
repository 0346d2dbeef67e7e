"""Small versions of the accuracy benchmarks, and the paper's precipitation study."""

import numpy as np
import pytest
from scipy import stats

import mrf_core
from benchmarks import designs, real, simulated
from benchmarks.simulated import regimes_on_grid
from mrf_core.api import analyse
from mrf_core.model.graph import edge_array
from mrf_core.model.settings import parse_settings
from mrf_core.posterior.partitions import adjusted_rand_index, rand_index
from mrf_core.sampler.paper.chain import PaperChain
from mrf_core.sampler.paper.problem import build_problem
from mrf_core.sampler.paper.starts import patch_start
from mrf_core.sampler.partition_prior.normalisers import partition_prior
from mrf_core.study.designs import simulate


@pytest.mark.slow
def test_parameters_of_1000_regions_are_recovered_with_honest_intervals():
    truth = np.array([[0, 1, 1, 0.2, 0.3], [4, -1, 2, 0.6, 1.5], [-4, 0, 0.5, 0.1, 0.8]])
    centres, edges = simulated.grid(25, 40)
    labels = np.digitize(centres[:, 1], [17, 30])  # largest first, as clusters are numbered
    names, covered = ["intercept", "x1", "sigma2", "alpha", "ell"], []
    for seed in range(8):
        dataset = simulated.panel(edges, labels, truth, 15, np.random.default_rng(seed))
        found = analyse(dataset, parse_settings(lam=1, sweeps=240, chains=2)).clusters.head(3)
        low, high = (found[[name + end for name in names]].to_numpy() for end in ("_low", "_high"))
        assert (np.abs(found[names].to_numpy() - truth) < high - low).all()  # about 4 sd
        assert (high - low < np.maximum(0.6 * np.abs(truth), 0.4)).all()
        covered.append((low <= truth) & (truth <= high))
    # σ², α and ℓ err together, so a cluster's five intervals count as about three.
    trials = 3 * len(truth) * len(covered)
    assert np.mean(covered) >= stats.binom.ppf(0.001, trials, 0.95) / trials


@pytest.mark.slow
def test_overlapping_regimes_on_a_large_map_are_found_whatever_the_seed():
    dataset, truth = regimes_on_grid(32, 32, count=5, separation=1.5)
    first, second = (
        analyse(dataset, parse_settings(lam=[0.5, 1, 1.5], chains=2, sweeps=300, seed=seed))
        for seed in (0, 1)
    )
    for result in (first, second):
        assert adjusted_rand_index(truth, result.regions["cluster"]) >= 0.9
    assert first.regions.corrwith(second.regions)[["intercept", "x1"]].min(skipna=False) > 0.9


@pytest.mark.slow
def test_pruning_frees_a_chain_from_duplicate_clusters():
    dataset, _ = regimes_on_grid(30, 30, count=2, separation=3.0, queen=False)
    settings, rng = parse_settings(), np.random.default_rng(0)
    problem = build_problem(dataset, settings)
    prior = partition_prior(900, edge_array(dataset.edges), settings.priors, 0.25).tables
    chain = PaperChain(problem, patch_start(problem, rng, 12), rng)
    chain.burn(prior, 60)
    assert chain.state.slots[0] > 6
    chain.search(prior, 200)
    assert chain.state.slots[0] == 2


@pytest.mark.slow
def test_the_papers_weak_noise_designs():
    indices = []
    for design in (2, 4, 6, 8):
        dataset, truth = simulate(design, replication=0)
        result = analyse(dataset, parse_settings(sweeps=300, chains=2))
        indices.append(rand_index(truth, result.regions["cluster"]))
    assert np.mean(indices) >= 0.965


def test_one_true_cluster_is_reported_as_one():
    assert designs.replicate(shuffled=False, replication=0) == (1.0, 1)


@pytest.mark.slow
def test_labels_shuffled_over_the_map_are_found():
    assert np.mean([designs.replicate(True, replication)[0] for replication in range(3)]) > 0.85


@pytest.mark.slow
def test_precipitation_under_the_papers_priors(shared_data):
    result = mrf_core.fit(**real.arguments("states"), priors="paper")
    # From an independent implementation of the same model.
    curve = {0: 0, 0.05: 2.7, 0.1: 4.5, 0.15: 4.25, 0.2: 3.1, 0.3: 0.5, 0.5: -4.8, 1: -16.4}
    found = result.curve.loc[list(curve), "log_marginal"]
    assert found.tolist() == pytest.approx(list(curve.values()), abs=0.5)
    assert result.lam in (0.1, 0.15)
    clusters = result.clusters.sort_values("sigma2")
    assert clusters["size"].tolist() == pytest.approx([10, 27, 11], abs=2)
    modes = {
        "intercept": [44.3, 35.8, 62.6],
        "temperature_f": [-0.59, 0.24, -0.59],
        "sigma2": [5.7, 12.9, 29.9],
        "alpha": [1.0, 3.9, 0.8],
    }
    for name, mode in modes.items():
        assert ((clusters[f"{name}_low"] < mode) & (mode < clusters[f"{name}_high"])).all()
