"""What a reader needs to know of how a run was made."""

from dataclasses import asdict
from textwrap import shorten
from typing import Any

import numpy as np
import pandas as pd

from mrf_core.families import SIZE_ARGUMENTS
from mrf_core.inputs.wording import counted, time_span
from mrf_core.outputs.exports.script import source_files
from mrf_core.outputs.maps.credits import map_credit
from mrf_core.outputs.text.vocabulary import (
    QUESTIONS,
    REGION_EFFECTS,
    SCORES,
    SMOOTHING,
    TIME_EFFECTS,
    count_of,
    draws_of,
    label,
    lambdas_of,
)
from mrf_core.posterior.view import View

_ERRORS = {"gp": "Correlated over time (gp)", "iid": "Independent (iid)"}
_STATED_APART = (
    "id",
    "time",
    "y",
    "x",
    "region_id",
    "neighbors",
    "common",
    *SIZE_ARGUMENTS,
    "family",
)
_NOISE = {"cluster": "By cluster", "region": "By region", "common": "Common"}
_NAMES = {"default": "Recommended (default)", "paper": "As published (paper)"}


def data_facts(result: View) -> dict[str, str]:
    dataset, size = result.dataset, result.settings.outcome.size
    labels, arguments = dataset.time_labels, dataset.recipe.get("arguments")
    options = dict(arguments) if isinstance(arguments, dict) else {}
    rule = options.get("neighbors") or "given graph"
    others = [f"{name}={value}" for name, value in options.items() if name not in _STATED_APART]

    def named(*variables: str | None) -> str:
        labelled = {name: label(result, name) for name in variables if name}
        texts = (name if text == name else f"{text} [{name}]" for name, text in labelled.items())
        return ", ".join(texts) or "None"

    return {
        "Response": named(dataset.y_name),
        "Covariates": named(*dataset.x_names),
        "Controls": named(*dataset.controls),
        size.argument.capitalize(): named(dataset.exposure_name or dataset.weights_name),
        "Regions": f"{len(dataset.ids):,}",
        "Times": time_span(labels),
        "Missing cells": f"{np.isnan(dataset.y).sum():,} of {dataset.y.size:,}",
        "Neighbours": counted(len(dataset.edges), "link") + (f" ({rule})" if options else ""),
        "Map": map_credit(dataset) or ("None" if dataset.shapes is None else "Year not recorded"),
        "Files": ", ".join(source_files(dataset)) or "Not recorded",
        "Data options": "; ".join(shorten(option, 200) for option in others) or "None",
    }


def setting_facts(result: View) -> dict[str, str]:
    settings, run, lambdas = result.settings, result.run, lambdas_of(result)
    named, family = settings.as_arguments()["priors"], settings.outcome
    sweeps, shown = int(draws_of(result).sweeps[0]), count_of(result)
    choice = f"{run.chosen_lam:g}, by the {SCORES[settings.select]}"
    has_errors = family.has_errors or settings.spread
    return {
        "Clusters share": QUESTIONS[settings.question],
        "Region effects": REGION_EFFECTS[settings.region_effects],
        "Time effects": TIME_EFFECTS[settings.time_effects],
        "Spread within clusters": "Yes" if settings.spread else "No",
        "Errors": _ERRORS[settings.errors] if has_errors else f"As in {family.model}",
        "Noise": _NOISE[settings.noise],
        "Clusters shown": f"{shown}" + " (automatic)" * (shown == result.auto_clusters),
        "Priors": _NAMES[named] if isinstance(named, str) else "Custom",
        "Sampler": _NAMES[settings.sampler],
        SMOOTHING: f"{result.lam:g}",
        "Chosen λ": choice if len(lambdas) > 1 else "Fixed",
        "λ tried": ", ".join(f"{lam:g}" for lam in lambdas),
        "Chains": f"{run.chains:,}",
        "Sweeps": f"{run.sweeps:,}" + (f" ({sweeps:,} at this λ)" if sweeps != run.sweeps else ""),
        "Seed": str(settings.seed),
    }


def prior_facts(result: View) -> dict[str, str]:
    return {key: _plain(value) for key, value in asdict(result.settings.priors).items()}


def differences(first: View, second: View) -> pd.DataFrame:
    """The facts on which two runs differ, in columns A and B."""
    facts = [data_facts(result) | setting_facts(result) for result in (first, second)]
    if "Custom" in (facts[0]["Priors"], facts[1]["Priors"]):
        facts = [facts[0] | prior_facts(first), facts[1] | prior_facts(second)]
    table = pd.DataFrame(facts, index=["A", "B"]).T.fillna("None")
    return table[table["A"] != table["B"]]


def _plain(value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(_plain, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value).lower()
