"""The prior's settings, and the two named sets of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

import numpy as np

from mrf_core.errors import InputError, bad_value

PARTITIONS = ("potts", "mfm", "dp")
_SMALLEST, _LARGEST = 1e-12, 1e12
_LARGEST_POISSON_RATE = 1000


@dataclass(frozen=True)
class Priors:
    """Gamma distributions are in shape and rate. docs/method.md gives the model."""

    partition: str = "potts"
    gamma: float = 1.0  # the Dirichlet weight of mfm
    poisson_rate: float = 10.0  # components - 1 ~ Poisson(rate), for potts and mfm
    concentration: float = 1.0  # of dp
    standardize: bool = True
    mu0: float | tuple[float, ...] = 0.0  # β | σ² ~ N(mu0, σ² / precision)
    precision: float = 0.001
    a0: float = 1.0  # 1/σ² ~ Gamma(a0, b0)
    b0: float = 0.1
    a1: float = 1.0  # α ~ Gamma(a1, b1)
    b1: float = 1.0
    a2: float = 2.0  # ℓ ~ Gamma(a2, b2)
    b2: float = 1.0


NAMED_PRIORS = {
    "default": Priors(),
    "paper": Priors(partition="mfm", standardize=False, precision=1e-6, a0=0.1, b0=1.0, a1=2.0),
}


def parse_priors(priors: str | Mapping[str, Any]) -> Priors:
    """A named set, or the defaults with some keys replaced."""
    if isinstance(priors, str) and priors in NAMED_PRIORS:
        return NAMED_PRIORS[priors]
    if not isinstance(priors, Mapping):
        raise InputError(f'priors is {priors!r}. Use "default", "paper" or a mapping of keys.')
    known = [field.name for field in fields(Priors)]
    for key in priors:
        if key not in known:
            raise InputError(f"There is no prior setting {key!r}. Use: {', '.join(known)}.")
    return replace(Priors(), **{key: _checked(key, value) for key, value in priors.items()})


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _checked(key: str, value: Any) -> Any:
    if key == "partition":
        if not isinstance(value, str) or value not in PARTITIONS:
            raise bad_value("partition", repr(value), f"Use one of: {', '.join(PARTITIONS)}.")
        return value
    if key == "standardize":
        if not isinstance(value, bool | np.bool_):
            raise bad_value("standardize", repr(value), "Use true or false.")
        return bool(value)
    if key == "mu0":
        if is_number(value):
            return float(value)
        if isinstance(value, Sequence | np.ndarray) and all(map(is_number, value)):
            return tuple(map(float, value))
        raise bad_value("mu0", repr(value), "Give one number, or one for each coefficient.")
    largest = _LARGEST_POISSON_RATE if key == "poisson_rate" else _LARGEST
    if not is_number(value) or not _SMALLEST <= value <= largest:
        raise bad_value(key, repr(value), f"Give a number from {_SMALLEST:g} to {largest:g}.")
    return float(value)
