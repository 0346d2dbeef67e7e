"""Colour classes for a number: round breaks in the data's units, diverging about zero."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from mrf_core.model.arrays import Floats, Ints
from mrf_core.outputs.maps.colours import diverging, sequential
from mrf_core.outputs.text.numbers import digits_to_tell_apart, number, round_number

_MOST_LISTED_VALUES = 8
_CROWDED_SHARE = 0.6
_TRIMMED_SHARE = 0.02
_ROUND_STEPS = (1, 2, 2.5, 5, 10)
_ROUND_VALUES = np.array([1, 1.5, 2, 3, 5, 7, 10])


@dataclass(frozen=True)
class Shading:
    """How numbers become colours."""

    palette: str = "default"  # a key of colours.PALETTES
    classes: int = 7  # at most
    breaks: str = "auto"  # "equal" steps, or "quantile" for equal numbers of regions
    reach: float = 1.0  # the share of the palette that is used, from its light end
    listed: bool = True  # whether a few distinct values may each have a class


DEFAULT_SHADING = Shading()


@dataclass(frozen=True, eq=False)
class Scale:
    """Class k holds the values from breaks[k - 1] up to, but not including, breaks[k]."""

    breaks: Floats
    colours: tuple[str, ...]
    labels: tuple[str, ...]
    below_zero: int = 0  # on a diverging scale, how many classes are
    has_gaps: bool = False  # whether any of the values was missing

    def classify(self, values: Floats) -> Ints:
        """The class of each value. A missing value gets the index after the last class."""
        classes = np.searchsorted(self.breaks, values, side="right")
        return np.where(np.isfinite(values), classes, len(self.colours))


def scale_for(values: Floats, shading: Shading = DEFAULT_SHADING) -> Scale:
    known = np.isfinite(values)
    return replace(_scale(values[known], shading), has_gaps=not known.all())


def share_scale(breaks: tuple[float, ...], palette: str = "default") -> Scale:
    """Fixed classes for a probability, so that two such maps can be compared."""
    labels = tuple(f"{low:.0%} to {high:.0%}" for low, high in pairwise([0, *breaks, 1]))
    return Scale(np.array(breaks), sequential(np.linspace(0, 1, len(labels)), palette), labels)


def round_steps(low: float, high: float, most: int) -> Floats:
    """Round values at equal steps that cover low to high, with at most `most` steps between."""
    span = high - low or abs(high) or 1.0
    power = 10.0 ** math.floor(math.log10(span / most))
    for step in power * np.outer([1, 10], _ROUND_STEPS).ravel():
        first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
        if last - first <= most:
            break
    return _tidy(step * np.arange(first, max(last, first + 1) + 1))


def _scale(values: Floats, shading: Shading) -> Scale:
    distinct = np.unique(values)
    if distinct.size == 0:
        return Scale(np.empty(0), (), ())
    if shading.listed and np.ptp(distinct) <= 1e-9 * np.abs(distinct).max():
        return Scale(np.empty(0), sequential([0.5], shading.palette), _texts(distinct[:1]))
    are_few = len(distinct) <= min(shading.classes + 1, _MOST_LISTED_VALUES)
    if shading.breaks == "auto" and shading.listed and are_few:
        return _listed_scale(distinct, shading)
    breaks = _breaks(values, shading)
    if distinct[0] < 0 < distinct[-1]:
        return _diverging_scale(np.union1d(breaks, [0.0]), shading)
    depth = np.linspace(0, 1, len(breaks) + 1)
    colours = sequential(depth[::-1] if distinct[0] < 0 else depth, shading.palette, shading.reach)
    return Scale(breaks, colours, _range_labels(breaks))


def _listed_scale(distinct: Floats, shading: Shading) -> Scale:
    """A class for each value, coloured by where it lies, and by its rank so that no two merge."""
    sizes = np.abs(distinct)
    ranks = sizes.argsort().argsort() / (len(sizes) - 1)
    if distinct[0] < 0 < distinct[-1]:
        depth = np.sign(distinct) * (0.15 + 0.85 * sizes / sizes.max())
        colours = diverging(depth, shading.palette, shading.reach)
        return Scale(distinct[1:], colours, _texts(distinct), int((distinct < 0).sum()))
    depth = ((sizes - sizes.min()) / np.ptp(sizes) + ranks) / 2
    return Scale(distinct[1:], sequential(depth, shading.palette, shading.reach), _texts(distinct))


def _diverging_scale(breaks: Floats, shading: Shading) -> Scale:
    """Classes that are equally many steps from zero have equal depth of colour."""
    below, above = int((breaks <= 0).sum()), int((breaks >= 0).sum())
    steps = np.concatenate([np.arange(-below, 0), np.arange(1, above + 1)])
    colours = diverging(steps / max(below, above, 2), shading.palette, shading.reach)
    return Scale(breaks, colours, _range_labels(breaks), below)


def _breaks(values: Floats, shading: Shading) -> Floats:
    """Equal steps over the bulk of the values, or round quantiles if one step would hold most."""
    ordered = np.sort(values)
    trimmed = math.ceil(_TRIMMED_SHARE * len(values)) if len(values) > _MOST_LISTED_VALUES else 0
    low, high = ordered[trimmed], ordered[-1 - trimmed]
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        low, high = ordered[0], ordered[-1]
    steps = round_steps(low, high, shading.classes)
    equal = steps[1:-1] if len(steps) > 2 else _tidy(steps.mean(keepdims=True))
    quantiles = np.quantile(values, np.arange(1, shading.classes) / shading.classes)
    crowded = np.bincount(np.searchsorted(equal, values, "right")).max() / len(values)
    if shading.breaks == "quantile":
        chosen = _rounded_apart(np.unique(quantiles))
    elif shading.breaks == "auto" and crowded > _CROWDED_SHARE:
        chosen = _roundest(quantiles)
    else:
        return equal
    chosen = chosen[(chosen > ordered[0]) & (chosen <= ordered[-1])]
    return chosen if len(chosen) >= max(shading.classes // 2, 1) else equal


def _roundest(breaks: Floats) -> Floats:
    """Each at the nearest of 1, 1.5, 2, 3, 5, 7, 10, ... Those that nearly agree become one."""
    breaks = breaks[breaks != 0]
    options = 10.0 ** np.floor(np.log10(np.abs(breaks)))[:, None] * _ROUND_VALUES
    nearest = np.abs(np.log(options / np.abs(breaks)[:, None])).argmin(axis=1)
    return _tidy(np.sign(breaks) * options[np.arange(len(breaks)), nearest])


def _rounded_apart(breaks: Floats) -> Floats:
    """Each break as round as the distance to the nearest other allows."""
    gaps = np.diff(breaks)
    room = np.minimum(np.append(gaps, np.inf), np.insert(gaps, 0, np.inf))
    room = np.where(np.isfinite(room), room, np.abs(breaks) / 10 + (breaks == 0))
    steps = 10.0 ** np.floor(np.log10(room / 2))
    return _tidy(np.round(breaks / steps) * steps)


def _tidy(values: Floats) -> Floats:
    """Sorted, distinct, and without the dust of binary fractions."""
    return np.unique([float(f"{value:.14g}") + 0.0 for value in values])


def _range_labels(breaks: Floats) -> tuple[str, ...]:
    """The outer classes are open, so that one far value does not seem to stretch them."""
    edges = list(map(round_number, breaks))
    inner = (f"{low} to {high}" for low, high in pairwise(edges))
    return (f"Under {edges[0]}", *inner, f"{edges[-1]} or more")


def _texts(values: Floats) -> tuple[str, ...]:
    digits = digits_to_tell_apart(values)
    return tuple(
        round_number(value) if value.is_integer() and abs(value) < 1e12 else number(value, digits)
        for value in values.tolist()
    )
