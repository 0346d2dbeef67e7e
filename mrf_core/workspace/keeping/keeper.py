"""Keeps a workspace and its store in step, and lists and reopens the analyses of both."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from dataclasses import replace

from mrf_core.errors import InputError
from mrf_core.workspace.keeping.store import Recent, Store
from mrf_core.workspace.state import Workspace


class Keeper:
    """With no store, it knows only the analyses that are in memory.

    Browsers that share a store hold an analysis one at a time, so none overwrites another.
    """

    def __init__(
        self, workspace: Workspace, store: Store | None = None, keepers: Mapping[str, Keeper] = {}
    ) -> None:
        self.workspace, self.store, self._keepers = workspace, store, keepers
        self._written: dict[str, object] = {}  # by key
        self._told: set[str] = set()
        self._lock = store.turn if store else threading.RLock()

    def save(self) -> None:
        """Writes what has changed. A failure is told once, and tried again at the next change."""
        if self.store is None:
            return
        with self._lock:
            self._tell_losses(self.store)
            works = {work.analysis.key: work for work in self.workspace.works()}
            for key, work in works.items():
                state = work, [run.analysis for run in work.runs]
                if self._written.get(key) == state or (work.is_empty and key not in self._written):
                    continue
                self._written[key] = state
                try:
                    if work.is_empty and self.store.is_changed_elsewhere(key):
                        continue
                    if work.is_empty and not any(
                        one.key == key and one.runs for one in self.store.recent()
                    ):
                        self.store.forget(key)
                        continue
                    self.store.write(work)
                    self._tell_losses(self.store)
                except InputError as refusal:
                    self._tell(str(refusal))
            self._written = {key: state for key, state in self._written.items() if key in works}

    def recent(self) -> list[Recent]:
        """The latest first."""
        if self.store is not None:
            self._tell_losses(self.store)
        stored = {one.key: one for one in self.store.recent()} if self.store else {}
        held = []
        for work in reversed(self.workspace.works()):
            key, name = work.analysis.key, work.name
            known = stored.pop(key, None) or Recent(key, name, 0)
            unfinished = key in self.workspace.interrupted
            if not work.is_empty:
                runs = max(known.runs, len(work.runs))
                held.append(replace(known, name=name, runs=runs, unfinished=unfinished, fault=""))
        fitting = {
            key
            for workspace in (self.workspace, *self._others())
            for key, activity in list(workspace.activities.items())
            if activity.is_fitting
        }
        return [replace(one, fitting=one.key in fitting) for one in (*held, *stored.values())]

    def open(self, key: str) -> None:
        workspace = self.workspace
        with self._lock:
            self.save()
            stored, faults, is_newer = None, list[str](), False
            if self.store is not None and key in {one.key for one in self.store.recent()}:
                is_newer = self.store.is_changed_elsewhere(key)
                stored, faults = self.store.read(key)
            for other in self._others():
                if work := other.work(key):
                    other.hand_over(key, workspace)
                    other.tell(
                        f"“{work.name}” was opened in another browser, and goes on there. The "
                        "Start page brings it back."
                    )
            if (work := workspace.work(key) or stored) is None:
                raise InputError("This analysis has been forgotten. Upload its files again.")
            if stored is not None:  # each may have runs that the other has not
                runs = tuple({run.key: run for run in (*stored.runs, *work.runs)}.values())
                work = replace(stored if is_newer else work, runs=runs)
                work = replace(work, shown=work.shown or stored.shown)
            workspace.take_up(work)
            workspace.notices += faults
            self._told.clear()

    def forget(self, key: str) -> None:
        with self._lock:
            self.workspace.forget(key)
            for other in self._others():
                if work := other.work(key):
                    other.forget(key)
                    other.tell(f"“{work.name}” was forgotten in another browser.")
            if self.store is not None:
                self.store.forget(key)

    def _others(self) -> list[Workspace]:
        keepers = list(self._keepers.values())
        return [one.workspace for one in keepers if one.store is self.store and one is not self]

    def _tell_losses(self, store: Store) -> None:
        for name in store.take_losses():
            for workspace in (self.workspace, *self._others()):
                workspace.tell(f"“{name}” is no longer stored: newer work needed its room.")

    def _tell(self, notice: str) -> None:
        if notice not in self._told:
            self._told.add(notice)
            self.workspace.notices.append(notice)
