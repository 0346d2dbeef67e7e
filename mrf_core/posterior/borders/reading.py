"""Which links are borders in each draw.

A link is a border where the clusters on its two sides differ by more than neighbours usually do.
That the clusters differ is not enough: a handful of outlying regions has no border, and neither has
a patchwork of clusters that only gives the scatter a skewed shape.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.coefficients import Block, smallest_regime
from mrf_core.posterior.partitions import evenly
from mrf_core.posterior.sample import Sample

# The least step beside a solid cluster, in root mean square differences of f + u along a link.
STEEP = 1.5
# Clusters that are strewn over the map can be slices of one hump. So one must lie this far from all
# the others, with the error of a region's own estimate counted in.
APART = 3.0
_PATCH = 5  # regions
# A cluster is solid if it cuts less than this share of the links that chance would. A border's
# length grows as the root of the regions, so on a large map the share is the second over that root.
_SOLID, _SOLID_BY_ROOT = 0.5, 19.0
_OUTLYING = 6.0  # median differences, beyond which one counts no further
_LINKS_AT_ONCE, _LINKS_JUDGED = 1_000_000, 2000


class Reading(NamedTuple):
    is_border: NDArray[np.bool_]  # (draws, links, terms)
    roughness: Floats  # (draws, terms) in the data's units


def read_borders(sample: Sample, edges: Ints) -> Reading:
    count = len(sample.chosen)
    parts = np.array_split(np.arange(count), min(1 + count * len(edges) // _LINKS_AT_ONCE, count))
    readings = [_read(sample, edges, chosen) for chosen in parts]
    return Reading._make(np.concatenate(part) for part in zip(*readings, strict=True))


def _read(sample: Sample, edges: Ints, chosen: Ints) -> Reading:
    rows, means, (first, second) = sample.rows[chosen], sample.cluster_means, edges.T
    rest = sample.coefficients[chosen] - means[rows]
    rest -= sample.part(chosen, Block.VARIABLE, Block.SIDE)
    judged = evenly(edges, _LINKS_JUDGED)
    roughness = _typical(_lengths(rest[:, judged[:, 1]] - rest[:, judged[:, 0]], sample.scales))

    sizes = np.bincount(rows.ravel())[rows]
    large = sizes >= smallest_regime(rows.shape[1])
    linked, cut = large[:, first] & large[:, second], rows[:, first] != rows[:, second]
    solid = _is_solid(rows, edges, linked, 1 - sizes / large.sum(axis=1, keepdims=True).clip(1))

    draw, link = np.nonzero(cut & linked)
    steps = _lengths(
        means[rows[draw, second[link]]] - means[rows[draw, first[link]]], sample.scales
    )
    patched, ends = _in_patches(~cut, edges, rows.shape[1]), (draw[:, None], edges[link])
    in_patches = np.all(patched[ends], 1, keepdims=True) & np.any(solid[ends], 1, keepdims=True)
    plain = APART * np.hypot(roughness, np.sqrt(2 * sample.own_noise))
    gaps = _nearest(rows, means, sample.scales)[draw[:, None], sample.labels[chosen][ends]]
    apart = gaps.max(axis=1) > plain[draw]
    is_border = np.zeros((*cut.shape, len(sample.scales)), bool)
    is_border[draw, link] = np.where(
        in_patches, steps > STEEP * roughness[draw], apart & (steps > plain[draw])
    )
    return Reading(is_border, roughness)


def _is_solid(
    rows: Ints, edges: Ints, counted: NDArray[np.bool_], by_chance: Floats
) -> NDArray[np.bool_]:
    """(draws, N): whether few of the `counted` links at each region's cluster lead out of it."""
    ends = rows[:, edges][counted]
    touching, leaving = (
        np.bincount(links.ravel(), minlength=rows.max() + 1)[rows]
        for links in (ends, ends[ends[:, 0] != ends[:, 1]])
    )
    return leaving < min(_SOLID, _SOLID_BY_ROOT / np.sqrt(rows.shape[1])) * by_chance * touching


def _nearest(rows: Ints, means: Floats, scales: list[Floats]) -> Floats:
    """(draws, clusters, terms): how far each is from the next that is more than an outlier."""
    first, last = rows.min(axis=1, keepdims=True), rows.max(axis=1, keepdims=True)
    own = np.minimum(first + np.arange((last - first).max() + 1), last)
    gaps = _lengths(means[own][:, :, None] - means[own][:, None], scales)
    counted = (own[:, :, None] != own[:, None]) & (np.bincount(rows.ravel())[own] > 2)[:, None]
    return np.where(counted[..., None], gaps, np.inf).min(axis=2)


def _lengths(gaps: Floats, scales: list[Floats]) -> Floats:
    return np.stack([np.linalg.norm(gaps @ scale, axis=-1) for scale in scales], axis=-1)


def _typical(lengths: Floats) -> Floats:
    """The root mean square over links, which an outlying region would otherwise rule."""
    if not lengths.shape[1]:
        return lengths.sum(axis=1)
    most = _OUTLYING * np.median(lengths, axis=1, keepdims=True)
    return np.sqrt(np.mean(np.minimum(lengths, most) ** 2, axis=1))


def _in_patches(joined: NDArray[np.bool_], edges: Ints, regions: int) -> NDArray[np.bool_]:
    """(draws, N): whether the `joined` links tie a region to enough others."""
    from scipy.sparse.csgraph import connected_components

    draw, link = np.nonzero(joined)
    ends = edges[link].T + draw * regions
    graph = coo_array((np.ones(len(link), bool), tuple(ends)), (len(joined) * regions,) * 2)
    _, patch = connected_components(graph, directed=False)
    enough = np.bincount(patch) >= min(_PATCH, smallest_regime(regions))
    return enough[patch].reshape(len(joined), regions)
