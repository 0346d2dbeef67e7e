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
    """After the roughness, it works on the few links that join two clusters."""
    rows, labels, means = sample.rows[chosen], sample.labels[chosen], sample.cluster_means
    rest = sample.coefficients[chosen] - means.take(rows, axis=0)
    if sample.dataset.sides is not None or sample.dataset.explanatory is not None:
        rest -= sample.part(chosen, Block.VARIABLE, Block.SIDE)
    first, second = (rest.take(end, axis=1) for end in evenly(edges, _LINKS_JUDGED).T)
    roughness = _typical(_lengths(second - first, sample.scales))

    sizes, cut = np.bincount(rows.ravel()), np.not_equal(*(labels.take(e, 1) for e in edges.T))
    draw, link = np.nonzero(cut)
    ends = rows[draw[:, None], edges[link]]
    steps = _lengths(means[ends[:, 1]] - means[ends[:, 0]], sample.scales)
    is_large = sizes >= smallest_regime(rows.shape[1])
    is_solid, steep = _is_solid(rows, edges, ends, is_large), steps > STEEP * roughness[draw]
    kept = is_large[ends].all(axis=1) & steep.any(axis=1)
    draw, link, ends, steps, steep = draw[kept], link[kept], ends[kept], steps[kept], steep[kept]

    in_patches = np.any(is_solid[ends], axis=1)
    judged, place = np.unique(draw[in_patches], return_inverse=True)
    patched = _in_patches(~cut[judged], edges, rows.shape[1])
    in_patches[in_patches] = np.all(patched[place[:, None], edges[link[in_patches]]], axis=1)
    plain = APART * np.hypot(roughness, np.sqrt(2 * sample.own_noise))[draw]
    gaps = _nearest(rows, means, sample.scales)[draw[:, None], labels[draw[:, None], edges[link]]]
    is_border = np.zeros((*cut.shape, len(sample.scales)), bool)
    apart = (gaps.max(axis=1) > plain) & (steps > plain)
    is_border[draw, link] = np.where(in_patches[:, None], steep, apart)
    return Reading(is_border, roughness)


def _is_solid(
    rows: Ints, edges: Ints, ends: Ints, is_large: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """By row: whether few of its links to large clusters lead out of it. `ends` are all that do."""
    regions, sizes = rows.shape[1], np.bincount(rows.ravel())
    degrees = np.tile(np.bincount(edges.ravel(), minlength=regions), len(rows))
    to_large = is_large[ends[:, ::-1]]
    leaving, lost = (np.bincount(ends[to], minlength=len(sizes)) for to in (to_large, ~to_large))
    draw = np.searchsorted(rows.min(axis=1), np.arange(len(sizes)), side="right").clip(1) - 1
    by_chance = 1 - sizes / np.bincount(draw, sizes * is_large)[draw].clip(1)
    touching = np.bincount(rows.ravel(), degrees) - lost
    return leaving < min(_SOLID, _SOLID_BY_ROOT / np.sqrt(regions)) * by_chance * touching


def _nearest(rows: Ints, means: Floats, scales: list[Floats]) -> Floats:
    """(draws, clusters, terms): how far each is from the next that is more than an outlier."""
    first, last = rows.min(axis=1, keepdims=True), rows.max(axis=1, keepdims=True)
    own = np.minimum(first + np.arange((last - first).max() + 1), last)
    gaps = _lengths(means[own][:, :, None] - means[own][:, None], scales)
    counted = (own[:, :, None] != own[:, None]) & (np.bincount(rows.ravel())[own] > 2)[:, None]
    return np.where(counted[..., None], gaps, np.inf).min(axis=2)


def _lengths(gaps: Floats, scales: list[Floats]) -> Floats:
    scaled = (np.tensordot(gaps, scale, 1) for scale in scales)
    return np.sqrt(np.stack([np.einsum("...c,...c->...", part, part) for part in scaled], axis=-1))


def _typical(lengths: Floats) -> Floats:
    """The root mean square over links, which an outlying region would otherwise rule."""
    if not lengths.shape[1]:
        return lengths.sum(axis=1)
    most = _OUTLYING * np.median(lengths, axis=1, keepdims=True)
    return np.sqrt(np.mean(np.minimum(lengths, most) ** 2, axis=1))


def _in_patches(joined: NDArray[np.bool_], edges: Ints, regions: int) -> NDArray[np.bool_]:
    """(draws, N): whether the `joined` links tie a region to enough others."""
    from scipy.sparse.csgraph import connected_components

    if not len(joined):
        return np.empty((0, regions), bool)
    draw, link = np.nonzero(joined)
    ends = edges[link].T + draw * regions
    graph = coo_array((np.ones(len(link), bool), tuple(ends)), (len(joined) * regions,) * 2)
    _, patch = connected_components(graph, directed=False)
    enough = np.bincount(patch) >= min(_PATCH, smallest_regime(regions))
    return enough[patch].reshape(len(joined), regions)
