"""Runs every chain at every λ."""

from functools import partial

import numpy as np

from mrf_core.model.partition import PartitionPrior
from mrf_core.sampler.chain import Chain, ChainDraws
from mrf_core.sampler.problem import Problem
from mrf_core.sampler.schedule import Schedule
from mrf_core.sampler.starts import random_start
from mrf_core.sampler.workers import Workers


def sample_ladder(
    problem: Problem, priors: list[PartitionPrior], schedule: Schedule, seed: int, workers: Workers
) -> list[list[ChainDraws]]:
    """Draws by λ, then by chain."""

    def run(prior: PartitionPrior, number: int) -> ChainDraws:
        chain = start_chain(problem, seed, number, prior.lam)
        chain.on_sweeps = workers.advance
        chain.burn(prior, schedule.burn_in)
        return chain.sample(prior, schedule.kept, schedule.thin)

    numbers = range(schedule.chains)
    draws = workers.run([partial(run, prior, number) for prior in priors for number in numbers])
    return [draws[first : first + len(numbers)] for first in range(0, len(draws), len(numbers))]


def start_chain(problem: Problem, seed: int, number: int, lam: float) -> Chain:
    rng = np.random.default_rng([seed, number, round(lam * 1e10)])
    regions = problem.region_count
    clusters = regions if problem.as_published else min(regions, (8, 1, 16, 3)[number % 4])
    return Chain(problem, random_start(problem, rng, clusters), rng)
