"""Shows long work: its place in the queue, its progress, Cancel, and how it ended."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any, TypeVar

import streamlit as st

from mrf_core.errors import InputError
from mrf_core.workspace.activity import Activity
from mrf_core.workspace.fitting import after_compiling, drop_stale_ending
from mrf_core.workspace.jobs import Job, State, Task
from mrf_core.workspace.server import the_server
from mrf_core.workspace.state import Workspace
from pages.parts.shell.text import duration, message, plain

if TYPE_CHECKING:
    from streamlit.delta_generator import DeltaGenerator

T = TypeVar("T")

_POLL_SECONDS = 1.0  # each tick makes the browser redraw, which clicks have to wait for
_TASKS_KEPT = 40


def run(
    workspace: Workspace,
    title: str,
    *,
    key: Hashable,
    task: Task,
    button: str,
    needs_sampler: bool = True,
) -> Any:
    """The task's value once it is there. Until then, draws its button or its progress."""
    job = workspace.tasks.get((title, key))
    if job is not None and job.state is State.DONE:
        return job.value
    if job is not None and job.active:
        watch(job, title)
        return None
    if job is not None:
        show_ending(job, title)
    if st.button(button, key=f"start-{title}"):
        try:
            start(workspace, (title, key), after_compiling(task) if needs_sampler else task)
        except InputError as refusal:
            st.error(message(refusal), icon=":material/error:")
        else:
            st.rerun()
    return None


def start(workspace: Workspace, key: Hashable, task: Task) -> None:
    tasks = {**workspace.tasks, key: the_server().submit(workspace, task)}
    recent = list(tasks)[-_TASKS_KEPT:]
    workspace.tasks = {name: job for name, job in tasks.items() if name in recent or job.active}


def shared(function: Callable[..., T]) -> Callable[..., T]:
    """Makes a call wait its turn in the queue, and keeps its value for every browser.

    For lessons and demos, which use no one's own data. The arguments must be hashable.
    """

    def call(*arguments: Hashable) -> T:
        key = (function.__module__, function.__qualname__, arguments)
        task = after_compiling(lambda *_: function(*arguments))
        place = st.empty()
        while (job := the_server().share(key, task)).state is not State.DONE:
            _wait(job, place)
            if job.state is State.FAILED:
                raise InputError(job.failure)
        place.empty()
        return job.value

    return call


def _wait(job: Job, place: DeltaGenerator) -> None:
    try:
        while not job.wait(_POLL_SECONDS / 2):
            status = _status(job)
            place.caption(plain(status[0].upper() + status[1:]))  # a new run ends this one here
    finally:
        if job.state is State.WAITING:  # anyone else who waits for it will ask again
            job.cancel()


@st.fragment(run_every=_POLL_SECONDS)
def watch(job: Job, title: str) -> None:
    show_progress(job, title)


@st.fragment(run_every=_POLL_SECONDS)
def watch_download(activity: Activity) -> None:
    if (download := activity.download) is None:
        st.rerun()
    show_progress(download.job, "Map", activity.stop_download)


def show_progress(job: Job, title: str, cancel: Callable[[], None] | None = None) -> None:
    """Progress and Cancel, for a fragment that ticks. Reruns the page when the job ends."""
    if not job.active:
        st.rerun()
    with st.container(horizontal=True, vertical_alignment="center", border=True):
        st.progress(job.fraction, plain(f"{title}: {_status(job)}"))
        st.button("Cancel", key=f"cancel-{title}", on_click=cancel or job.cancel)


def show_ending(job: Job, title: str) -> None:
    if job.state is State.FAILED:
        st.error(f"{plain(title)} failed. {message(job.failure)}", icon=":material/error:")
    elif job.state is State.CANCELLED:
        st.info(plain(f"{title} cancelled. Your data and settings are as you left them."))


def show_fit_elsewhere(workspace: Workspace, page: str) -> None:
    """On pages other than Fit: the fit's progress, and how it ended on the page that was open."""
    drop_stale_ending(workspace)
    job = workspace.fit
    if job is None:
        return
    if job.active:
        watch(job, "Fit")
    elif job.state is State.DONE:
        workspace.fit = None
        st.toast("The fit has finished.", icon=":material/check_circle:")
    else:
        if workspace.notebook.get("fit ended", (None, ""))[0] is not job:
            workspace.notebook["fit ended"] = (job, page)
        if workspace.notebook["fit ended"][1] == page:
            show_ending(job, "Fit")


def _status(job: Job) -> str:
    if place := the_server().queue.place(job):
        return f"waiting, number {place} in the queue"
    parts = [job.stage]
    if job.fraction > 0:
        parts.append(f"{job.fraction:.0%}")
    if (seconds := job.seconds_left) is not None:
        parts.append(f"about {duration(seconds)} left")
    return " · ".join(parts)
