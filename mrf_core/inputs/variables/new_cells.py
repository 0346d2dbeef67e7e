"""Placing a new table's rows at a fitted Dataset's regions, and on its time axis."""

from collections import Counter
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mrf_core.errors import InputError
from mrf_core.inputs.cells import Cells
from mrf_core.inputs.choices import several
from mrf_core.inputs.columns import find_column, lookup_column, with_index_as_columns
from mrf_core.inputs.join.matching import key_from
from mrf_core.inputs.join.spelling.ids import loose_key, match_ids
from mrf_core.inputs.time.periods import Period, parse_period
from mrf_core.inputs.time.reading import combine_parts, parse_times, time_text
from mrf_core.inputs.variables.steps import next_times, period_holding, periods_of
from mrf_core.inputs.wording import listing, quoted
from mrf_core.model.dataset import Dataset


def key_columns(dataset: Dataset, table: Any) -> tuple[pd.DataFrame, list[Any]]:
    """The table with its index as columns, and its columns of ids and times."""
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError("Give a table with a row for each region and time to predict.")
    table = with_index_as_columns(table)
    if len(dataset.times) == 1 and argument_of(dataset, "time") is None:
        table = table.assign(time=dataset.time_labels[0])
    return table, [*_columns(dataset, table, "id"), *_columns(dataset, table, "time")]


def place_new_rows(dataset: Dataset, table: pd.DataFrame) -> Cells:
    """Every row, on a grid of all the dataset's regions, and its times with the table's."""
    fitted = periods_of(dataset)
    texts = [table[name].map(time_text) for name in _columns(dataset, table, "time")]
    if len(texts) == 2:
        texts[0] = texts[0].combine(texts[1], partial(combine_parts, name=texts[1].name))
    codes, distinct = pd.factorize(texts[0], use_na_sentinel=False)
    order, frequency = (argument_of(dataset, option) for option in ("date_order", "frequency"))
    # A forecast's own labels need no guessing, and may lie beyond what is read as a year.
    ahead = zip(*next_times(dataset, len(distinct)), strict=True) if len(fitted) > 1 else ()
    coming = [Period(fitted[0].unit, float(time), label) for time, label in ahead]
    read = _periods(list(map(str, distinct)), fitted, coming, texts[0].name, order, frequency)
    by_position = {round(period.position, 7): period for period in [*read, *fitted]}
    positions = sorted(by_position)
    moment = np.searchsorted(positions, [round(period.position, 7) for period in read])[codes]
    return Cells(
        rows=np.arange(len(table)),
        region=_regions(dataset, table),
        moment=moment,
        ids=[str(id) for id in dataset.ids],
        periods=[by_position[position] for position in positions],
        in_period=np.ones(len(positions), bool),
    )


def argument_of(dataset: Dataset, name: str) -> Any:
    arguments = dataset.recipe.get("arguments")
    return arguments.get(name) if isinstance(arguments, dict) else None


def _columns(dataset: Dataset, table: pd.DataFrame, role: str) -> list[Any]:
    """The fit's own, or else the column called 'id' or 'time'."""
    names = several(argument_of(dataset, role) or role)
    if any(lookup_column(table, name) is None for name in names):
        names = names if lookup_column(table, role) is None else [role]
    return [find_column(table, name, role) for name in names]


def known_regions(dataset: Dataset, spelled: list[str]) -> dict[str, int]:
    """The position of each id, name or spelling in the fitted table that the dataset knows."""
    ids, uses = [str(id) for id in dataset.ids], Counter(dataset.names)
    position = {id: at for at, id in enumerate(ids)}
    others = {name: at for at, name in enumerate(dataset.names) if uses[name] == 1}
    if isinstance(spellings := dataset.recipe.get("spellings"), dict):
        others |= {id: position[str(to)] for id, to in spellings.items() if str(to) in position}
    position = others | position
    found = match_ids(spelled, position, lambda _: True) | match_ids(spelled, ids, lambda _: True)
    return {id: position[target] for id, target in found.items()}


def _regions(dataset: Dataset, table: pd.DataFrame) -> np.ndarray:
    fitted = {loose_key(str(id)) for id in dataset.ids}
    key = key_from(table, _columns(dataset, table, "id"), "id", known=fitted)
    found = known_regions(dataset, key.ids)
    if unknown := [id for id in key.ids if id not in found] + [""] * bool((key.codes < 0).any()):
        raise InputError(
            f"The fit has no region {listing(unknown)} (in {quoted(key.name)}). Leave out those "
            f"rows, or use the fit's ids, such as {listing(dataset.ids[:3])}."
        )
    return np.array([found[id] for id in key.ids])[key.codes]


def _periods(
    texts: list[str],
    fitted: list[Period],
    coming: list[Period],
    name: Any,
    order: Any,
    frequency: Any,
) -> list[Period]:
    unit, by_label = fitted[0].unit, {period.label: period for period in [*coming, *fitted]}
    together: list[Period | None] = [None] * len(texts)
    if unit != "step":
        together = parse_times(texts, str(name), order, [], frequency)

    def read(text: str, in_context: Period | None) -> Period | None:
        if text in by_label:
            return by_label[text]
        if unit == "step":
            with suppress(ValueError):
                number = float(text.removeprefix(fitted[0].label.rstrip("-0123456789.")))
                return Period(unit, number, text) if np.isfinite(number) else None
            return None
        alone = parse_period(text, order)
        if unit == "year" and text[4:5] == "/" and text[:4].isdigit() and "/" in fitted[0].label:
            return Period(unit, float(text[:4]), text)  # alone, 2010/11 would be a month
        for period in (in_context, alone):
            if period and period.unit == unit:
                return period
        return period_holding(alone, unit) if alone and alone.unit == "day" else None

    periods = [read(text, period) for text, period in zip(texts, together, strict=True)]
    if unread := [text for text, period in zip(texts, periods, strict=True) if period is None]:
        raise InputError(
            f"{quoted(name)} holds {listing(unread)}. Write times as the fit's are written, such "
            f"as {quoted(fitted[-1].label)}."
        )
    return [period for period in periods if period]
