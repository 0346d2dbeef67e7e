"""A term's values on the grid of regions and times."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrf_core.errors import ForCode, InputError, Message, Option
from mrf_core.inputs.cells import Cells
from mrf_core.inputs.join.atlas import Atlas
from mrf_core.inputs.join.spelling.ids import match_ids
from mrf_core.inputs.numbers import as_numbers
from mrf_core.inputs.time.reading import period_range
from mrf_core.inputs.variables import shifts
from mrf_core.inputs.variables.categories import category_labels, yes_or_no
from mrf_core.inputs.variables.steps import CoarseCells, season_of
from mrf_core.inputs.variables.terms import COMPARISONS, SHIFTING, Term
from mrf_core.inputs.wording import WARNING, Notes, counted, listing, quoted
from mrf_core.model.arrays import Ints
from mrf_core.model.graph import neighbour_sums

Grid = NDArray[np.float64]  # regions by times
Needed = NDArray[np.bool_]  # by time

_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_LARGEST = 1e100  # squares and their sums must stay finite
_SENTINEL = re.compile(r"-?9{3,}(\.9+)?|-99(\.9+)?|-9\.99+|-([5-8])\3{3,}")


@dataclass(frozen=True)
class Evaluator:
    table: pd.DataFrame
    atlas: Atlas | None
    cells: Cells
    drop_invalid: bool
    notes: Notes
    summed: Collection[Any] = ()  # the columns that a coarser step adds up
    # By term, what it took from the data, such as a z-score's mean. New rows must use the same.
    learned: dict[str, Any] = field(default_factory=dict)
    edges: np.ndarray | None = None  # until they are known, all regions count as neighbours
    date_order: str | None = None

    def values(self, term: Term, needed: Needed) -> Grid:
        """NaN at the times that are not needed, so that a fault there is no obstacle."""
        if term.kind in ("table", "map"):
            return self._column(term, needed)
        if term.kind in ("time", "number"):
            value = self.cells.times if term.kind == "time" else float(term.value)
            return np.where(needed, value, self._blank())
        if term.kind in ("category", "="):
            return self._indicator(term, needed)
        if term.kind in SHIFTING:
            return self._change(term, needed)
        if term.kind in COMPARISONS:
            return self._condition(term, needed)
        if term.kind == "event":
            return np.where(needed, self._time_since(term), np.nan)
        parts = [self.values(part, needed) for part in term.parts]
        if np.isnan(parts[0]).all():
            return parts[0]
        if term.kind in _OPERATORS:
            return self._arithmetic(term.kind, term, *parts)
        if term.kind == "bin":
            return shifts.in_bin(term.value, parts[0])
        if term.kind == "neighbors":
            return self._among_neighbours(term, parts[0])
        return self._mean(*parts) if term.kind == "mean" else self._transformed(term, parts[0])

    def labels(self, leaf: Term, needed: Needed) -> np.ndarray:
        """Each cell's category, or None."""
        grid = np.full(self._blank().shape, None, object)
        if leaf.kind in ("season", "time"):
            is_season = leaf.kind == "season"
            grid[:] = [season_of(p) if is_season else p.label for p in self.cells.periods]
            grid[:, ~needed] = None
            return grid
        column, region, moment = self._rows(leaf, needed)
        labels = category_labels(column)
        known = np.flatnonzero(pd.notna(labels))
        region, moment, labels = region[known], moment[known], labels[known]
        grid[region, moment] = labels
        changes = grid[region, moment] != labels  # within a coarser step
        grid[region[changes], moment[changes]] = None
        return grid

    def only(self, values: Grid, valid: NDArray[np.bool_], problem: str) -> Grid:
        regions, moments = np.nonzero(~valid & ~np.isnan(values))
        if len(regions):
            found = values[regions, moments]
            where = self.cells.describe(regions, moments, lambda at: f"{found[at]:g}")
            self._refuse_or_note(problem, len(regions), where)
        return np.where(valid, values, np.nan)

    def _blank(self) -> Grid:
        return np.full((len(self.cells.ids), len(self.cells.periods)), np.nan)

    def _transformed(self, term: Term, values: Grid) -> Grid:
        if term.kind == "log":
            return np.log(self.only(values, values > 0, f"{term.name} needs values above 0"))
        if term.kind == "sqrt":
            return np.sqrt(self.only(values, values >= 0, f"{term.name} needs values of 0 or more"))
        if term.kind == "square":
            return self._arithmetic("*", term, values, values)
        if term.name not in self.learned:
            self.learned[term.name] = self._learn(term, values)
        if term.kind.startswith("logit"):
            whole = self.learned[term.name]
            problem = f"{term.name} needs values between 0 and {whole}, and neither of those"
            share = self.only(values, (values > 0) & (values < whole), problem) / whole
            return np.log(share) - np.log1p(-share)
        centre, scale = self.learned[term.name]
        return (values - centre) / scale

    def _learn(self, term: Term, values: Grid) -> Any:
        """A centre and a scale, or a logit's whole."""
        if term.kind in ("zscore", "center"):
            varies = term.kind == "zscore" and np.nanmax(values) > np.nanmin(values)
            return [float(np.nanmean(values)), float(np.nanstd(values, ddof=1)) if varies else 1.0]
        if term.kind != "logit":
            return 100 if term.kind == "logit_percent" else 1
        # One stray 1.2 among shares is a fault to report, not a sign of percentages.
        is_percent = (values > 1).sum() > 0.05 * np.isfinite(values).sum()
        kind, other = ("percentages", "logit_share") if is_percent else ("shares", "logit_percent")
        self.notes.append(f"{term.name} takes the values as {kind}. If they are not, use {other}.")
        return 100 if is_percent else 1

    def _arithmetic(self, mark: str, term: Term, left: Grid, right: Grid) -> Grid:
        left = np.where(np.isnan(right), np.nan, left)
        if mark == "/":
            right = self.only(right, (right != 0) | np.isnan(left), f"{term.name} divides by 0")
        with np.errstate(all="ignore"):
            result = _OPERATORS[mark](left, right)
        valid = (np.abs(result) <= _LARGEST) | np.isnan(right)
        left = self.only(left, valid, f"{term.name} must come to a finite number")
        return np.where(np.isnan(left) | np.isnan(right), np.nan, result)

    def _mean(self, values: Grid, weights: Grid | None = None) -> Grid:
        """Over the regions, at each time."""
        if weights is None:
            weights = np.ones_like(values)
        weights = self.only(weights, weights >= 0, "A mean's weights cannot be negative")
        total = np.nansum(np.where(np.isnan(values), 0, weights), axis=0)
        means = np.nansum(values * weights, axis=0) / np.where(total > 0, total, np.nan)
        return np.broadcast_to(means, values.shape).copy()

    def _among_neighbours(self, term: Term, values: Grid) -> Grid:
        """The mean over those that have a value."""
        own = np.dstack([np.nan_to_num(values), ~np.isnan(values)])
        sums = own.sum(axis=0) - own if self.edges is None else neighbour_sums(self.edges, own)
        total, count = np.moveaxis(sums, 2, 0)
        if (count < count.max(axis=1, keepdims=True))[:, count.any(axis=0)].any():
            self.notes.append(f"{term.name} is the mean of those neighbours that have a value.")
        return total / np.where(count > 0, count, np.nan)

    def _condition(self, term: Term, needed: Needed) -> Grid:
        (low, high), (first, last) = (self._span(part, needed) for part in term.parts)
        below, above = high < first, low > last
        holds = {"<": below, ">=": ~below, ">": above, "<=": ~above, "!=": below | above}
        answer = holds.get(term.kind, ~(below | above))
        return np.where(np.isnan(low + first), np.nan, answer)

    def _span(self, side: Term, needed: Needed) -> tuple[Any, Any]:
        """From where to where one side of a condition reaches: 2011 covers all of its months."""
        if side.kind != "date":
            return (self.values(side, needed),) * 2
        periods = self.cells.periods
        own = next((p for p in periods if p.label == side.value and p.unit != "day"), None)
        if own or re.fullmatch(r"[0-9]+\.[0-9]+", side.value):
            first = last = own.position if own else float(side.value)
        else:
            role = "The time in a condition"
            first, last = period_range(side.value, role, periods[0], self.date_order)
        return first - 1e-9, last + 1e-9

    def _change(self, term: Term, needed: Needed) -> Grid:
        is_plain = term.kind in ("lag", "lead")
        sources = shifts.shifted(needed, self._ticks(), -term.steps, blank=False)
        values = self.values(term.parts[0], sources if is_plain else sources | needed)
        lagged = np.where(needed, self._shifted(term, values), np.nan)
        if term.kind != "growth":
            return lagged if is_plain else values - lagged
        problem = f"{term.name} needs a value above 0 at the time before"
        return 100 * (values / self.only(lagged, (lagged > 0) | np.isnan(values), problem) - 1)

    def _shifted(self, term: Term, values: Grid) -> Grid:
        """`values` are of the term's part."""
        return shifts.shifted(values, self._ticks(), term.steps)

    def _ticks(self) -> Ints:
        times = self.cells.times
        if shifts.is_uneven(times):
            self.notes.append(
                "Times are uneven: lags and differences use the table's previous time."
            )
        elif shifts.long_steps(times).any():
            self.notes.append("Lags and differences are missing after a time that the table skips.")
        return shifts.ticks_of(times, times)

    def _time_since(self, event: Term) -> Grid:
        """From all of the table's times, since a start may lie outside the chosen period."""
        policy = self.values(event.parts[0], np.ones(len(self.cells.periods), bool))
        name = event.parts[0].name
        problem = f"An event needs a column of 0 and 1, or a condition such as event({name} > 0)"
        policy = self.only(policy, np.isin(policy, (0, 1)), problem)
        since = shifts.time_since_start(policy, self._ticks())
        remarks = {
            "is 1 from the first value in {}. The start is unknown there, and all times count as "
            "the event's last": since == shifts.ALWAYS,
            "goes back to 0 in {}. The event counts from the first 1, and does not end": (
                (since >= 0) & (policy == 0)
            ),
            "is missing just before its first 1 in {}. That 1 counts as the start": (
                (since[:, 1:] == 0) & np.isnan(since[:, :-1])
            ),
        }
        for remark, cells in remarks.items():
            if ids := [self.cells.ids[at] for at in np.flatnonzero(cells.any(axis=1))]:
                where = f"{counted(len(ids), 'region')} ({listing(ids)})"
                self.notes.append(f"{quoted(name)} {remark.format(where)}.")
        return since

    def _indicator(self, term: Term, needed: Needed) -> Grid:
        """A whole set of categories is 1 wherever it has a value."""
        labels = self.labels(term.parts[0], needed)
        known = pd.notna(labels)
        if term.kind == "category":
            return np.where(known, 1.0, np.nan)
        return np.where(known, labels == self._level(term, sorted(set(labels[known]))), np.nan)

    def _level(self, term: Term, levels: list[str]) -> str:
        column = term.parts[0].name
        self.learned.setdefault(f"category({column})", levels)
        if levels and not (found := match_ids([term.value], levels)):
            raise InputError(
                f"{quoted(column)} is never {quoted(term.value)}. "
                f"Use one of its values: {listing(levels, 20)}."
            )
        return found[term.value] if levels else ""

    def _rows(self, leaf: Term, needed: Needed) -> tuple[pd.Series, np.ndarray, np.ndarray]:
        """A column's values at the needed times, with the region and time of each."""
        cells = self.cells
        if leaf.kind == "map" and self.atlas is not None:
            region, moment = np.nonzero(np.broadcast_to(needed, self._blank().shape))
            return self.atlas.attribute(leaf.value, cells.ids).repeat(needed.sum()), region, moment
        used = needed[cells.moment]
        return self.table[leaf.value].iloc[cells.rows[used]], cells.region[used], cells.moment[used]

    def _column(self, leaf: Term, needed: Needed) -> Grid:
        column, region, moment = self._rows(leaf, needed)
        if (answers := yes_or_no(column)) is not None:
            self.notes.append(f"{quoted(leaf.name)} is 1 for yes and 0 for no.")
            column = answers
        values, unreadable = as_numbers(column, leaf.name, self.notes)
        is_infinite = unreadable.copy()
        is_infinite[unreadable] = np.isinf(
            pd.to_numeric(column[unreadable].astype("str"), errors="coerce")
        )
        is_huge = np.abs(values) > _LARGEST
        for faulty, rule in (
            (unreadable & ~is_infinite, "must hold finite numbers, not text"),
            (is_infinite, "must hold finite numbers"),
            (is_huge, f"must be in units that keep its size under {_LARGEST:g}"),
        ):
            if faulty.any():
                texts = [quoted(cell) for cell in column[faulty]]
                where = self.cells.describe(region[faulty], moment[faulty], texts.__getitem__)
                self._refuse_or_note(f"The column {quoted(leaf.name)} {rule}", len(texts), where)
        unreadable = unreadable | is_huge
        values = np.where(unreadable, np.nan, values)
        self._warn_of_sentinels(values[~np.isnan(values)], leaf)
        if isinstance(self.cells, CoarseCells) and leaf.kind == "table":
            is_summed = leaf.value in self.summed
            return self.cells.combined(values, region, moment, leaf.name, is_summed, self.notes)
        grid = self._blank()
        grid[region, moment] = values
        return grid

    def _refuse_or_note(self, problem: str, count: int, where: str) -> None:
        if not self.drop_invalid:
            raise InputError(
                f"{problem}. That fails in {counted(count, 'row')}: {where}.",
                Message(
                    "Correct them, choose another variable or transform, or treat them as "
                    "missing with ",
                    Option("drop_invalid"),
                    ".",
                ),
            )
        self.notes.append(f"{problem}, so {counted(count, 'cell')} became missing: {where}.")

    def _warn_of_sentinels(self, values: NDArray[np.float64], leaf: Term) -> None:
        for extreme in {values.min(), values.max()} if len(values) else ():
            rest = values[values != extreme]
            if not len(rest) or not _SENTINEL.fullmatch(f"{extreme:.12g}"):
                continue
            if np.abs(rest - extreme).min() > np.ptp(rest) > 0 or extreme < 0 <= rest.min():
                self.notes.append(
                    Message(
                        f"{WARNING}{quoted(leaf.name)} is {extreme:.12g} in "
                        f"{counted(len(values) - len(rest), 'cell')}, far from its other values. "
                        "If that is a code for no data, ",
                        ForCode(
                            "read the table with it as a missing mark (missing)",
                            "add it to the table's “Missing marks”",
                        ),
                        ".",
                    )
                )
