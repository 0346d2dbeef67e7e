"""Variables as users write them, such as lag(log(gdp)), and their values on the grid."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrf_core.errors import InputError
from mrf_core.inputs.cells import Cells
from mrf_core.inputs.choices import Choices, several
from mrf_core.inputs.columns import find_column, lookup_column
from mrf_core.inputs.join.atlas import Atlas
from mrf_core.inputs.numbers import as_numbers
from mrf_core.inputs.wording import WARNING, Notes, counted, quoted

Grid = NDArray[np.float64]  # regions by times
Needed = NDArray[np.bool_]  # by time

TRANSFORMS = ("log", "logit", "logit_share", "logit_percent", "zscore", "center", "diff", "lag")
_CALL = re.compile(r"\s*(\w+)\s*\((.+)\)\s*", re.DOTALL)
_DEEPEST = 24
_LARGEST = 1e100  # squares and their sums must stay finite
_SENTINEL = re.compile(r"-?9{3,}(\.9+)?|-99(\.9+)?|-9\.99+|-([5-8])\3{3,}")


@dataclass(frozen=True)
class Term:
    column: Any
    source: str  # table, map or time
    transforms: tuple[str, ...] = ()  # outermost first

    @property
    def name(self) -> str:
        return term_text(self.column, self.transforms)

    @property
    def lags(self) -> int:
        return sum(transform in ("lag", "diff") for transform in self.transforms)


def term_text(column: Any, transforms: tuple[str, ...] | list[str]) -> str:
    return "".join(f"{name}(" for name in transforms) + str(column) + ")" * len(transforms)


def parse_term(
    text: Any, role: str, table: pd.DataFrame, atlas: Atlas | None, choices: Choices
) -> Term:
    """A column's own name wins, so a column may be called log(gdp)."""
    transforms: tuple[str, ...] = ()
    time_columns = [lookup_column(table, name) for name in several(choices.time)]
    while True:
        if (column := lookup_column(table, text)) is not None:
            is_time = time_columns == [column]
            return Term(find_column(table, text, role), "time" if is_time else "table", transforms)
        if atlas is not None and lookup_column(atlas.rows, text) is not None:
            return Term(find_column(atlas.rows, text, role, "map"), "map", transforms)
        if text == "time":
            return Term(text, "time", transforms)
        call = _CALL.fullmatch(str(text))
        if not call or call[1].lower() not in TRANSFORMS or len(transforms) >= _DEEPEST:
            break
        transforms, text = (*transforms, call[1].lower()), call[2].strip()
    if call and lookup_column(table, call[2]) is not None:
        raise InputError(f"There is no transform {quoted(call[1])}. Use: {', '.join(TRANSFORMS)}.")
    return Term(find_column(table, text, role), "table")


