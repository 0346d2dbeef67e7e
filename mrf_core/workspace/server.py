"""What all browsers share: the job queue, and the memory in which their workspaces are kept."""

import atexit
import logging
import threading
import time
from collections.abc import Callable, Hashable
from functools import cache
from pathlib import Path
from weakref import WeakValueDictionary

import psutil

from mrf_core.errors import InputError
from mrf_core.workspace.jobs import Job, JobQueue, State, Task
from mrf_core.workspace.jobs.limits import Limits
from mrf_core.workspace.keeping.keeper import Keeper
from mrf_core.workspace.keeping.policy import Policy
from mrf_core.workspace.keeping.store import Store
from mrf_core.workspace.kept_run import KeptRun
from mrf_core.workspace.state import Workspace

_SECONDS_BETWEEN_TRIMS = 15
_SECONDS_BETWEEN_SAVES = 0.5
_SHARED_JOBS_KEPT = 200
_FOR_MEMORY = "to keep the server within its memory budget"


class Server:
    def __init__(self, limits: Limits, policy: Policy | None = None) -> None:
        self.limits, self.policy = limits, policy or Policy()
        self._keepers: dict[str, Keeper] = {}
        self._stores: WeakValueDictionary[Path, Store] = WeakValueDictionary()
        self.queue = JobQueue(limits.workers, limits.waiting_jobs)
        self._workspaces: dict[str, Workspace] = {}
        self._shared: dict[Hashable, Job] = {}  # the one used last comes last
        self._awaited: WeakValueDictionary[Hashable, Job] = WeakValueDictionary()
        self._trimming, self._sharing = threading.Lock(), threading.Lock()

    def workspace(self, token: str) -> Workspace:
        """The workspace of the browser that holds this token. There is no other way to it."""
        workspace = self._workspaces.setdefault(token, Workspace())
        workspace.seen = time.monotonic()
        return workspace

    def keeper(self, token: str, is_owner: bool) -> Keeper:
        workspace, folder = self.workspace(token), self.policy.folder_for(token, is_owner)
        if folder is None:
            return Keeper(workspace)
        known = self._keepers.get(token)
        if known is None or known.workspace is not workspace:
            store = Store(folder, self.policy.limit_bytes, self.policy.quota_bytes)
            store = self._stores.setdefault(folder, store)
            known = self._keepers[token] = Keeper(workspace, store, self._keepers)
        return known

    def save(self) -> None:
        for keeper in list(self._keepers.values()):
            keeper.save()

    def submit(self, workspace: Workspace, task: Task) -> Job:
        if len(workspace.active_jobs) >= self.limits.jobs_per_browser:
            raise InputError(
                f"You already have {self.limits.jobs_per_browser} jobs under way. "
                "Wait for one to finish, or cancel it."
            )
        return self.queue.submit(task)

    def share(self, key: Hashable, task: Task, keep: bool = True) -> Job:
        """One job for all who ask by this key. Only for work on nobody's own data.

        Without `keep`, its value goes once nobody holds the job.
        """
        with self._sharing:
            job = self._shared.pop(key, None) or self._awaited.get(key)
            if job is None or job.state in (State.CANCELLED, State.FAILED):
                job = self._awaited[key] = self.queue.submit(task)
            if keep:
                self._shared[key] = job
            if len(self._shared) > _SHARED_JOBS_KEPT:
                del self._shared[next(iter(self._shared))]
        return job

    def trim(self) -> None:
        """Evicts what has gone longest unused: first runs not on show, then whole workspaces."""
        with self._trimming:
            self._drop_expired()
            self._fit_budget()

    def trim_for_ever(self) -> None:
        _for_ever(self.trim, _SECONDS_BETWEEN_TRIMS, "The workspaces could not be trimmed")

    def save_for_ever(self) -> None:
        _for_ever(self.save, _SECONDS_BETWEEN_SAVES, "The workspaces could not be stored")

    def _drop_expired(self) -> None:
        for token, workspace in list(self._workspaces.items()):
            if time.monotonic() - workspace.seen > self.limits.idle_seconds:
                if not workspace.active_jobs:
                    del self._workspaces[token]
                    self._keepers.pop(token, None)
                continue
            most = self.limits.runs_per_browser
            for run in _spare_runs(workspace)[: max(len(workspace.runs) - most, 0)]:
                workspace.evict(run, f"because a browser keeps at most {most} runs")

    def _fit_budget(self) -> None:
        if psutil.Process().memory_info().rss <= self.limits.memory_bytes:
            return  # counting takes time, and there is no need
        from mrf_core.workspace.jobs.memory import footprint

        self.save()
        workspaces = dict(self._workspaces)
        sizes = {token: footprint(workspace) for token, workspace in workspaces.items()}
        spare = [(run, token) for token in workspaces for run in _spare_runs(workspaces[token])]
        for run, token in sorted(spare, key=lambda pair: pair[0].used):
            if sum(sizes.values()) > self.limits.memory_bytes:
                workspaces[token].evict(run, _FOR_MEMORY, token in self._keepers)
                sizes[token] = footprint(workspaces[token])
        holding = [token for token in workspaces if workspaces[token].holds_data]
        # The browser seen last keeps its work, even if that alone is over the budget.
        for token in sorted(holding, key=lambda token: workspaces[token].seen)[:-1]:
            if sum(sizes.values()) > self.limits.memory_bytes and not workspaces[token].active_jobs:
                emptied = Workspace()
                emptied.notices = [
                    f"Your data and runs were closed {_FOR_MEMORY}. Open them again."
                ]
                self._workspaces[token] = emptied
                self._keepers.pop(token, None)
                sizes[token] = 0


def _for_ever(work: Callable[[], None], seconds: float, failure: str) -> None:
    while True:
        time.sleep(seconds)
        try:
            work()
        except Exception:
            logging.getLogger(__name__).exception(failure)


def _spare_runs(workspace: Workspace) -> list[KeptRun]:
    spare = [run for run in workspace.runs if run is not workspace.current]
    return sorted(spare, key=lambda run: run.used)


_creating = threading.Lock()


def the_server() -> Server:
    with _creating:
        return _create_server()


@cache
def _create_server() -> Server:
    server = Server(Limits.from_environment(), Policy.from_environment())
    for work in (server.trim_for_ever, server.save_for_ever):
        threading.Thread(target=work, daemon=True).start()
    atexit.register(server.save)
    return server
