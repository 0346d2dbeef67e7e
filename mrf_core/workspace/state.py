"""One browser's analyses, runs and jobs. It outlives page switches and refreshes."""

from __future__ import annotations

import threading
import time
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from mrf_core import __version__
from mrf_core.errors import Cancelled, InputError
from mrf_core.families import DEFAULT_FAMILY
from mrf_core.model.settings import Settings, parse_settings, resolve
from mrf_core.workspace import presets
from mrf_core.workspace.activity import Activity
from mrf_core.workspace.jobs import Job, fingerprint
from mrf_core.workspace.kept_run import KeptRun
from mrf_core.workspace.options import Options
from mrf_core.workspace.record import Analysis, Data, Display, effects_of, new_key

if TYPE_CHECKING:
    from mrf_core.api import Result
    from mrf_core.model.dataset import Dataset

_lock = threading.RLock()  # one for all, since an analysis may pass between workspaces


@dataclass(frozen=True)
class Work:
    """An analysis with all that came of it."""

    analysis: Analysis
    runs: tuple[KeptRun, ...] = ()
    shown: str | None = None  # the key of the run used last
    unfinished: Analysis | None = None  # a fit that was started and has not ended

    @property
    def is_empty(self) -> bool:
        return self.analysis.is_empty and not self.runs

    @property
    def name(self) -> str:
        return next(filter(None, [self.analysis.name, *(r.analysis.name for r in self.runs)]), "")


