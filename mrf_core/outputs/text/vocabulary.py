"""The parts of a result that every output needs, and what each is called on screen."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from mrf_core.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame

    from mrf_core.posterior.run import Draws
    from mrf_core.posterior.view import View

SMOOTHING = "Spatial smoothing (λ)"
SCORES = {"predictive": "predictive score", "marginal": "marginal likelihood"}
SCORE_COLUMNS = {"predictive": "predictive", "marginal": "log_marginal"}


def clusters_of(result: View) -> NDArray[np.int64]:
    return result.regions["cluster"].to_numpy(dtype=np.int64)


def lambdas_of(result: View) -> list[float]:
    return [draws.lam for draws in result.run.draws]


def draws_of(result: View) -> Draws:
    return result.run.draws[lambdas_of(result).index(result.lam)]


def position_of(result: View, region: Hashable) -> int:
    return int(result.dataset.ids.get_loc(region))


def shapes_of(result: View) -> GeoDataFrame:
    if result.dataset.shapes is None:
        raise InputError("This run has neighbours but no shapes. Fit it with a boundary file.")
    return result.dataset.shapes


def coefficient_titles(result: View) -> dict[str, str]:
    """By column of `result.clusters`."""
    titles = ["Intercept", *(f"Slope on {name}" for name in result.dataset.x_names)]
    return dict(zip(result.coefficient_names, titles, strict=True))


def parameter_titles(result: View) -> dict[str, str]:
    """The coefficients, then the parameters of the errors that this model has."""
    titles = coefficient_titles(result) | {"sigma2": "Error variance (σ²)"}
    if result.settings.errors == "gp":
        titles |= {"alpha": "Noise ratio (α)", "ell": "Persistence (ℓ)"}
    return titles


def intervals_overlap(clusters: DataFrame, column: str) -> bool:
    """Whether there are several clusters, and one value lies in all their intervals."""
    highest_low, lowest_high = clusters[f"{column}_low"].max(), clusters[f"{column}_high"].min()
    return len(clusters) > 1 and bool(highest_low <= lowest_high)
