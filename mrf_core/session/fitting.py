"""Starts a browser's fit in the background, unless it has that result already."""

from __future__ import annotations

import threading
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mrf_core.errors import Cancelled
from mrf_core.jobs import Task, kernels
from mrf_core.jobs.queue import Progress
from mrf_core.model.settings import Settings
from mrf_core.session.presets import describe
from mrf_core.session.server import the_server
from mrf_core.session.workspace import Workspace

if TYPE_CHECKING:
    from mrf_core.model.dataset import Dataset


def start_fit(workspace: Workspace, dataset: Dataset) -> bool:
    """Whether there is something to wait for. If not, the kept run is now on show."""
    settings = workspace.settings
    if workspace.fit is not None:
        workspace.fit.cancel()
        workspace.fit = None
    if kept := workspace.find_run(dataset, settings):
        if kept.result.dataset.recipe == dataset.recipe:
            workspace.show(kept)
        else:  # the draws serve, but the script and the report must name the new files
            run = replace(kept.result.run, dataset=dataset)
            workspace.keep(type(kept.result)(run), run_label(dataset, settings))
        return False

    def fit(progress: Progress, cancel: threading.Event) -> None:
        from mrf_core.api import analyse
        from mrf_core.outputs.maps.result_layers import result_layer
        from mrf_core.outputs.text.narrative import findings

        result = analyse(dataset, settings, progress=progress, cancel=cancel)
        progress(1.0, "Summarising")
        # Worked out here and kept, so that the Results page opens at once.
        findings(result)
        result_layer(result, "clusters")
        if cancel.is_set():
            raise Cancelled
        workspace.keep(result, run_label(dataset, settings))
        the_server().trim()

    workspace.fit = the_server().submit(workspace, after_compiling(fit))
    return True


def after_compiling(task: Task) -> Task:
    def wait_then_run(progress: Progress, cancel: threading.Event) -> Any:
        kernels.wait_until_compiled(progress, cancel)
        return task(progress, cancel)

    return wait_then_run


def run_label(dataset: Dataset, settings: Settings) -> str:
    arguments = dataset.recipe.get("arguments")
    neighbours = arguments.get("neighbors") if isinstance(arguments, dict) else None
    parts = [model_formula(dataset), describe(settings)]
    return " · ".join([*parts, neighbours] if isinstance(neighbours, str) else parts)


def model_formula(dataset: Dataset) -> str:
    covariates = ", ".join(dataset.x_names)
    return f"{dataset.y_name} on {covariates}" if covariates else f"level of {dataset.y_name}"
