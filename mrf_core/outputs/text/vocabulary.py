"""The parts of a result that every output needs, and what each is called on screen."""

from __future__ import annotations

from collections.abc import Collection, Hashable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from mrf_core.errors import InputError
from mrf_core.model.layout import INTERCEPT
from mrf_core.outputs.text.numbers import listed, round_number
from mrf_core.posterior.checks.held_out import CARRY_LIMITS, left_out

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame

    from mrf_core.families.family import Measure
    from mrf_core.posterior.run import Draws
    from mrf_core.posterior.view import View

CERTAIN = 0.9  # of a region's cluster
_CLOSE_CALL = 0.2, 0.8
SMOOTHING = "Spatial smoothing (λ)"
SCORES = {"predictive": "predictive score", "marginal": "marginal likelihood"}
SCORE_COLUMNS = {"predictive": "predictive", "marginal": "log_marginal"}
QUESTIONS = {"levels": "Level and slopes", "slopes": "Slopes", "paths": "A path over time"}
REGION_EFFECTS = {False: "No", True: "Yes", "trend": "With trends"}
TIME_EFFECTS = {False: "No", True: "Yes", "cluster": "Own path"}
BASELINES = {
    "pooled": "Pooled",
    "region": "Region effects",
    "two-way": "Two-way effects",
    "differences": "First differences",
    "mean group": "Mean group",
    "cce": "CCE mean group",
}
UNCONFIRMED = "These differences were not confirmed, and may be chance."
NOT_CHECKED = "No held-out check ran on these differences."
_FAR = 2  # standard deviations
_MOST_SLOPES = 3


def clusters_of(result: View) -> NDArray[np.int64]:
    return result.estimates.labels.astype(np.int64) + 1


def count_of(result: View) -> int:
    return result.estimates.count


def is_close_call(result: View) -> bool:
    """Whether there is any border."""
    return _CLOSE_CALL[0] < (result.regime_probability or 0) < _CLOSE_CALL[1]


def are_bands(result: View) -> bool:
    """Whether the clusters on show only cut a range that has no borders into steps."""
    return result.by_degrees and count_of(result) > 1 and not result.estimates.own


def cluster_noun(result: View) -> str:
    if result.pattern == "regimes" and result.estimates.own and result.key[1] != "all":
        return "regime"
    return "band" if are_bands(result) else "cluster"


def held_out(result: View) -> str:
    """What the check was made on."""
    return f"{left_out(result.dataset, result.settings)} left out of the fit"


def differing(result: View) -> tuple[str, ...]:
    """What a sentence may say differs. With spread that is so whatever clusters are on show."""
    if result.pattern is None:
        return result.differences
    return tuple(key for key, pattern in result.verdicts["pattern"].items() if pattern != "none")


def checked(result: View) -> DataFrame:
    """The rows of the held-out check that could be worked out."""
    return result.check.dropna(subset="carry")


def unconfirmed(result: View) -> str:
    """The caveat under differences that the check did not bear out."""
    return NOT_CHECKED if checked(result).empty else UNCONFIRMED


def cut_off_note(result: View) -> str:
    """Empty unless a figure of the check stands at a limit."""
    least, most = map(round_number, CARRY_LIMITS)
    cut = np.isin(bounded(checked(result), "carry"), CARRY_LIMITS).any()
    return f"The check's figures are cut off at {least} and {most}." if cut else ""


def lambdas_of(result: View) -> list[float]:
    return result.run.curve.index.tolist()


def draws_of(result: View) -> Draws:
    return result.findings.draws


def position_of(result: View, region: Hashable) -> int:
    return int(result.dataset.ids.get_loc(region))


def shapes_of(result: View) -> GeoDataFrame:
    if result.dataset.shapes is None:
        raise InputError("This run has neighbours but no shapes. Fit it with a boundary file.")
    return result.dataset.shapes


def measure_of(result: View) -> Measure:
    family = result.settings.outcome
    return family.bare_measure if result.dataset.exposure is None else family.measure


def worded(result: View, template: str, **more: str) -> str:
    """A template of the family's, with this run's variables in it."""
    dataset, size = result.dataset, result.settings.outcome.size
    size_name = dataset.exposure_name or dataset.weights_name or size.argument
    return template.format(y=label(result, dataset.y_name), size=label(result, size_name), **more)


