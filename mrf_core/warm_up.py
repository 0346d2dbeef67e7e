"""Compiles the kernels, or loads them, by sampling a tiny panel.

`python -m mrf_core.warm_up` compiles all the parts side by side.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from mrf_core.fitting.targets import panel_target
from mrf_core.model.dataset import Dataset
from mrf_core.model.graph import edge_array
from mrf_core.model.partition import PartitionPrior
from mrf_core.model.settings import parse_settings
from mrf_core.regression.working import WorkingModel
from mrf_core.sampler.driver import compiling
from mrf_core.sampler.panel.chain import prior_grid
from mrf_core.sampler.panel.sweep import run_sweeps
from mrf_core.sampler.paper.chain import PaperTarget
from mrf_core.sampler.paper.likelihood import likelihood_table
from mrf_core.sampler.paper.problem import build_problem
from mrf_core.sampler.partition_prior.normalisers import partition_prior
from mrf_core.sampler.partition_prior.potts_normaliser import estimate_potts_normaliser
from mrf_core.sampler.partition_prior.prior_draws import draw_from_prior, partition_evidence
from mrf_core.sampler.partition_prior.urn_normaliser import estimate_urn_normaliser

_SETTINGS = parse_settings()
_DATASET = Dataset(
    ids=pd.Index(["a", "b", "c"], name="id"),
    names=("a", "b", "c"),
    times=np.arange(4.0),
    time_labels=("0", "1", "2", "3"),
    y=np.random.default_rng(0).poisson(9, (3, 4)).astype(float),
    x=np.random.default_rng(1).normal(size=(3, 4, 1)),
    y_name="y",
    x_names=("x",),
    edges=np.array([[0, 1], [1, 2]], dtype=np.int32),
)
_GRAPH = (len(_DATASET.ids), edge_array(_DATASET.edges))


def _flat_prior() -> PartitionPrior:
    return partition_prior(*_GRAPH, _SETTINGS.priors, 0.0).tables


def _paper() -> None:
    target = PaperTarget(build_problem(_DATASET, _SETTINGS))
    target.start(np.random.default_rng(0), 1).burn(_flat_prior(), 1)


def _panel(means: bool) -> None:
    """Either of its two kernels."""
    model = WorkingModel.of(_DATASET, parse_settings(region_effects=True, spread=False))
    chain, prior = panel_target(model).start(np.random.default_rng(0), 1), _flat_prior()
    if means:
        _ = chain.address
    else:
        grid, record = prior_grid([prior]), chain.record(0, 0)
        run_sweeps(chain.rng, chain.work(), chain.room(), 0, grid, record, 0)


def _extras() -> None:
    """The small kernels of large maps and of the priors."""
    rng, problem = np.random.default_rng(0), build_problem(_DATASET, _SETTINGS)
    likelihood_table(problem.panel, PaperTarget(problem).start(rng, 0).state.theta[:1])
    estimate_potts_normaliser(*_GRAPH, 1.0, rng, lambda: None)
    estimate_urn_normaliser(*_GRAPH, replace(_SETTINGS.priors, partition="mfm"), rng, lambda: None)
    partitions = draw_from_prior(rng, problem.graph, _flat_prior(), np.arange(3), 1, 1)
    partition_evidence(rng, problem.panel, problem.base, partitions)


PARTS: dict[str, Callable[[], None]] = {
    "paper": _paper,
    "means": lambda: _panel(means=True),
    "panel": lambda: _panel(means=False),
    "extras": _extras,
}


def warm_up(*parts: str) -> None:
    """All the parts, unless some are named."""
    for part in parts or PARTS:
        PARTS[part]()
        with suppress(OSError):
            compiling.marker(part).touch()


if __name__ == "__main__":
    compiling.start(*PARTS)
    compiling.wait(*PARTS)
