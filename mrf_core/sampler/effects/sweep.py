"""Sweeps under the likelihood with effects: the moves in order."""

import numpy as np
from numpy.random import Generator

from mrf_core.model.graph import Graph
from mrf_core.model.partition import PartitionPrior
from mrf_core.sampler.effects.design import Design, Shared, Working
from mrf_core.sampler.effects.moves.labels import update_labels
from mrf_core.sampler.effects.moves.parameters import update_clusters, update_shared
from mrf_core.sampler.effects.moves.split_merge import split_or_merge
from mrf_core.sampler.jit import borrowed, kernel
from mrf_core.sampler.record import Record, keep, tally
from mrf_core.sampler.state import State

MOVES = ("merge", "split", "relabel")
_RELABEL = 2


@kernel
def run_sweeps(
    rng: Generator,
    design: Design,
    shared: Shared,
    graph: Graph,
    prior: PartitionPrior,
    state: State,
    working: Working,
    record: Record,
    sweeps: int,
) -> int:
    """Gives the sweeps done: fewer than asked if `record.theta` might run out of room."""
    design, shared, graph, prior, state, working, record = borrowed(
        (design, shared, graph, prior, state, working, record)
    )
    regions, residuals = len(state.labels), working.residuals
    predictive = np.empty(regions)
    for sweep in range(sweeps):
        if record.thin and record.filled[1] + regions > len(record.theta):
            return sweep
        update_clusters(rng, design, graph, state, residuals)
        if len(shared.root) or len(working.common) or design.link:
            update_shared(rng, design, shared, graph, state, working)
        for _ in range(2):
            splitting = rng.random() < 0.5
            accepted = split_or_merge(rng, design, graph, prior, state, residuals, splitting)
            tally(record, int(splitting), 1, int(accepted))
        fit, moved = update_labels(rng, design, graph, prior, state, residuals, predictive)
        tally(record, _RELABEL, regions, moved)
        if record.thin:
            keep(record, graph, state, working.common, fit, predictive)
    return sweeps
