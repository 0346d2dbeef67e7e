"""Columns of words as variables: yes or no, and categories."""

import re

import numpy as np
import pandas as pd

from mrf_core.inputs.columns import without_accents
from mrf_core.inputs.join.spelling.ids import factorize_ids
from mrf_core.inputs.numbers import is_number
from mrf_core.inputs.tables.values import mostly_numbers

MAX_CATEGORIES = 30
_YES = ("yes", "y", "true", "t", "oui", "ja", "si", "sim", "vrai", "wahr")
_NO = ("no", "n", "false", "f", "non", "nein", "nee", "nao", "faux", "falsch")
# Fewer than among numbers: C, X, None and NA (North America) may each name a category.
_NO_VALUE = re.compile(r"(?i)[-–—.:?…]+|#?n/a|n\.a\.|nan|null|<na>")
_ANSWERS = dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0)


def category_labels(column: pd.Series) -> np.ndarray:
    """Each row's category as text, or None."""
    codes, labels = factorize_ids(column)
    return np.array([*(None if _NO_VALUE.fullmatch(t) else t for t in labels), None], object)[codes]


def yes_or_no(column: pd.Series) -> pd.Series | None:
    """As 1 and 0, if the column holds nothing else."""
    if column.dtype.kind in "biufMm":
        return None
    codes, labels = factorize_ids(column)
    answers = [_ANSWERS.get(without_accents(label), np.nan) for label in labels]
    others = [label for label, answer in zip(labels, answers, strict=True) if np.isnan(answer)]
    if len(others) == len(labels) or not all(map(_is_no_answer, others)):
        return None
    return pd.Series(np.array([*answers, np.nan])[codes])


def holds_categories(column: pd.Series) -> bool:
    if column.dtype.kind in "biufMm" or column.dtype.name == "geometry":
        return False
    has_numbers = any(map(is_number, factorize_ids(column)[1][:200]))
    return not (has_numbers and mostly_numbers(column.astype(object))) and yes_or_no(column) is None


def _is_no_answer(label: str) -> bool:
    return label == "NA" or bool(_NO_VALUE.fullmatch(label))
