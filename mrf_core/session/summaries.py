"""Works out the sliders' other positions while the user looks, so that they answer at once."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mrf_core.outputs.maps.result_layers import default_layers, result_layer
from mrf_core.outputs.text.narrative import findings
from mrf_core.session.server import the_server
from mrf_core.session.workspace import KeptRun, Position, Workspace

if TYPE_CHECKING:
    from mrf_core.api import Result


def summarise(view: Result) -> None:
    """The view keeps what the Results page will ask of it."""
    findings(view)
    _ = view.concerns, view.kept
    for key in default_layers(view):
        result_layer(view, key)


def summarise_ahead(workspace: Workspace, run: KeptRun) -> None:
    """One view to a job, in the queue's spare time, so that no fit waits for long."""
    if run.ahead is None or not run.ahead.active:
        _queue_next(workspace, run)


def _queue_next(workspace: Workspace, run: KeptRun) -> None:
    position = next((one for one in _nearest_first(run) if one not in run.summarised), None)
    if position is None or workspace.current is not run:
        return

    def task(*_: object) -> None:
        run.summarised.add(position)
        summarise(run.view_at(*position))
        _queue_next(workspace, run)

    run.ahead = the_server().queue.submit(task, spare=True)


def _nearest_first(run: KeptRun) -> list[Position]:
    lam, clusters, view = run.lam, run.clusters, run.view
    grid, count = view.curve.index.tolist(), len(view.clusters)
    steps: dict[Position, int] = {
        (other, clusters): abs(place - grid.index(lam)) for place, other in enumerate(grid)
    }
    steps |= {(lam, other): abs(other - count) for other in run.counts_at(lam)}
    return sorted(steps, key=steps.__getitem__)
