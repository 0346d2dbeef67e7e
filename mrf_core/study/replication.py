"""One replication: simulate a design, run a method, and score it against the truth."""

import time
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from mrf_core import __version__
from mrf_core.posterior.partitions import rand_index
from mrf_core.rivals.methods import METHODS, Bayesian
from mrf_core.study.designs import DESIGNS, simulate


@dataclass(frozen=True)
class Task:
    design: int
    method: str
    replication: int
    seed: int


@dataclass(frozen=True)
class Outcome(Task):
    rand_index: float
    clusters: int
    cpu_seconds: float
    version: str

    @property
    def task(self) -> Task:
        return Task(self.design, self.method, self.replication, self.seed)


def plan(
    designs: Iterable[int], methods: Iterable[str], replications: int, seed: int
) -> list[Task]:
    """Replication by replication, so that an interrupted study has a little of every cell."""
    cells = [
        (design, method)
        for design in sorted(set(designs))
        for method in dict.fromkeys(methods)
        if DESIGNS[design].slopes_differ or not METHODS[method].needs_slopes
    ]
    return [Task(*cell, replication, seed) for replication in range(replications) for cell in cells]


def replicate(task: Task) -> Outcome:
    """All randomness follows from the task, so it makes no difference where or when it runs."""
    method = METHODS[task.method]
    if isinstance(method, Bayesian):
        from mrf_core.warm_up import warm_up

        warm_up()  # outside the timing
    dataset, truth = simulate(task.design, task.replication, task.seed)
    (stream,) = np.random.SeedSequence([task.seed, task.design, task.replication]).spawn(1)
    with threadpool_limits(1):
        started = time.process_time()
        labels = method.labels(dataset, seed=int(stream.generate_state(1)[0]), threads=1)
        cpu_seconds = time.process_time() - started
    return Outcome(
        **vars(task),
        rand_index=float(rand_index(truth, labels)),
        clusters=len(np.unique(labels)),
        cpu_seconds=round(cpu_seconds, 4),
        version=__version__,
    )
