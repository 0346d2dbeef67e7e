"""The step and the probability of a border at each link, and links joined into stretches."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import eye_array

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.graph import adjacency
from mrf_core.posterior.partitions import evenly
from mrf_core.posterior.sample import Sample, signed
from mrf_core.posterior.summaries import summary

_VALUES_AT_ONCE, _DRAWS = 2_000_000, 200


class Stretch(NamedTuple):
    term: int
    links: Ints  # rows of the edges
    ends: Ints  # (links, 2): the region on its lower side, and that on its higher
    step: Floats  # the estimate, low and high
    probability: float  # that at least half of its links are borders


def link_steps(sample: Sample, edges: Ints, term: int) -> Floats:
    """(3, links): the second region's coefficient less the first's."""
    parts = np.array_split(edges, 1 + len(sample.chosen) * len(edges) // _VALUES_AT_ONCE)
    values = sample.coefficients @ sample.scales[term]
    gaps = (signed(values[:, part[:, 1]] - values[:, part[:, 0]]) for part in parts)
    return np.hstack([summary(part) for part in gaps])


def stretches(sample: Sample, edges: Ints, is_border: NDArray[np.bool_]) -> list[Stretch]:
    """Of the links that are borders in most draws, the longest first."""
    terms = range(len(sample.scales))
    found = [stretch for term in terms for stretch in _of(sample, edges, is_border, term)]
    return sorted(found, key=lambda stretch: -len(stretch.links))


def _of(sample: Sample, edges: Ints, is_border: NDArray[np.bool_], term: int) -> Iterator[Stretch]:
    """Two links join if their ends touch, and their higher ends share a cluster."""
    from scipy.sparse.csgraph import connected_components

    drawn = np.flatnonzero(is_border[:, :, term].mean(axis=0) > 0.5)
    if not len(drawn):
        return
    scale, regions = sample.scales[term], len(sample.means)
    gaps = np.diff(sample.means[edges[drawn]] @ scale, axis=1)[:, 0]
    # A path has no higher side, so its links are turned to agree with their main direction.
    axis = np.linalg.svd(gaps, full_matrices=False)[2][0]
    axis *= np.sign(axis[np.abs(axis).argmax()])
    ends = np.where((gaps @ axis >= 0)[:, None], edges[drawn], edges[drawn, ::-1])
    near = (adjacency(regions, edges) + eye_array(regions)).tocsr()
    low_sides, high_sides = (near[end][:, end] for end in ends.T)
    joined, higher = (low_sides * high_sides).tocoo(), evenly(sample.labels, _DRAWS)[:, ends[:, 1]]
    joined.data = (higher[:, joined.row] == higher[:, joined.col]).mean(axis=0) > 0.5
    joined.eliminate_zeros()
    _, stretch = connected_components(joined)
    for number in range(stretch.max() + 1):
        links, (low, high) = drawn[stretch == number], ends[stretch == number].T
        steps = (sample.coefficients[:, high] - sample.coefficients[:, low]).mean(axis=1) @ scale
        probability = float(np.mean(is_border[:, links, term].mean(axis=1) >= 0.5))
        yield Stretch(term, links, np.c_[low, high], summary(signed(steps)), probability)
