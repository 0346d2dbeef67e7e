"""The simulation lab: a design or painted clusters, varied, and each method's estimate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from mrf_core.model.arrays import Ints
from mrf_core.model.dataset import Dataset
from mrf_core.rivals.methods import METHODS, Bayesian
from mrf_core.sampler.driver.workers import Workers
from mrf_core.study.designs import DESIGNS, LENGTH, SIGMA2, scenario_labels, simulate_states

PAINTED_LINES = ((0, 5), (-20, 4), (20, 6), (-40, 7), (40, 3))
NOISE = SIGMA2**0.5
# The methods that choose λ get fewer values of it, so that they answer in about a second.
QUICK: dict[str, dict[str, Any]] = {
    "default": {"lam": (0.5, 1, 1.5, 2), "sweeps": 150, "chains": 1},
    "published": {"lam": (0.1, 0.3)},
}


@dataclass(frozen=True)
class Experiment:
    """With the defaults, `draw` is that replication of the paper's design."""

    clusters: int | tuple[int, ...]  # a design's number, or each state's place in PAINTED_LINES
    separation: float = 1.0  # multiplies the gaps between the clusters' lines
    noise: float = NOISE  # σ
    length: int = LENGTH
    draw: int = 0

    def simulate(self) -> tuple[Dataset, Ints]:
        if isinstance(self.clusters, int):
            number, design = self.clusters, DESIGNS[self.clusters]
            truth = scenario_labels(design.scenario)
            lines, jitter = np.array(design.coefficients), design.jitter
        else:
            number, truth, lines, jitter = 0, np.array(self.clusters), np.array(PAINTED_LINES), 0.0
        dataset = simulate_states(
            truth,
            lines[0] + self.separation * (lines - lines[0]),
            np.random.default_rng([0, number, self.draw]),
            jitter=jitter,
            sigma2=self.noise**2,
            length=self.length,
        )
        return dataset, truth

    def estimates(self, keys: Sequence[str], quick: bool) -> list[Ints]:
        """Each method's clusters. The methods share the cores."""
        return Workers().run([partial(_remembered_estimate, self, key, quick) for key in keys])

    def estimate(self, key: str, quick: bool) -> Ints:
        method = METHODS[key]
        if quick and key in QUICK and isinstance(method, Bayesian):
            method = replace(method, arguments={**method.arguments, **QUICK[key]})
        return method.labels(self.simulate()[0], threads=1)


_remembered_estimate = lru_cache(maxsize=500)(Experiment.estimate)
