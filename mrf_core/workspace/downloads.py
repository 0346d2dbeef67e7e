"""Maps are downloaded in the queue, once for all who ask, each for the analysis that asked."""

from typing import Any

from mrf_core.errors import InputError
from mrf_core.workspace.activity import Activity, Download, Refused
from mrf_core.workspace.jobs import State
from mrf_core.workspace.jobs.queue import Progress
from mrf_core.workspace.server import the_server
from mrf_core.workspace.state import Workspace


def start_download(activity: Activity, area: str, level: int, year: int | None) -> None:
    def fetch(progress: Progress, _: object) -> Any:
        from mrf_core.inputs.fetching import fetch_file
        from mrf_core.workspace.stages import read_map

        progress(0.0, "Downloading")
        file = fetch_file(area, level, year)
        return file, read_map((file,))  # which is not read again for as long as it is held

    asked = area, level, year
    activity.stop_download()
    activity.download = Download(asked, the_server().share(("map", asked), fetch, keep=False))


def collect_downloads(workspace: Workspace) -> None:
    for work in workspace.works():
        activity = workspace.activity_of(work.analysis.key)
        if (download := activity.download) is None or download.job.active:
            continue
        from mrf_core.workspace.inputs import Inputs  # the first screen need not wait for GDAL

        activity.download = None
        try:
            if download.job.state is State.CANCELLED:
                start_download(activity, *download.asked)
            elif download.job.state is State.FAILED:
                raise InputError(download.job.failure)
            else:
                inputs, file = Inputs(workspace, work.analysis), download.job.value[0]
                inputs.add_map([file])
                inputs.activity.notices.append(f"The map that you asked for has come: {file.name}.")
        except InputError as refusal:
            activity.refused = Refused("map", (), str(refusal))
            if not work.is_empty and work.analysis.key != workspace.analysis.key:
                workspace.tell(f"The map for “{work.name}” could not be downloaded.")
