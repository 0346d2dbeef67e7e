from itertools import combinations

import numpy as np
import pytest

from mrf_core.posterior.groups.estimate import likeliest_clusters, point_estimate
from mrf_core.posterior.partitions import (
    adjusted_rand_index,
    align_labels,
    by_size,
    coclustering,
    rand_index,
)


def together(labels):
    return labels[..., :, None] == labels[..., None, :]


def noisy_draws(truth, noise, count, seed):
    rng = np.random.default_rng(seed)
    other = rng.integers(4, size=(count, len(truth)))
    draws = np.where(rng.random(other.shape) < noise, other, truth)
    return np.array([by_size(labels) for labels in draws])


def test_rand_indices():
    first, second = [0, 0, 0, 1, 1, 1], ["a", "a", "b", "b", "c", "c"]
    pairs = combinations(range(6), 2)
    agree = [(first[i] == first[j]) == (second[i] == second[j]) for i, j in pairs]
    assert rand_index(first, second) == pytest.approx(np.mean(agree))
    assert adjusted_rand_index(first, second) == pytest.approx((2 - 1.2) / (4.5 - 1.2))
    assert adjusted_rand_index([0, 0], [5, 5]) == 1


@pytest.mark.parametrize("seed", range(5))
def test_the_estimate_is_the_draw_nearest_the_coclustering(seed):
    draws = noisy_draws(np.arange(15) % 3, 0.4, 200, seed)
    probabilities = together(draws).mean(axis=0)
    np.testing.assert_allclose(coclustering(draws), probabilities)

    def loss(labels):
        return ((together(labels) - probabilities) ** 2).sum()

    least = min(map(loss, draws))
    assert loss(point_estimate(draws, refine=False)) == pytest.approx(least)
    assert loss(point_estimate(draws, refine=True)) <= least + 1e-9


def test_refining_undoes_the_noise_of_a_single_draw():
    truth = np.repeat([0, 1, 2], [300, 200, 100])
    draws = noisy_draws(truth, 0.2, 100, seed=0)
    assert adjusted_rand_index(point_estimate(draws, refine=False), truth) < 0.8
    np.testing.assert_array_equal(point_estimate(draws, refine=True), truth)


def test_a_doubtful_region_goes_to_its_likeliest_cluster_and_not_to_the_smallest():
    firm = np.repeat([0, 1, 2, 3], [60, 60, 60, 3])
    doubtful = np.repeat([1, 0, 2], [40, 30, 30])  # never in the small cluster
    draws = np.column_stack([np.tile(firm, (100, 1)), doubtful])
    least_squares = point_estimate(draws, refine=True)
    assert least_squares[-1] == least_squares[-2]
    moved = likeliest_clusters(draws, least_squares)
    assert rand_index(moved, [*firm, 1]) == 1


def test_aligned_labels_take_the_reference_names_and_then_unused_ones():
    aligned = align_labels([1, 1, 1, 2, 2, 2, 2], [9, 9, 9, 4, 4, 4, 0])
    assert aligned.tolist() == [1, 1, 1, 2, 2, 2, 3]
