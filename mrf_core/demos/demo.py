"""What a demo is: a story, a map, a table, and the columns to model."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from mrf_core.families import DEFAULT_FAMILY
from mrf_core.locations import app_folder

if TYPE_CHECKING:
    from mrf_core.model.dataset import Dataset


@dataclass(frozen=True, kw_only=True)
class Story:
    """All plain text."""

    key: str
    title: str
    question: str
    notice: str
    source: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Demo(Story):
    table_file: str
    y: str
    x: tuple[str, ...]
    common: tuple[str, ...] = ()
    exposure: str | None = None
    border: str | None = None
    id: str = "state"  # in both the table and the map
    time: str = "year"
    map_file: str = "us_states.geojson"
    make_table: Callable[[], bytes] | None = None  # for a table that is not bundled
    simulated: bool = False
    settings: Mapping[str, Any] = field(default_factory=dict)  # suggested arguments of `fit`

    def files(self) -> dict[str, bytes]:
        """The map and then the table, by file name: templates for an upload."""
        table = self.make_table() if self.make_table else bundled(self.table_file).read_bytes()
        return {self.map_file: bundled(self.map_file).read_bytes(), self.table_file: table}

    def dataset(self) -> Dataset:
        """Read as an upload would be, so that uploading the templates gives the same result."""
        from mrf_core.inputs import prepare, read_panel, read_regions

        with TemporaryDirectory() as folder:
            for name, content in self.files().items():
                Path(folder, name).write_bytes(content)
            panel = read_panel(Path(folder, self.table_file))
            regions = read_regions(Path(folder, self.map_file))
        family = self.settings.get("family", DEFAULT_FAMILY)
        return prepare(panel, regions, **self.columns(), region_id=self.id, family=family)

    def columns(self) -> dict[str, Any]:
        """The arguments of `fit` that name the table's columns."""
        named = {"id": self.id, "time": self.time, "y": self.y, "x": list(self.x)}
        return named | {
            "common": list(self.common),
            "exposure": self.exposure,
            "border": self.border,
        }


def bundled(name: str) -> Path:
    return app_folder() / "data" / name
