"""Recognising a response that counts events, and the column that it is counted among."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mrf_core.inputs.columns import has_word

_EVENTS = (
    r"counts?|n|number|num|deaths?|cases?|crimes?|crash(es)?|accidents?|murders?|homicides?"
    r"|births?|events?|admissions?|hospitali[sz]ations?|visits?|fatal\w*|incidents?|arrests?"
    r"|offen[cs]es?|injur(y|ies)|infections?|suicides?|burglar(y|ies)|thefts?|robber(y|ies)|fires?"
    r"|observed|deces|cas|casos|obitos|muertes|defunciones|falle|todesfalle|sterbefalle|anzahl"
)
_NOT_EVENTS = (
    r"rates?|ratio|per|percent\w*|pct|share|index|score|rank\w*|mean|average|avg|median|age|days?"
    r"|temp\w*|income|price|taux|tasa|taxa|quote|\d+k|1000+"
)
# In order of preference: expected counts already allow for a population's size and ages.
_EXPOSURES = (
    r"exposure|expected|offset",
    r"pop(ul\w*|n|est\w*|tot\w*)?\d*|totpop|poblacion|popolazione|bevolkerung|einwohner\w*"
    r"|inhabitants|habitant(e?s)|residents",
    r"persons?|people|risk|births|households|miles",
)
_NOT_EXPOSURES = rf"{_NOT_EVENTS}|density|growth|change|log"


def looks_like_counts(name: Any, values: NDArray[np.float64]) -> bool:
    """Whole numbers from 0 that are named as events, or that crowd against 0 as counts do."""
    values = values[~np.isnan(values)]
    if len(np.unique(values)) < 3 or values.min() < 0 or (values % 1).any():
        return False
    if has_word(name, _NOT_EVENTS) or "%" in str(name):
        return False
    are_few = values.min() == 0 and (values <= 10).mean() >= 0.2
    return has_word(name, _EVENTS) or bool(are_few and values.mean() > np.median(values))


def likely_exposure(columns: Iterable[Any]) -> Any | None:
    sizes = [name for name in columns if not has_word(name, _NOT_EXPOSURES)]
    for words in _EXPOSURES:
        if found := [name for name in sizes if has_word(name, words)]:
            return min(found, key=lambda name: len(str(name)))
    return None
