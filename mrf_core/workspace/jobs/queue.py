"""A first-come, first-served queue, worked by daemon threads so that Ctrl-C never waits."""

import logging
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from enum import Enum
from typing import Any

from mrf_core.errors import Cancelled, InputError

Progress = Callable[[float, str], None]
Task = Callable[[Progress, threading.Event], Any]

_SECONDS_BEFORE_ESTIMATE = 1.0
_NICENESS = 10
_log = logging.getLogger(__name__)


class State(Enum):
    WAITING = "waiting"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"


class Job:
    """One task and what has become of it. Any thread may read it."""

    def __init__(self, task: Task, clock: Callable[[], float] = time.monotonic) -> None:
        self.state = State.WAITING
        self.fraction = 0.0
        self.stage = "Starting"
        self.value: Any = None
        self.failure = ""
        self._task: Task | None = task
        self._clock = clock
        self._first_report: tuple[float, float] | None = None
        self._cancel = threading.Event()
        self._ended = threading.Event()
        self._lock = threading.Lock()

    @property
    def active(self) -> bool:
        return self.state in (State.WAITING, State.RUNNING)

    @property
    def seconds_left(self) -> float | None:
        """From the pace in this stage, since a stage's share of the bar is only a guess."""
        if self._first_report is None:
            return None
        began, first_fraction = self._first_report
        elapsed, gained = self._clock() - began, self.fraction - first_fraction
        if elapsed < _SECONDS_BEFORE_ESTIMATE or gained <= 0:
            return None
        return elapsed * (1 - self.fraction) / gained

    def cancel(self) -> None:
        """Ends the job at once. The task stops at its next check, and its value is dropped."""
        self._cancel.set()
        self._end(State.CANCELLED)

    def wait(self, seconds: float | None = None) -> bool:
        """Whether the job ended within the given time."""
        return self._ended.wait(seconds)

    def run(self) -> None:
        with self._lock:
            task = self._task
            if task is None:
                return
            self.state = State.RUNNING
        try:
            self._end(State.DONE, value=task(self._report, self._cancel))
        except Cancelled:
            self._end(State.CANCELLED)
        except InputError as refusal:
            self._end(State.FAILED, failure=refusal.message)
        except MemoryError:
            self._end(State.FAILED, failure="Memory ran out. Use fewer regions, times or λ values.")
        except Exception as fault:
            _log.exception("A background task failed")
            cause = f"{type(fault).__name__}: {fault}"
            self._end(State.FAILED, failure=f"{cause}. The server's log has the details.")

    def _report(self, fraction: float, stage: str) -> None:
        with self._lock:
            # Chains report from several threads, not always in order.
            self.fraction = min(max(self.fraction, fraction), 1.0)
            if fraction > 0 and (self._first_report is None or stage != self.stage):
                self._first_report = (self._clock(), self.fraction)
            self.stage = stage

    def _end(self, state: State, value: Any = None, failure: str = "") -> None:
        with self._lock:
            if self.active:
                self.value, self.failure, self.state = value, failure, state
                self._task = None  # it holds the data
                self._ended.set()


class JobQueue:
    """Runs `workers` jobs at a time, with at most `capacity` more waiting."""

    def __init__(self, workers: int, capacity: int) -> None:
        self._workers, self._capacity = workers, capacity
        self._busy_workers = 0
        self._waiting: deque[Job] = deque()
        self._spare: deque[Job] = deque()
        self._lock = threading.Lock()

    def submit(self, task: Task, *, spare: bool = False) -> Job:
        """A `spare` job takes no place in the line: it runs when no other is waiting."""
        job = Job(task)
        with self._lock:
            if self._busy_workers < self._workers:
                threading.Thread(target=self._work, args=(job,), daemon=True).start()
                self._busy_workers += 1
                return job
            if spare:
                self._spare.append(job)
                return job
            self._waiting = deque(other for other in self._waiting if other.active)
            if len(self._waiting) >= self._capacity:
                raise InputError(
                    f"The server is busy: {self._capacity} jobs are already waiting. "
                    "Try again in a minute."
                )
            self._waiting.append(job)
        return job

    def place(self, job: Job) -> int | None:
        """1 for the job that starts next, and None for one that is not in line."""
        with self._lock:
            line = [other for other in self._waiting if other.active]
        return line.index(job) + 1 if job in line else None

    def _work(self, job: Job) -> None:
        _give_way_to_pages()
        while True:
            job.run()
            with self._lock:
                line = self._waiting or self._spare
                if not line:
                    self._busy_workers -= 1
                    return
                job = line.popleft()


def _give_way_to_pages() -> None:
    """Lowers this thread's priority, and that of those it starts. Only Linux does so by thread."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(_NICENESS)
