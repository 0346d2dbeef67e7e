"""Columns of words as variables: yes or no, and categories."""

from __future__ import annotations

import numpy as np
import pandas as pd

from mrf_core.inputs.columns import without_accents
from mrf_core.inputs.join.ids import factorize_ids
from mrf_core.inputs.numbers import is_missing_mark
from mrf_core.inputs.tables.values import mostly_numbers

MAX_CATEGORIES = 30
_YES = ("yes", "y", "true", "t", "oui", "ja", "si", "sim", "vrai", "wahr")
_NO = ("no", "n", "false", "f", "non", "nein", "nee", "nao", "faux", "falsch")
_ANSWERS = dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0)


def category_labels(column: pd.Series) -> np.ndarray:
    """Each row's category as text, or None. 'None' and 'NA' may name one: North America does."""
    codes, labels = factorize_ids(column)
    kept = [
        None if is_missing_mark(label) and label not in ("None", "none", "NA") else label
        for label in labels
    ]
    return np.array([*kept, None], object)[codes]


def yes_or_no(column: pd.Series) -> pd.Series | None:
    """As 1 and 0, if the column holds nothing else."""
    if column.dtype.kind in "biufMm":
        return None
    codes, labels = factorize_ids(column)
    answers = [_ANSWERS.get(without_accents(label), np.nan) for label in labels]
    others = [label for label, answer in zip(labels, answers, strict=True) if np.isnan(answer)]
    if len(others) == len(labels) or not all(map(is_missing_mark, others)):
        return None
    return pd.Series(np.array([*answers, np.nan])[codes])


def holds_categories(column: pd.Series) -> bool:
    if column.dtype.kind in "biufMm" or column.dtype.name == "geometry":
        return False
    return not mostly_numbers(column.astype(object)) and yes_or_no(column) is None
