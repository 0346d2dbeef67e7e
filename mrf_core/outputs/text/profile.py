"""The clusters compared on columns of the data that the fit need not have used."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mrf_core.errors import InputError
from mrf_core.outputs.text.names import cluster_titles
from mrf_core.outputs.text.numbers import NOT_AVAILABLE, number, percent
from mrf_core.outputs.text.vocabulary import clusters_of, label

if TYPE_CHECKING:
    from mrf_core.posterior.view import View

PROFILE_CAPTION = (
    "Each cluster's mean over its regions, or its commonest value and the share that has it. "
    "This describes the clusters, and tests nothing."
)
_SHOWN_AT_FIRST = 10


def profile_columns(result: View) -> list[str]:
    """Those on which the clusters are farthest apart come first."""
    clusters = clusters_of(result)
    scores = {name: _separation(values, clusters) for name, values in _columns(result).items()}
    return sorted(scores, key=lambda name: -scores[name])


def profile_table(
    result: View, columns: Sequence[str] | None = None, show: Callable[[float], object] = number
) -> pd.DataFrame:
    """`show` makes a cell of a mean."""
    known, clusters, titles = _columns(result), clusters_of(result), cluster_titles(result)
    columns = profile_columns(result)[:_SHOWN_AT_FIRST] if columns is None else columns
    if unknown := [name for name in columns if name not in known]:
        raise InputError(f"There is no column {unknown[0]!r}. Use: {', '.join(known)}.")
    groups = [clusters == cluster for cluster in titles] + [clusters > 0] * (len(titles) > 1)
    rows = [[_typical(known[name][members], show) for members in groups] for name in columns]
    index = pd.Index([label(result, name) for name in columns], name="Column")
    return pd.DataFrame(rows, index, [*titles.values(), "All regions"][: len(groups)])


def _columns(result: View) -> dict[str, pd.Series]:
    """A text that most regions have to themselves, such as a name, describes no cluster."""
    dataset = result.dataset
    columns = {
        name: pd.Series(np.nanmean(dataset.variable(name), axis=1), dataset.ids)
        for name in (dataset.y_name, *dataset.x_names, *dataset.controls)
    }
    for name, values in () if dataset.profile is None else dataset.profile.items():
        most = len(values) if pd.api.types.is_numeric_dtype(values) else len(values) / 2
        if 1 < values.nunique() <= most:
            columns.setdefault(str(name), values)
    return columns


def _separation(values: pd.Series, clusters: np.ndarray) -> float:
    """The share of the variance of the ranks, or of the categories, that lies between clusters."""
    known = values.notna().to_numpy()
    values, clusters = values[known], clusters[known]
    if values.nunique() < 2:
        return 0
    if pd.api.types.is_numeric_dtype(values):
        ranks = values.rank()
        return float(ranks.groupby(clusters).transform("mean").var() / ranks.var())
    counts = values.groupby(clusters).value_counts()
    within = (counts**2 / counts.groupby(level=0).transform("sum")).sum() / len(values)
    overall = (values.value_counts(normalize=True) ** 2).sum()
    return float((within - overall) / (1 - overall))


def _typical(values: pd.Series, show: Callable[[float], object]) -> object:
    if values.isna().all():
        return NOT_AVAILABLE
    if pd.api.types.is_numeric_dtype(values):
        return show(float(values.mean()))
    shares = values.value_counts(normalize=True)
    return f"{shares.index[0]} ({percent(shares.iloc[0])})"