def label(result: View, variable: str) -> str:
    return result.context.label(variable)


def slope_columns(result: View) -> dict[str, str]:
    """By covariate: its column in the result's tables."""
    return dict(zip(result.dataset.x_names, result.coefficient_names[INTERCEPT + 1 :], strict=True))


def regressor_columns(result: View) -> dict[str, str]:
    """The same with the controls, for `result.baselines`."""
    names = (*result.dataset.x_names, *result.dataset.controls)
    return dict(zip(names, result.context.column_names[INTERCEPT + 1 :], strict=True))


def slope_title(result: View, variable: str) -> str:
    ratio = result.settings.outcome.ratio
    return f"{f'{ratio.noun.capitalize()} for' if ratio else 'Slope on'} {label(result, variable)}"


def level_title(result: View, typical: bool) -> str:
    """Of the intercept: at `typical` covariates, or else at 0."""
    noun, dataset = measure_of(result).noun, result.dataset
    named = f"{noun.capitalize()} of {label(result, dataset.y_name)}"
    if not dataset.x_names and not dataset.controls:
        return named
    if len(dataset.times) == 1:
        return f"{named} at {'typical covariates' if typical else 'covariates of 0'}"
    if typical:
        return f"{noun.capitalize()} at typical covariates"
    return f"Base {noun}" if result.settings.outcome.ratio else "Intercept"


def shows_intercept(result: View) -> bool:
    """Not as a rate that repeats the smoothed one, or that lies far outside the data."""
    has_base = bool(result.dataset.regressors.size) and zero_is_typical(result)
    return has_base or not result.settings.outcome.smoothed


def term_titles(result: View, on_model_scale: bool = False) -> dict[str, str]:
    """By row of `result.check`."""
    titles = {result.coefficient_names[INTERCEPT]: "Level", "path": "Path over time"}
    for name, column in slope_columns(result).items():
        own = f"Slope on {label(result, name)}"
        titles[column] = own if on_model_scale else slope_title(result, name)
    return titles


def error_titles(result: View) -> dict[str, str]:
    """The parameters of the errors that are each cluster's own."""
    if result.settings.noise != "cluster":
        return {}
    titles = {"sigma2": result.settings.outcome.dispersion}
    if result.settings.errors == "gp" and result.context.papers_model:
        titles |= {"alpha": "Noise ratio (α)", "ell": "Persistence (ℓ)"}
    return titles


def zero_is_typical(result: View) -> bool:
    """Whether the intercept describes data: no covariate's mean is far from 0."""
    x = result.dataset.regressors
    return bool((abs(np.nanmean(x, axis=(0, 1))) <= _FAR * np.nanstd(x, axis=(0, 1))).all())


def differing_slopes(result: View) -> list[str]:
    """The covariates whose slopes really differ, with the one that matters most first."""
    names = [name for name, column in slope_columns(result).items() if column in result.differences]
    return sorted(names, key=lambda name: -slope_reach(result, name))


def slope_reach(result: View, name: str) -> float:
    """How far apart the clusters' slopes on a covariate move the fit."""
    slopes = result.clusters[slope_columns(result)[name]]
    return float((slopes.max() - slopes.min()) * np.nanstd(result.dataset.variable(name)))


def what_differs(result: View, keys: Collection[str] | None = None) -> str:
    """Such as "level and the slope on rain": of these coefficients, or else of the clusters."""
    differences = result.differences if keys is None else keys
    slopes = [label(result, x) for x, key in slope_columns(result).items() if key in differences]
    parts = {
        "level": result.coefficient_names[INTERCEPT] in differences,
        "their paths over time": "path" in differences,
        f"the slope{'s' * (len(slopes) > 1)} on {listed(slopes, _MOST_SLOPES)}": bool(slopes),
    }
    found = [part for part, differs in parts.items() if differs]
    return listed(found) or ("noise alone" if "noise" in differences else "")


def bounded(table: DataFrame, column: str) -> NDArray[np.float64]:
    """(3, rows): the estimates, and the two ends of their intervals."""
    return table[[column, f"{column}_low", f"{column}_high"]].to_numpy(dtype=float).T


def includes_zero(table: DataFrame, column: str) -> NDArray[np.bool_]:
    _, low, high = bounded(table, column)
    return (low <= 0) & (high >= 0)
