"""The methods that can answer a run's own question, each set to answer it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mrf_core.errors import InputError
from mrf_core.model.dataset import Dataset
from mrf_core.model.settings import is_papers_model, parse_settings
from mrf_core.rivals.methods import METHODS, Bayesian, LeastSquares, Method
from mrf_core.rivals.within import within_panel

if TYPE_CHECKING:
    from mrf_core.api import Result

# What a method decides. Every other setting is part of the question, and is passed on.
_OF_THE_METHOD = ("priors", "sampler", "lam", "select", "sweeps", "chains", "clusters", "seed")
_PARTITIONS = {"mfm": "A mixture of finite mixtures", "dp": "A Dirichlet process"}
_RULES = {"predictive": "prediction", "marginal": "marginal likelihood"}


@dataclass(frozen=True)
class Match:
    method: Method
    dataset: Dataset


def rivals_of(result: Result) -> tuple[dict[str, Match], dict[str, str]]:
    """By key, those that can. By title, why the others cannot."""
    matches, reasons = {}, {}
    for key, method in METHODS.items():
        try:
            if isinstance(method, Bayesian):
                matches[key] = Match(_bayesian(method, result), result.dataset)
            else:
                matches[key] = _least_squares(method, result)
        except InputError as refusal:
            reasons[method.title] = str(refusal)
    return matches, reasons


def _bayesian(method: Bayesian, result: Result) -> Bayesian:
    given = result.settings.as_arguments()
    question: dict[str, Any] = {name: given[name] for name in given if name not in _OF_THE_METHOD}
    if not method.arguments:
        usual = parse_settings(**question)
        rule = "averaged over λ" if usual.spread else f"with λ chosen by {_RULES[usual.select]}"
        about = f"This run's model with the default priors and sampler, {rule}."
        title = method.title if usual.spread else "Default settings"
        return replace(method, title=title, description=about, arguments=question)
    settings = result.settings
    if method.key not in _PARTITIONS:  # it has a model of its own
        settings = replace(settings, spread=False, noise="cluster")
    if is_papers_model(settings, result.dataset):
        return method
    if method.key not in _PARTITIONS:
        raise InputError("it fits only level and slopes, of unweighted measurements")
    about = f"{_PARTITIONS[method.key]} as the prior of this run's model, with no use of the map."
    arguments = question | {"priors": {"partition": method.key}, "lam": 0}
    return replace(method, description=about, arguments=arguments)


def _least_squares(method: LeastSquares, result: Result) -> Match:
    dataset, settings = result.dataset, result.settings
    if settings.paths or not settings.outcome.has_errors:
        what = "paths" if settings.paths else settings.outcome.outcomes
        raise InputError(f"least squares groups slopes of measurements, and not {what}")
    try:
        within_panel(dataset)
    except InputError:
        raise InputError("slopes need a covariate and a response that change over time") from None
    if not (settings.time_effects or dataset.controls):
        return Match(method, dataset)
    shared = np.zeros_like(dataset.y)
    if settings.time_effects:
        shared += result.time_effects.to_numpy()[:, 0]
    for values, slope in zip(dataset.controls.values(), result.common["estimate"], strict=True):
        shared += slope * values
    about = f"{method.description} What this run's time effects and controls explain is taken out."
    return Match(replace(method, description=about), replace(dataset, y=dataset.y - shared))
