"""Sweeps: the moves in order, and what is kept from them."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from mrf_core.model.graph import Graph
from mrf_core.model.partition import PartitionPrior
from mrf_core.sampler.counts.arrays import DISPERSION, Panel, Regions
from mrf_core.sampler.counts.likelihood import fill_likelihood, other_terms
from mrf_core.sampler.counts.moves.coefficients import move_coefficients
from mrf_core.sampler.counts.moves.dispersion import DISPERSION_STEPS, update_dispersion
from mrf_core.sampler.counts.moves.effects import update_effects
from mrf_core.sampler.counts.moves.labels import update_labels
from mrf_core.sampler.counts.moves.split_merge import split_or_merge
from mrf_core.sampler.jit import as_int, inner, kernel
from mrf_core.sampler.linalg import with_room
from mrf_core.sampler.moves.blocks import update_blocks
from mrf_core.sampler.record import Record, keep, tally
from mrf_core.sampler.state import State, close_empty_slots, group_members

MOVE_NAMES = (
    "split",
    "merge",
    "patch",
    "new cluster",
    "cluster coefficients",
    "all coefficients",
    "region effects",
    "dispersion",
)
_SPLIT, _MERGE, _PATCH, _LONE, _OWN, _JOINT, _EFFECTS, _DISPERSION = map(
    as_int, range(len(MOVE_NAMES))
)
_ONCE = as_int(1)


class Moves(NamedTuple):
    labels: bool  # whether regions change cluster
    split_merges: int  # attempts in each sweep
    adapting: bool


@kernel
def run_sweeps(
    rng: Generator,
    panel: Panel,
    graph: Graph,
    prior: PartitionPrior,
    state: State,
    regions: Regions,
    moves: Moves,
    record: Record,
    sweeps: int,
) -> int:
    """Gives the sweeps done: fewer than asked if `record.theta` might run out of room."""
    count, effects = len(state.labels), regions.effects
    predictive, likelihood = np.empty(count), np.empty((0, count))
    for sweep in range(sweeps):
        if record.thin and record.filled[1] + count > len(record.theta):
            return sweep
        for _ in range(moves.split_merges):
            splitting = rng.random() < 0.5
            done = split_or_merge(rng, panel, effects, graph, prior, state, splitting)
            tally(record, _SPLIT if splitting else _MERGE, _ONCE, as_int(done))
        _update_parameters(rng, panel, state, regions, moves.adapting, record)
        if not moves.labels:
            continue
        likelihood = with_room(likelihood, state.slots[0])
        fill_likelihood(panel, effects, state.theta[: state.slots[0]], likelihood)
        if prior.lam > 0.0:
            tried, accepted = update_blocks(rng, graph, prior, state, likelihood)
            tally(record, _PATCH, tried, accepted)
        rest = other_terms(panel, state.theta[0, DISPERSION])
        log_likelihood, tried, accepted = update_labels(
            rng, panel, regions, graph, prior, state, likelihood, rest, predictive
        )
        tally(record, _LONE, tried, accepted)
        close_empty_slots(state)
        if record.thin:
            keep(record, graph, state, state.theta[0], log_likelihood, predictive)
    return sweeps


@inner
def _update_parameters(
    rng: Generator,
    panel: Panel,
    state: State,
    regions: Regions,
    adapting: bool,
    record: Record,
) -> None:
    clusters, effects, size = state.slots[0], regions.effects, len(panel.precision)
    members, start = group_members(state.labels, clusters)
    for slot in range(clusters):
        row = state.theta[slot : slot + 1]
        done = move_coefficients(
            rng, panel, effects, members, start[slot:], row, panel.own, adapting
        )
        tally(record, _OWN, _ONCE, as_int(done))
    if size > panel.own:
        rows = state.theta[:clusters]
        done = move_coefficients(rng, panel, effects, members, start, rows, size, adapting)
        tally(record, _JOINT, _ONCE, as_int(done))
    moved = update_dispersion(rng, panel, effects, state, adapting)
    tally(record, _DISPERSION, as_int(DISPERSION_STEPS), moved)
    if len(panel.basis):
        moved = update_effects(rng, panel, regions, state, adapting)
        tally(record, _EFFECTS, len(effects), moved)
