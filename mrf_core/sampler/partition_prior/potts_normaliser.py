"""Z_k(λ) = Σ exp(λE) over all k-colourings of the graph, for every k at once.

In the random-cluster form Z_k = Σ (e^λ - 1)^bonds · k^components, k is any real number and
d log Z / d log k is the mean number of components. Both ends are known: Z_1 = exp(λ · edges),
and Z_k → k^N. One run raises k slowly from 1 and another lowers it from infinity. Each lags
at the phase transition and so comes out too low beyond it. So they go until they meet, and then
the one that is clearly higher goes on until it no longer is.
"""

import math
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from mrf_core.model.arrays import Floats, Ints
from mrf_core.sampler.jit import kernel
from mrf_core.sampler.state import join

# Steps are even in u = k^(-1/4), which spends most of them on small k and reaches infinity.
_POWER = 4
_KNOTS, _BATCHES = 2000, 100
# Steps for each knot, times the root of the map's size: on a small map a finer error matters.
_EFFORT, _FEWEST_STEPS = 200, 2
_FEWEST_BATCHES = 3  # of each run, to tell its noise from its trend
_CLEARLY = 2.0  # standard errors


class PottsNormaliser(NamedTuple):
    """Both fields run over an even grid of u, from k = ∞ to k = 1."""

    excess: Floats  # log Z_k - N log k
    variance: Floats  # of its Monte Carlo error


def at_components(values: Floats, k: Floats) -> Floats:
    """A field of the normaliser at these numbers of colours."""
    return np.interp(k ** (-1 / _POWER), np.linspace(0, 1, len(values)), values)


def estimate_potts_normaliser(
    region_count: int, edges: Ints, lam: float, rng: Generator, check: Callable[[], None]
) -> PottsNormaliser:
    if lam == 0 or len(edges) == 0:
        return PottsNormaliser(np.zeros(2), np.zeros(2))
    steps = _KNOTS * max(round(_EFFORT / math.sqrt(len(edges) + region_count)), _FEWEST_STEPS)
    u = (np.arange(steps) + 0.5) / steps

    def increments(schedule: Floats, bonded: bool) -> Iterator[Floats]:
        bonds = np.full(len(edges), bonded)
        for batch in schedule.reshape(_BATCHES, -1):
            check()
            merged = _anneal(rng, region_count, edges, bonds, lam, batch**-_POWER)
            yield merged * _POWER / (batch * steps)

    # The transition is near the k at which one colour for all weighs as much as all colourings.
    meeting = round(_BATCHES * math.exp(-lam * len(edges) / region_count / _POWER))
    meeting = min(max(meeting, _FEWEST_BATCHES), _BATCHES - _FEWEST_BATCHES)
    down, up = increments(u, bonded=False), increments(u[::-1], bonded=True)
    fallen, risen = [*islice(down, meeting)], [*islice(up, _BATCHES - meeting)]
    while True:
        from_top, from_one = _accumulate(fallen), _accumulate(risen)
        falling = PottsNormaliser(*_completed(from_top, from_one))
        lost, variance = _completed(from_one, from_top)[:, ::-1]
        rising = PottsNormaliser(lam * len(edges) - lost, variance)
        lead = (rising.excess - falling.excess) / np.sqrt(variance + falling.variance + 1e-100)
        if lead[0] > _CLEARLY and len(risen) < _BATCHES:
            risen.append(next(up))
        elif lead[-1] < -_CLEARLY and len(fallen) < _BATCHES:
            fallen.append(next(down))
        else:
            return _combined(rising, falling, lead)


def _combined(rising: PottsNormaliser, falling: PottsNormaliser, lead: Floats) -> PottsNormaliser:
    """Weighted by precision where they differ only by noise. Elsewhere the larger wins."""
    odds = np.log(falling.variance + 1e-100) - np.log(rising.variance + 1e-100)
    weight = expit(odds + lead**3 / 4)
    weight[0], weight[-1] = 0.0, 1.0  # each is exact where it starts
    return PottsNormaliser(
        weight * rising.excess + (1 - weight) * falling.excess,
        weight**2 * rising.variance + (1 - weight) ** 2 * falling.variance,
    )


def _accumulate(batches: list[Floats]) -> Floats:
    """Running sums at the knots, and their variance from the scatter of batches about the trend."""
    knots = _KNOTS // _BATCHES
    sums = np.reshape(batches, (len(batches), knots, -1)).sum(axis=2)
    noise = np.pad(np.diff(sums.sum(axis=1), 2) ** 2 / 6, 1, mode="edge")
    return np.pad([sums.ravel(), noise.repeat(knots) / knots], ((0, 0), (1, 0))).cumsum(axis=1)


def _completed(own: Floats, other: Floats) -> Floats:
    """One run's sums at all the knots. Where it has not been, it takes the other run's steps."""
    rest = other[:, _KNOTS + 1 - own.shape[1] :: -1]
    return np.c_[own[:, :-1], own[:, -1:] + rest[:, :1] - rest]


@kernel
def _anneal(
    rng: Generator, region_count: int, edges: Ints, bonds: Ints, lam: float, schedule: Floats
) -> Floats:
    """One Chayes-Machta step at each k. Gives N - components after each."""
    probability = -math.expm1(-lam)
    parent, colour = np.empty(region_count, np.int64), np.empty(region_count, np.int64)
    listed, merged = np.empty(len(edges), np.uint64), np.zeros(len(schedule))
    # Edges are listed first and visited after, since a branch on each could not be predicted.
    for step in range(-1, len(schedule)):
        if step >= 0:
            # k's fractional part is a colour whose bonds stay as they are.
            k, free = min(schedule[step], 1e15), np.uint64(0)
            for region in range(region_count):
                above = np.uint64(parent[region])  # which comes earlier, and so has its colour
                colour[region] = int(rng.random() * k) if above == region else colour[above]
            for edge in range(len(edges)):
                shade, listed[free] = colour[np.uint64(edges[edge, 0])], edge
                free += np.uint64((shade == colour[np.uint64(edges[edge, 1])]) & (shade != int(k)))
            for place in range(free):
                bonds[listed[place]] = rng.random() < probability
        for region in range(region_count):
            parent[region] = region
        bonded, count = np.uint64(0), 0
        for edge in range(len(edges)):
            listed[bonded] = edge
            bonded += np.uint64(bonds[edge])
        for place in range(bonded):
            count += join(parent, edges[listed[place], 0], edges[listed[place], 1])
        merged[max(step, 0)] = count
    return merged
