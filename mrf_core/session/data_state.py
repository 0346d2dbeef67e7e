"""One browser's uploads and choices, and each stage of the data made from them."""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import pandas as pd
from geopandas import GeoDataFrame

from mrf_core.errors import InputError
from mrf_core.inputs import read_panel, read_regions
from mrf_core.inputs.choices import RULES, Choices, NeighbourChoices
from mrf_core.inputs.files import InputFile
from mrf_core.inputs.neighbours.building import Draft
from mrf_core.inputs.neighbours.edges import neighbours_by_id
from mrf_core.inputs.preparation import Linked, draft, link
from mrf_core.inputs.tables.preview import Preview, preview
from mrf_core.inputs.variables.proposals import Proposal, propose
from mrf_core.inputs.variables.terms import term_text
from mrf_core.model.dataset import Dataset
from mrf_core.session.workspace import Workspace

T = TypeVar("T")

GAL, AS_IT_CAME = "gal", "original"  # sources of neighbours besides the rules
_FOR_THE_JOIN = ("id", "time", "region_id", "matches", "where")


@dataclass(eq=False)
class Inputs:
    map_files: dict[str, InputFile] = field(default_factory=dict)
    table_files: dict[str, InputFile] = field(default_factory=dict)
    gal: InputFile | None = None
    map_options: dict[str, Any] = field(default_factory=dict)
    table_options: dict[str, dict[str, Any]] = field(default_factory=dict)  # by file
    choices: dict[str, Any] = field(default_factory=dict)  # with y and x as plain columns
    transforms: dict[Any, list[str]] = field(default_factory=dict)  # by column, innermost first
    neighbours: dict[str, Any] = field(default_factory=dict)
    view: dict[str, Any] = field(default_factory=dict)  # what is on show, which changes no data
    borrowed: Dataset | None = None  # from a demo or a saved run, with no files behind it
    _stages: dict[str, tuple[Any, Any]] = field(default_factory=dict)

    @classmethod
    def of(cls, workspace: Workspace) -> Inputs:
        if workspace.inputs is None:
            workspace.inputs = cls(borrowed=workspace.dataset)
            workspace.inputs.neighbours = _neighbours_of(workspace.dataset)
        return workspace.inputs

    @property
    def came_with_a_graph(self) -> bool:
        return _neighbours_of(self.borrowed)["neighbors"] == AS_IT_CAME

    def regions(self) -> GeoDataFrame:
        files = list(self.map_files.values())
        options = {name: value for name, value in self.map_options.items() if value}
        return self._kept("regions", [files, options], lambda: read_regions(files, **options))

    def panel(self) -> pd.DataFrame:
        """With no table, the map's own columns."""
        if not self.table_files:
            regions = self.regions()
            return self._kept("panel", [regions], lambda: read_panel(regions))
        files = list(self.table_files.values())
        options: dict[str, Any] = {}
        for name in self.table_files:
            for option, value in self.table_options.get(name, {}).items():
                if value:
                    options.setdefault(option, {})[name] = value
        options["date_order"] = self.choices.get("date_order") if len(files) > 1 else None
        return self._kept("panel", [files, options], lambda: read_panel(files, **options))

    def sheet(self, name: str, sheet: str | None) -> Preview:
        """One table as it is written."""
        file = self.table_files[name]
        given = {key: value for key, value in self.table_options.get(name, {}).items() if value}
        return self._kept("sheet", [file, given, [sheet]], lambda: preview(file, given, sheet))

    def proposal(self) -> Proposal:
        panel, regions = self.panel(), self.regions()
        return self._kept("proposal", [panel, regions], lambda: propose(panel, regions))

    def linked(self) -> Linked:
        panel, regions = self.panel(), self.regions()
        given = {name: self.choices.get(name) or None for name in _FOR_THE_JOIN}
        return self._kept(
            "linked", [panel, regions, given], lambda: link(panel, regions, Choices.parse(**given))
        )

    def times(self) -> list[str]:
        linked, given = (
            self.linked(),
            [self.choices.get(name) for name in ("frequency", "date_order")],
        )
        return self._kept("times", [linked, given], lambda: linked.time_labels(*given))

    def draft(self, only: Any = None) -> Draft:
        """With `only`, of that one column as it is in the table."""
        if (borrowed := self.borrowed) is not None:
            return self._kept("draft", [borrowed], lambda: Draft.of(borrowed))
        linked = self.linked()
        given = {name: value for name, value in self.choices.items() if value}
        if only is None:
            given["y"] = self._term(given["y"]) if "y" in given else None
            given["x"] = [self._term(column) for column in given.get("x", [])]
        else:
            given |= {"y": only, "x": [], "drop_invalid": True}
        stage = "draft" if only is None else "preview"
        return self._kept(
            stage, [linked, given], lambda: draft(replace(linked, choices=Choices.parse(**given)))
        )

    def dataset(self) -> Dataset:
        if self.borrowed is not None and self._given_neighbours() == _neighbours_of(self.borrowed):
            return self.borrowed
        drafted, given = self.draft(), self._given_neighbours()
        return self._kept(
            "dataset",
            [drafted, given, self.gal],
            lambda: drafted.with_neighbours(self._neighbour_choices(drafted)),
        )

    def publish(self, workspace: Workspace) -> Dataset:
        """Hands the data to the later steps, or takes them back if they are no longer sound."""
        try:
            workspace.dataset = self.dataset()
        except InputError:
            workspace.dataset = None
            raise
        return workspace.dataset

    def _term(self, column: Any) -> str:
        return term_text(column, self.transforms.get(column, [])[::-1])

    def _given_neighbours(self) -> dict[str, Any]:
        given = {name: value for name, value in self.neighbours.items() if value or value == 0}
        unused = {"queen": ["k"], "rook": ["k"], "knn": ["gap"]}.get(
            given["neighbors"], ["k", "gap"]
        )
        return {name: value for name, value in given.items() if name not in unused}

    def _neighbour_choices(self, drafted: Draft) -> NeighbourChoices:
        given, ids = self._given_neighbours(), drafted.ids
        if given["neighbors"] == GAL:
            if self.gal is None:
                raise InputError(
                    "Upload a GAL file on the Neighbours page, or choose a rule there."
                )
            given["neighbors"] = self.gal
        elif given["neighbors"] == AS_IT_CAME:
            given["neighbors"] = neighbours_by_id(ids, drafted.dataset.edges)
        # A link made by hand lapses with its region.
        for name in {"add_links", "remove_links"} & given.keys():
            given[name] = [pair for pair in given[name] if set(pair) <= set(ids)]
        return NeighbourChoices.parse(**given)

    def _kept(self, stage: str, causes: list[Any], make: Callable[[], T]) -> T:
        """A stage is made again only when something that it depends on has changed."""
        known, value = self._stages.get(stage, (None, None))
        if known is None or len(known) != len(causes) or not all(map(_same, known, causes)):
            known = [deepcopy(cause) if isinstance(cause, dict) else cause for cause in causes]
            try:
                value = make()
            except InputError as refusal:
                value = InputError(str(refusal))  # without the traceback, which holds the data
            self._stages[stage] = (known, value)
        if isinstance(value, InputError):
            raise InputError(str(value))
        return value


def _same(one: Any, other: Any) -> bool:
    return one is other or (
        isinstance(one, dict | list) and type(one) is type(other) and one == other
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
