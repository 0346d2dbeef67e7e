"""Steps along the time axis: coarser ones, seasons, and the times that come next."""

import datetime as dt
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mrf_core.errors import InputError
from mrf_core.inputs.cells import Cells
from mrf_core.inputs.time.periods import Period, day_period, parse_period, part_of_year, year_period
from mrf_core.inputs.wording import Notes, counted, quoted
from mrf_core.model.dataset import Dataset

_IN_A_YEAR = {"year": 1, "half": 2, "quarter": 4, "month": 12}
_FINER = ("year", "half", "quarter", "month", "week", "day")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
SEASONS = ("H1", "H2", "Q1", "Q2", "Q3", "Q4", *_MONTHS)
_DAY = 1 / 365.2425
_SHARE_OF_DAYS = 0.9  # that a mean needs; a mean of months needs all, or the seasons would bias it


@dataclass(frozen=True, eq=False)
class CoarseCells(Cells):
    """Several rows to a cell."""

    whole: NDArray[np.intp]  # by time: how many rows fill a cell
    fine_unit: str

    def combined(
        self,
        values: NDArray[np.float64],
        region: np.ndarray,
        moment: np.ndarray,
        name: str,
        is_summed: bool,
        notes: Notes,
    ) -> NDArray[np.float64]:
        """The sum or the mean of each cell's rows, and NaN where too few have a value."""
        known, shape = ~np.isnan(values), (len(self.ids), len(self.periods))
        cell = np.ravel_multi_index((region[known], moment[known]), shape)
        count, total = (
            np.bincount(cell, weights, shape[0] * shape[1]).reshape(shape)
            for weights in (None, values[known])
        )
        share = 1 if is_summed or self.fine_unit in _IN_A_YEAR else _SHARE_OF_DAYS
        is_full = count >= share * self.whole
        how, unit = "sum" if is_summed else "mean", self.periods[0].unit
        notes.append(f"{quoted(name)} is the {how} of each {unit}'s {self.fine_unit}s.")
        if (partial := ~is_full & (count > 0)).any():
            notes.append(
                f"{quoted(name)} lacks {self.fine_unit}s in {counted(int(partial.sum()), 'cell')}, "
                f"which became missing: {self.describe(*np.nonzero(partial))}."
            )
        return np.where(is_full, total if is_summed else total / np.maximum(count, 1), np.nan)


def coarsened(cells: Cells, step: str, lags: int) -> Cells:
    """`cells` has every time before the chosen period, and `lags` steps of them are kept."""
    first = cells.periods[0]
    if first.unit == step:
        return cells
    if first.unit not in _FINER or _FINER.index(first.unit) < _FINER.index(step):
        raise InputError(
            f"Times such as {quoted(first.label)} cannot be combined into {step}s. "
            "Choose a longer time step, or none."
        )
    holders = [period_holding(period, step) for period in cells.periods]
    periods = sorted(set(holders))
    holder = np.searchsorted([p.position for p in periods], [p.position for p in holders])
    inside = np.bincount(holder, ~cells.in_period) == 0
    if not inside.any():
        raise InputError(f"The chosen period holds no whole {step}. Widen it.")
    start = max(0, int(inside.argmax()) - lags)
    kept = holder[cells.moment] >= start
    return CoarseCells(
        rows=cells.rows[kept],
        region=cells.region[kept],
        moment=holder[cells.moment[kept]] - start,
        ids=cells.ids,
        periods=periods[start:],
        in_period=inside[start:],
        whole=_rows_in_full(cells, periods, np.bincount(holder))[start:],
        fine_unit=first.unit,
    )


