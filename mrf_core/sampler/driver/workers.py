"""Runs tasks on daemon threads, which an interpreter that is exiting does not wait for."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import islice
from typing import TypeVar

import scipy.linalg  # noqa: F401  (loads the BLAS that the kernels call, so it can be limited)
from threadpoolctl import ThreadpoolController

from mrf_core.errors import Cancelled
from mrf_core.memory import cores

Value = TypeVar("Value")


class Workers:
    """The threads, progress and cancellation of one fit."""

    def __init__(
        self,
        threads: int | None = None,
        progress: Callable[[float, str], None] | None = None,
        cancel: threading.Event | None = None,
    ) -> None:
        self.threads = max(1, threads or cores())
        self._progress, self._cancel = progress, cancel
        self._failed = threading.Event()
        self._until_set: threading.Event | None = None
        self._lock = threading.Lock()
        self._stage, self._from, self._to, self._work, self._done = "", 0.0, 0.0, 1.0, 0.0

    def check(self) -> None:
        if any(event and event.is_set() for event in (self._failed, self._cancel, self._until_set)):
            raise Cancelled

    def begin(
        self, stage: str, until: float, work: float = 1.0, until_set: threading.Event | None = None
    ) -> None:
        """A stage of `work` units, which takes the progress bar to `until`. An event may end it."""
        self._stage, self._work, self._done = stage, work, 0.0
        self._from, self._to, self._until_set = self._to, until, None
        self.advance(0)
        self._until_set = until_set

    def advance(self, work: float) -> None:
        self.check()
        with self._lock:
            self._done += work
            if self._progress is not None:
                share = min(self._done / self._work, 1.0)
                self._progress(self._from + share * (self._to - self._from), self._stage)

    def run(self, tasks: Sequence[Callable[[], Value]]) -> list[Value]:
        """The tasks' values in order. The first failure stops the rest and is raised."""
        if self.threads == 1 or len(tasks) == 1:
            return [task() for task in tasks]
        values: dict[int, Value] = {}
        errors: list[BaseException] = []
        waiting = iter(list(enumerate(tasks)))

        def work() -> None:
            try:
                for index, task in waiting:
                    values[index] = task()
            except BaseException as error:
                errors.append(error)
                self._failed.set()

        count = min(self.threads, len(tasks))
        threads = [threading.Thread(target=work, daemon=True) for _ in range(count)]
        try:
            for thread in threads:
                thread.start()
            for thread in threads:
                while thread.is_alive():  # a join without a time-out ignores Ctrl-C on Windows
                    thread.join(0.2)
        except BaseException:
            self._failed.set()
            raise
        if errors:
            raise errors[0]
        return [values[index] for index in range(len(tasks))]

    def take_turns(self, tasks: Sequence[Iterator[object]]) -> None:
        """Each task goes a step at a time, so that the threads finish together."""
        waiting = deque(tasks)

        def work() -> None:
            while True:
                try:
                    task = waiting.popleft()
                except IndexError:
                    return
                for _ in islice(task, 1):
                    waiting.append(task)

        self.run([work] * min(self.threads, len(tasks)))


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


_blas_lock = threading.Lock()
_blas_limits: list[Callable[[], None]] = []


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The limit is for the whole process, so the last fit to end undoes what the first did."""
    with _blas_lock:
        _blas_limits.append(_blas().limit(limits=1).restore_original_limits)
    try:
        yield
    finally:
        with _blas_lock:
            _blas_limits.pop()()