class Workspace:
    def __init__(self) -> None:
        self.analysis = Analysis()  # the draft that the first three steps edit
        self.set_aside: list[Analysis] = []  # the other drafts, the latest last
        self.runs: list[KeptRun] = []  # of them all, oldest first
        self.current: KeptRun | None = None
        self.activities: dict[str, Activity] = {}  # by key
        self.closed: set[str] = set()  # the keys of those forgotten, or taken by another browser
        self.interrupted: dict[str, Analysis] = {}  # by key: fits that a stopped server cut short
        self.tasks: dict[Hashable, Job] = {}  # other long work, oldest first
        self.stages: dict[Any, Any] = {}  # what has been made from the draft's files
        self.looking: dict[str, Any] = {}  # where the user is in them, which changes no data
        self.notebook: dict[Any, Any] = {}  # whatever else a page must remember
        self.notices: list[str] = []  # shown once, on the next page
        self.left_behind: Settings | None = None  # the expert settings for the previous data
        self.seen = time.monotonic()
        self._subject: Hashable = None  # what the data were about when the settings were last seen
        self._borrowed: Settings | None = None  # what a demo or a saved run brought
        self._runs_made = 0

    def activity_of(self, key: str) -> Activity:
        return self.activities.setdefault(key, Activity(self))

    @property
    def activity(self) -> Activity:
        return self.activity_of(self.analysis.key)

    @property
    def fit(self) -> Job | None:
        """The draft's. Other analyses may have their own."""
        return self.activity.fit

    @fit.setter
    def fit(self, job: Job | None) -> None:
        self.activity.fit = job

    @property
    def data(self) -> Data:
        return self.analysis.data

    @data.setter
    def data(self, data: Data) -> None:
        self.analysis = replace(self.analysis, data=data)

    @property
    def request(self) -> presets.Request:
        return self.analysis.request

    @request.setter
    def request(self, request: presets.Request) -> None:
        effects, before = effects_of(request), self.analysis
        question = before.question if effects == effects_of(before.request) else effects
        self.analysis = replace(before, request=Options(request), question=question)

    @property
    def settings(self) -> Settings:
        request, dataset = self.request, self.dataset
        return parse_settings(**request) if dataset is None else resolve(request, dataset)

    @settings.setter
    def settings(self, settings: Settings) -> None:
        self.request = presets.request_of(settings, self.dataset)

    @property
    def dataset(self) -> Dataset | None:
        """None while the draft's data are missing or refused."""
        if self.analysis.is_empty:
            return None
        from mrf_core.workspace.stages import Stages  # the first screen need not wait for GDAL

        try:
            return Stages(self.data, self.stages).dataset()
        except InputError:
            return None

    @property
    def active_jobs(self) -> list[Job]:
        fits = [activity.fit for activity in list(self.activities.values())]
        return [job for job in (*fits, *self.tasks.values()) if job and job.active]

    @property
    def is_fitting(self) -> bool:
        return self.activity.is_fitting

    @property
    def holds_data(self) -> bool:
        return bool(self.runs or self.set_aside or not self.analysis.is_empty)

    @property
    def own_files(self) -> Analysis | None:
        """During a demo or a saved run: the uploads that were set aside last."""
        own = [one for one in self.set_aside if one.data.borrowed is None and not one.is_empty]
        return own[-1] if own and self.data.borrowed is not None else None

    def works(self) -> list[Work]:
        """The draft's comes last."""
        with _lock:
            return [self._work(draft) for draft in (*self.set_aside, self.analysis)]

    def work(self, key: str) -> Work | None:
        return next((work for work in self.works() if work.analysis.key == key), None)

    def draft(self, key: str) -> Analysis | None:
        with _lock:
            return next((one for one in (self.analysis, *self.set_aside) if one.key == key), None)

    def revise(self, before: Analysis, after: Analysis) -> None:
        """Puts `after` where `before` is, open or not. If their keys differ, both are kept."""
        with _lock:
            if before.key in self.closed:
                return
            if self.analysis.key != before.key:
                self.set_aside = [*(one for one in self.set_aside if one.key != after.key), after]
                self.tell(
                    f"A change went to “{after.name or before.name}”, the analysis that it was "
                    "started in. The Start page opens it."
                )
            elif after.key == before.key:
                self.analysis = after
            else:
                if own := self.own_files:
                    self.tell(f"Your earlier files ({own.name}) are kept on the Start page.")
                subject = self._subject
                self.switch_to(after)
                if after.request is before.request:  # it has yet to be suited to its data
                    self._subject = subject
                runs = self._work(after).runs
                self.current = max(runs, key=lambda run: run.used, default=None)

    def tell(self, notice: str) -> None:
        if notice not in self.notices:
            self.notices.append(notice)

    def switch_to(self, analysis: Analysis) -> None:
        """The draft is set aside. Of one with no uploads, runs or jobs, nothing is kept."""
        with _lock:
            self.set_aside = [
                work.analysis
                for work in self.works()
                if (key := work.analysis.key) != analysis.key
                and (
                    work.runs
                    or work.unfinished
                    or work.analysis.data.uploads
                    or self.activity_of(key).download
                )
            ]
            self.analysis = analysis
            self.closed.discard(analysis.key)
            self.activities = {
                one.key: self.activity_of(one.key) for one in (*self.set_aside, analysis)
            }
        self._subject = self._borrowed = self.left_behind = None
        self.clear_stages()

    def clear_stages(self) -> None:
        self.stages.clear()
        self.looking.clear()

    def begin(self) -> None:
        """A new analysis, with no files yet."""
        self.revise(self.analysis, Analysis())

    def take_up(self, work: Work) -> None:
        """Goes back to an analysis, with the run that was on show."""
        with _lock:
            known = {run.key for run in self.runs}
            for run in work.runs:
                if run.key not in known:
                    self._add(run)
            self.switch_to(work.analysis)
            self.current = None
            if shown := next((run for run in work.runs[::-1] if run.key == work.shown), None):
                self.show(shown)
            elif work.runs:
                self.show(work.runs[-1])
            if work.unfinished is not None and self.activity.attempt is None:  # not begun here
                self.interrupted[work.analysis.key] = work.unfinished

    def return_to_uploads(self) -> None:
        if (own := self.own_files) is not None:
            self.take_up(next(work for work in self.works() if work.analysis is own))

    def return_to(self, run: KeptRun) -> None:
        """Makes a run's record the draft. If uploads would be lost by that, it is a new one."""
        record = replace(run.analysis, steps=(), names=Options(), display=Display())
        drafts = [one for one in (*self.set_aside, self.analysis) if one.key == record.key]
        if any(set(one.data.uploads) - set(record.data.uploads) for one in drafts):
            record = replace(record, key=new_key())
        self.switch_to(record)

    def hand_over(self, key: str, other: Workspace) -> None:
        """The other browser opens the analysis, with whatever is under way in it."""
        with _lock:
            if (work := self.work(key)) is not None:
                other.activity_of(key).stop_fitting()
                other.activities[key] = self.activities.pop(key)
                other.activities[key].workspace = other
                self.forget(key)
                other.take_up(work)

    def forget(self, key: str) -> None:
        with _lock:
            self.activity_of(key).stop_fitting()
            for activity in list(self.activities.values()):
                if any(change.before.key == key for change in activity.changes):
                    activity.changes, activity.left_behind = (), None
            if self.analysis.key == key:
                self.switch_to(Analysis())
            self.set_aside = [one for one in self.set_aside if one.key != key]
            self.runs = [run for run in self.runs if run.analysis.key != key]
            self.current = self.current if self.current in self.runs else None
            self.interrupted.pop(key, None)
            self.activities.pop(key, None)
            self.closed.add(key)

    def open_dataset(self, dataset: Dataset, settings: Settings, title: str = "") -> None:
        """Takes a demo's data, or a saved run's. The same data are always the same analysis."""
        if self.data.borrowed is None and self.data.uploads:
            self.notices.append("Your own files were set aside. The Start page brings them back.")
        key, title = fingerprint(dataset)[:16], title or presets.model_formula(dataset)
        request = Options(presets.request_of(settings, dataset))
        self.switch_to(Analysis(key, title, Data(borrowed=dataset), effects_of(request), request))
        self._subject, self._borrowed = _subject(dataset), settings

    def suit_settings_to_data(self) -> None:
        """Expert settings stay with the data that they were made for. The family is the data's."""
        if (dataset := self.dataset) is None:
            return
        subject, before = _subject(dataset), parse_settings(**self.request)
        if self._subject not in (None, subject):
            if before == self._borrowed:
                self.request, self.left_behind = Analysis().request, None
            elif presets.departures(before, presets.RECOMMENDED):
                self.request = presets.preset_for(presets.RECOMMENDED, before)
                self.left_behind = before
            self._borrowed = None
        self._subject = subject
        arguments = dataset.recipe.get("arguments")
        family = arguments.get("family", DEFAULT_FAMILY) if isinstance(arguments, dict) else None
        if family not in (None, self.settings.family):
            self.request = presets.revised(self.request, family=family)

    def ask(self, question: str) -> None:
        request = Options(presets.revised(self.request, **presets.EFFECTS[question]))
        self.analysis = replace(self.analysis, request=request, question=effects_of(request))

    def use_method(self, preset: str) -> None:
        """The question is kept through a method that cannot ask it."""
        request, question = presets.preset_for(preset, self.settings), self.analysis.question
        if preset == presets.RECOMMENDED:
            if preset != presets.nearest_preset(self.settings):
                request = {**request, **question}
            question = effects_of(request)
        self.analysis = replace(self.analysis, request=Options(request), question=question)

    def adopt(self, request: presets.Request) -> None:
        """Settings that are meant for the data as they are now."""
        self.request, self._subject, self.left_behind = request, None, None

    def take_settings_along(self) -> None:
        if self.left_behind is not None:
            self.adopt(presets.request_of(self.left_behind, self.dataset))

    def open_run(self, result: Result, title: str) -> KeptRun:
        """Shows a saved run, and takes its data and settings so that it can be varied."""
        self.open_dataset(result.dataset, result.settings, title)
        version = result.run.versions.get("mrf-ppm")
        same = self.find_run(result.dataset, result.settings, version, result.run.continued)
        if (
            same
            and same.analysis.key == self.analysis.key
            and _identity(same.view) == _identity(result)
        ):
            self.show(same)
            return same
        record = replace(self.analysis, display=Display(result.fixed_lam, result.asked))
        return self.keep(KeptRun(result, record, f"{presets.run_description(result)} · {title}"))

    def keep(self, run: KeptRun) -> KeptRun:
        with _lock:
            self._add(run)
            self.show(run)
        return run

    def show(self, run: KeptRun) -> None:
        run.used = time.monotonic()
        self.current = run

    def evict(self, run: KeptRun, reason: str, is_stored: bool = False) -> None:
        with _lock:
            self.runs = [other for other in self.runs if other is not run]
        way = "Open its analysis on the Start page" if is_stored else "Fit it again"
        self.notices.append(f"{run.label} was closed {reason}. {way} to get it back.")

    def find_run(
        self,
        dataset: Dataset,
        settings: Settings,
        version: str | None = __version__,
        steps: tuple[float | None, ...] = (),
    ) -> KeptRun | None:
        """The draft's own, if it has one. Another version's run does not stand in for a fit."""
        found = [
            run
            for run in self.runs
            if (run.result.run.versions.get("mrf-ppm"), run.result.run.continued)
            == (version, steps)
            and fingerprint(run.result.dataset) == fingerprint(dataset)
            and _same_draws(run.result.settings, settings)
        ]
        return max(found[::-1], key=lambda run: run.analysis.key == self.analysis.key, default=None)

    def changes_since(self, result: Result) -> list[str]:
        """Which of "data" and "settings" are no longer those of this result."""
        dataset = self.dataset
        same = {
            "data": dataset is not None and fingerprint(dataset) == fingerprint(result.dataset),
            "settings": _same_draws(self.settings, result.settings),
        }
        return [name for name, unchanged in same.items() if not unchanged]

    def _work(self, draft: Analysis) -> Work:
        own = tuple(run for run in self.runs if run.analysis.key == draft.key)
        shown = max(own, key=lambda run: run.used).key if own else None
        activity = self.activity_of(draft.key)
        unfinished = activity.attempt if activity.is_fitting else self.interrupted.get(draft.key)
        return Work(draft, own, shown, unfinished)

    def _add(self, run: KeptRun) -> None:
        self._runs_made += 1
        run.number = self._runs_made
        # Lists are replaced, never changed, since pages read them from other threads.
        self.runs = [*self.runs, run]


def deliver(run: KeptRun, activity: Activity, cancel: threading.Event) -> None:
    """A fit's run goes to whoever holds its analysis now, and on show only if that is open."""
    with _lock:
        workspace: Workspace = activity.workspace
        if cancel.is_set():
            raise Cancelled
        if workspace.analysis.key == run.analysis.key:
            workspace.keep(run)
        else:
            workspace._add(run)
            workspace.tell(f"The fit of “{run.analysis.name}” has ended. The Start page opens it.")


def _subject(dataset: Dataset) -> Hashable:
    """Data with another response or other regions are other data."""
    return dataset.y_name, hash(tuple(dataset.ids))


def _same_draws(one: Settings, other: Settings) -> bool:
    return replace(one, clusters=other.clusters) == other


def _identity(view: Result) -> tuple[object, ...]:
    """Besides data and settings, what a saved run may hold that a kept one does not."""
    run = view.run
    return (
        run.versions,
        run.seconds,
        view.dataset.recipe,
        view.fixed_lam,
        len(view.clusters),
        view.names,
        view.labels,
    )
