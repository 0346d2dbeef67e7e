"""The classifier-Lasso by penalised least squares (Su, Shi and Phillips 2016).

For K groups it minimises, over every region's slopes β_i and the groups' centres α_k,

    (1 / NT) Σ_i ‖y_i - X_i β_i‖² + (λ / N) Σ_i Π_k ‖β_i - α_k‖.

The product is not convex, so the centres take turns, with the other factors held fixed.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mrf_core.inputs.dataset import Dataset
from mrf_core.study.within import Floats, Labels, WithinPanel, solve, within_panel

MAX_GROUPS = 5
PENALTY_CONSTANTS = np.geomspace(0.2, 2, 10)  # λ = constant · var(y) · T^(-1/3)
MAX_ROUNDS = 80
TOLERANCE = 1e-4
_MAX_STEPS = 100
_NEWTON_STEPS = 6
_TINY = 1e-12


@dataclass(frozen=True)
class Loss:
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
) -> Labels:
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


def classify(panel: WithinPanel, groups: int, penalty: float) -> Labels:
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
    half = np.maximum(weights / 2, _TINY)[:, None]
    for _ in range(_MAX_STEPS):
        pull = loss.target - loss.curvature * (centre @ loss.axes)
        distance = _distance(pull, loss.curvature, half)
        hold = half / (loss.curvature * distance + half)
        slopes = centre + np.einsum("npq,nq->np", loss.axes, pull * hold * distance / half)
        scaled_axes = loss.axes * (hold * loss.curvature)[:, None, :]
        step = solve(
            np.tensordot(scaled_axes, loss.axes, axes=([0, 2], [0, 2])),
            np.einsum("npq,nq->p", loss.axes, hold * pull),
        )
        if abs(step).max() < TOLERANCE / 10:
            break
        centre = centre + step
    return centre, slopes


def _distance(pull: Floats, curvature: Floats, half: Floats) -> Floats:
    """‖β_i - α‖: the s with ‖pull / (curvature · s + half)‖ = 1, or 0 if the penalty wins."""
    excess = np.linalg.norm(pull, axis=1, keepdims=True) - half
    distance = np.maximum(excess, 0) / curvature[:, -1:]
    if pull.shape[1] == 1:
        return distance
    # Newton's method on the reciprocal of the norm, which is nearly linear, from below.
    for _ in range(_NEWTON_STEPS):
        scale = curvature * distance + half
        terms = (pull / scale) ** 2
        square = terms.sum(axis=1, keepdims=True)
        slope = (terms * curvature / scale).sum(axis=1, keepdims=True)
        distance += np.maximum(np.sqrt(square) - 1, 0) * square / np.maximum(slope, _TINY)
    return distance
