"""The changes that the Data and Neighbours pages make to a workspace's record."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from mrf_core.errors import InputError
from mrf_core.inputs.boundaries.layers import SHAPEFILE_PARTS
from mrf_core.inputs.choices import Choices
from mrf_core.inputs.files import InputFile
from mrf_core.workspace.activity import Activity, Change, Refused
from mrf_core.workspace.options import Editable
from mrf_core.workspace.record import Analysis, Data, Map, Neighbours, Table, new_key
from mrf_core.workspace.stages import GAL, OF_THE_RESPONSE, Stages
from mrf_core.workspace.state import Workspace

_HAND_LINKS = ("add_links", "remove_links")
_CHOSEN_BY_MARKING = {"region_column": "id", "time_column": "time"}
_CHANGES_KEPT = 5


class Inputs(Stages):
    """Of one analysis, even if another is opened meanwhile. Forms write to its mappings."""

    def __init__(self, workspace: Workspace, analysis: Analysis | None = None) -> None:
        self._workspace, self._known = workspace, analysis or workspace.analysis
        super().__init__(self._known.data, workspace.stages)
        self.view = workspace.looking

    @property
    def analysis(self) -> Analysis:
        return self._workspace.draft(self._known.key) or self._known

    @property
    def activity(self) -> Activity:
        return self._workspace.activity_of(self._known.key)

    @property
    def data(self) -> Data:
        return self.analysis.data

    @property
    def table_files(self) -> dict[str, InputFile]:
        return {table.file.name: table.file for table in self.data.tables}

    @property
    def map_files(self) -> dict[str, InputFile]:
        return {file.name: file for file in self.data.map.files}

    @property
    def choices(self) -> Editable:
        return Editable(self.chosen, self._choose_one)

    @property
    def filters(self) -> Editable:
        return Editable(self.chosen_filters, self._filter)

    @property
    def transforms(self) -> Editable:
        def write(column: Any, applied: list[str]) -> None:
            data = self.standing()
            self._put(replace(data, transforms=data.transforms | {column: applied}))

        return Editable(self.chosen_transforms, write)

    @property
    def map_options(self) -> Editable:
        def write(name: str, value: Any) -> None:
            data = self.data
            if name in ("bundled", "layer") and value != data.map.options.get(name):
                data = replace(data.without_map(), map=Map(data.map.files, data.map.options))
            options = data.map.options | {name: value}
            self._put(replace(data, map=replace(data.map, options=options)))

        return Editable(lambda: self.data.map.options, write)

    @property
    def neighbours(self) -> Editable:
        def write(name: str, value: Any) -> None:
            known = self.data.neighbours
            self._update(neighbours=replace(known, options=known.options | {name: value}))

        return Editable(self.chosen_neighbours, write)

    def marks(self, name: str) -> Editable:
        """Of the table of that name. A form that outlives its table changes nothing."""

        def write(mark: str, value: Any) -> None:
            if table := self.data.table(name):
                marked = replace(table, marks=table.marks | {mark: value})
                self._put(self.data.with_table(marked))
                role = _CHOSEN_BY_MARKING.get(mark)
                if role and value is not None and value not in (self.chosen().get(role) or []):
                    self.choices[role] = [value]

        return Editable(lambda: getattr(self.data.table(name), "marks", {}), write)

    def add_tables(self, files: Iterable[InputFile], unread: bool = False) -> None:
        """One that cannot be read is taken, to be marked, if `unread` or if nothing is at stake."""
        data = self._own_data
        new = tuple(file for file in files if file not in self.table_files.values())
        replaced = [file for file in new if data.table(file.name)]

        def read(trial: Stages) -> None:
            try:
                trial.panel()
            except InputError:  # they may be sound, and meant to take the place of the others
                for file in new:
                    Stages(Data(tables=(Table(file),))).panel()

        is_at_stake = bool(data.tables) or self.borrowed is not None
        for file in new:
            data = data.with_table(Table(file))
        if new and (unread or not is_at_stake or self._accepts("table", new, data, read)):
            what = "replacing" if replaced else "adding"
            self._change_files(data, f"{what} {_names(replaced or new)}", bool(replaced))

    def remove_table(self, name: str) -> None:
        if self.data.table(name):
            self._change_files(self.data.without_table(name), f"removing {name}")
            self._workspace.clear_stages()

    def add_map(self, files: Iterable[InputFile], unread: bool = False) -> None:
        """It replaces the map, unless these are further parts of the same shapefile."""
        data, new, refused = self._own_data, tuple(files), self.activity.refused
        if set(new) == set(data.map.files):
            return
        if refused and refused.box == "map" and _are_parts(refused.files, new):
            new = (*refused.files, *new)
        if _are_parts(data.map.files, new):
            data = replace(data, map=replace(data.map, files=(*data.map.files, *new)))
            what, loses = f"adding {_names(new)}", False
        else:
            what = f"replacing the map with {_names(new)}"
            loses = bool(data.map.files) or data.has_choices
            data = replace(data.without_map(), map=Map(new))
        if unread or self._accepts("map", new, data, Stages.uploaded_map):
            self.activity.stop_download()
            self._change_files(data, what, loses)

    def clear_map(self) -> None:
        if files := self.data.map.files:
            self._change_files(self.data.without_map(), f"removing {_names(files)}")

    def add_gal(self, file: InputFile) -> None:
        """Links changed by hand were changes to the graph that it replaces."""
        known = self.data.neighbours
        options = known.options | {"neighbors": GAL} | {name: [] for name in _HAND_LINKS}
        data = replace(self.data, neighbours=Neighbours(options, file))
        if self._accepts("gal", (file,), data, Stages.dataset):
            loses = bool(known.gal) or any(known.options.get(name) for name in _HAND_LINKS)
            self._change_files(data, f"replacing the neighbours with {file.name}", loses)

    def undo(self) -> None:
        """Back to before the last change of files, with the choices as they were then."""
        if not (changes := self.activity.changes):
            return
        now, before, workspace = self.analysis, changes[-1].before, self._workspace
        origin = workspace.draft(before.key)
        if before.key != now.key and origin and origin.data == _as_fitted(before, workspace).data:
            self._go_to(replace(origin, data=before.data))
        else:
            self._put_files(before.data)
        self.activity.changes, self.activity.left_behind = changes[:-1], None

    def carry_choices_over(self) -> None:
        if (earlier := self.activity.left_behind) is not None and self.data.tables:
            self._change_files(self.data.with_choices_of(earlier), "carrying the choices over")
            self.activity.left_behind = None

    def toggle_link(self, first: int, second: int) -> None:
        """By positions in the dataset. A change is recorded only where the graph needs it."""

        ends, drafted = self.dataset().ids[[first, second]], self.draft()

        def is_linked() -> bool:
            with suppress(InputError):
                dataset = self.dataset()
                return sorted(dataset.ids.get_indexer(ends)) in dataset.edges.tolist()
            return False

        wanted, neighbours = not is_linked(), self.neighbours
        pair = sorted(drafted.ids[at] for at in drafted.dataset.ids.get_indexer(ends))
        for name in _HAND_LINKS:
            neighbours[name] = [link for link in neighbours.get(name) or [] if sorted(link) != pair]
        if is_linked() != wanted:
            neighbours["add_links" if wanted else "remove_links"] += [pair]

    def unlock(self) -> None:
        """Lets the variables and the period of a demo or a saved run be changed."""
        if self.is_fixed:
            self._update(unlocked=True)

    def change(self, **options: Any) -> None:
        """Sets data options from another page. Cells to leave out add to those left out."""
        self.unlock()
        if "drop_cells" in options:
            cells = Choices.parse(drop_cells=options["drop_cells"]).drop_cells
            known = self.chosen().get("drop_cells") or []
            options["drop_cells"] = known + [cell for cell in cells if cell not in known]
        self.choices.update(options)

    @property
    def _own_data(self) -> Data:
        """An upload during a demo or a saved run starts an analysis of its own."""
        return self.data if self.borrowed is None else Data()

    def _accepts(
        self, box: str, files: tuple[InputFile, ...], data: Data, read: Callable[[Stages], object]
    ) -> bool:
        """Tries the data out. What was made from them is kept only if they are taken."""
        made = dict(self._made)
        try:
            read(Stages(data, made))
        except InputError as refusal:
            self.activity.refused = Refused(box, files, refusal.message)
            return False
        self._made.update(made)
        return True

    def _change_files(self, data: Data, what: str, loses: bool = True) -> None:
        before, activity = self.analysis, self.activity
        changes, left, activity.refused = activity.changes, activity.left_behind, None
        if before.data.borrowed is not data.borrowed:
            self._go_to(Analysis(data=data))
            return
        if before.data.tables and _first(before.data) != _first(data) and before.data.has_choices:
            left = before.data
        self._put_files(data)
        self.activity.changes = (*changes, Change(what, before, loses))[-_CHANGES_KEPT:]
        self.activity.left_behind = left

    def _put_files(self, data: Data) -> None:
        """Runs stay with the table that gave them, so another table is another analysis."""
        before, workspace = self.analysis, self._workspace
        is_other = _first(before.data) not in (None, _first(data))
        if is_other and _fitted_data(before, workspace):
            self._put(_as_fitted(before, workspace).data)
            self._go_to(replace(before, key=new_key(), data=data))
            self.activity.notices.append(
                f"“{_as_fitted(before, workspace).name}” and its runs are kept on the Start page."
            )
        else:
            self._put(data)

    def _go_to(self, analysis: Analysis) -> None:
        before = self.analysis
        self._workspace.revise(before, analysis)
        if before.key not in self._workspace.closed:
            self._known = analysis

    def _put(self, data: Data) -> None:
        self._go_to(replace(self.analysis, data=data))

    def _update(self, **changes: Any) -> None:
        self._put(replace(self.data, **changes))

    def _choose_one(self, name: str, value: Any) -> None:
        data, y = self.standing(), self.term(self.chosen().get("y"))
        if name in OF_THE_RESPONSE and y != data.response:
            data = replace(data, choices=data.choices.without(OF_THE_RESPONSE), response=y)
        self._put(replace(data, choices=data.choices | {name: value}))

    def _filter(self, column: Any, values: list[str] | None) -> None:
        data = self.data
        if table := self._table_with(column):
            filters = table.filters | {column: values}
            self._put(data.with_table(replace(table, filters=filters)))
        else:
            self._update(map=replace(data.map, filters=data.map.filters | {column: values}))

    def _table_with(self, column: Any) -> Table | None:
        """None for a column of the map, or of a demo."""
        data = self.data
        if holder := next((table for table in data.tables if column in table.filters), None):
            return holder
        if not data.tables or column in data.map.filters or column not in self.panel().columns:
            return None
        for table in data.tables if len(data.tables) > 1 else ():
            with suppress(InputError):
                if column in Stages(Data(tables=(table,))).panel().columns:
                    return table
        return data.tables[0]


def _names(files: Iterable[InputFile]) -> str:
    return ", ".join(file.name for file in files)


def _first(data: Data) -> InputFile | None:
    return data.tables[0].file if data.tables else None


def _are_parts(known: tuple[InputFile, ...], new: tuple[InputFile, ...]) -> bool:
    """Whether the new files are further parts of the same shapefile."""
    together = {file.name: file for file in (*known, *new)}
    return (
        len(together) == len(known) + len(new) > len(new)
        and len({file.stem.lower() for file in together.values()}) == 1
        and all(file.suffix in SHAPEFILE_PARTS for file in together.values())
    )


def _fitted_data(analysis: Analysis, workspace: Workspace) -> Data | None:
    """Of its latest fit."""
    if (work := workspace.work(analysis.key)) is None or not (work.runs or work.unfinished):
        return None
    return (work.unfinished or work.runs[-1].analysis).data


def _as_fitted(analysis: Analysis, workspace: Workspace) -> Analysis:
    """Without the tables that were added since its latest fit."""
    fitted, data = _fitted_data(analysis, workspace), analysis.data
    for table in data.tables[1:]:
        if fitted and not fitted.table(table.file.name):
            data = data.without_table(table.file.name)
    return replace(analysis, data=data)
