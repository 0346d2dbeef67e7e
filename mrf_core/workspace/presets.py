"""The three questions, the ready-made methods, and how other settings differ from them.

A request holds keywords of `fit`. `resolve` makes whatever it leaves out, or gives as None.
"""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import TYPE_CHECKING, Any

from mrf_core.model.priors import Priors
from mrf_core.model.settings import Settings, parse_settings, resolve
from mrf_core.rivals.methods import AS_PUBLISHED
from mrf_core.workspace.wording import SETTING_NAMES

if TYPE_CHECKING:
    from mrf_core.api import Result
    from mrf_core.model.dataset import Dataset

Request = Mapping[str, Any]

RECOMMENDED, PAPERS, PUBLISHED = "Recommended", "The paper's model", "As published"
METHODS: dict[str, Request] = {RECOMMENDED: {"spread": True}, PAPERS: {}, PUBLISHED: AS_PUBLISHED}
PRESETS = {name: parse_settings(**request) for name, request in METHODS.items()}
EFFECTS: dict[str, dict[str, Any]] = {
    "levels": {"region_effects": False, "time_effects": False},
    "slopes": {"region_effects": True, "time_effects": True},
    "paths": {"region_effects": True, "time_effects": "cluster"},
}
TEST_THE_BORDERS: dict[str, Any] = {"spread": True, "sampler": "default"}
# Settings whose default follows from the others.
FOLLOWING = [
    name
    for name, parameter in inspect.signature(parse_settings).parameters.items()
    if parameter.default is None
]


def request_of(settings: Settings, dataset: Dataset | None = None) -> Request:
    """It gives these settings again, and leaves open what the others bring by themselves."""
    # The priors in full: what a name such as "default" means may change.
    given = settings.as_arguments() | {"priors": asdict(settings.priors)}
    unset: dict[str, dict[str, Any]] = {name: given | {name: None} for name in FOLLOWING}
    usual = {name for name in unset if parse_settings(**unset[name]) == settings}
    if settings.spread or dataset is None or resolve(unset["spread"], dataset) != settings:
        usual.discard("spread")
    return given | dict.fromkeys(usual)


def flattened(request: Request) -> dict[str, Any]:
    """Every keyword, with each prior by its own name."""
    values = asdict(parse_settings(**request))
    return values.pop("priors") | values | {name: request.get(name) for name in FOLLOWING}


def unflattened(values: dict[str, Any]) -> Request:
    """Refuses what `fit` would."""
    request: dict[str, Any] = values | {"lam": "auto" if values["lam"] is None else values["lam"]}
    request["priors"] = {one.name: request.pop(one.name) for one in fields(Priors)}
    parse_settings(**request)
    return request


def revised(request: Request, **changes: Any) -> Request:
    """What the paper's model cannot answer goes to the recommended method."""
    method, asked = nearest_preset(parse_settings(**request)), {**request, **changes}
    usual = PRESETS[PAPERS].as_arguments()
    model = {name: asked.get(name, usual[name]) for name in (*EFFECTS["levels"], "family")}
    if method == RECOMMENDED or (model.items() <= usual.items() and not changes.get("spread")):
        return asked
    return {**(model if method == PUBLISHED else asked), **METHODS[RECOMMENDED], **changes}


def preset_for(name: str, settings: Settings) -> Request:
    """That method with the family of these settings, and if it can, with their question."""
    if name != RECOMMENDED and settings.family == PRESETS[name].family:
        return METHODS[name]
    return {**METHODS[RECOMMENDED], **EFFECTS[settings.question], "family": settings.family}


def departures(settings: Settings, preset: str) -> list[str]:
    """The names, in words, of the settings that neither the method, question nor data gave."""
    request = preset_for(preset, settings) if preset == RECOMMENDED else METHODS[preset]
    usual, given = (flattened(request_of(one)) for one in (parse_settings(**request), settings))
    return [SETTING_NAMES.get(name, name) for name in given if given[name] != usual[name]]


def nearest_preset(settings: Settings) -> str:
    return min(PRESETS, key=lambda preset: len(departures(settings, preset)))


def describe(settings: Settings) -> str:
    """Such as "recommended" or "slopes, recommended, other sweeps, seed"."""
    preset = nearest_preset(settings)
    parts = [] if settings.question == "levels" else [settings.question]
    parts.append(preset.lower())
    changed = departures(settings, preset)
    if SETTING_NAMES["spread"] in changed and not settings.spread:
        changed.remove(SETTING_NAMES["spread"])
        parts.append("no spread")
    if changed:
        parts.append(f"other {', '.join(changed)}")
    return ", ".join(parts)


def run_description(result: Result) -> str:
    arguments = result.dataset.recipe.get("arguments")
    neighbours = arguments.get("neighbors") if isinstance(arguments, dict) else None
    parts = [model_formula(result.dataset), describe(result.settings)]
    if isinstance(neighbours, str):
        parts.append(neighbours)
    if steps := len(result.run.continued):
        parts.append("run longer" + f" {steps} times" * (steps > 1))
    return " · ".join(parts)


def model_formula(dataset: Dataset) -> str:
    from mrf_core.inputs.variables.terms import read_bin  # the first screen needs no reader

    events = (f"event({found[0]})" for name in dataset.controls if (found := read_bin(name)))
    terms = ", ".join([*dataset.x_names, *dict.fromkeys(events)])
    return f"{dataset.y_name} on {terms}" if terms else dataset.y_name
