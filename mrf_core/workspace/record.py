"""An analysis as one frozen record. Each choice is held by the thing that it is about."""

from __future__ import annotations

import secrets
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from mrf_core.inputs.files import InputFile
from mrf_core.workspace.options import Options
from mrf_core.workspace.presets import METHODS, RECOMMENDED, Request

if TYPE_CHECKING:
    from mrf_core.model.dataset import Dataset

NONE, _USUAL = Options(), Options(METHODS[RECOMMENDED])
EFFECT_NAMES = ("region_effects", "time_effects")
# Data options that name regions of the map, and those about the rows of the first table, which
# the others are joined to. Any other option names columns, and goes when they do.
_OF_REGIONS = ("matches", "include", "exclude", "drop_cells")
OF_ROWS = (*_OF_REGIONS, "start", "end", "frequency", "step", "date_order", "drop_invalid")


def new_key() -> str:
    return secrets.token_hex(8)


@dataclass(frozen=True)
class Table:
    file: InputFile
    marks: Options = NONE  # keywords of `read_panel`
    filters: Options = NONE  # by column: the values whose rows are kept


@dataclass(frozen=True)
class Map:
    files: tuple[InputFile, ...] = ()
    options: Options = NONE  # keywords of `read_regions`, or with no files the "bundled" map
    filters: Options = NONE


@dataclass(frozen=True)
class Neighbours:
    options: Options = NONE  # keywords of `fit`
    gal: InputFile | None = None


@dataclass(frozen=True)
class Data:
    """Only what the user chose. For the rest, a proposal is made from the files."""

    tables: tuple[Table, ...] = ()
    map: Map = Map()
    neighbours: Neighbours = Neighbours()
    choices: Options = NONE  # keywords of `fit`, with y and x as plain columns
    transforms: Options = NONE  # by column, innermost first
    columns: tuple[str | int, ...] = ()  # that there were when those were chosen
    response: str | None = None  # the term for which the family was chosen
    borrowed: Dataset | None = None  # from a demo or a saved run, in place of files
    unlocked: bool = False  # whether its variables are open to change

    @property
    def uploads(self) -> tuple[InputFile, ...]:
        gal = () if self.neighbours.gal is None else (self.neighbours.gal,)
        return (*(table.file for table in self.tables), *self.map.files, *gal)

    @property
    def filters(self) -> Options:
        parts = [*(table.filters for table in self.tables), self.map.filters]
        return Options(pair for part in parts for pair in part.items())

    def table(self, name: str) -> Table | None:
        return next((table for table in self.tables if table.file.name == name), None)

    def with_table(self, table: Table) -> Data:
        """In the place of any table of its name. Other content takes none of that one's choices."""
        old = self.table(table.file.name)
        if old is None:
            return replace(self, tables=(*self.tables, table))
        data = self if old.file == table.file else self._less_choices_for(old)
        return replace(data, tables=tuple(table if one is old else one for one in self.tables))

    def without_table(self, name: str) -> Data:
        old = self.table(name)
        if old is None:
            return self
        rest = tuple(table for table in self.tables if table is not old)
        return replace(self._less_choices_for(old), tables=rest)

    def without_map(self) -> Data:
        if not self.tables:
            return Data()
        choices = self.choices.without(("region_id", *_OF_REGIONS))
        return replace(self, map=Map(), neighbours=Neighbours(), choices=choices)

    @property
    def has_choices(self) -> bool:
        parts = [self.choices, self.transforms, self.filters, self.map.options]
        return any(part.filled() for part in (*parts, self.neighbours.options))

    def with_choices_of(self, earlier: Data) -> Data:
        """Those that went with its first table. Not its marks, which count rows of that file."""
        first, *rest = self.tables
        first = replace(first, filters=earlier.tables[0].filters | first.filters)
        data = replace(earlier, tables=(first, *rest))
        if self.map.files != earlier.map.files:
            data = data.without_map()
        return replace(data, map=self.map, neighbours=self.neighbours) if self.map.files else data

    def _less_choices_for(self, table: Table) -> Data:
        """The others are joined to the first table. A bundled map came with it, too."""
        if table is not self.tables[0]:
            return self
        return Data(self.tables, self.map, self.neighbours) if self.map.files else Data(self.tables)


@dataclass(frozen=True)
class Display:
    """How a run is shown. None of it changes a draw."""

    lam: float | None = None  # None for the chosen one
    clusters: int | str = "auto"
    page: Options = NONE  # of Results: the maps, the tab, the forecast's periods
    figure: Options = NONE  # its "maps", and keywords of `plot`
    covariates: InputFile | None = None  # of the forecast; without it they are held
    profiled: InputFile | None = None  # a further table on which to compare the clusters


@dataclass(frozen=True)
class Analysis:
    """What is being prepared, or what gave a run. A run's record keeps the key of its draft."""

    key: str = field(default_factory=new_key)
    title: str = ""  # of a demo or a saved run; uploads go by their files' names
    data: Data = Data()
    question: Options = NONE  # the effects asked for, which outlast a method that has none
    request: Options = _USUAL  # keywords of `fit` about the model, which `resolve` completes
    steps: tuple[float | None, ...] = ()  # the λ of each Run longer, or None for their average
    names: Options = NONE  # by λ and number of clusters: the name of each cluster
    labels: Options = NONE  # by variable
    display: Display = Display()

    @property
    def name(self) -> str:
        return self.title or ", ".join(file.name for file in self.data.uploads)

    @property
    def is_empty(self) -> bool:
        return self.data.borrowed is None and not self.data.uploads


def effects_of(request: Request) -> Options:
    return Options((name, request.get(name, False)) for name in EFFECT_NAMES)
