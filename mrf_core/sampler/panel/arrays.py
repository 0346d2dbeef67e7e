"""What the kernels work on. There are N regions, each with p coefficients."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrf_core.model.arrays import Floats, Ints
from mrf_core.sampler.jit import leaf
from mrf_core.sampler.linalg import add_scaled, clear, dot

# The columns of Position.spreads. Each further amplitude has two more.
SCATTER, TAILS, AMPLITUDE, ROUGHNESS = range(4)


class Likelihood(NamedTuple):
    """log L(β) = score·β - β'Aβ/2, where A is sparse `blocks` less `shared` times its transpose."""

    score: Floats  # (N, p)
    # Unsigned, which spares each look-up a test for a negative index.
    start: NDArray[np.uint32]  # region i's blocks are start[i] to start[i + 1], and one is its own
    column: NDArray[np.uint32]
    blocks: Floats  # (blocks, p, p)
    shared: Floats  # (N, p, shared terms)
    own: Floats  # (N, p, p): the diagonal blocks of A
    own_inverse: Floats


class CoefficientPrior(NamedTuple):
    spread: bool  # without it, f is only the mean of the map and u is 0
    basis: Floats  # (N, K). These three are those of model/coefficients.py's Basis.
    frequency: Floats
    amplitude: Ints
    shapes: Floats  # (K, N): the basis by rows
    pulled: Floats  # (p, K, N): the likelihood's precision in each coefficient, times each shape
    power: float  # a spread over its scale is Gamma(power, 1)
    scale: Floats  # (p,) of the priors of the scatter and of the field's amplitude
    mean_variance: Floats  # (p,) of the constant's coefficient
    cluster_variance: Floats  # (p,) of μ


class PriorGrid(NamedTuple):
    """The prior on partitions at each λ that a sweep may draw."""

    lams: Floats
    log_v: Floats  # a row for each
    log_h: Floats


class Position(NamedTuple):
    """The rest of a chain's state. `State.theta` holds μ."""

    coefficients: Floats  # (N, p) β
    field: Floats  # (N, p) f, with the mean of the map
    weights: Floats  # (p, K) of f
    stretch: Floats  # (N, p) ω: u is normal with variance scatter² · ω, which makes it Student's t
    spreads: Floats  # a row for each coefficient: the scatter, 1/ν, amplitudes and roughnesses


class Shrinkage(NamedTuple):
    """Given the rest, β_i has mean covariance · score + carry · (μ + f_i)."""

    precision: Floats  # (N, p) Λ, of u
    root: Floats  # (N, p, p), of the covariance (A_i + Λ)⁻¹
    carry: Floats  # (N, p, p) R = (A_i + Λ)⁻¹Λ
    information: Floats  # (N, p, p) A_i R: about μ + f_i, with u_i integrated out
    log_volume: Floats  # (N,) log |R| / 2


@leaf
def gather_shared(shared: Floats, values: Floats, out: Floats) -> None:
    """out ← U' values."""
    clear(out)
    for region in range(len(values)):
        for a in range(values.shape[1]):
            add_scaled(out, values[region, a], shared[region, a])


@leaf
def _row_times(likelihood: Likelihood, region: int, a: int, b: int, values: Floats) -> float:
    """Row a of the region's blocks, in their column b, times a value for each region."""
    total = 0.0
    for place in range(likelihood.start[region], likelihood.start[region + 1]):
        total += likelihood.blocks[place, a, b] * values[likelihood.column[place]]
    return total


@leaf
def fill_gradient(
    likelihood: Likelihood, values: Floats, gathered: Floats, region: int, out: Floats
) -> None:
    """out ← the region's rows of score - A · values. `gathered` is U' values."""
    for a in range(len(out)):
        total = likelihood.score[region, a] + dot(likelihood.shared[region, a], gathered)
        for b in range(len(out)):
            total -= _row_times(likelihood, region, a, b, values[:, b])
        out[a] = total


@leaf
def fill_slopes(
    likelihood: Likelihood, values: Floats, a: int, gathered: Floats, out: Floats
) -> None:
    """out ← the gradient in every region's coefficient a. `gathered` is room for shared terms."""
    gather_shared(likelihood.shared, values, gathered)
    for region in range(len(out)):
        total = likelihood.score[region, a] + dot(likelihood.shared[region, a], gathered)
        for b in range(values.shape[1]):
            total -= _row_times(likelihood, region, a, b, values[:, b])
        out[region] = total


@leaf
def fill_pull(
    likelihood: Likelihood, a: int, direction: Floats, gathered: Floats, out: Floats
) -> None:
    """out ← how much that gradient falls as coefficient a moves one step in a `direction`."""
    clear(gathered)
    for region in range(len(out)):
        add_scaled(gathered, direction[region], likelihood.shared[region, a])
    for region in range(len(out)):
        shared = dot(likelihood.shared[region, a], gathered)
        out[region] = _row_times(likelihood, region, a, a, direction) - shared
