"""The draws summarised in any number of groups.

k-means on the regions' posterior means gives the groups' centres. In each draw, a region is in
the group whose centre is nearest to its cluster, and it is reported where it is most often.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from mrf_core.model.arrays import Floats, Ints
from mrf_core.posterior.groups.space import Sample
from mrf_core.posterior.partitions import by_size
from mrf_core.regression import kmeans
from mrf_core.regression.least_squares import group_means

VIEWABLE = 12


class Grouping(NamedTuple):
    labels: Ints  # from 0, largest first
    membership: Floats  # (N, groups)


def groupings(sample: Sample, most: int) -> Iterator[Grouping]:
    """For 1, 2, ... groups. It ends early only if the regions cannot be told apart."""
    regions = sample.rows.shape[1]
    starts = kmeans.ladder(sample.region_points, most)
    grouping: Grouping | None = Grouping(next(starts), np.ones((regions, 1)))
    for _ in range(min(most, regions) - 1):
        if grouping is None:
            return
        yield grouping
        start = next(starts, None)
        grouping = (start is not None and _likeliest(sample, start)) or _divided(sample, grouping)
    if grouping is not None:
        yield grouping


def group_of_cluster(sample: Sample, labels: Ints) -> Ints:
    """For each cluster of each draw, the group that it counts as."""
    return kmeans.nearest(sample.points, group_means(sample.region_points, labels))


def _likeliest(sample: Sample, labels: Ints) -> Grouping | None:
    """None if some group is no region's likeliest, as when the sampler holds fewer clusters."""
    groups = int(labels.max()) + 1
    membership = sample.region_means(np.eye(groups)[group_of_cluster(sample, labels)])
    # Ties go to the nearer centre.
    return _ordered((membership + 1e-9 * np.eye(groups)[labels]).argmax(axis=1), membership)


def _divided(sample: Sample, coarser: Grouping) -> Grouping | None:
    """The most scattered group in two, by the regions' own data, which also say how surely."""
    own, information, labels = sample.space.own, sample.space.information, coarser.labels
    gaps = ((own - group_means(own, labels)[labels]) ** 2).sum(axis=1)
    group, new = int(np.bincount(labels, gaps).argmax()), int(labels.max()) + 1
    labels = kmeans.halved(own, labels, group, np.ones(len(labels)))
    if len(np.unique(labels)) <= new:
        return None
    centres = group_means(own, labels)[[group, new]]
    distances = ((own[:, None] - centres) ** 2).sum(axis=2)
    sides = softmax(-information[:, None] * distances / 2, axis=1)
    labels[coarser.labels == group] = np.where(sides[:, 0] > 0.5, group, new)[
        coarser.labels == group
    ]
    membership = np.c_[coarser.membership, coarser.membership[:, group] * sides[:, 1]]
    membership[:, group] *= sides[:, 0]
    return _ordered(labels, membership)


def _ordered(labels: Ints, membership: Floats) -> Grouping | None:
    if len(np.unique(labels)) < membership.shape[1]:
        return None
    ordered = by_size(labels)
    return Grouping(ordered, membership[:, labels[np.unique(ordered, return_index=True)[1]]])
