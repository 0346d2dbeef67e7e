"""Which likelihood serves which settings. Each is imported, and so compiled, only if needed."""

from collections.abc import Callable

import numpy as np

from mrf_core.model.arrays import Ints
from mrf_core.model.dataset import Dataset
from mrf_core.model.settings import Settings, is_papers_model
from mrf_core.posterior.groups.space import Space
from mrf_core.regression.cells import Cells
from mrf_core.regression.error_model import ErrorModel
from mrf_core.regression.linear import Linear
from mrf_core.sampler.chain import Target


def target_of(
    dataset: Dataset,
    settings: Settings,
    errors: ErrorModel | None,
    check: Callable[[], None] = lambda: None,
) -> Target:
    """`errors` is None for counts."""
    if is_papers_model(settings, dataset):
        from mrf_core.sampler.paper.chain import PaperTarget
        from mrf_core.sampler.paper.problem import build_problem

        return PaperTarget(build_problem(dataset, settings, check))
    return _general_target(dataset, settings, errors)


def fold_target(
    dataset: Dataset, settings: Settings, errors: ErrorModel | None, block: Ints
) -> tuple[Target, Space]:
    """Without a block of times. The paper's model is refitted with one persistence for all."""
    training = dataset.at_times(np.delete(np.arange(len(dataset.times)), block))
    space = Space.of(Linear(training, settings, errors).pooled, settings.paths)
    return _general_target(training, settings, errors), space


def _general_target(dataset: Dataset, settings: Settings, errors: ErrorModel | None) -> Target:
    if errors is None:
        from mrf_core.sampler.counts.chain import count_target

        return count_target(dataset, settings)
    from mrf_core.sampler.effects.chain import EffectsTarget
    from mrf_core.sampler.effects.problem import build_problem

    return EffectsTarget(build_problem(Cells.of(dataset), dataset.edges, settings, errors))
