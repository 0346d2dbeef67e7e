"""What can be set of a figure."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from typing import Any

from mrf_core.errors import InputError
from mrf_core.model.priors import is_number
from mrf_core.model.settings import whole
from mrf_core.outputs.maps.colours import PALETTES
from mrf_core.outputs.maps.scales import Shading

KINDS = ("pdf", "svg", "png")
WIDTHS = {"single": 3.5, "medium": 5.5, "double": 7.0}  # inches
LEAST_WIDTH, MOST_WIDTH = 2.0, 20.0
LEAST_CLASSES, MOST_CLASSES = 2, 9
# Each choice, and what the dashboard calls it.
CHOICES = {
    "by": {"auto": "Automatic", "cluster": "By cluster", "region": "By region"},
    "palette": {name: palette.title for name, palette in PALETTES.items()},
    "breaks": {"auto": "Automatic", "equal": "Equal steps", "quantile": "Equal counts"},
    "labels": {
        "clusters": "Cluster numbers",
        "names": "Region names",
        "ids": "Region ids",
        "none": "None",
    },
    "extent": {
        "fitted": "Fitted regions and around",
        "alone": "Fitted regions alone",
        "all": "The whole map",
    },
}


@dataclass(frozen=True)
class FigureOptions:
    """`Result.plot` explains each."""

    by: str = "auto"
    title: str = ""
    titles: Sequence[str] = ()
    width: str | float = "double"
    columns: int | None = None
    palette: str = "default"
    classes: int = 7
    breaks: str = "auto"
    labels: str = "clusters"
    extent: str = "fitted"
    outlines: str | None = None
    patterns: bool = True
    threshold: float | None = None
    coefficient: str | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if name != "labels" or not isinstance(self.labels, str):  # it may name a column
                _one_of(name, getattr(self, name), choices)
        whole("classes", self.classes, LEAST_CLASSES, MOST_CLASSES)
        if self.columns is not None:
            whole("columns", self.columns, 1, 6)
        width = WIDTHS.get(self.width) if isinstance(self.width, str) else self.width
        if width is None or not is_number(width) or not LEAST_WIDTH <= width <= MOST_WIDTH:
            raise InputError(
                f"width is {self.width!r}. Use {', '.join(WIDTHS)}, "
                f"or inches from {LEAST_WIDTH:g} to {MOST_WIDTH:g}."
            )
        if self.threshold is not None and not is_number(self.threshold):
            raise InputError(f"threshold is {self.threshold!r}. Give a number.")
        if isinstance(self.titles, str):
            raise InputError("titles is one text. Give a list with one for each map, or use title.")

    @classmethod
    def of(cls, options: dict[str, Any]) -> FigureOptions:
        for name in options:
            _one_of("An option", name, [field.name for field in fields(cls)])
        return cls(**options)

    @property
    def inches(self) -> float:
        return WIDTHS[self.width] if isinstance(self.width, str) else float(self.width)

    @property
    def names_regions(self) -> bool:
        return self.labels not in ("clusters", "none")

    @property
    def shading(self) -> Shading:
        return Shading(self.palette, int(self.classes), self.breaks)


def _one_of(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is {value!r}. Use one of: {', '.join(choices)}.")
