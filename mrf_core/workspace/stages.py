"""From the record of the data to a Dataset, keeping each stage until its causes change."""

import threading
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import pandas as pd
from geopandas import GeoDataFrame

from mrf_core.errors import InputError
from mrf_core.families import DEFAULT_FAMILY, FAMILIES, SIZE_ARGUMENTS
from mrf_core.inputs import read_panel, read_regions
from mrf_core.inputs.choices import RULES, Choices, NeighbourChoices, several
from mrf_core.inputs.files import InputFile
from mrf_core.inputs.join.bundled import AUTO, Bundled
from mrf_core.inputs.neighbours.building import Draft
from mrf_core.inputs.neighbours.edges import neighbours_by_id
from mrf_core.inputs.preparation import Linked, draft, link
from mrf_core.inputs.tables.preview import Preview, preview, sheet_names
from mrf_core.inputs.variables.proposals import Proposal, propose, propose_family
from mrf_core.inputs.variables.terms import term_text
from mrf_core.model.dataset import Dataset
from mrf_core.workspace.options import Options
from mrf_core.workspace.record import NONE, OF_ROWS, Data, Table
from mrf_core.workspace.source_table import SourceTable, source_table_of

T = TypeVar("T")
Made = dict[Any, tuple[list[Any], Any]]  # by stage: its causes, and its value or its refusal

GAL, AS_IT_CAME = "gal", "original"  # sources of neighbours besides the rules
OF_THE_RESPONSE = ("family", *(name for name, one in SIZE_ARGUMENTS.items() if one.size.divides))
_FOR_THE_JOIN = ("id", "time", "region_id", "matches", "where")
_FOR_THE_MODEL = ("x", "common", *SIZE_ARGUMENTS, "family", "drop_cells", "border", "explain")
_NOT_MADE: tuple[list[Any], Any] = ([], None)
_KEYS = ("id", "time", "region_id")
_LARGE_MAP_BYTES = 5_000_000
_maps: WeakValueDictionary[Any, GeoDataFrame] = WeakValueDictionary()
_reading_large_map = threading.Lock()


def read_map(files: tuple[InputFile, ...], options: Options = NONE) -> GeoDataFrame:
    """Once for all who hold the same files. Large ones take turns, for the memory it needs."""
    is_large = sum(len(file.data) for file in files) > _LARGE_MAP_BYTES
    if (regions := _maps.get((files, options))) is None:
        with _reading_large_map if is_large else nullcontext():
            if (regions := _maps.get((files, options))) is None:
                regions = _maps[files, options] = read_regions(list(files), **options)
    return regions


