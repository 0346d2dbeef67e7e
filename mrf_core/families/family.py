"""What a kind of outcome must say about itself.

In the templates, {y} and {size} stand for the names of the response and of its column of sizes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from mrf_core.model.arrays import Floats

Transform = Callable[[Floats], Floats]
# Of the expected y, the dispersion, and the denominator (1 where none is given).
Moment = Callable[[Floats, Floats, Floats], Floats]

_LARGEST_LOG = 700  # exp overflows beyond
_ROUNDING = 1e-6  # how far from whole a count may be after arithmetic on it


@dataclass(frozen=True, kw_only=True)
class Rule:
    """Cells that break it are refused by name, or on request become missing."""

    problem: str  # a template
    holds: Callable[[Floats, Floats], NDArray[np.bool_]]  # of y and the size, which is 1 if absent
    about: Literal["y", "size"] = "y"  # whose values the message quotes
    when: Literal["always", "sized", "unsized"] = "always"


@dataclass(frozen=True, kw_only=True)
class Size:
    """The column that says how large each cell is. A cell of size 0 is missing."""

    argument: str  # of `fit`, and so the flag and the dashboard's control
    meaning: str  # completes "If this column is ..."
    help: str
    absent: str  # what it means to give none
    phrase: str  # a template that follows `Family.outcomes`, as in "Counts relative to people"
    method: str  # a template: its clause in a methods paragraph
    divides: bool  # whether it is y's denominator, and not a weight
    adds_up: bool = False  # over a longer time step, where others are averaged

    @property
    def field(self) -> str:
        """Where a Dataset holds it."""
        return "exposure" if self.divides else "weights"


@dataclass(frozen=True, kw_only=True)
class Measure:
    """What levels and fitted values are shown in: y over its denominator, times a base."""

    noun: str  # as in "Highest rate"
    unit: str  # a template, which may hold {base}
    subject: str  # a template: what an effect changes
    bases: tuple[int, ...] = (1,)  # the least that makes a typical value readable is used


@dataclass(frozen=True, kw_only=True)
class Ratio:
    """Effects multiply, so a slope is shown as its exponential."""

    noun: str  # as in "rate ratio"
    scale: str  # what the coefficients themselves are in, as in "log rate"
    points: str = ""  # if effects are also told as differences in the measure: their unit


@dataclass(frozen=True, kw_only=True)
class Scatter:
    """How y varies about its mean, where the mean and one dispersion decide that."""

    variance: Moment
    # Of y, its mean, the dispersion and the denominator: the sum, up to terms in y alone.
    log_likelihood: Callable[[Floats, Floats, float, Floats], float]
    interval: Moment  # (2, ...): the ends of a 95% interval for an observation


@dataclass(frozen=True, kw_only=True)
class Family:
    name: str  # the value of `family=`
    title: str  # completes "The response is"
    outcomes: str  # a plural noun
    example: str  # completes "If y is ..."
    model: str  # as in "a negative binomial regression"

    link_name: str
    link: Transform  # from the mean of y over its denominator to the linear predictor
    inverse_link: Transform

    counted: bool  # whether y counts things: it is whole, and adds up over a longer time step
    size: Size
    rules: tuple[Rule, ...]

    measure: Measure  # with a denominator
    bare_measure: Measure  # without
    ratio: Ratio | None  # None where effects add
    smoothed: str  # the noun for each region's fitted value, if that deserves a map

    dispersion: str  # the title of the parameter that tables call sigma2
    dispersion_meaning: str  # a template
    scatter: Scatter | None  # None where y is its mean plus errors that have a model of their own

    @property
    def has_errors(self) -> bool:
        """Whether the settings of the errors, and the published method, apply."""
        return self.scatter is None

    def effect(self, slopes: Floats) -> Floats:
        """Slopes as they are shown."""
        return slopes if self.ratio is None else bounded_exp(slopes)

    def moved(self, means: Floats, shift: Floats) -> Floats:
        """Means over their denominators, with `shift` added to the linear predictor."""
        with np.errstate(divide="ignore"):  # a mean at the end of its range stays there
            return self.inverse_link(self.link(means) + shift)


def bounded_exp(values: Floats) -> Floats:
    return np.exp(np.minimum(values, _LARGEST_LOG))


def is_count(values: Floats) -> NDArray[np.bool_]:
    whole = np.round(values)
    return (whole >= 0) & (np.abs(values - whole) < _ROUNDING)
