"""A saved run that also holds the dashboard's figure settings, which other readers skip."""

import io
import zipfile
from contextlib import suppress
from typing import Any

from mrf_core.api import Result, load
from mrf_core.outputs.figures.files import default_panels, panel_titles
from mrf_core.outputs.figures.options import FigureOptions
from mrf_core.storage import saved_run
from mrf_core.storage.archive import read_json, write_json
from mrf_core.workspace.kept_run import KeptRun
from mrf_core.workspace.options import Options
from mrf_core.workspace.state import Workspace

_MEMBER = "figure.json"
MAPS, PANEL_TITLE = "maps", "title of "


def as_file(run: KeptRun) -> bytes:
    buffer = io.BytesIO(saved_run.to_bytes(run.view))
    if run.display.figure:
        with zipfile.ZipFile(buffer, "a") as archive:
            write_json(archive, _MEMBER, dict(run.display.figure))
    return buffer.getvalue()


def open_file(workspace: Workspace, name: str, data: bytes, max_bytes: int | None = None) -> None:
    run = workspace.open_run(load(data, max_bytes=max_bytes), name)
    with suppress(ValueError, TypeError, zipfile.BadZipFile):  # the run is whole without them
        figure = Options(read_json(zipfile.ZipFile(io.BytesIO(data)), _MEMBER))
        _, options = figure_of(figure, run.view)
        if all(isinstance(text, str) for text in (options.title, *options.titles)):
            run.show_with(figure=figure)


def figure_of(figure: Options, result: Result) -> tuple[list[str], FigureOptions]:
    """The maps, and the keywords of `plot`. A panel's title belongs to its map."""
    given: dict[str, Any] = {name: value for name, value in figure.items() if value is not None}
    maps = [key for key in given.pop(MAPS, default_panels(result)) if key in panel_titles(result)]
    titles = {name: given.pop(name) for name in list(given) if name.startswith(PANEL_TITLE)}
    if len(maps) > 1:
        given["titles"] = [titles.get(PANEL_TITLE + key, "") for key in maps]
    else:
        given.pop("columns", None)
    return maps, FigureOptions.of(given)
