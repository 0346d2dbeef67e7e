"""The time axis as it was understood, in words and as a table."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from mrf_core.inputs.choices import Choices
from mrf_core.inputs.time.axis import read_times
from mrf_core.inputs.time.periods import parse_period
from mrf_core.model.dataset import Dataset

# In years. The longest that measures every step is the one to speak in.
_MEASURES = {"year": 1, "month": 1 / 12, "day": 1 / 365.2425}


def axis_in_words(dataset: Dataset) -> str:
    if len(dataset.times) == 1:
        return "There is one period, so slopes compare regions, and nothing is checked over time."
    steps, measure = _steps(dataset)
    shortest, longest = steps.min(), steps.max()
    span = _length(longest, measure)
    span = span if shortest == longest else f"from {shortest:,g} to {span}"
    if not measure:
        return f"The times are plain numbers, {span} apart. A slope on time is per unit of them."
    return f"The times are {span} apart. A slope on time is a change per year."


def axis_table(dataset: Dataset, written: dict[str, str]) -> pd.DataFrame:
    """`written` is from `spellings`. Its column is left out where it would add nothing."""
    steps, measure = _steps(dataset)
    labels = list(dataset.time_labels)
    spelled = [written.get(label, label) for label in labels]
    columns = {
        **({"In the table": spelled} if spelled != labels else {}),
        "Read as": labels,
        "Step": ["", *(_length(step, measure) for step in steps)],
        "Value in a trend": [f"{time:.4f}".rstrip("0").rstrip(".") for time in dataset.times],
        "Regions": np.isfinite(dataset.y).sum(axis=0),
    }
    return pd.DataFrame(columns)


def spellings(table: pd.DataFrame, given: dict[str, Any]) -> dict[str, str]:
    """By label, how the table writes each time. `given` is the user's data options."""
    own = {name: given.get(name) or None for name in ("time", "frequency", "date_order")}
    texts = defaultdict(list)
    for text, period in read_times(
        table, Choices.parse(**own, drop_invalid=True), []
    ).written.items():
        texts[period.label].append(text)
    return {label: ", ".join(found[:3]) for label, found in texts.items()}


def _steps(dataset: Dataset) -> tuple[np.ndarray, str]:
    """The steps, and what they are counted in: nothing, for plain numbers."""
    steps = np.diff(dataset.times)
    periods = map(parse_period, dataset.time_labels)
    pairs = zip(periods, dataset.times, strict=True)
    if not all(period and abs(period.position - time) < 1 for period, time in pairs):
        return np.array([float(f"{step:.6g}") for step in steps]), ""
    is_whole = {
        name: np.allclose(steps / size, np.round(steps / size)) for name, size in _MEASURES.items()
    }
    measure = next((name for name in _MEASURES if is_whole[name]), "day")
    return np.round(steps / _MEASURES[measure], 4), measure


def _length(count: float, measure: str) -> str:
    return f"{count:,g} {measure}{'' if count == 1 else 's'}" if measure else f"{count:,g}"
