"""A proposal for dividing a set of regions in two, close to the posterior of such divisions.

The *launch* fits two regressions by EM, from a random patch against the rest, with belief
propagation for the neighbours' pull. Regions are then dealt out in turn. Each feels its own
data, the neighbours already dealt, and the messages of those still to come. The launch never
looks at the current division, so it needs no place in the acceptance ratio.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.graph import Graph
from mrf_core.model.partition import PartitionPrior
from mrf_core.sampler.jit import inner, leaf
from mrf_core.sampler.linalg import log_add
from mrf_core.sampler.state import cut_links, pick

_LARGEST_LOG_ODDS = 30.0
_LARGEST_ODDS = 1e100


class Launch(NamedTuple):
    """Odds are of side 1 against side 0."""

    own_odds: Floats  # for each region, from its data
    incoming: Floats  # for each link, from the neighbour at its far end


@inner
def subgraph(graph: Graph, members: Ints) -> Graph:
    """The graph among `members`, numbered by their positions."""
    links, neighbour = graph.start, graph.neighbour
    position = np.zeros(len(links) - 1, np.int64)  # one more than it, and 0 outside
    room = 0
    for index in range(len(members)):
        position[members[index]] = index + 1
        room += links[members[index] + 1] - links[members[index]]
    start = np.zeros(len(members) + 1, np.int64)
    inside, opposite = np.empty(room, np.int64), np.empty(room, np.int64)
    renamed = np.empty(len(neighbour), np.int64)
    count = 0
    for index in range(len(members)):
        for link in range(links[members[index]], links[members[index] + 1]):
            other = position[neighbour[link]] - 1
            if other >= 0:
                inside[count], renamed[link] = other, count
                if other < index:
                    back = renamed[graph.opposite[link]]
                    opposite[count], opposite[back] = back, count
                count += 1
        start[index + 1] = count
    return Graph(start, inside[:count], opposite[:count])


@inner
def random_patch(rng: Generator, graph: Graph) -> Floats:
    """1 on a patch of up to half the regions, grown outwards from random seeds."""
    count = len(graph.start) - 1
    wanted = max(1, int((count / 2 + 1) ** math.sqrt(rng.random())))
    inside, queue = np.zeros(count), np.empty(count, np.int64)
    reached = grown = 0
    while reached < wanted:
        if grown == reached:
            seed = pick(rng, count)
            if not inside[seed]:
                inside[seed], queue[reached] = 1.0, seed
                reached += 1
            continue
        for link in range(graph.start[queue[grown]], graph.start[queue[grown] + 1]):
            other = graph.neighbour[link]
            if reached < wanted and not inside[other]:
                inside[other], queue[reached] = 1.0, other
                reached += 1
        grown += 1
    return inside


@inner
def blank_launch(graph: Graph) -> Launch:
    """Before any message has been passed."""
    incoming = np.empty(len(graph.neighbour))
    for link in range(len(incoming)):
        incoming[link] = 1.0
    return Launch(np.empty(len(graph.start) - 1), incoming)


@leaf
def propagate(
    graph: Graph, prior: PartitionPrior, log_odds: Floats, start: Launch, share: Floats
) -> None:
    """One pass of belief propagation, given each region's `log_odds` from its own data.

    Updates `start`, and `share`: each region's probability of side 1.
    """
    links, opposite, pull, log_h = graph.start, graph.opposite, math.exp(prior.lam), prior.log_h
    own_odds, incoming, count, size = start.own_odds, start.incoming, len(share), 0.0
    for region in range(count):
        size += share[region]
    ones = min(max(int(size + 0.5), 1), count - 1)
    by_size = log_h[ones + 1] - log_h[ones] - log_h[count - ones + 1] + log_h[count - ones]
    for region in range(count):
        odds = math.exp(min(max(by_size + log_odds[region], -_LARGEST_LOG_ODDS), _LARGEST_LOG_ODDS))
        own_odds[region] = odds
        for link in range(links[region], links[region + 1]):
            odds = min(odds * incoming[link], _LARGEST_ODDS)
        share[region] = odds / (1.0 + odds)
        for link in range(links[region], links[region + 1]):
            back = incoming[link]
            incoming[opposite[link]] = (pull * odds + back) / (odds + pull * back)


@leaf
def deal(rng: Generator, graph: Graph, lam: float, start: Launch, sides: Ints, draw: bool) -> float:
    """The log probability of dealing `sides`. With `draw`, they are drawn first."""
    links, neighbour, incoming = graph.start, graph.neighbour, start.incoming
    pull, push = math.exp(lam), math.exp(-lam)
    log_probability, product = 0.0, 1.0
    for region in range(len(sides)):
        odds = start.own_odds[region]
        for link in range(links[region], links[region + 1]):
            other = neighbour[link]
            odds *= incoming[link] if other > region else pull if sides[other] else push
        odds = min(max(odds, 1.0 / _LARGEST_ODDS), _LARGEST_ODDS)
        if draw:
            sides[region] = rng.random() * (1.0 + odds) < odds
        product *= (odds if sides[region] else 1.0) / (1.0 + odds)
        if product < 1e-100:
            log_probability, product = log_probability + math.log(product), 1.0
    return log_probability + math.log(product)


@leaf
def deal_either_way(
    rng: Generator, graph: Graph, lam: float, start: Launch, sides: Ints, draw: bool
) -> float:
    """log q(sides) when a coin decides which of the launch's halves is side 0."""
    straight = deal(rng, graph, lam, start, sides, draw)
    _flip(sides)
    flipped = deal(rng, graph, lam, start, sides, False)
    if not draw or rng.random() < 0.5:
        _flip(sides)
    return log_add(straight, flipped) - math.log(2.0)


@leaf
def _flip(sides: Ints) -> None:
    for position in range(len(sides)):
        sides[position] = 1 - sides[position]


@inner
def members_and_sides(labels: Ints, kept: int, other: int) -> tuple[Ints, Ints]:
    """The regions of two clusters, and 1 for those of `other`."""
    members, sides, count = np.empty(len(labels), np.int64), np.empty(len(labels), np.int64), 0
    for region in range(len(labels)):
        members[count], sides[count] = region, labels[region] == other
        count += (labels[region] == kept) | (labels[region] == other)
    return members[:count], sides[:count]


@leaf
def count_ones(sides: Ints) -> int:
    """`sum` is slow to compile."""
    ones = 0
    for position in range(len(sides)):
        ones += sides[position]
    return ones


@leaf
def is_divided(sides: Ints) -> bool:
    return 0 < count_ones(sides) < len(sides)


@leaf
def log_prior_gain(graph: Graph, prior: PartitionPrior, sides: Ints, fewer: int) -> float:
    """log p(split)/p(whole), where the whole is one of `fewer` clusters."""
    ones, log_h, log_v = count_ones(sides), prior.log_h, prior.log_v
    cohesion = log_h[ones] + log_h[len(sides) - ones] - log_h[len(sides)]
    return log_v[fewer + 1] - log_v[fewer] + cohesion - prior.lam * cut_links(graph, sides)
