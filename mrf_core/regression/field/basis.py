"""The shapes over the map in which a coefficient can vary: smooth ones, and the user's own."""

from functools import lru_cache
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array

from mrf_core.model.arrays import Floats
from mrf_core.model.coefficients import Basis, Block
from mrf_core.model.dataset import Dataset
from mrf_core.model.graph import adjacency, edge_array

_DENSE_UP_TO = 500  # regions
_SMALLEST_PIECE = 4  # fewer regions are too few to have a shape of their own
# The field's shapes: enough to follow hills, or it would cut them into clusters; not so many that
# it could pass for scatter; and a sweep costs the cube of their number over all coefficients.
_MOST_SHAPES, _MOST_WEIGHTS, _FEWEST_SHAPES = 100, 140, 4
_MARGIN = 0.25  # of the map's extent: waves are flat at their box's sides, so those lie outside


def basis_of(dataset: Dataset, width: int) -> Basis:
    """For `width` coefficients.

    What is smooth by distance looks rough on a graph whose regions differ in size, and would be
    credited to a named line or variable. So beside those, waves over the centres compete for it.
    """
    regions = len(dataset.ids)
    count = min(_MOST_SHAPES, max(_MOST_WEIGHTS // width, _FEWEST_SHAPES))
    blocks = {Block.MEAN: _plain(np.ones((regions, 1)))}
    if dataset.explanatory is not None:
        values = dataset.explanatory.to_numpy(float)
        blocks[Block.VARIABLE] = _plain((values - values.mean(axis=0)) / values.std(axis=0))
    if dataset.sides is not None:
        sides = pd.get_dummies(dataset.sides).to_numpy(float)
        blocks[Block.SIDE] = _plain(sides - sides.mean(axis=0))
    if len(blocks) > 1 and dataset.centres is not None:
        blocks[Block.DISTANCE] = _waves(dataset.centres, count // 2)
    blocks[Block.GRAPH] = graph_shapes(regions, dataset.edges, min(count, regions // 2))
    columns, frequencies = zip(*blocks.values(), strict=True)
    block = np.repeat(list(blocks), list(map(len, frequencies))).astype(np.int64)
    return Basis(np.ascontiguousarray(np.hstack(columns)), np.concatenate(frequencies), block)


def graph_shapes(regions: int, edges: NDArray[np.integer], count: int) -> tuple[Floats, Floats]:
    """(N, up to count), and each one's frequency.

    Nothing ties one piece of a map to another, so the largest after the first get a constant of
    their own, whose frequency is 0.
    """
    return _graph_shapes(regions, edge_array(edges).tobytes(), count)


def lowest_shapes(links: csr_array, first: int, count: int) -> tuple[Floats, Floats]:
    """Eigenvectors of the normalised Laplacian, from the `first` lowest on, and their eigenvalues.

    Without the normalisation, regions with few neighbours would have the lowest to themselves.
    """
    from scipy.sparse.csgraph import laplacian
    from scipy.sparse.linalg import eigsh

    matrix, root_degrees = laplacian(links, normed=True, return_diag=True)
    if len(root_degrees) <= _DENSE_UP_TO or 2 * (first + count) > len(root_degrees):
        values, vectors = np.linalg.eigh(matrix.toarray())
    else:
        start = np.random.default_rng(0).standard_normal(len(root_degrees))
        values, vectors = eigsh(matrix.tocsc(), first + count, sigma=-1e-4, v0=start, tol=1e-8)
    lowest = np.argsort(values)[first : first + count]
    shapes = vectors[:, lowest] / root_degrees[:, None]
    return shapes / np.sqrt(np.mean(shapes**2, axis=0)), values[lowest]


@lru_cache(maxsize=3)
def _graph_shapes(regions: int, edges: bytes, count: int) -> tuple[Floats, Floats]:
    from scipy.sparse.csgraph import connected_components

    links = adjacency(regions, np.frombuffer(edges, np.int64).reshape(-1, 2))
    _, piece = connected_components(links)
    sizes = np.bincount(piece)
    inside, flat = np.flatnonzero(sizes[piece] >= _SMALLEST_PIECE), (sizes >= _SMALLEST_PIECE).sum()
    if not count or not flat:
        return _plain(np.empty((regions, 0)))
    others = np.argsort(-sizes, kind="stable")[1 : 1 + count // 2]
    wanted = min(count - len(others), len(inside) // 2)
    shapes, values = lowest_shapes(links[inside][:, inside], flat, wanted)
    waves = np.zeros((regions, len(values)))
    waves[inside] = shapes
    return np.c_[piece[:, None] == others, waves], np.r_[np.zeros(len(others)), values / values[0]]


def _waves(centres: Floats, count: int) -> tuple[Floats, Floats]:
    """The longest cosines over a box around the centres."""
    extent = np.ptp(centres, axis=0)
    box = extent + 2 * _MARGIN * (extent.max() or 1.0)
    numbers = np.array(list(product(range(count + 1), repeat=2))[1:]) / box
    numbers = numbers[np.argsort((numbers**2).sum(axis=1), kind="stable")[:count]]
    places = centres - centres.min(axis=0) + (box - extent) / 2
    waves = np.cos(np.pi * places[:, None] * numbers).prod(axis=2)
    frequency = (numbers**2).sum(axis=1)
    return 2 * (waves - waves.mean(axis=0)), frequency / frequency[0]


def _plain(columns: Floats) -> tuple[Floats, Floats]:
    return columns, np.zeros(columns.shape[1])