class Stages:
    def __init__(self, data: Data, made: Made | None = None) -> None:
        self._data, self._made = data, {} if made is None else made

    @property
    def data(self) -> Data:
        return self._data

    @property
    def borrowed(self) -> Dataset | None:
        return self.data.borrowed

    @property
    def is_fixed(self) -> bool:
        """Whether the data are a demo's or a saved run's, with no table to choose from yet."""
        return self.borrowed is not None and not self.data.unlocked

    @property
    def source(self) -> SourceTable | None:
        if (borrowed := self.borrowed) is None or not self.data.unlocked:
            return None
        return self._kept("source", [borrowed], lambda: source_table_of(borrowed))

    @property
    def came_with_a_graph(self) -> bool:
        return _neighbours_of(self.borrowed)["neighbors"] == AS_IT_CAME

    def uploaded_map(self) -> GeoDataFrame:
        files, options = list(self.data.map.files), self.data.map.options.filled()
        return self._kept(
            "regions", [files, options], lambda: read_map(tuple(files), Options(options))
        )

    def regions(self) -> GeoDataFrame | str | None:
        """An upload, or else the name of a bundled map."""
        if (source := self.source) is not None:
            return source.regions
        given = self.data.map
        return self.uploaded_map() if given.files else given.options.get("bundled") or AUTO

    def bundled_map(self) -> Bundled | None:
        """The one that the table is joined to."""
        with suppress(InputError):
            return self.linked().join.bundled
        return None

    def bundled_instead(self) -> Bundled | None:
        """The one that the table would be joined to, where the uploaded map is refused."""
        if not (self.data.map.files and self.data.tables):
            return None
        try:
            self.linked()
        except InputError:
            return Stages(self.data.without_map(), dict(self._made)).bundled_map()
        return None

    def panel(self) -> pd.DataFrame:
        """With no table, the map's own columns."""
        if (source := self.source) is not None:
            return source.panel
        data = self.data
        if not data.tables:
            regions = self.uploaded_map()
            return self._kept("panel", [regions], lambda: read_panel(regions))
        order = data.choices.get("date_order") if len(data.tables) > 1 else None
        return self._read(data.tables, order)

    def sheets(self, table: Table) -> list[str]:
        return self._kept(
            ("sheets", table.file.name), [table.file], lambda: sheet_names(table.file)
        )

    def sheet(self, table: Table, sheet: str | None) -> Preview:
        """One table as it is written."""
        file, given = table.file, table.marks.filled()
        return self._kept("sheet", [file, given, sheet], lambda: preview(file, given, sheet))

    def proposal(self) -> Proposal:
        panel, regions = self.panel(), self.regions()
        return self._kept("proposal", [panel, regions], lambda: propose(panel, regions))

    def columns(self) -> tuple[Any, ...]:
        proposal = self.proposal()
        return (*self.panel().columns.tolist(), *proposal.map_variables, *proposal.map_columns)

    def standing(self) -> Data:
        """The record, less the choices of columns that have gone."""
        data = self.data
        try:
            columns = self.columns()
        except InputError:
            return data
        if columns == data.columns:
            return data
        gone, choices = set(data.columns) - set(columns), dict(data.choices)
        for name in choices.keys() - {"family", "where", *OF_ROWS}:
            named = several(choices[name])
            if len(left := [column for column in named if column not in gone]) < len(named):
                del choices[name]
                choices |= {name: left} if left and name not in _KEYS else {}
        transforms = data.transforms.without(gone)
        return replace(data, choices=Options(choices), transforms=transforms, columns=columns)

    def chosen(self) -> Options:
        """The data options in force, with y and x as plain columns."""
        return self._kept("chosen", [self.data], self._choose)

    def chosen_transforms(self) -> Options:
        source = self.source
        return Options(source.transforms if source else {}) | self.standing().transforms

    def chosen_filters(self) -> Options:
        source = self.source
        filters = Options(source.choices.get("where", {}) if source else {}) | self.data.filters
        known = filters
        with suppress(InputError):
            known = filters.without(set(filters) - set(self.columns()))
        return Options(pair for pair in known.items() if pair[1] is not None)

    def chosen_neighbours(self) -> Options:
        return Options(_neighbours_of(self.borrowed)) | self.data.neighbours.options

    def suited_family(self, y: str | None, keys: list[Any]) -> tuple[str, Any]:
        """The family that suits this term, and its likely denominator."""
        panel, proposal = self.panel(), self.proposal()
        sizes = [one for one in (*proposal.variables, *proposal.map_variables) if one not in keys]
        return self._kept("family", [panel, y, sizes], lambda: propose_family(panel, y, sizes))

    def term(self, column: Any) -> str | None:
        if column is None:
            return None
        return term_text(column, (self.chosen_transforms().get(column) or [])[::-1])

    def linked(self) -> Linked:
        panel, regions, chosen = self.panel(), self.regions(), self.chosen()
        given = {name: chosen.get(name) or None for name in _FOR_THE_JOIN}
        if regions is None:  # a saved run with a graph and no map
            given["neighbors"] = {}
        return self._kept(
            "linked", [panel, regions, given], lambda: link(panel, regions, Choices.parse(**given))
        )

    def times(self) -> list[str]:
        linked = self.linked()
        given = [self.chosen().get(name) for name in ("frequency", "date_order")]
        return self._kept("times", [linked, given], lambda: linked.time_labels(*given))

    def draft(self, only: Any = None) -> Draft:
        """With `only`, of that one column as it is in the table."""
        if (borrowed := self.borrowed) is not None and self.is_fixed:
            return self._kept("draft", [borrowed], lambda: Draft.of(borrowed))
        linked, given = self.linked(), self.chosen().filled()
        if only is None:
            given["y"] = self.term(given.get("y"))
            for role in ("x", "common"):
                given[role] = [self.term(column) for column in given.get(role, [])]
            for argument, family in SIZE_ARGUMENTS.items():
                if family.name != given.get("family", DEFAULT_FAMILY):
                    given.pop(argument, None)
        else:
            given = {name: value for name, value in given.items() if name not in _FOR_THE_MODEL}
            given |= {"y": only, "drop_invalid": True}
        if "step" not in given:
            given.pop("sum", None)
        if self.regions() is None:
            given["neighbors"] = self._borrowed_graph()
        stage = "draft" if only is None else "preview"
        return self._kept(
            stage, [linked, given], lambda: draft(replace(linked, choices=Choices.parse(**given)))
        )

    def dataset(self) -> Dataset:
        return self._kept("outcome", [self.data], self._dataset)

    def _dataset(self) -> Dataset:
        if self.borrowed is not None and self._is_as_it_came():
            return self.borrowed
        drafted, given = self.draft(), self._given_neighbours()
        return self._kept(
            "dataset",
            [drafted, given, self.data.neighbours.gal],
            lambda: drafted.with_neighbours(self._neighbour_choices(drafted)),
        )

    def _read(self, tables: tuple[Table, ...], date_order: Any) -> pd.DataFrame:
        files, options = [table.file for table in tables], dict[str, Any](date_order=date_order)
        for table in tables:
            for option, value in table.marks.filled().items():
                options.setdefault(option, {})[table.file.name] = value
        return self._kept("panel", [files, options], lambda: read_panel(files, **options))

    def _choose(self) -> Options:
        data, source = self.standing(), self.source
        given = Options(source.choices if source else {}) | data.choices
        with suppress(InputError):
            if source is None:
                given = Options(self.proposal().as_choices()) | given
            y = self.term(given.get("y"))
            given = given.without(OF_THE_RESPONSE) | self._of_response(y, given)
            if y == data.response:
                given |= {
                    name: data.choices[name] for name in OF_THE_RESPONSE if name in data.choices
                }
        for role in ("x", "common"):
            given |= {role: [name for name in given.get(role) or [] if name != given.get("y")]}
        return given | {"where": self.chosen_filters().filled()}

    def _of_response(self, y: str | None, given: Options) -> dict[str, Any]:
        if (source := self.source) is not None:
            first = source.choices["y"]
            if y == term_text(first, source.transforms.get(first, [])[::-1]):
                return {"family": DEFAULT_FAMILY} | {
                    name: source.choices[name] for name in OF_THE_RESPONSE if name in source.choices
                }
        family, size = self.suited_family(y, [*(given.get("id") or []), *(given.get("time") or [])])
        role = FAMILIES[family].size
        return {"family": family} | ({role.argument: size} if role.divides else {})

    def _is_as_it_came(self) -> bool:
        if self._given_neighbours() != _neighbours_of(self.borrowed):
            return False
        first = Stages(Data(borrowed=self.borrowed, unlocked=True), dict(self._made))
        return self.is_fixed or (
            self.chosen().filled() == first.chosen().filled()
            and self.chosen_transforms().filled() == first.chosen_transforms().filled()
        )

    def _borrowed_graph(self) -> dict[Any, list[Any]]:
        assert self.borrowed is not None
        return neighbours_by_id([str(id) for id in self.borrowed.ids], self.borrowed.edges)

    def _given_neighbours(self) -> dict[str, Any]:
        chosen = self.chosen_neighbours()
        given = {name: value for name, value in chosen.items() if value or value == 0}
        unused = {"queen": ["k"], "rook": ["k"], "knn": ["gap"]}.get(
            given["neighbors"], ["k", "gap"]
        )
        return {name: value for name, value in given.items() if name not in unused}

    def _neighbour_choices(self, drafted: Draft) -> NeighbourChoices:
        given, ids = self._given_neighbours(), set(drafted.ids)
        if given["neighbors"] == GAL:
            if self.data.neighbours.gal is None:
                raise InputError(
                    "Upload a GAL file on the Neighbours page, or choose a rule there."
                )
            given["neighbors"] = self.data.neighbours.gal
        elif given["neighbors"] == AS_IT_CAME:
            given["neighbors"] = self._borrowed_graph()
        # A link made by hand lapses with its region.
        for name in {"add_links", "remove_links"} & given.keys():
            given[name] = [pair for pair in given[name] if set(pair) <= ids]
        return NeighbourChoices.parse(**given)

    def _kept(self, stage: Any, causes: list[Any], make: Callable[[], T]) -> T:
        known, value = self._made.get(stage, _NOT_MADE)
        if len(known) != len(causes) or not all(map(_same, known, causes)):
            try:
                value = make()
            except InputError as refusal:
                value = InputError(refusal)  # without the traceback, which holds the data
            self._made[stage] = (causes, value)
        if isinstance(value, InputError):
            raise InputError(value)
        return value


def _same(one: Any, other: Any) -> bool:
    return one is other or (
        isinstance(one, dict | list | str) and type(one) is type(other) and one == other
    )


def _neighbours_of(dataset: Dataset | None) -> dict[str, Any]:
    """The choices that gave these edges, as far as the recipe tells."""
    if dataset is None:
        return {"neighbors": "queen"}
    arguments = dataset.recipe.get("arguments")
    try:
        if (
            isinstance(arguments, dict)
            and arguments.get("neighbors") in RULES
            and dataset.shapes is not None
        ):
            own = {name: arguments.get(name) for name in vars(NeighbourChoices())}
            return NeighbourChoices.parse(**own).as_arguments()
    except InputError:
        pass
    return {"neighbors": AS_IT_CAME}
