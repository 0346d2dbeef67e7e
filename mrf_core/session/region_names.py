"""Names that tell regions apart, where several share one."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from mrf_core.model.dataset import Dataset

_ENOUGH_TOLD_APART = 0.9
_known: WeakKeyDictionary[Dataset, tuple[str, ...]] = WeakKeyDictionary()


def distinct_names(dataset: Dataset) -> tuple[str, ...]:
    """Such as "Lincoln, Nevada". With no column of that kind: "Lincoln, beside Nye"."""
    if dataset not in _known:
        names = pd.Series(dataset.names, dataset.ids)
        if len(shared := names[names.duplicated(keep=False)]):
            places = _places(dataset, shared).reindex(names.index)
            names = names.where(places.isna(), names + ", " + places.astype("str"))
            with_ids = names + [f" ({id})" for id in names.index]
            names = names.mask(names.duplicated(keep=False), with_ids)
        _known[dataset] = tuple(names)
    return _known[dataset]


def _places(dataset: Dataset, shared: pd.Series) -> pd.Series:
    """The column that tells them apart in the most readable way, or else a neighbour."""
    profile = pd.DataFrame() if dataset.profile is None else dataset.profile
    candidates = []
    for _, column in profile.select_dtypes(exclude="number").items():
        places = column.loc[shared.index].astype("str")
        told_apart = 1 - (shared + places).duplicated(keep=False).mean()
        if told_apart >= _ENOUGH_TOLD_APART and _is_in_one_piece(dataset, column):
            candidates.append(places)
    if candidates:
        return max(candidates, key=lambda places: places.str.count(r"[^\W\d]").mean())
    return (
        _rarest_neighbours(dataset)
        .reindex(shared.index)
        .map("beside {}".format, na_action="ignore")
    )


def _is_in_one_piece(dataset: Dataset, column: pd.Series) -> bool:
    """Whether most neighbours share its value, as they do a state's name."""
    codes = pd.factorize(column)[0][dataset.edges]
    return 2 * (codes[:, 0] == codes[:, 1]).sum() >= len(codes)


def _rarest_neighbours(dataset: Dataset) -> pd.Series:
    names = pd.Series(dataset.names)
    links = np.concatenate([dataset.edges, dataset.edges[:, ::-1]])
    namesakes = names.map(names.value_counts()).to_numpy()
    links = links[np.lexsort([links[:, 1], namesakes[links[:, 1]]])]
    regions, first = np.unique(links[:, 0], return_index=True)
    return pd.Series(names.to_numpy()[links[first, 1]], dataset.ids[regions], dtype="str")
