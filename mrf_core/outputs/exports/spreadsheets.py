"""Results as CSV, in which a spreadsheet finds no formula."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import count
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mrf_core.model.dataset import Dataset

if TYPE_CHECKING:
    from mrf_core.posterior.view import View

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@＝＋－＠]")
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def to_csv(table: pd.DataFrame) -> bytes:
    """The index is not written."""
    table = table.copy()
    for place, dtype in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            codes, texts = pd.factorize(table.iloc[:, place], use_na_sentinel=False)
            table.isetitem(place, np.array([_as_text(text) for text in texts], object)[codes])
    header = [_as_text(column) for column in table.columns]
    text = table.to_csv(index=False, header=header, lineterminator="\r\n")
    # Excel reads UTF-8 only after a byte-order mark, which some scripts trip over.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def _as_text(cell: object) -> object:
    if isinstance(cell, str) and _FORMULA.match(cell) and not _PLAIN_NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def unused_name(name: str, taken: Iterable[str]) -> str:
    """`name`, or name_2, name_3, ... Case is ignored, as GIS formats ignore it."""
    lowered = {other.lower() for other in taken}
    candidates = (name if place == 1 else f"{name}_{place}" for place in count(1))
    return next(candidate for candidate in candidates if candidate.lower() not in lowered)


def side_by_side(columns: Iterable[tuple[str, object]]) -> pd.DataFrame:
    """A table in which a repeated name gets a suffix rather than replacing a column."""
    table: dict[str, object] = {}
    for name, values in columns:
        table[unused_name(name, table)] = values
    return pd.DataFrame(table)


def regions_table(result: View) -> pd.DataFrame:
    values = [(name, column.to_numpy()) for name, column in result.regions.items()]
    return side_by_side([("id", result.dataset.ids), *values, ("name", result.dataset.names)])


def clusters_table(result: View) -> pd.DataFrame:
    return result.clusters.rename_axis("cluster").reset_index()


def curve_table(result: View) -> pd.DataFrame:
    return result.curve.rename_axis("lambda").reset_index()


def membership_table(result: View) -> pd.DataFrame:
    return result.membership.add_prefix("cluster_").rename_axis("id").reset_index()


def observations_table(result: View) -> pd.DataFrame:
    dataset = result.dataset
    rows, times = np.nonzero(np.isfinite(dataset.y))
    fitted = result.fitted.to_numpy()[rows, times]
    return side_by_side(
        [
            ("id", dataset.ids[rows]),
            ("time", np.array(dataset.time_labels, object)[times]),
            ("cluster", result.regions["cluster"].to_numpy()[rows]),
            ("fitted", fitted),
            ("residual", dataset.y[rows, times] - fitted),
            *variable_columns(dataset),
        ]
    )


def variable_columns(dataset: Dataset) -> list[tuple[str, object]]:
    """y and each covariate at the observed cells, by region and then time."""
    seen = np.isfinite(dataset.y)
    return [
        (dataset.y_name, dataset.y[seen]),
        *zip(dataset.x_names, dataset.x[seen].T, strict=True),
    ]
