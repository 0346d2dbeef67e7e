"""Conditional K-means (Lin and Ng 2012): groups of slopes, with a level for each region."""

from collections.abc import Callable

import numpy as np

from mrf_core.model.arrays import Ints
from mrf_core.model.dataset import Dataset
from mrf_core.rivals.within import WithinPanel, within_panel

GROUP_COUNTS = (2, 3, 4)
STARTS = 20


def conditional_kmeans(dataset: Dataset, seed: int, report: Callable[[float], None]) -> Ints:
    panel = within_panel(dataset)
    rng = np.random.default_rng(seed)
    candidates: list[Ints] = []
    for groups in np.repeat(GROUP_COUNTS, STARTS):
        report(len(candidates) / (STARTS * len(GROUP_COUNTS)))
        candidates.append(_descend(panel, rng.permutation(panel.regions) % groups, int(groups)))
    return min(candidates, key=lambda labels: bic(panel, labels))


def bic(panel: WithinPanel, labels: Ints) -> float:
    """log σ² + G P c log(NT) / NT + (G - 1) log(N²) / N², with c = √min(N, T)."""
    groups, regions = len(np.unique(labels)), panel.regions
    weight = np.sqrt(min(regions, panel.mean_length))
    slopes = groups * panel.covariates * weight * np.log(panel.cells) / panel.cells
    borders = (groups - 1) * np.log(regions**2) / regions**2
    return float(panel.log_variance(labels) + slopes + borders)


def _descend(panel: WithinPanel, labels: Ints, groups: int) -> Ints:
    """Fit each group, move each region to the group that fits it best, and repeat."""
    least = np.inf
    while True:
        losses = panel.losses(panel.group_slopes(labels, groups))
        total = losses[np.arange(panel.regions), labels].sum()
        if not total < least:
            return labels
        least, labels = total, losses.argmin(axis=1)
        _fill_empty_groups(panel, labels, groups)


def _fill_empty_groups(panel: WithinPanel, labels: Ints, groups: int) -> None:
    """Restart each empty group from the region that gains most by slopes of its own."""
    for empty in np.flatnonzero(np.bincount(labels, minlength=groups) == 0):
        losses = panel.losses(panel.group_slopes(labels, groups))[np.arange(panel.regions), labels]
        own_losses = panel.yy - (panel.own_slopes() * panel.xy).sum(axis=1)
        labels[np.argmax(losses - own_losses)] = empty
