"""What a figure can call the regions."""

import re
from itertools import takewhile

from mrf_core.errors import InputError
from mrf_core.model.dataset import Dataset
from mrf_core.outputs.figures.options import CHOICES
from mrf_core.outputs.text.numbers import listed

_FEWEST_TO_SHORTEN = 5  # fewer names may share a word by chance
_MOST_LISTED = 12


def label_choices(dataset: Dataset) -> dict[str, str]:
    """The values of `labels`, and what the dashboard calls them."""
    usual = CHOICES["labels"]
    return usual | {
        name: f"{name} ({', '.join(map(str, list(texts.values())[:2]))}, …)"
        for name, texts in _columns(dataset).items()
        if name not in usual
    }


def region_labels(dataset: Dataset, labels: str) -> list[str]:
    """For each row of the shapes. Empty for a region that is not fitted, or has none."""
    assert dataset.shapes is not None
    if labels not in (choices := label_choices(dataset)):
        raise InputError(f"labels is {labels!r}. Use one of: {', '.join(choices)}.")
    ids = list(map(str, dataset.ids))
    names = dataset.shapes["name"].reindex(dataset.ids)
    own = {"names": dict(zip(ids, names, strict=True)), "ids": dict(zip(ids, ids, strict=True))}
    texts = (_columns(dataset) | own)[labels]
    short = dict(zip(texts, _shortened(list(map(str, texts.values()))), strict=True))
    return [short.get(str(id), "") for id in dataset.shapes.index]


def unnamed_note(names: list[str]) -> str:
    return (
        f"No room to name {listed(names, _MOST_LISTED)}. "
        "Use shorter labels, such as codes, or a wider figure."
    )


def _columns(dataset: Dataset) -> dict[str, dict[str, str]]:
    columns = dataset.recipe.get("other_names")  # a saved run's may be anything
    if not isinstance(columns, dict):
        return {}
    return {name: texts for name, texts in columns.items() if isinstance(texts, dict)}


def _shortened(names: list[str]) -> list[str]:
    """Without the words that all begin or end with, such as " County, OH"."""
    words = [re.findall(r"[\s,]*[^\s,]+", name) for name in names]
    if len(set(names)) < _FEWEST_TO_SHORTEN:
        return names
    start, end = _shared(words), _shared([each[::-1] for each in words])
    short = ["".join(each[start : len(each) - end]).lstrip(", ") for each in words]
    return short if all(short) else names


def _shared(words: list[list[str]]) -> int:
    return len(list(takewhile(lambda same: len(set(same)) == 1, zip(*words, strict=False))))
