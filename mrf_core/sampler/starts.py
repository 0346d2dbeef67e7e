"""Where chains begin."""

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats, Ints
from mrf_core.sampler.precision import SMALLEST_ALPHA
from mrf_core.sampler.problem import Problem
from mrf_core.sampler.state import State

_FIRST_STEP = 3.0


def state_from(problem: Problem, labels: Ints, kernels: Floats) -> State:
    """`kernels` has (α, ℓ) for each label. β and σ² are drawn before they are first used."""
    used, labels = np.unique(labels, return_inverse=True)
    slots = problem.region_count + 2  # one spare for a split, and the last as scratch space
    theta = np.ones((slots, problem.panel.width + 2))
    theta[: len(used), -2:] = np.maximum(kernels[used], SMALLEST_ALPHA)
    sizes = np.bincount(labels, minlength=slots)
    return State(labels, sizes, theta, np.array([len(used)]), np.full(2, _FIRST_STEP))


def random_start(problem: Problem, rng: Generator, clusters: int) -> State:
    """Equal clusters at random, with (α, ℓ) from the prior. N of them are singletons."""
    base = problem.base
    kernels = rng.gamma([base.a1, base.a2], [1 / base.b1, 1 / base.b2], (clusters, 2))
    return state_from(problem, rng.permutation(problem.region_count) % clusters, kernels)
