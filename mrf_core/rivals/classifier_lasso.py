"""The classifier-Lasso by penalised least squares (Su, Shi and Phillips 2016).

For K groups it minimises, over every region's slopes β_i and the groups' centres α_k,

    (1 / NT) Σ_i ‖y_i - X_i β_i‖² + (λ / N) Σ_i Π_k ‖β_i - α_k‖.

The product is not convex, so the centres take turns, with the other factors held fixed.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.dataset import Dataset
from mrf_core.rivals.within import WithinPanel, within_panel
from mrf_core.sampler.jit import inner, kernel

MAX_GROUPS = 5
PENALTY_CONSTANTS = np.geomspace(0.2, 2, 10)  # λ = constant · var(y) · T^(-1/3)
MAX_ROUNDS = 80
TOLERANCE = 1e-4
_MAX_STEPS = 100
_TINY = 1e-8


class Loss(NamedTuple):
    """Each region's β'Aβ - 2β'c, along the axes of its A."""

    axes: Floats  # (N, P, P) eigenvectors of A, in columns
    curvature: Floats  # (N, P) eigenvalues of A
    target: Floats  # (N, P) c along the axes

    @classmethod
    def of(cls, panel: WithinPanel) -> "Loss":
        curvature, axes = np.linalg.eigh(panel.xx / panel.mean_length)
        target = np.einsum("npq,np->nq", axes, panel.xy / panel.mean_length)
        return cls(axes, np.maximum(curvature, _TINY), target)


def classifier_lasso(
    dataset: Dataset, report: Callable[[float], None], *, scale_each_region: bool
) -> Ints:
    """The groups with the least information criterion, over 1 to 5 groups and ten penalties."""
    panel = within_panel(dataset, scale_each_region=scale_each_region)
    penalties = PENALTY_CONSTANTS * panel.yy.sum() / panel.cells * panel.mean_length ** (-1 / 3)
    group_cost = 2 / 3 * panel.covariates / np.sqrt(panel.cells)
    floor = panel.log_variance_at(panel.own_slopes())

    best = np.zeros(panel.regions, dtype=np.int64)
    least = panel.log_variance(best) + group_cost
    for groups in range(2, MAX_GROUPS + 1):
        # No grouping fits better than slopes for every region, so more groups cannot win.
        if floor + groups * group_cost >= least:
            break
        for step, penalty in enumerate(penalties):
            report((groups - 2 + step / len(penalties)) / (MAX_GROUPS - 1))
            labels = classify(panel, groups, penalty)
            criterion = panel.log_variance(labels) + groups * group_cost
            if criterion < least:
                best, least = labels, criterion
    return best


def classify(panel: WithinPanel, groups: int, penalty: float) -> Ints:
    """Each region's group: that of the centre which one of its estimates comes nearest."""
    loss = Loss.of(panel)
    centres = np.zeros((groups, panel.covariates))
    slopes = np.tile(panel.own_slopes(), (groups, 1, 1))
    distances = np.linalg.norm(slopes, axis=2)
    for _ in range(MAX_ROUNDS):
        before = centres.copy(), slopes.copy()
        for group in range(groups):
            weights = penalty * np.delete(distances, group, axis=0).prod(axis=0)
            centres[group], slopes[group] = shrink_to_centre(loss, weights, centres[group])
            distances[group] = np.linalg.norm(slopes[group] - centres[group], axis=1)
        if max(abs(centres - before[0]).max(), abs(slopes - before[1]).mean()) < TOLERANCE:
            break
    gaps = np.linalg.norm(slopes[None] - centres[:, None, None], axis=3)
    return gaps.min(axis=1).argmin(axis=0)


def shrink_to_centre(loss: Loss, weights: Floats, centre: Floats) -> tuple[Floats, Floats]:
    """The α and β_i that minimise Σ_i loss_i(β_i) + weight_i ‖β_i - α‖, starting at `centre`.

    Given α, each β_i is exact. α then follows by reweighted least squares, in which the
    norms are bounded by quadratics, so that no step makes the objective worse.
    """
    slopes = np.empty_like(loss.target)
    matrix, gradient = np.empty((len(centre), len(centre))), np.empty(len(centre))
    for _ in range(_MAX_STEPS):
        _shrink_regions(loss, weights, centre, slopes, matrix, gradient)
        step = np.linalg.solve(matrix, gradient)
        if abs(step).max() < TOLERANCE / 10:
            break
        centre = centre + step
    return centre, slopes


@kernel
def _shrink_regions(
    loss: Loss, weights: Floats, centre: Floats, slopes: Floats, matrix: Floats, gradient: Floats
) -> None:
    """Fills in each region's slopes given the centre, and the equations for the centre's step."""
    regions, size = slopes.shape
    pull = np.empty(size)
    matrix[:], gradient[:] = 0.0, 0.0
    for i in range(regions):
        axes, curvature, half = loss.axes[i], loss.curvature[i], max(weights[i] / 2, _TINY)
        for j in range(size):
            slopes[i, j], pull[j] = centre[j], loss.target[i, j]
            for p in range(size):
                pull[j] -= curvature[j] * axes[p, j] * centre[p]
        distance = _distance(pull, curvature, half)
        for j in range(size):
            scale = 1 / (curvature[j] * distance + half)
            for p in range(size):
                slopes[i, p] += axes[p, j] * pull[j] * scale * distance
                gradient[p] += axes[p, j] * pull[j] * scale * half
                for q in range(size):
                    matrix[p, q] += axes[p, j] * axes[q, j] * curvature[j] * scale * half


@inner
def _distance(pull: Floats, curvature: Floats, half: float) -> float:
    """‖β_i - α‖: the s with ‖pull / (curvature · s + half)‖ = 1, or 0 if the penalty wins."""
    distance = 0.0
    for _ in range(_MAX_STEPS):
        square = slope = 0.0
        for j in range(len(pull)):
            scale = 1 / (curvature[j] * distance + half)
            square += (pull[j] * scale) ** 2
            slope += (pull[j] * scale) ** 2 * curvature[j] * scale
        if square < 1 + _TINY:
            break
        # Newton's method on the reciprocal of the norm, which is nearly linear.
        distance += (math.sqrt(square) - 1) * square / slope
    return distance
