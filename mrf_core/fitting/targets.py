"""Which likelihood serves which settings. Each is imported, and so compiled, only if needed."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from mrf_core.model.coefficients import Basis, CoefficientUnits
from mrf_core.model.settings import is_papers_model
from mrf_core.regression.regional import Regional
from mrf_core.regression.working import WorkingModel
from mrf_core.sampler.chain import Target

if TYPE_CHECKING:
    from mrf_core.sampler.panel.chain import PanelTarget


def target_of(
    model: WorkingModel, check: Callable[[], None] = lambda: None, basis: Basis | None = None
) -> Target:
    if is_papers_model(model.settings, model.dataset):
        from mrf_core.sampler.paper.chain import PaperTarget
        from mrf_core.sampler.paper.problem import build_problem

        return PaperTarget(build_problem(model.dataset, model.settings, check))
    return panel_target(model, basis)


def panel_target(model: WorkingModel, basis: Basis | None = None) -> PanelTarget:
    from mrf_core.sampler.panel.chain import PanelTarget
    from mrf_core.sampler.panel.problem import build_problem

    return PanelTarget(build_problem(model, basis))


def layout_of(target: Any, model: WorkingModel) -> tuple[CoefficientUnits, Basis | None]:
    """What its draws are read with."""
    if model.settings.spread:
        return target.problem.regional.units, target.problem.basis
    return Regional.of(model).units, None
