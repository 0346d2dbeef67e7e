"""Any table by region as numbers at a fitted Dataset's regions, for describing its clusters."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from mrf_core.errors import InputError
from mrf_core.inputs.choices import several
from mrf_core.inputs.columns import unique_names, with_index_as_columns
from mrf_core.inputs.join.keys import Key
from mrf_core.inputs.join.matching import key_from
from mrf_core.inputs.numbers import as_numbers, is_number
from mrf_core.inputs.variables.categories import (
    MAX_CATEGORIES,
    category_labels,
    holds_categories,
    yes_or_no,
)
from mrf_core.inputs.variables.new_cells import argument_of, known_regions
from mrf_core.inputs.variables.terms import read_bin
from mrf_core.inputs.wording import Notes, counted, listing, quoted
from mrf_core.model.dataset import Dataset

# By column of the table: its numbers, or a 0 or 1 for each category, named as in party=left.
Values = dict[str, pd.DataFrame]


def own_values(dataset: Dataset) -> Values:
    """Of the fitted variables and the data's other columns."""
    fitted = (dataset.y_name, *dataset.x_names, *dataset.controls)
    names = [name for name in fitted if not read_bin(name)]
    table = pd.DataFrame({name: np.nanmean(dataset.variable(name), axis=1) for name in names})
    if dataset.profile is not None:
        others = dataset.profile.rename(columns=str).drop(columns=list(names), errors="ignore")
        texts = dict.fromkeys(others.select_dtypes(exclude=["number", "bool"]), "category")
        table = table.join(others.astype(texts).reset_index(drop=True))
    return _by_region(dataset, table, np.arange(len(table)), [])


def region_values(dataset: Dataset, table: Any, notes: Notes) -> Values:
    """The ids are in the index or in any column. A region's several rows are averaged."""
    table = table.to_frame() if isinstance(table, pd.Series) else table
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError("The table has no rows.", "Give a DataFrame with a row for each region.")
    table = table.set_axis(unique_names(map(str, table.columns)), axis=1)
    region, keys = _placed(dataset, table)
    keys += map(str, several(argument_of(dataset, "time")))
    values = _by_region(dataset, table.drop(columns=keys, errors="ignore"), region, notes)
    if not values:
        raise InputError(
            "The table has nothing to compare the clusters on.",
            f"Give it a column of numbers, or of up to {MAX_CATEGORIES} categories.",
        )
    if len(absent := dataset.ids.delete(np.unique(region[region >= 0]))):
        notes.append(f"The table lacks {counted(len(absent), 'fitted region')}: {listing(absent)}.")
    return values


def _placed(dataset: Dataset, table: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
    """Each row's region or -1, and the columns that say so: the fit's own, or else the best."""
    own = [str(name) for name in several(argument_of(dataset, "id"))]
    with suppress(InputError):
        region = _regions(dataset, key_from(with_index_as_columns(table), own, "id"))
        if region.max() >= 0:
            return region, own
    index = table.index.to_frame(index=False).set_axis(range(table.index.nlevels), axis=1)
    columns = [(Key.of(table, name), [name]) for name in table if table[name].dtype != "geometry"]
    levels: list[tuple[Key, list[str]]] = [(Key.of(index, level), []) for level in index]
    is_numbered = table.index.name is None and table.index.dtype.kind == "i"
    placings = []
    for key, names in columns + levels if is_numbered else levels + columns:
        region = _regions(dataset, key)
        count = len(np.unique(region[region >= 0]))
        # Counts and row numbers meet many numeric ids by chance.
        needed = min(len(key.ids), len(dataset.ids)) * (
            0.95 if all(map(is_number, key.ids)) else 0.5
        )
        if is_numbered and not names and table.index.min() == 0:
            needed = max(len(key.ids), len(dataset.ids))
        if count >= max(needed, 2):
            placings.append((count, region, names))
    if not placings:
        raise InputError(
            "Neither the table's index nor any of its columns holds the fit's regions.",
            f"Give it their names, or ids such as {listing(dataset.ids[:3])}.",
        )
    return max(placings, key=lambda placing: placing[0])[1:]


def _regions(dataset: Dataset, key: Key) -> np.ndarray:
    found = known_regions(dataset, key.ids)
    return np.array([*(found.get(id, -1) for id in key.ids), -1])[key.codes]


def _by_region(dataset: Dataset, table: pd.DataFrame, region: np.ndarray, notes: Notes) -> Values:
    values, used = {}, region >= 0
    for name, column in table[used].reset_index(drop=True).items():
        if (numbers := _numbers(str(name), column, notes)) is not None:
            means = numbers.where(np.isfinite(numbers)).groupby(region[used]).mean()
            values[str(name)] = means.reindex(range(len(dataset.ids))).set_axis(dataset.ids)
    return values


def _numbers(name: str, column: pd.Series, notes: Notes) -> pd.DataFrame | None:
    if column.dtype.kind in "Mmc" or column.dtype.name == "geometry":
        return None
    if (answers := yes_or_no(column)) is not None:
        return answers.to_frame(name)
    if column.dtype.name != "category" and not holds_categories(column):
        return pd.DataFrame({name: as_numbers(column, name, notes)[0]})
    labels = pd.Series(category_labels(column))
    if not 0 < labels.nunique() <= min(MAX_CATEGORIES, max(2, labels.count() / 2)):
        notes.append(
            f"Left out {quoted(name)}, with {counted(labels.nunique(), 'different text')}."
        )
        return None
    return pd.get_dummies(labels, prefix=name, prefix_sep="=", dtype=float).where(
        labels.notna(), axis=0
    )
