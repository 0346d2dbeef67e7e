"""Carries out the record of an analysis in the background, unless its run is there already."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

from mrf_core.model.settings import resolve
from mrf_core.workspace.activity import Preview, Provisional
from mrf_core.workspace.jobs import State, Task, kernels
from mrf_core.workspace.jobs.queue import Progress
from mrf_core.workspace.kept_run import KeptRun
from mrf_core.workspace.options import Options
from mrf_core.workspace.presets import request_of, revised, run_description
from mrf_core.workspace.record import Analysis, Display
from mrf_core.workspace.server import the_server
from mrf_core.workspace.state import Workspace, deliver

if TYPE_CHECKING:
    from mrf_core.api import Result
    from mrf_core.model.arrays import Ints
    from mrf_core.model.dataset import Dataset


def start_fit(workspace: Workspace, labels: Mapping[str, str] = {}) -> bool:
    """Of the draft. Whether there is something to wait for: if not, the kept run is now on show."""
    from mrf_core import api
    from mrf_core.workspace.stages import Stages

    draft, before = workspace.analysis, workspace.current
    dataset = Stages(draft.data, workspace.stages).dataset()
    settings = resolve(draft.request, dataset)
    # A variable keeps its label from one fit to the next.
    named = Options(labels) | (before.result.labels if before else {})
    record = replace(draft, labels=named, display=Display(clusters=settings.clusters))
    kept = workspace.find_run(dataset, settings)
    if kept is None:
        _submit(workspace, record, dataset)
        return True
    _stop_fitting(workspace, draft)
    if (kept.analysis.key, kept.result.dataset.recipe) == (draft.key, dataset.recipe):
        if settings.clusters not in ("auto", kept.clusters):
            kept.show_with(clusters=settings.clusters)
        workspace.show(kept)
    else:  # the draws serve, but the script and the report must name the new files
        renewed = api.Result(replace(kept.result.run, dataset=dataset))
        renewed.context.names = dict(kept.result.context.names)
        _label(renewed, named | kept.result.labels)
        workspace.keep(KeptRun(renewed, record, run_description(renewed)))
    return False


def start_running_longer(workspace: Workspace, run: KeptRun) -> None:
    record = run.analysis
    if record.key != workspace.analysis.key and (work := workspace.work(record.key)):
        workspace.take_up(replace(work, shown=run.key))
    _submit(workspace, replace(record, steps=(*record.steps, run.lam)), run.result.dataset, run)


def resume_fit(workspace: Workspace, record: Analysis) -> None:
    """Starts an interrupted fit again. Run longer goes on from its run, if that is still kept."""
    from mrf_core.workspace.stages import Stages

    dataset = Stages(record.data, workspace.stages).dataset()
    earlier = workspace.find_run(dataset, resolve(record.request, dataset), steps=record.steps[:-1])
    _submit(workspace, record, dataset, earlier if record.steps else None)


def apply_remedy(workspace: Workspace, run: KeptRun, changes: Mapping[str, Any]) -> bool:
    """Fits the run's data and settings with these keywords of `fit` changed, as `start_fit`."""
    from mrf_core.inputs.choices import Choices
    from mrf_core.workspace.inputs import Inputs

    result = run.result
    of_model, of_data = result.settings.as_arguments(), {one.name for one in fields(Choices)}
    request = request_of(result.settings, result.dataset)
    request = revised(request, **{n: changes[n] for n in changes if n in of_model})
    if "data" in workspace.changes_since(result):
        workspace.return_to(run)
    if options := {name: value for name, value in changes.items() if name in of_data}:
        Inputs(workspace).change(**options)
    workspace.adopt(request)
    if start_fit(workspace):
        return True
    if (shown := workspace.current) is not None:
        workspace.notices.append(
            f"You had fitted that remedy already, as Run {shown.number}, which is now on show."
        )
    return False


def drop_stale_ending(workspace: Workspace) -> None:
    """How a fit failed is news only until the data or the settings are next changed."""
    activity, draft = workspace.activity, workspace.analysis
    job, before = activity.fit, activity.draft_while_fitting
    if job is not None and job.active:
        activity.draft_while_fitting = draft
    if job is None or before is None or job.state not in (State.FAILED, State.CANCELLED):
        return
    if (before.data, before.request) != (draft.data, draft.request):
        activity.stop_fitting()


def after_compiling(task: Task) -> Task:
    def wait_then_run(progress: Progress, cancel: threading.Event) -> Any:
        kernels.wait_until_compiled(progress, cancel)
        return task(progress, cancel)

    return wait_then_run


def _label(result: Result, labels: Mapping[str, str]) -> None:
    result.relabel({name: labels.get(name, "") for name in result.dataset.variable_names})


def _stop_fitting(workspace: Workspace, record: Analysis) -> None:
    workspace.activity_of(record.key).stop_fitting()
    workspace.interrupted.pop(record.key, None)


def _submit(
    workspace: Workspace, record: Analysis, dataset: Dataset, earlier: KeptRun | None = None
) -> None:
    """`earlier` has made the first of the record's steps."""
    activity = workspace.activity_of(record.key)

    def carry_out(progress: Progress, cancel: threading.Event) -> None:
        from mrf_core import api
        from mrf_core.outputs.maps.result_layers import result_layer
        from mrf_core.workspace.looking.summaries import answer_first, summarise

        def show(clusters: Ints) -> None:
            if not cancel.is_set() and not isinstance(activity.preview, Provisional):
                activity.preview = Preview(dataset, clusters)

        def offer(result: Result) -> None:
            _label(result, record.labels)
            key = answer_first(result)[0]
            layer = None if dataset.shapes is None else result_layer(result, key)
            if not cancel.is_set():
                activity.preview = Provisional(result, layer, enough)

        run, enough = earlier, threading.Event()
        if run is None:
            result = api.analyse(
                dataset,
                resolve(record.request, dataset),
                progress=progress,
                cancel=cancel,
                preview=show,
                provisional=offer,
                enough=enough,
            )
            _label(result, record.labels)
            run = KeptRun(result, record, run_description(result))
        for lam in record.steps[len(run.analysis.steps) :]:
            view = run.view_at(lam, record.display.clusters)
            result = api.run_longer(view, progress=progress, cancel=cancel)
            run = KeptRun(result, record, run_description(result))
        progress(1.0, "Summarising")
        summarise(run.view)
        deliver(run, activity, cancel)
        the_server().trim()

    _stop_fitting(workspace, record)
    activity.attempt, activity.draft_while_fitting = record, workspace.analysis
    activity.fit = the_server().submit(workspace, after_compiling(carry_out))
