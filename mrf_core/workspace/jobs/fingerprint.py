"""A short name for a data set's content, to tell whether it has been fitted already."""

from __future__ import annotations

import hashlib
import json
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from mrf_core.model.dataset import Dataset

_known: WeakKeyDictionary[Dataset, str] = WeakKeyDictionary()


def fingerprint(dataset: Dataset) -> str:
    """Equal for data sets that give the same results and maps, whatever files they came from."""
    if dataset not in _known:
        _known[dataset] = _digest(dataset)
    return _known[dataset]


def _digest(dataset: Dataset) -> str:
    arrays: list[NDArray[Any] | None] = [
        dataset.times,
        dataset.y,
        dataset.x,
        dataset.edges,
        *dataset.controls.values(),
    ]
    optional = [dataset.weights, dataset.exposure]
    words = [
        *(dataset.ids.tolist(), dataset.names, dataset.time_labels),
        *(dataset.y_name, dataset.x_names, list(dataset.controls)),
        *(dataset.weights_name, dataset.exposure_name, [array is None for array in optional]),
        None if dataset.profile is None else dataset.profile.to_csv(),
        *(table.to_csv() for table in dataset.named.values()),
    ]
    digest = hashlib.sha256(json.dumps(words).encode())
    for array in (*arrays, *optional):
        if array is not None:
            digest.update(np.asarray(array).tobytes())
    if dataset.shapes is not None:
        digest.update(json.dumps(dataset.shapes.index.tolist()).encode())
        digest.update(b"".join(dataset.shapes.geometry.to_wkb().dropna()))
    return digest.hexdigest()
