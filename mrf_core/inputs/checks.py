"""What the finished panel must satisfy, and what its user should know about it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mrf_core.errors import InputError
from mrf_core.inputs.limits import MAX_COVARIATES
from mrf_core.inputs.wording import WARNING, Notes, counted, listing, quoted

_SMALLEST = 1e-110  # squares of differences must not vanish
_HIGH_INFLATION = 10.0  # the usual threshold for a variance inflation factor


def check_names(names: list[str]) -> None:
    """`names` is the response, then the covariates."""
    if len(names) - 1 > MAX_COVARIATES:
        raise InputError(f"There are {len(names) - 1} covariates. Give at most {MAX_COVARIATES}.")
    if names[0] in names[1:]:
        raise InputError(f"{quoted(names[0])} is both y and a covariate. Take it out of x.")
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"The covariate {quoted(name)} is given twice. Give it once.")


def check_coverage(values: NDArray[np.float64], names: list[str]) -> NDArray[np.bool_]:
    """Which cells of (regions, times, variables) are complete."""
    present: Any = ~np.isnan(values)
    for name, has_any in zip(names, present.any(axis=(0, 1)), strict=True):
        if not has_any:
            raise InputError(
                f"{quoted(name)} has no values for the chosen regions and period. Choose another "
                "variable or period."
            )
    complete = present.all(axis=2)
    if (regions := int(complete.any(axis=1).sum())) < 2:
        raise InputError(
            f"Only {counted(regions, 'region')} can be fitted with {listing(names)}, and a fit "
            "needs at least two.",
            "Check the id and time columns, widen the period, or leave out a variable with many "
            "missing values.",
        )
    return complete


def check_variation(observed: NDArray[np.float64], names: list[str]) -> None:
    """`observed` is complete cells by variables."""
    for position, name in enumerate(names):
        low, high = observed[:, position].min(), observed[:, position].max()
        size = max(abs(low), abs(high))
        if high > low and size < _SMALLEST:
            raise InputError(
                f"{quoted(name)} is too small to fit: its largest size is {size:g}. Give it in "
                f"units that bring that above {_SMALLEST:g}."
            )
        if high - low <= 1e-13 * size:
            fix = (
                "The intercept already plays that part: take it out of x."
                if position
                else "There is nothing to explain: choose a y that varies."
            )
            raise InputError(f"{quoted(name)} is constant: it is {low:g} in every row. {fix}")


def collinearity_notes(x: NDArray[np.float64], names: list[str]) -> Notes:
    """`x` is complete cells by covariates."""
    if len(names) < 2:
        return []
    correlation = np.corrcoef(x, rowvar=False)
    inflation = np.diag(np.linalg.inv(correlation + 1e-10 * np.eye(len(names))))
    involved = [
        name for name, factor in zip(names, inflation, strict=True) if factor > _HIGH_INFLATION
    ]
    if not involved:
        return []
    degree = "exactly" if inflation.max() > 1e7 else f"variance inflation {inflation.max():,.0f}"
    return [
        f"{WARNING}The covariates {listing(involved, 8)} are collinear ({degree}), so their "
        "separate slopes cannot be trusted. Leave one out."
    ]
