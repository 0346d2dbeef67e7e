"""A dataset and its settings, as the arrays that every chain shares."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.dataset import Dataset
from mrf_core.model.graph import Graph, build_graph, edge_array
from mrf_core.model.scale import BaseMeasure, Scale
from mrf_core.model.settings import Settings
from mrf_core.sampler.paper.moves.controls import Controls
from mrf_core.sampler.paper.newcomers import Newcomers, survey_regions
from mrf_core.sampler.paper.panel import Panel, build_panel, without_rows

# Independent errors have no α or ℓ. Their stand-ins have this prior, whatever the settings say.
_IDLE_PERSISTENCE: dict[str, Any] = {"a1": 2.0, "b1": 1.0, "a2": 2.0, "b2": 1.0}


@dataclass(frozen=True)
class Problem:
    """Regions are in the panel's order, and values in the sampler's units."""

    panel: Panel  # without the controls
    base: BaseMeasure
    controls: Controls  # with slopes of 0
    graph: Graph
    newcomers: Newcomers
    scale: Scale
    control_scale: Scale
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
    correlated, published = settings.errors == "gp", settings.sampler == "paper"
    columns = np.concatenate([dataset.x, dataset.y[:, :, None]], axis=2, dtype=float)
    scale = Scale.of(columns)
    priors = settings.priors if correlated else replace(settings.priors, **_IDLE_PERSISTENCE)
    base = scale.base_measure(priors)
    control_scale, controls = _standardised_controls(dataset, centred=priors.standardize)
    columns = scale.standardised(columns)
    columns = np.concatenate([columns[:, :, :-1], controls, columns[:, :, -1:]], axis=2)
    times = np.asarray(dataset.times, dtype=float)
    design, order = build_panel(columns, times, correlated, shorten=not published)
    count, first = controls.shape[2], len(base.products) - 1
    products = np.insert(np.insert(base.products, [first] * count, 0, 0), [first] * count, 0, 1)
    wide_base = base._replace(products=np.ascontiguousarray(products))
    newcomers, typical_persistence = survey_regions(design, wide_base, count, check)
    position = np.argsort(order)
    return Problem(
        panel=without_rows(design, range(first, first + count)),
        base=base,
        controls=Controls(design, wide_base, np.zeros(count)),
        graph=build_graph(len(order), position[edge_array(dataset.edges)]),
        newcomers=newcomers,
        scale=scale,
        control_scale=control_scale,
        position=position,
        as_published=published,
        potts=priors.partition == "potts",
        typical_persistence=typical_persistence,
    )


def _standardised_controls(dataset: Dataset, centred: bool) -> tuple[Scale, Floats]:
    """A prior in the data's units is for the intercept where the controls are 0."""
    if not dataset.controls:
        return Scale(np.empty(0), np.empty(0)), np.empty((*dataset.y.shape, 0))
    controls = np.stack(list(dataset.controls.values()), axis=2, dtype=float)
    scale = Scale.of(controls)
    scale = Scale(scale.centre * centred, scale.spread)
    return scale, scale.standardised(controls)
