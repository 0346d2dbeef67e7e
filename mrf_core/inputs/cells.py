"""Placing each row of the table at a region and a time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrf_core.errors import InputError, Message, Option
from mrf_core.inputs.choices import Choices, several
from mrf_core.inputs.columns import lookup_column, sounds_like_part_of_year, sounds_like_place
from mrf_core.inputs.join.joined import Join
from mrf_core.inputs.join.spelling.ids import id_text
from mrf_core.inputs.time.axis import doubts, in_period, read_times
from mrf_core.inputs.time.periods import Period
from mrf_core.inputs.wording import Notes, counted, first_few, listing, quoted


@dataclass(frozen=True, eq=False)
class Cells:
    """Rows of the table, each at one cell of a grid of regions and times."""

    rows: NDArray[np.intp]  # positions in the table
    region: NDArray[np.intp]  # of each row
    moment: NDArray[np.intp]  # of each row
    ids: list[str]
    periods: list[Period]  # increasing
    in_period: NDArray[np.bool_]  # by time; other times are there for lags and leads to draw on

    @property
    def times(self) -> NDArray[np.float64]:
        return np.array([period.position for period in self.periods])

    def describe(
        self, regions: NDArray[np.intp], moments: NDArray[np.intp], values: Any = None
    ) -> str:
        """The first few of these cells, each with its value if given."""
        texts = (
            f"{quoted(self.ids[regions[at]])} in {self.periods[moments[at]].label}"
            + ("" if values is None else f" ({values(at)})")
            for at in np.lexsort((moments, regions))
        )
        return first_few(texts, len(regions))


def place_rows(
    table: pd.DataFrame,
    join: Join,
    ids: list[str],
    choices: Choices,
    reach: tuple[int, int],
    notes: Notes,
) -> Cells:
    """For the regions in `ids`, in the chosen period and `reach` times before and after it."""
    positions = {id: position for position, id in enumerate(ids)}
    of_key = [positions.get(join.matches.get(id, ""), -1) for id in join.key.ids]
    region = np.array([*of_key, -1])[join.key.codes]
    if blank := int((join.key.codes < 0).sum()):
        notes.append(f"Left out {counted(blank, 'row')} with no {quoted(join.key.name)}.")
    rows = np.flatnonzero(region >= 0)
    axis = read_times(table.iloc[rows], choices, notes)
    moment, periods, inside = axis.moment, axis.periods, in_period(axis, choices)
    chosen = np.flatnonzero(inside)
    notes += doubts([periods[at] for at in chosen], axis.name)
    first, last = max(0, chosen[0] - reach[0]), chosen[-1] + reach[1]
    kept = (moment >= first) & (moment <= last)
    window = slice(first, last + 1)
    rows = rows[kept]
    cells = Cells(rows, region[rows], moment[kept] - first, ids, periods[window], inside[window])
    _check_one_row_a_cell(table, cells, choices)
    return cells


def _check_one_row_a_cell(table: pd.DataFrame, cells: Cells, choices: Choices) -> None:
    cell = pd.Series(cells.region * len(cells.periods) + cells.moment)
    repeated = cell.duplicated(keep=False).to_numpy()
    if not repeated.any():
        return
    regions, moments = np.divmod(cell[repeated].unique(), len(cells.periods))
    if choices.time is None:
        raise InputError(
            Message("With no ", Option("time"), " each region needs one row, and these have ")
            + f"several: {listing([cells.ids[at] for at in regions])}.",
            Message("Set ", Option("time"), " to the column of years or dates, or keep one row ")
            + Message("of each region with ", Option("where"), "."),
        )
    fix = _how_to_tell_apart(table.iloc[cells.rows[repeated]], cell[repeated].to_numpy(), choices)
    raise InputError(
        f"The table has duplicate rows, with the same region and time: "
        f"{cells.describe(regions, moments)}.",
        fix,
    )


def _how_to_tell_apart(rows: pd.DataFrame, cell: np.ndarray, choices: Choices) -> str:
    """Names only columns that leave no duplicate, in the rows that have one."""
    roles = [*several(choices.id), *several(choices.time), choices.y, *choices.x]
    taken = {lookup_column(rows, name) for name in roles}
    labels = {
        name: column.map(id_text, na_action="ignore").fillna("").to_numpy()
        for name, column in rows.astype(object).items()
        if name not in taken and _may_label_rows(rows[name], name)
    }
    chosen = _separating(labels, cell)
    if not chosen:
        written = rows[lookup_column(rows, several(choices.time)[-1])][cell == cell[0]].unique()
        if len(written) > 1:
            return f"{listing(written)} were read as one time. Write them as 2011-Q3 or 2011-07."
        return "Keep one row of each in the file: no column of labels tells them apart."
    if len(chosen) == 1 and sounds_like_part_of_year(chosen[0]) and len(several(choices.time)) == 1:
        return f"Give {quoted(chosen[0])} as a second time column."
    kinds = pd.DataFrame({name: labels[name] for name in chosen})
    counts = kinds.value_counts(sort=False)
    differ = "They differ in " + " and ".join(
        f"{quoted(name)} ({listing(kinds[name].unique())})" for name in chosen
    )
    example = " and ".join(
        f"{name}={value}" for name, value in zip(chosen, counts.idxmax(), strict=True)
    )
    fix = Message("Keep one kind of row with ", Option("where"), f", such as {example}")
    # A label that most regions lack, as a district's name, is a region of its own.
    if counts.max() <= len(set(cell)) / 2 or any(map(sounds_like_place, chosen)):
        fix += ". If they are different regions, give a map of those, and their column as id"
    return f"{differ}. " + fix + "."


def _may_label_rows(column: pd.Series, name: Any) -> bool:
    if column.dtype.kind not in "iuf":
        return True
    are_few = column.nunique() <= (53 if sounds_like_part_of_year(name) else 12)
    return are_few and bool((column.dropna() % 1 == 0).all())


def _separating(labels: dict[Any, np.ndarray], cell: np.ndarray) -> list[Any]:
    """Few columns that tell apart all the rows of each cell; none if that cannot be done."""
    chosen: list[Any] = []
    groups = pd.factorize(cell)[0]
    codes = {name: pd.factorize(values)[0] for name, values in labels.items()}
    while groups.max() + 1 < len(cell):
        finer = {name: pd.factorize(groups * len(cell) + own)[0] for name, own in codes.items()}
        best = max(finer, key=lambda name: (finer[name].max(), -codes[name].max()), default=None)
        if best is None or finer[best].max() == groups.max():
            return []
        chosen.append(best)
        groups = finer[best]
    return chosen
