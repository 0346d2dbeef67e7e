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
from mrf_core.posterior.summaries import quantiles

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
    """Each pair of a draw's clusters is judged once, for all the links between them."""
    rows, labels, means = sample.rows[chosen], sample.labels[chosen], sample.cluster_means
    rest = sample.coefficients[chosen] - means.take(rows, axis=0)
    if sample.dataset.sides is not None or sample.dataset.explanatory is not None:
        rest -= sample.part(chosen, Block.VARIABLE, Block.SIDE)
    first, second = (rest.take(end, axis=1) for end in evenly(edges, _LINKS_JUDGED).T)
    roughness = _typical(_lengths(second - first, sample.scales))

    (draws, regions), count = labels.shape, int(labels.max()) + 1
    clusters = labels + count * np.arange(draws)[:, None]
    pairs = (count * clusters).take(edges[:, 0], axis=1) + labels.take(edges[:, 1], axis=1)
    sizes = np.bincount(clusters.ravel(), minlength=draws * count).reshape(draws, count)
    links = np.bincount(pairs.ravel(), minlength=draws * count**2).reshape(draws, count, count)
    own = means.take(rows.min(axis=1, keepdims=True) + np.arange(count), axis=0, mode="clip")
    steps = _lengths(own[:, :, None] - own[:, None], sample.scales)
    is_large = sizes >= smallest_regime(regions)
    both_large = (is_large[:, :, None] & is_large[:, None])[..., None]
    steep = both_large & (steps > STEEP * roughness[:, None, None])

    plain = APART * np.hypot(roughness, np.sqrt(2 * sample.own_noise))[:, None]
    counted = ~np.eye(count, dtype=bool) & (sizes > 2)[:, None]  # fewer are outliers
    stands_out = np.where(counted[..., None], steps, np.inf).min(axis=2) > plain
    apart = both_large & (stands_out[:, :, None] | stands_out[:, None]) & (steps > plain[:, None])
    is_border = apart.reshape(links.size, -1).take(pairs, axis=0)

    is_solid = _is_solid(sizes, is_large, links + links.mT)
    beside_solid = steep.any(axis=3) & (is_solid[:, :, None] | is_solid[:, None])
    judged = np.flatnonzero(beside_solid.any(axis=(1, 2)))
    joined = np.equal(*(labels[judged].take(end, axis=1) for end in edges.T))
    patched = _in_patches(joined, edges, regions)
    place, link = np.nonzero(beside_solid.take(pairs[judged]))
    in_patches = patched[place[:, None], edges[link]].all(axis=1)
    found = judged[place[in_patches]], link[in_patches]
    is_border[found] = steep.reshape(links.size, -1)[pairs[found]]
    return Reading(is_border, roughness)


def _is_solid(sizes: Ints, is_large: NDArray[np.bool_], links: Ints) -> NDArray[np.bool_]:
    """(draws, clusters): whether few of its links to large clusters lead out of it."""
    touching = (links * is_large[:, None]).sum(axis=2)
    leaving = touching - np.einsum("dcc->dc", links)
    by_chance = 1 - sizes / (sizes * is_large).sum(axis=1, keepdims=True).clip(1)
    return leaving < min(_SOLID, _SOLID_BY_ROOT / np.sqrt(sizes[0].sum())) * by_chance * touching


def _lengths(gaps: Floats, scales: list[Floats]) -> Floats:
    scaled = (np.tensordot(gaps, scale, 1) for scale in scales)
    return np.sqrt(np.stack([np.einsum("...c,...c->...", part, part) for part in scaled], axis=-1))


def _typical(lengths: Floats) -> Floats:
    """The root mean square over links, which an outlying region would otherwise rule."""
    if not lengths.shape[1]:
        return lengths.sum(axis=1)
    most = _OUTLYING * quantiles(lengths, [0.5], axis=1)[0, :, None]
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
