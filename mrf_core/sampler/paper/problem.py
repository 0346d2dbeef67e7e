"""A dataset and its settings, as the arrays that every chain shares."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mrf_core.model.arrays import Ints
from mrf_core.model.dataset import Dataset
from mrf_core.model.graph import Graph, build_graph, edge_array
from mrf_core.model.scale import BaseMeasure, Scale
from mrf_core.model.settings import Settings
from mrf_core.sampler.paper.newcomers import Newcomers, survey_regions
from mrf_core.sampler.paper.panel import Panel, build_panel


@dataclass(frozen=True)
class Problem:
    """Regions are in the panel's order, and values in the sampler's units."""

    panel: Panel
    base: BaseMeasure
    graph: Graph
    newcomers: Newcomers
    scale: Scale
    position: Ints  # in the panel, of each of the dataset's regions
    as_published: bool
    potts: bool
    typical_persistence: tuple[float, float]  # the (α, ℓ) that suits the regions best, each alone

    @property
    def region_count(self) -> int:
        return len(self.position)

    @property
    def covariates(self) -> int:
        return len(self.scale.centre) - 1


def build_problem(
    dataset: Dataset, settings: Settings, check: Callable[[], None] = lambda: None
) -> Problem:
    columns = np.concatenate([dataset.x, dataset.y[:, :, None]], axis=2, dtype=float)
    scale = Scale.of(columns)
    base = scale.base_measure(settings.priors)
    times = np.asarray(dataset.times, dtype=float)
    panel, order = build_panel(scale.standardised(columns), times, settings.errors == "gp")
    position = np.argsort(order)
    newcomers, typical_persistence = survey_regions(panel, base, check)
    graph = build_graph(len(order), position[edge_array(dataset.edges)])
    published, potts = settings.sampler == "paper", settings.priors.partition == "potts"
    return Problem(
        panel, base, graph, newcomers, scale, position, published, potts, typical_persistence
    )
