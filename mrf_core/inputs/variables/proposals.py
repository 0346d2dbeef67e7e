"""A first guess at id, time, y and x, for the user to confirm."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame

from mrf_core.families import DEFAULT_FAMILY, FAMILIES
from mrf_core.families.count import COUNT
from mrf_core.inputs.choices import several
from mrf_core.inputs.columns import has_word, sounds_like_place, sounds_like_time
from mrf_core.inputs.join.bundled import AUTO, Bundled
from mrf_core.inputs.join.guessing import guess_id
from mrf_core.inputs.join.keys import Key, map_keys
from mrf_core.inputs.numbers import as_numbers
from mrf_core.inputs.tables.roles import label_columns, time_columns
from mrf_core.inputs.tables.values import mostly_numbers
from mrf_core.inputs.variables.categories import MAX_CATEGORIES, holds_categories, yes_or_no
from mrf_core.inputs.variables.counts import likely_exposure, looks_like_counts

_NOT_MEASURED = (
    r"id|code|codigo|fid|objectid|lat|latitude|lon|lng|longitude|flag|decimals|mult|column"
)


@dataclass(frozen=True, eq=False)
class Proposal:
    id: Any | None
    time: list[Any]  # none, one, or a year and its month or quarter
    y: Any | None
    x: list[Any]
    family: str
    exposure: Any | None  # what y would be counted among
    is_a_panel: bool  # whether y changes over time
    # What else there is to choose from: columns of numbers, and of text or whole numbers.
    variables: list[Any]
    labels: list[Any]
    categories: list[Any]  # of text: yes or no, or a few values
    map_variables: list[Any]
    map_columns: list[Any]

    def as_choices(self) -> dict[str, Any]:
        ids = [] if self.id is None else several(self.id)
        return {"id": ids, "time": list(self.time), "y": self.y, "x": list(self.x)}


def propose(panel: pd.DataFrame, regions: GeoDataFrame | str | None) -> Proposal:
    """y is the first variable that changes over time, and x the second.

    With no map, the id is the column that a bundled map knows.
    """
    time = time_columns(panel)
    labels = label_columns(panel, skip=time)
    # A region has a row at each time, where a count seldom repeats.
    is_repeated = [n for n in labels if 1 < panel[n].nunique() <= 0.75 * panel[n].count()]
    labels = is_repeated if time and is_repeated else labels
    on: list[Key] | Bundled | None
    if isinstance(regions, GeoDataFrame):
        on = on_map = map_keys(regions)
        numeric = list(regions.select_dtypes("number"))
    else:
        on, on_map, numeric = None if regions in (None, AUTO) else Bundled.named(regions), [], []
    ids = guess_id(panel, labels, time, on)
    numbers = _number_columns(panel)
    others = [name for name in numbers if name not in (*ids, *time)]
    changing = [name for name in others if ids and _changes(panel, name, ids)]
    candidates = changing if time else others
    measured = [name for name in candidates if not _is_a_label(panel[name])] or candidates
    measured.sort(key=lambda name: str(name).lower() != "y")
    y = next(iter(measured or others), None)
    map_variables = [name for name in numeric if name not in panel]
    family, exposure = propose_family(panel, y, [*others, *map_variables])
    divides = FAMILIES[family].size.divides
    return Proposal(
        id=ids if len(ids) > 1 else next(iter(ids), None),
        time=time,
        y=y,
        x=[name for name in measured[1:] if not (divides and likely_exposure([name]))][:1],
        family=family,
        exposure=exposure,
        is_a_panel=bool(time and changing),
        variables=[
            name for name in numbers if name in changing or panel[name].dtype.kind in "biuf"
        ],
        labels=labels,
        categories=[name for name in panel if name not in numbers and _is_categorical(panel[name])],
        map_variables=map_variables,
        map_columns=[key.name for key in on_map],
    )


def propose_family(panel: pd.DataFrame, y: Any, others: list[Any]) -> tuple[str, Any | None]:
    """The family that suits the column `y`, and for counts the likely exposure among `others`."""
    if y not in panel.columns or not looks_like_counts(y, as_numbers(panel[y], str(y), [])[0]):
        return DEFAULT_FAMILY, None
    return COUNT.name, likely_exposure(name for name in others if name != y)


def distinct_values(frame: pd.DataFrame, column: Any) -> list[str]:
    """'' stands for the empty cells."""
    key = Key.of(frame, column)
    return [""] * bool((key.codes < 0).any()) + sorted(key.ids)


def _is_categorical(column: pd.Series) -> bool:
    if column.dtype.name == "geometry" or not 2 <= column.nunique() <= MAX_CATEGORIES:
        return False
    return holds_categories(column) or yes_or_no(column) is not None


def _number_columns(frame: pd.DataFrame) -> list[Any]:
    """The columns that could be a response or a covariate."""
    return [
        name
        for name, column in frame.items()
        if column.dtype.name != "geometry"
        and column.dtype.kind not in "Mm"
        and column.nunique() > 1
        and (column.dtype.kind == "b" or (mostly_numbers(column) and _has_digits(column)))
    ]


def _has_digits(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf" or bool(column.astype("str").str.contains(r"\d").any())


def _changes(panel: pd.DataFrame, name: Any, ids: list[Any]) -> bool:
    return bool((panel[name].groupby([panel[id] for id in ids]).nunique() > 1).any())


def _is_a_label(column: pd.Series) -> bool:
    name = column.name
    if column.dtype.kind in "iu" and (column.diff().dropna() == 1).all():
        return True  # row numbers
    if column.dtype.kind == "f" and (column.dropna() % 1 != 0).any():
        return False
    is_short = len(str(name)) < 16
    return has_word(name, _NOT_MEASURED) or (
        is_short and (sounds_like_time(name) or sounds_like_place(name))
    )
