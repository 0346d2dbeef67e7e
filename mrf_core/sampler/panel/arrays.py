"""What the kernels work on. There are N regions, each with p coefficients.

Regions are the last axis, so that the algebra of small matrices runs in vector instructions.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrf_core.model.arrays import Floats, Ints
from mrf_core.sampler.jit import as_int, leaf
from mrf_core.sampler.linalg import add_scaled, clear, dot

# The columns of Position.spreads. Each further amplitude has two more.
SCATTER, TAILS, AMPLITUDE, ROUGHNESS = range(4)
MOVES = ("merge", "split", "relabel", "field")  # the rows of Record.moves
RELABEL, FIELD = as_int(2), as_int(3)
Places = NDArray[np.uint32]  # unsigned, which spares each look-up a test for a negative index


class Likelihood(NamedTuple):
    """log L(β) = score·β - β'Aβ/2, where A is a sparse matrix less `shared` times its transpose.

    A region's p rows of that matrix reach the same columns: the first coefficient of each region
    near it, then the second, and so on.
    """

    score: Floats  # (p, N)
    start: Places  # region i's places are start[i] to start[i + 1]
    column: Places  # of each place, in the flattened β
    entries: Floats  # (p, places)
    shared: Floats  # (p, N, shared terms)
    own: Floats  # (p, p, N): the diagonal blocks of A
    own_inverse: Floats
    own_place: Ints  # (p, N): where a region's rows reach its own coefficients
    mirrored: Places  # (pairs, 2) of the flattened entries, which a transposition swaps


class CoefficientPrior(NamedTuple):
    spread: bool  # without it, f is only the mean of the map and u is 0
    basis: Floats  # (N, K). These three are those of model/coefficients.py's Basis.
    frequency: Floats
    amplitude: Ints
    shapes: Floats  # (K, N): the basis by rows
    curvature: Floats  # (p, K, K): the shapes under the likelihood's precision in each coefficient
    power: float  # a spread over its scale is Gamma(power, 1)
    scale: Floats  # (p,) of the priors of the scatter and of the field's amplitude
    mean_variance: Floats  # (p,) of the constant's coefficient
    cluster_variance: Floats  # (p,) of μ


class PriorGrid(NamedTuple):
    """The prior on partitions at each λ that a sweep may draw."""

    lams: Floats
    log_v: Floats  # a row for each
    log_h: Floats


class Plan(NamedTuple):
    collapsing: float  # the share of sweeps that begin with the costly moves/means.py
    split_merges: int  # in each of those
    tension: float  # see moves/split_merge.py


class Position(NamedTuple):
    """The rest of a chain's state. `State.theta` holds μ, and the field is β - μ - u."""

    coefficients: Floats  # (p, N) β
    scatter: Floats  # (p, N) u
    precision: Floats  # (p, N) Λ = 1 / (σ²ω): u is normal given ω, which makes it Student's t
    weights: Floats  # (p, K) of f
    spreads: Floats  # a row for each coefficient: σ, 1/ν, amplitudes and roughnesses


class Room(NamedTuple):
    """Where the moves of one coefficient work, and hand on what they have found."""

    slopes: Floats  # (N,) the log likelihood's gradient in β
    gradient: Floats  # (K,) and in the weights of f
    direction: Floats  # (N,)
    pulled: Floats  # (N,)
    gathered: Floats  # (shared terms,)
    variances: Floats  # (p · K,) of the weights
    trial: Floats  # a row of spreads
    equations: Floats  # (3, K + 1, K + 1)


class Shrinkage(NamedTuple):
    """Given the rest, β_i has mean covariance · score + carry · (μ + f_i)."""

    root: Floats  # (p, p, N), upper triangular, of the covariance (A_i + Λ)⁻¹
    carry: Floats  # (p, p, N) R = (A_i + Λ)⁻¹Λ
    information: Floats  # (p, p, N) A_i R: about μ + f_i, with u_i integrated out
    volume: Floats  # (N,) |R|


@leaf
def gather_shared(shared: Floats, values: Floats, out: Floats) -> None:
    """out ← U' values."""
    clear(out)
    for a in range(len(values)):
        _add_shared(shared[a], values[a], out)


@leaf
def _add_shared(shared: Floats, values: Floats, out: Floats) -> None:
    for region in range(len(values) * (len(out) > 0)):
        add_scaled(out, values[region], shared[region])


@leaf
def sparse_dot(entries: Floats, column: Places, values: Floats) -> float:
    total = 0.0
    for place in range(len(entries)):
        total += entries[place] * values[column[place]]
    return total


@leaf
def fill_slopes(
    likelihood: Likelihood, values: Floats, a: int, gathered: Floats, out: Floats
) -> None:
    """out ← row a of score - A · values. `gathered` is U' values."""
    start, column, entries = likelihood.start, likelihood.column, likelihood.entries[a]
    score, shared, flattened = likelihood.score[a], likelihood.shared[a], values.reshape(-1)
    for region in range(len(out)):
        first, last = start[region], start[region + 1]
        near = sparse_dot(entries[first:last], column[first:], flattened)
        out[region] = score[region] + dot(gathered, shared[region]) - near


@leaf
def fill_pull(
    likelihood: Likelihood, a: int, direction: Floats, gathered: Floats, out: Floats
) -> None:
    """out ← how much that row falls as coefficient a moves one step in a `direction`.

    `gathered` is room for the shared terms.
    """
    start, column, entries = likelihood.start, likelihood.column, likelihood.entries[a]
    shared, width = likelihood.shared[a], np.uint32(len(likelihood.score))
    clear(gathered)
    _add_shared(shared, direction, gathered)
    for region in range(len(out)):
        count = np.int64((start[region + 1] - start[region]) // width)
        row = entries[start[region] + a * count :]
        near = sparse_dot(row[:count], column[start[region] :], direction)
        out[region] = near - dot(gathered, shared[region])