@dataclass(frozen=True)
class Evaluator:
    table: pd.DataFrame
    atlas: Atlas | None
    cells: Cells
    drop_invalid: bool
    notes: Notes

    def values(self, term: Term, needed: Needed) -> Grid:
        """NaN at the times that are not needed, so that a fault there is no obstacle."""
        if not term.transforms:
            return self._column(term, needed)
        transform, inner = term.transforms[0], Term(term.column, term.source, term.transforms[1:])
        if transform in ("lag", "diff"):
            earlier = np.append(needed[1:], False)
            values = self.values(inner, earlier | needed if transform == "diff" else earlier)
            lagged = self._lagged(values)
            return np.where(needed, values - lagged if transform == "diff" else lagged, np.nan)
        values = self.values(inner, needed)
        if np.isnan(values).all():
            return values
        if transform == "log":
            return np.log(self.only(values, values > 0, f"{term.name} needs values above 0"))
        if transform.startswith("logit"):
            whole = self._logit_scale(transform, values, term)
            problem = f"{term.name} needs values between 0 and {whole}, and neither of those"
            share = self.only(values, (values > 0) & (values < whole), problem) / whole
            return np.log(share) - np.log1p(-share)
        centred = values - np.nanmean(values)
        varies = transform == "zscore" and np.nanmax(values) > np.nanmin(values)
        return centred / np.nanstd(values, ddof=1) if varies else centred

    def _column(self, term: Term, needed: Needed) -> Grid:
        cells = self.cells
        grid = np.full((len(cells.ids), len(cells.periods)), np.nan)
        if term.source == "time":
            grid[:, needed] = cells.times[needed]
            return grid
        if term.source == "map" and self.atlas is not None:
            column = self.atlas.attribute(term.column, cells.ids).repeat(needed.sum())
            region, moment = np.nonzero(np.broadcast_to(needed, grid.shape))
        else:
            used = needed[cells.moment]
            column = self.table[term.column].iloc[cells.rows[used]]
            region, moment = cells.region[used], cells.moment[used]
        values, unreadable = as_numbers(column, str(term.column), self.notes)
        unreadable = unreadable | (np.abs(values) > _LARGEST)
        if unreadable.any():
            texts = column[unreadable]
            where = cells.describe(
                region[unreadable], moment[unreadable], lambda at: quoted(texts.iloc[at])
            )
            problem = f"The column {quoted(term.column)} must hold finite numbers, not text"
            self._refuse_or_note(problem, len(texts), where)
        grid[region, moment] = np.where(unreadable, np.nan, values)
        self._warn_of_sentinels(grid, term)
        return grid

    def only(self, values: Grid, valid: NDArray[np.bool_], problem: str) -> Grid:
        regions, moments = np.nonzero(~valid & ~np.isnan(values))
        if len(regions):
            found = values[regions, moments]
            where = self.cells.describe(regions, moments, lambda at: f"{found[at]:g}")
            self._refuse_or_note(problem, len(regions), where)
        return np.where(valid, values, np.nan)

    def _refuse_or_note(self, problem: str, count: int, where: str) -> None:
        if not self.drop_invalid:
            raise InputError(
                f"{problem}. That fails in {counted(count, 'row')}: {where}. Correct them, choose "
                "another variable or transform, or treat them as missing with drop_invalid."
            )
        self.notes.append(f"{problem}, so {counted(count, 'cell')} became missing: {where}.")

    def _logit_scale(self, transform: str, values: Grid, term: Term) -> int:
        if transform != "logit":
            return 100 if transform == "logit_percent" else 1
        # One stray 1.2 among shares is a fault to report, not a sign of percentages.
        is_percent = (values > 1).sum() > 0.05 * np.isfinite(values).sum()
        kind, other = ("percentages", "logit_share") if is_percent else ("shares", "logit_percent")
        self.notes.append(f"{term.name} takes the values as {kind}. If they are not, use {other}.")
        return 100 if is_percent else 1

    def _lagged(self, values: Grid) -> Grid:
        lagged = np.full_like(values, np.nan)
        lagged[:, 1:] = values[:, :-1]
        steps = np.diff(self.cells.times)
        long = steps > 1.5 * steps.min(initial=np.inf)
        if 0 < long.sum() <= len(steps) / 4:
            lagged[:, 1:][:, long] = np.nan
            self.notes.append("Lags and differences are missing after a time that the table skips.")
        elif long.any():
            self.notes.append(
                "Times are uneven: lags and differences use the table's previous time."
            )
        return lagged

    def _warn_of_sentinels(self, grid: Grid, term: Term) -> None:
        values = grid[~np.isnan(grid)]
        for extreme in {values.min(), values.max()} if len(values) else ():
            rest = values[values != extreme]
            if not len(rest) or not _SENTINEL.fullmatch(f"{extreme:.12g}"):
                continue
            if np.abs(rest - extreme).min() > np.ptp(rest) > 0 or extreme < 0 <= rest.min():
                self.notes.append(
                    f"{WARNING}{quoted(term.column)} is {extreme:.12g} in "
                    f"{counted(len(values) - len(rest), 'cell')}, far from its other values. If "
                    "that is a code for no data, read the table with it as a missing mark "
                    "(missing)."
                )
