"""Where chains begin."""

import numpy as np
from numpy.random import Generator
from scipy.cluster.vq import kmeans, vq

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.layout import PERSISTENCE, row_width
from mrf_core.sampler.moves.starts import patch_labels
from mrf_core.sampler.paper.moments import CELLS
from mrf_core.sampler.paper.precision import SMALLEST_ALPHA
from mrf_core.sampler.paper.problem import Problem
from mrf_core.sampler.search import state_at
from mrf_core.sampler.state import State

_FIRST_STEPS = np.array([3.0, 3.0])


def state_from(problem: Problem, labels: Ints, persistence: Floats) -> State:
    """`persistence` has (α, ℓ) for each label. β and σ² are drawn before they are first used."""
    rows = np.ones((len(persistence), row_width(problem.covariates)))
    rows[:, PERSISTENCE] = np.maximum(persistence, SMALLEST_ALPHA)
    return state_at(labels, rows, _FIRST_STEPS)


def singleton_start(problem: Problem, rng: Generator) -> State:
    """As published: every region alone, with (α, ℓ) from the prior."""
    base, regions = problem.base, problem.region_count
    persistence = rng.gamma([base.a1, base.a2], [1 / base.b1, 1 / base.b2], (regions, 2))
    return state_from(problem, np.arange(regions), persistence)


def patch_start(problem: Problem, rng: Generator, patches: int) -> State:
    """Patches of the map around random seeds, with the (α, ℓ) that suits most regions."""
    labels, regions = patch_labels(rng, problem.graph, patches), problem.region_count
    return state_from(problem, labels, np.broadcast_to(problem.typical_persistence, (regions, 2)))


def fit_start(problem: Problem, rng: Generator, groups: int) -> State:
    """Groups of regions whose own least-squares fits are alike, wherever they lie."""
    panel, regions = problem.controls.design, problem.region_count
    products = np.zeros((regions, panel.width, panel.width))
    products[:, *np.tril_indices(panel.width)] = panel.plain_moments[:, :CELLS]
    products += np.tril(products, -1).transpose(0, 2, 1)
    ridge = np.eye(panel.width - 1)  # keeps short and collinear series solvable
    fits = np.linalg.solve(products[:, :-1, :-1] + ridge, products[:, :-1, -1:])[:, :, 0]
    lines = fits[:, : 1 + problem.covariates].astype(float)
    centres = lines[rng.choice(regions, min(groups, regions), replace=False)]
    labels = vq(lines, kmeans(lines, centres)[0])[0].astype(np.int64)
    return state_from(problem, labels, np.broadcast_to(problem.typical_persistence, (regions, 2)))
