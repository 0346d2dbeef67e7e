"""Long series in a few numbers, so that a sweep's cost does not grow with their length.

Unless ℓ is very small, R(ℓ) is a polynomial of low degree r in each time, to rounding error.
Take the r-point Gauss rule of a region's times, with nodes s and weights u². Its Lagrange
polynomials, scaled, are orthonormal over those times, and in their basis R is u_j u_k R(s_j, s_k).
What they leave of the data is plain noise of variance α, and a QR factorisation shrinks that
to one number for each column. So the region acts as a short series with *loadings* u.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ive

from mrf_core.model.arrays import Floats

RANKS = (24, 36, 56, 84, 128, 192)
_TOLERANCE = 1e-13


class ShortSeries(NamedTuple):
    """Of one length, rank + columns, whatever the number of times."""

    values: Floats  # (regions, columns, length)
    times: Floats
    loadings: Floats


def smallest_ell(rank: int) -> float:
    """From here up, the Chebyshev coefficients of R beyond this degree are negligible."""
    ells = np.geomspace(1e-5, 10, 400)
    return float(ells[np.argmax(2 * ive(rank // 2, 1 / (4 * ells)) < _TOLERANCE)])


def compress(rows: Floats, times: Floats, ranks: list[int]) -> list[ShortSeries]:
    """`rows` is (regions, columns, times), with no cell missing."""
    polynomials = _orthonormal_polynomials(times, min(max(ranks), len(times)))
    return [_shortened(rows, times, polynomials[:rank], rank + rows.shape[1]) for rank in ranks]


def _orthonormal_polynomials(times: Floats, count: int) -> Floats:
    basis = np.ones((count, len(times))) / np.sqrt(len(times))
    for degree in range(1, count):
        lower, raised = basis[:degree], times * basis[degree - 1]
        for _ in range(2):  # once leaves rounding errors that grow with the degree
            raised -= (lower @ raised) @ lower
        basis[degree] = raised / np.linalg.norm(raised)
    return basis


def _shortened(rows: Floats, times: Floats, polynomials: Floats, length: int) -> ShortSeries:
    nodes, vectors = np.linalg.eigh((polynomials * times) @ polynomials.T)
    basis = vectors.T @ polynomials
    inside = rows @ basis.T
    values, spare = inside, length - len(nodes)
    if len(nodes) < len(times):
        outside = np.linalg.qr((rows - inside @ basis).transpose(0, 2, 1), mode="r")
        values = np.concatenate([inside, np.swapaxes(outside, 1, 2)], axis=2)
    values = np.pad(values, ((0, 0), (0, 0), (0, length - values.shape[2])))
    return ShortSeries(values, np.pad(nodes, (0, spare)), np.pad(basis.sum(axis=1), (0, spare)))
