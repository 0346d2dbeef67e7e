"""Whitened periods as a likelihood of the regions' coefficients alone.

Filtering out what neighbours share (regression/neighbour_errors.py) leaves independent rows
y = Xβ + Wγ + noise. γ holds the time effects and the controls' slopes, and is flat. With Z an
orthonormal basis of W, integrating it out leaves A = X'X - (X'Z)(X'Z)'.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mrf_core.model.arrays import Floats
from mrf_core.regression.whitening import Whitened, group_sums, inverse_root
from mrf_core.sampler.panel.arrays import Likelihood

_CELLS_AT_ONCE = 2000
_TOLERANCE = 1e-6  # of the time effects. The likelihood's error is its square.


class Controls(NamedTuple):
    """Given β, their slopes are `mean` - β · `pull` + `root` · standard normals."""

    mean: Floats
    pull: Floats  # (N, p, controls)
    root: Floats


def integrated_likelihood(
    data: Whitened, x: Floats, controls: Floats, y: Floats, by_time: bool, spatial: sparse.csr_array
) -> tuple[Likelihood, Controls]:
    """`x` and `controls` are (N, periods, columns), and `spatial` filters one period."""
    regions, length, width = x.shape
    rows = sparse.diags_array(data.present.ravel() * 1.0) @ sparse.kron(
        spatial, sparse.eye_array(length), format="csr"
    )
    own = sparse.bsr_array((x, np.arange(regions), np.arange(regions + 1)))
    design = (rows @ own.tocsr()).T.tocsr()
    others = rows @ np.dstack([controls, y]).reshape(y.size, -1)
    columns = sparse.vstack([design, sparse.csr_array(others.T)], format="csr")
    along = _along_time_effects(data, rows, columns) if by_time else np.empty((columns.shape[0], 0))
    products = columns @ others - along @ along[regions * width :].T
    (cross, inner), size = np.split(products, [regions * width]), np.linalg.norm(others, axis=0)
    size = size[:-1] + 1e-100
    root = inverse_root(inner[:-1, :-1] / np.outer(size, size)) / size[:, None]
    pull, mean = cross[:, :-1] @ root, inner[-1, :-1] @ root
    shared, score = np.c_[along[: regions * width], pull], cross[:, -1] - pull @ mean
    if shared.shape[1] > len(shared):  # a long series has more periods than coefficients
        shared = np.linalg.qr(shared.T).R.T
    gram, shared = _with_diagonal(design @ design.T, width), shared.reshape(regions, width, -1)
    controls_given = Controls(root @ mean, (pull @ root.T).reshape(regions, width, -1), root)
    return _laid_out(gram, shared, score.reshape(regions, width)), controls_given


def _laid_out(gram: sparse.bsr_array, shared: Floats, score: Floats) -> Likelihood:
    (regions, width), counts = score.shape, np.diff(gram.indptr)
    source, each = np.repeat(np.arange(regions), counts), np.arange(width)[:, None]
    # (p, blocks): the place of each block's columns
    places = np.arange(len(source)) + (width - 1) * gram.indptr[source] + each * counts[source]
    entries, column = np.empty((width, places.size)), np.empty(places.size, np.uint32)
    entries[:, places], column[places] = gram.data.transpose(1, 2, 0), each * regions + gram.indices
    numbers = (each[:, None] * places.size + places).astype(np.uint32)
    mirrors = numbers.swapaxes(0, 1)[:, :, np.lexsort((source, gram.indices))]
    is_own, is_first = gram.indices == source, numbers < mirrors
    own = gram.data[is_own] - shared @ shared.mT
    return Likelihood(
        score=score.T.copy(),
        start=(width * gram.indptr).astype(np.uint32),
        column=column,
        entries=entries,
        shared=shared.swapaxes(0, 1).copy(),
        own=own.transpose(1, 2, 0).copy(),
        own_inverse=_inverse(own).transpose(1, 2, 0).copy(),
        own_place=places[:, is_own].copy(),
        mirrored=np.c_[numbers[is_first], mirrors[is_first]].copy(),
    )


def _along_time_effects(
    data: Whitened, rows: sparse.csr_array, columns: sparse.csr_array
) -> Floats:
    """X'Z, for the part Z of the time effects' basis that these columns reach."""
    regions, length = data.present.shape
    members = sparse.csr_array((data.gain, (np.arange(regions), data.pattern)))
    periods, parts = rows @ sparse.kron(members, sparse.eye_array(length), format="csr"), []
    step = max(_CELLS_AT_ONCE // length, regions // 32, 1)
    for start in range(0, columns.shape[0], step):
        # A column reaches the periods of few patterns: those of its neighbourhood.
        reached = (columns[start : start + step] @ periods).tobsr((1, length))
        each = data.filter.of(reached.indices).transposed(reached.data.mT)[:, :, 0]
        column = np.repeat(np.arange(reached.shape[0]), np.diff(reached.indptr))
        parts.append(group_sums(each, column, reached.shape[0]))
    pulls = np.vstack(parts)
    return pulls @ data.time_root((periods.T @ periods).tocsr(), pulls.T, _TOLERANCE)


def _with_diagonal(gram: sparse.csr_array, width: int) -> sparse.bsr_array:
    """Every block has its mirror image, and a region without data still has its own block."""
    blocks = ((gram + gram.T) / 2 + 1e-300 * sparse.eye_array(gram.shape[0])).tobsr((width, width))
    blocks.sort_indices()
    return blocks


def _inverse(blocks: Floats) -> Floats:
    size = np.sqrt(np.diagonal(blocks, axis1=1, axis2=2).mean(axis=0).clip(1e-100))
    scale = np.outer(size, size)
    return np.linalg.inv(blocks / scale + 1e-6 * np.eye(len(size))) / scale