def period_holding(period: Period, unit: str) -> Period:
    """A week belongs where its Thursday does."""
    date = _date_of(period) + dt.timedelta(days=3 * (period.unit == "week"))
    if unit == "week":
        year, week, _ = date.isocalendar()
        monday = dt.datetime.fromisocalendar(year, week, 1)
        return Period("week", day_period(monday).position, f"{year}-W{week:02}")
    if unit == "year":
        return year_period(date.year)
    return part_of_year(date.year, unit, (date.month - 1) * _IN_A_YEAR[unit] // 12 + 1)


def season_of(period: Period) -> str:
    if period.unit not in _FINER[1:]:
        raise InputError(
            f"Times such as {quoted(period.label)} have no seasons. Take 'season' out of the "
            "covariates, or use data by quarter, month, week or day."
        )
    if period.unit in ("half", "quarter"):
        return period.label[-2:]
    return _MONTHS[int(period_holding(period, "month").label[-2:]) - 1]


def periods_of(dataset: Dataset) -> list[Period]:
    """The unit is read back from the labels. Where they do not tell, the times are plain steps."""
    times, labels = dataset.times, dataset.time_labels
    readings = [parse_period(label) for label in labels]
    read = [
        p for p, time in zip(readings, times, strict=True) if p and abs(p.position - time) < 1e-6
    ]
    if len(read) == len(labels) and len({period.unit for period in read}) == 1:
        unit = read[0].unit
    else:
        are_spans = all(
            label.startswith(f"{t:.0f}/") for t, label in zip(times, labels, strict=True)
        )
        unit = "year" if are_spans else "step"
    return [Period(unit, float(time), label) for time, label in zip(times, labels, strict=True)]


def usual_step(times: NDArray[np.float64]) -> float:
    return float(np.quantile(np.diff(times), 0.5, method="lower")) if len(times) > 1 else 1.0


def next_times(dataset: Dataset, steps: int) -> tuple[NDArray[np.float64], tuple[str, ...]]:
    """The `steps` times after the data's last, at their usual spacing, with their labels."""
    if len(dataset.times) < 2:
        raise InputError("One period does not show how things change. A forecast needs several.")
    last, step = periods_of(dataset)[-1], usual_step(dataset.times)
    following = [_later(last, step * number) for number in range(1, steps + 1)]
    return np.array([p.position for p in following]), tuple(p.label for p in following)


def _later(period: Period, by: float) -> Period:
    position = period.position + by
    if period.unit == "step":
        prefix = re.fullmatch(r"(\D*?)-?[0-9.]+", period.label)
        return Period("step", position, f"{prefix[1] if prefix else ''}{position:.12g}")
    if period.unit == "year":  # both ends of 2010/11 move

        def moved(year: re.Match[str]) -> str:
            return f"{int(year[0]) + round(by):02}"[-len(year[0]) :]

        return Period("year", position, re.sub(r"[0-9]+", moved, period.label))
    day = day_period(_date_of(period._replace(position=position)))
    return day if period.unit == "day" else period_holding(day, period.unit)


def _date_of(period: Period) -> dt.datetime:
    """Its start."""
    if period.unit in _IN_A_YEAR:
        year, month = divmod(round(period.position * 12), 12)
        return dt.datetime(year, month + 1, 1)
    minutes = round((period.position - 2000) / _DAY * 1440)
    return dt.datetime(2000, 1, 1) + dt.timedelta(minutes=minutes)


def _rows_in_full(fine: Cells, periods: list[Period], present: np.ndarray) -> NDArray[np.intp]:
    """By the calendar, from the table's spacing; a table of working days has only those."""
    unit, step = fine.periods[0].unit, periods[0].unit
    if unit in _IN_A_YEAR:
        return np.full(len(periods), _IN_A_YEAR[unit] // _IN_A_YEAR[step])
    dates = [_date_of(period) for period in fine.periods]
    spacing = max(1, round(usual_step(fine.times) / _DAY)) if len(dates) > 1 else 1
    weekdays = {date.weekday() for date in dates}
    reach = 370 // spacing + 1
    calendar = (
        dates[0] + dt.timedelta(days=spacing * number)
        for number in range(-reach, (dates[-1] - dates[0]).days // spacing + reach)
    )
    expected = dict.fromkeys(periods, 0)
    for date in calendar:
        holder = period_holding(day_period(date)._replace(unit=unit), step)
        if holder in expected and (date.weekday() in weekdays or len(dates) < 14):
            expected[holder] += 1
    return np.maximum(list(expected.values()), present)
