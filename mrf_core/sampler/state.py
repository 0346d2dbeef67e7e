"""Where a chain is, and the book-keeping of its clusters."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.graph import Graph
from mrf_core.sampler.jit import inner, leaf
from mrf_core.sampler.linalg import copy


class State(NamedTuple):
    """Clusters live in slots 0 to slots[0] - 1. Between moves none of these is empty."""

    labels: Ints
    sizes: Ints
    theta: Floats  # a row (model/layout.py) for each slot
    slots: Ints  # one number, in an array so that kernels can change it
    steps: Floats  # of the proposals for log α and log ℓ, before scaling by cluster size


@inner
def group_members(labels: Ints, groups: int) -> tuple[Ints, Ints]:
    """Regions sorted by group, and where each group starts. Within one, they increase."""
    start = np.zeros(groups + 2, np.int64)
    for region in range(len(labels)):
        start[labels[region] + 2] += 1
    for group in range(groups):
        start[group + 2] += start[group + 1]
    members = np.empty(len(labels), np.int64)
    for region in range(len(labels)):
        members[start[labels[region] + 1]] = region
        start[labels[region] + 1] += 1
    return members, start


@inner
def close_empty_slots(state: State) -> None:
    labels, sizes, theta = state.labels, state.sizes, state.theta
    renamed = np.empty(state.slots[0], np.int64)
    used = 0
    for slot in range(len(renamed)):
        renamed[slot] = used
        if sizes[slot]:
            sizes[used] = sizes[slot]
            copy(theta[used], theta[slot])
            used += 1
    if used < len(renamed):
        for region in range(len(labels)):
            labels[region] = renamed[labels[region]]
        state.slots[0] = used


@leaf
def cut_links(graph: Graph, labels: Ints) -> int:
    cut = 0
    for region in range(len(labels)):
        for link in range(graph.start[region], graph.start[region + 1]):
            cut += labels[region] > labels[graph.neighbour[link]]
    return cut


@leaf
def pick(rng: Generator, count: int) -> int:
    """Uniform on 0 to count - 1. `rng.integers` takes seconds to compile."""
    return int(rng.random() * count)


@leaf
def exponentiate(weights: Floats, count: int) -> tuple[float, float]:
    """Turns log weights into weights relative to the largest. Gives its log, and their sum."""
    top = -np.inf
    for index in range(count):
        top = max(top, weights[index])
    total = 0.0
    for index in range(count):
        gap = weights[index] - top
        weights[index] = _exp(gap) if gap > -37.0 else 0.0  # less is lost in the sum
        total += weights[index]
    return top, total


@leaf
def _exp(x: float) -> float:
    """To 13 digits on [-37, 0]. Unlike the library's, it runs in vector instructions."""
    x *= 1 / 256
    x2 = x * x
    high = (1 / 720 + x * (1 / 5040)) + x2 * (1 / 40320 + x * (1 / 362880))
    middle = (1 / 2 + x * (1 / 6)) + x2 * (1 / 24 + x * (1 / 120))
    value = (1.0 + x) + x2 * (middle + x2 * x2 * high)
    return _sixteenth_power(_sixteenth_power(value))


@leaf
def _sixteenth_power(value: float) -> float:
    """`**` compiles to a loop, which would keep its caller out of vector instructions."""
    fourth = (value * value) * (value * value)
    return (fourth * fourth) * (fourth * fourth)


@leaf
def choose(weights: Floats, count: int, mass: float) -> int:
    """The index at which the running sum of weights passes `mass`."""
    for index in range(count):
        mass -= weights[index]
        if mass < 0.0:
            return index
    while count > 1 and not weights[count - 1] > 0.0:  # only by rounding
        count -= 1
    return count - 1


@leaf
def find_root(parent: Ints, node: int) -> int:
    while parent[node] != node:
        node = parent[node]
    return node


@leaf
def join(parent: Ints, first: int, second: int) -> bool:
    """Rem's union-find, in which no parent comes after its child. Whether the two were apart."""
    one, other = np.uint64(first), np.uint64(second)
    while parent[one] != parent[other]:
        if parent[one] < parent[other]:
            one, other = other, one
        above, parent[one] = np.uint64(parent[one]), parent[other]
        if above == one:
            return True
        one = above
    return False
