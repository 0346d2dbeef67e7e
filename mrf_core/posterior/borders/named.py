"""The step at a line that the user names, and what region-level variables explain."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.coefficients import Block
from mrf_core.posterior.partitions import evenly
from mrf_core.posterior.sample import Sample, signed
from mrf_core.posterior.summaries import summary

_DRAWS = 200  # that maps of the parts are averaged over


class Pair(NamedTuple):
    """Two sides that touch."""

    side: int  # its place among the sides in their order
    against: int
    names: tuple[str, str]  # of these two
    links: Ints  # rows of the edges
    ends: Ints  # (links, 2): the region on `against`, and that on `side`


def touching(sides: pd.Series, edges: Ints) -> list[Pair]:
    """The longest line first. Names go in their order, but 1 is set against 0."""
    codes, names = pd.factorize(sides, sort=True)
    turn = -1 if {*names} <= {"0", "1", "False", "True"} else 1
    ends = np.where((turn * np.diff(codes[edges]) < 0), edges, edges[:, ::-1])
    pairs, which = np.unique(codes[ends][:, ::-1], axis=0, return_inverse=True)
    found = []
    for place, (side, against) in enumerate(pairs.tolist()):
        if side != against:
            links = np.flatnonzero(which == place)
            found.append(Pair(side, against, (names[side], names[against]), links, ends[links]))
    return sorted(found, key=lambda pair: -len(pair.links))


def pair_steps(sample: Sample, pair: Pair, is_border: NDArray[np.bool_]) -> Floats:
    """(draws, terms). Where clusters' own border runs along the line, the line gets their step."""
    weights, means = sample.weights(Block.SIDE), sample.cluster_means
    jumps = means[sample.rows[:, pair.ends[:, 1]]] - means[sample.rows[:, pair.ends[:, 0]]]
    jumps *= is_border[:, pair.links][:, :, sample.units.term]
    steps = weights[:, pair.side] - weights[:, pair.against] + jumps.mean(axis=1)
    return np.column_stack([signed(steps @ scale) for scale in sample.scales])


def effects(sample: Sample, variables: pd.DataFrame) -> Floats:
    """(3, terms, variables), for one unit of each."""
    weights = sample.weights(Block.VARIABLE) / variables.to_numpy(float).std(axis=0)[:, None]
    return np.stack([summary(signed(weights @ scale)) for scale in sample.scales], axis=1)


def explained_shares(sample: Sample) -> Floats:
    """(3, terms): the share of the variance over regions that goes with the variables."""
    chosen = evenly(np.arange(len(sample.chosen)), _DRAWS)
    whole = sample.coefficients[chosen]
    left = whole - sample.part(chosen, Block.VARIABLE)
    return summary((1 - sample.variances(left) / sample.variances(whole)).T.clip(0))


def unexplained(sample: Sample) -> Floats:
    """(N, terms): each region's estimate less the map's mean, and less the variables' part."""
    left = sample.means - sample.part(np.arange(len(sample.chosen)), Block.VARIABLE).mean(axis=0)
    left -= left.mean(axis=0)
    return np.column_stack([signed((left @ scale)[None])[0] for scale in sample.scales])
