"""Works out the sliders' other positions while the user looks, so that they answer at once."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mrf_core.outputs.maps.result_layers import default_layers, layer_titles, result_layer
from mrf_core.outputs.text.borders import main_steps, main_stretch
from mrf_core.outputs.text.narrative import findings
from mrf_core.outputs.text.vocabulary import count_of, differing
from mrf_core.workspace.kept_run import KeptRun, Position
from mrf_core.workspace.server import the_server
from mrf_core.workspace.state import Workspace

if TYPE_CHECKING:
    from mrf_core.api import Result
    from mrf_core.outputs.maps.layers import Layer

_LAYERS_KEPT = 100
_COST_OF_A_LAMBDA = 3  # in views at a λ that is known


def summarise(view: Result) -> None:
    """The view keeps what the Results page will ask of it."""
    findings(view)
    _ = view.concerns, view.kept


def answer_first(view: Result) -> list[str]:
    """The maps of the Results page. Where regions have estimates of their own, those lead."""
    keys, titles = default_layers(view), layer_titles(view)
    if not view.settings.spread or view.settings.paths:
        return keys
    slopes = [key for key in titles if key.startswith("slope-")]
    level = next((key for key in keys if not key.startswith(("clusters", "slope-"))), None)
    level = level or ("level" if "level" in titles else "intercept")
    terms = dict(zip([level, *slopes], view.coefficient_names, strict=True))
    told, asked = _told_first(view), slopes if view.settings.question == "slopes" else terms
    own = [*keys[1:], level, *slopes[:1], *(key for key in terms if terms[key] in told)]
    own = sorted(
        dict.fromkeys(own),
        key=lambda key: (
            terms.get(key) not in told,
            key not in asked,
            terms.get(key) not in differing(view),
        ),
    )
    if view.pattern == "none" and not (told or view.in_doubt):  # a large map of chance misleads
        return list(dict.fromkeys(["rate" if "rate" in own else keys[0], *own]))
    return [own[0], *keys[:1] * (count_of(view) > 1), *own[1:]]


def _told_first(view: Result) -> list[str]:
    """The coefficient whose step opens the finding, if one does."""
    if len(view.steps):
        return [main_steps(view)["coefficient"].iloc[0]]
    return [view.verdicts.index[found.term]] if (found := main_stretch(view)) else []


def kept_layers(run: KeptRun, view: Result, keys: list[str], by: str = "auto") -> list[Layer]:
    """Kept, since on a large map they take a while."""
    texts, known = (*view.names.items(), *view.labels.items()), run.layers
    wanted = {(view.key, texts, key, by): key for key in keys}
    found = {name: known.get(name) or result_layer(view, key, by) for name, key in wanted.items()}
    run.layers = dict([*(run.layers | found).items()][-_LAYERS_KEPT:])
    return list(found.values())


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
        view = run.view_at(*position)
        kept_layers(run, view, answer_first(view))
        summarise(view)
        _queue_next(workspace, run)

    run.ahead = the_server().queue.submit(task, spare=True)


def _nearest_first(run: KeptRun) -> list[Position]:
    """Once a slider has moved, only the next steps: more would slow the page that is in use."""
    lam, clusters, view = run.lam, run.clusters, run.view
    grid, count = view.curve.index.tolist(), len(view.clusters)
    steps: dict[Position, int] = {
        (other, clusters): abs(place - grid.index(view.lam)) for place, other in enumerate(grid)
    }
    steps |= {(lam, other): abs(other - count) for other in run.counts_at(lam)}
    moved = view.key != run.view_at(None, run.result.settings.clusters).key
    wanted = [one for one in steps if steps[one] <= 1 or not moved]
    return sorted(wanted, key=lambda one: steps[one] * (1 if one[0] == lam else _COST_OF_A_LAMBDA))
