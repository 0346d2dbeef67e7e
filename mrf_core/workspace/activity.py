"""What is under way in one analysis, and what can be taken back. None of it is stored."""

from __future__ import annotations

import threading
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from mrf_core.workspace.jobs import Job, State
from mrf_core.workspace.record import Analysis, Data

if TYPE_CHECKING:
    from mrf_core.api import Result
    from mrf_core.inputs.files import InputFile
    from mrf_core.model.arrays import Ints
    from mrf_core.model.dataset import Dataset
    from mrf_core.outputs.maps.layers import Layer


@dataclass(eq=False)
class Preview:
    """The clusters of a fit that is still under way."""

    dataset: Dataset
    labels: Ints
    layer: Layer | None = None  # made by the page, and only for the previews that are shown


@dataclass(frozen=True)
class Provisional:
    """A whole answer, which the fit is going on from."""

    result: Result
    layer: Layer | None
    enough: threading.Event  # ends the fit with this answer


@dataclass(frozen=True)
class Download:
    asked: tuple[str, int, int | None]  # the arguments of `fetch_file`
    job: Job  # shared with all who asked for the same


@dataclass(frozen=True)
class Refused:
    """An upload that was not taken."""

    box: str  # "map", "table" or "gal"
    files: tuple[InputFile, ...]
    reason: str


@dataclass(frozen=True)
class Change:
    """Of an analysis's files."""

    what: str  # such as "removing a.csv"
    before: Analysis
    loses: bool  # whether a file or a choice went


@dataclass(eq=False)
class Activity:
    workspace: Any  # the Workspace that holds the analysis now; another browser may take it over
    fit: Job | None = None
    attempt: Analysis | None = None  # what that job was asked to do
    draft_while_fitting: Analysis | None = None
    preview: Preview | Provisional | None = None
    download: Download | None = None
    refused: Refused | None = None
    changes: tuple[Change, ...] = ()  # the latest last
    left_behind: Data | None = None  # with the choices that were made for an earlier table
    notices: list[str] = field(default_factory=list)  # shown once, when the analysis is open

    @property
    def is_fitting(self) -> bool:
        job = self.fit
        return job is not None and job.active

    def stop_fitting(self) -> None:
        if (job := self.fit) is not None:
            job.cancel()
        self.fit = self.attempt = self.preview = None

    def stop_download(self) -> None:
        download, self.download = self.download, None
        if download is not None and download.job.state is State.WAITING:
            download.job.cancel()  # anyone else who waits for it asks again
