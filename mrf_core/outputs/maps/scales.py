"""Colour classes for a number: round breaks in the data's units, diverging about zero."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mrf_core.outputs.text.numbers import digits_to_tell_apart, number, round_number

_CLASSES = 7
_CLASSES_ON_EACH_SIDE = 4
_MOST_LISTED_VALUES = 8
_CROWDED_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class Scale:
    """Class k holds the values from breaks[k - 1] up to, but not including, breaks[k]."""

    breaks: NDArray[np.float64]
    colours: tuple[str, ...]
    labels: tuple[str, ...]
    diverging: bool = False

    def classify(self, values: NDArray[np.float64]) -> NDArray[np.intp]:
        """The class of each value. A missing value gets the index after the last class."""
        classes = np.searchsorted(self.breaks, values, side="right")
        return np.where(np.isfinite(values), classes, len(self.colours))


def scale_for(values: NDArray[np.float64]) -> Scale:
    values = values[np.isfinite(values)]
    if values.size == 0:
        return Scale(np.empty(0), (), ())
    distinct = np.unique(values)
    if distinct[-1] - distinct[0] <= 1e-9 * np.abs(distinct).max():
        return Scale(np.empty(0), _sequential(np.array([0.5])), _texts(distinct[:1]))
    if len(distinct) <= _MOST_LISTED_VALUES:
        return _listed_scale(distinct)
    if distinct[0] < 0 < distinct[-1]:
        return _diverging_scale(values)
    breaks = _breaks(values, _CLASSES)
    positions = np.linspace(0, 1, len(breaks) + 1)
    colours = _sequential(positions[::-1] if distinct[0] < 0 else positions)
    return Scale(breaks, colours, _range_labels(breaks, values))


def share_scale(breaks: tuple[float, ...]) -> Scale:
    """Fixed classes for a probability, so that two such maps can be compared."""
    edges = [0, *breaks, 1]
    labels = tuple(f"{low:.0%} to {high:.0%}" for low, high in pairwise(edges))
    colours = _sequential(np.linspace(0, 1, len(labels)))
    return Scale(np.array(breaks), colours, labels)


def round_steps(low: float, high: float, most: int) -> NDArray[np.float64]:
    """Round values at equal steps that cover low to high, with at most `most` steps between."""
    from matplotlib.ticker import MaxNLocator

    return np.asarray(MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))


def _listed_scale(distinct: NDArray[np.float64]) -> Scale:
    """A class for each value, coloured by where it lies."""
    diverging = bool(distinct[0] < 0 < distinct[-1])
    if diverging:
        reach = distinct / np.abs(distinct).max()
        colours = _ramp("RdBu_r", 0.5 + 0.06 * np.sign(reach) + 0.36 * reach)
    else:
        colours = _sequential((np.abs(distinct) - np.abs(distinct).min()) / np.ptp(distinct))
    return Scale(distinct[1:], colours, _texts(distinct), diverging)


def _diverging_scale(values: NDArray[np.float64]) -> Scale:
    """Mirrored about zero, so that equal depth of colour means equal size."""
    outward = _breaks(np.append(np.abs(values), 0), _CLASSES_ON_EACH_SIDE, from_zero=True)
    depth = np.linspace(0.1, 0.44, len(outward) + 1)
    below, above = outward[outward < -values.min()], outward[outward < values.max()]
    breaks = np.concatenate([-below[::-1], [0], above])
    positions = np.concatenate([0.5 - depth[len(below) :: -1], 0.5 + depth[: len(above) + 1]])
    return Scale(breaks, _ramp("RdBu_r", positions), _range_labels(breaks, values), True)


def _breaks(
    values: NDArray[np.float64], classes: int, *, from_zero: bool = False
) -> NDArray[np.float64]:
    """Equal steps over the bulk of the values, or quantiles if one class would hold most."""
    low, high = np.quantile(values, [0 if from_zero else 0.02, 0.98])
    if low == high:
        low, high = values.min(), values.max()
    steps = round_steps(low, high, classes)
    breaks = np.array([float(f"{step:.12g}") for step in steps if low < step < high])
    counts = np.bincount(np.searchsorted(breaks, values, side="right"))
    if counts.max() > _CROWDED_SHARE * len(values):
        quantiles = _rounded(np.quantile(values, np.arange(1, classes) / classes))
        quantiles = quantiles[(quantiles > values.min()) & (quantiles < values.max())]
        if len(quantiles) >= 2:
            return quantiles
    return breaks


def _rounded(breaks: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each break as round as the distance to the nearest other allows."""
    breaks = np.unique(breaks)
    if len(breaks) < 2:
        return breaks
    gaps = np.diff(breaks)
    room = np.minimum(np.append(gaps, np.inf), np.insert(gaps, 0, np.inf))
    places = [-math.floor(math.log10(gap / 2)) for gap in room]
    return np.unique([round(float(b), p) for b, p in zip(breaks, places, strict=True)])


def _range_labels(breaks: NDArray[np.float64], values: NDArray[np.float64]) -> tuple[str, ...]:
    lowest, *_, highest = _texts(np.array([values.min(), *breaks, values.max()]))
    edges = [lowest, *map(round_number, breaks), highest]
    return tuple(f"{low} to {high}" for low, high in pairwise(edges))


def _texts(values: NDArray[np.float64]) -> tuple[str, ...]:
    digits = digits_to_tell_apart(values)
    return tuple(
        round_number(value) if value.is_integer() and abs(value) < 1e12 else number(value, digits)
        for value in values.tolist()
    )


def _sequential(positions: NDArray[np.float64]) -> tuple[str, ...]:
    """Darker is farther from zero. The ramp's very ends would vanish on a white or dark page."""
    return _ramp("YlGnBu", 0.1 + 0.76 * positions)


def _ramp(name: str, positions: NDArray[np.float64]) -> tuple[str, ...]:
    from matplotlib import colormaps

    return tuple("#" + bytes(rgba[:3]).hex() for rgba in colormaps[name](positions, bytes=True))
