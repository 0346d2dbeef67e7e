"""What older formats showed, where today's rules cannot find it in their draws."""

import zipfile
from typing import Any

import numpy as np

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.coefficients import CoefficientUnits
from mrf_core.posterior.context import RunContext
from mrf_core.posterior.pattern import PARTS, Pattern
from mrf_core.storage.archive import read_array, read_finite

_OFTEN, _NOTICEABLE = 0.8, 0.1


def format_2_tables(context: RunContext, labels: Ints) -> dict[str, Floats]:
    """Its slopes were those of a regression with the clusters given."""
    refit, count = context.linear.refit(labels), len(context.run.dataset.x_names)
    values = refit.coefficients[:, 1:] + np.multiply.outer([0, -1, 1], refit.margins[:, 1:])
    return {"slopes": values[:, :, :count], "common": values[:, 0, count:]}


def format_3_pattern(archive: zipfile.ZipFile, place: int, context: RunContext) -> dict[str, Any]:
    """It kept no field, but each draw's number of regimes and the sizes of its three parts."""
    run, check, folder = context.run, context.check, f"draws/{place}/spread"
    units: CoefficientUnits = context.units
    variances = np.concatenate(read_finite(archive, f"{folder}/sizes")) ** 2
    weights, rows, first = (units.metric**2).sum(axis=1), check.iloc[units.term], units.first_curve
    periods = np.isfinite(run.dataset.y).sum(axis=1).mean()
    noticeable = np.quantile(variances.sum(axis=1), 0.05, axis=0) * weights * periods > _NOTICEABLE
    counted = noticeable if rows["carry"].isna().all() else rows["holds"].to_numpy()
    _, smooth, own = variances.mean(axis=0) @ (weights * counted)
    probability = float(np.mean(read_array(archive, f"{folder}/regimes") > 1))
    name = "regimes" if probability > 0.5 else "gradual" if smooth >= own else "scattered"
    own_units = units.mapping[np.arange(first), np.arange(first) - first]
    scales = np.r_[own_units**2, units.curves.var(axis=0)]
    outlying = read_array(archive, f"{folder}/outlying").mean(axis=(0, 1)) > _OFTEN
    return {
        "name": name if counted.any() else "none",
        "regime_probability": probability,
        "sizes": np.sqrt(variances * scales @ np.eye(len(check))[units.term]).mean(axis=0),
        "outliers": np.flatnonzero(outlying & counted.any()),
        "in_doubt": not counted.any() and bool((noticeable & (rows["carry_high"] >= 1)).any()),
    }


def with_verdicts(saved: dict[str, Any], context: RunContext) -> dict[str, Any]:
    """Its one verdict stood for every coefficient that the check did not fail."""
    counted = context.check["holds"] | context.check["carry"].isna()
    sizes = np.zeros((len(PARTS), len(counted)))
    sizes[:3] = saved["sizes"]
    names = [saved["name"] if counts else "none" for counts in counted]
    found = dict(zip(Pattern._fields[-2:], (names, np.full(len(names), np.nan)), strict=True))
    return saved | found | {"sizes": sizes}
