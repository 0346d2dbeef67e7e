"""The two ready-made sets of settings, and how others differ from them."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from mrf_core.model.settings import Settings, parse_settings
from mrf_core.rivals.methods import AS_PUBLISHED

RECOMMENDED, PUBLISHED = "Recommended", "As published"
PRESETS = {
    RECOMMENDED: parse_settings(),
    PUBLISHED: parse_settings(**AS_PUBLISHED),
}


def flattened(settings: Settings) -> dict[str, Any]:
    values = asdict(settings)
    return values.pop("priors") | values


def departures(settings: Settings, preset: str) -> dict[str, Any]:
    usual = flattened(PRESETS[preset])
    return {name: value for name, value in flattened(settings).items() if value != usual[name]}


def nearest_preset(settings: Settings) -> str:
    return min(PRESETS, key=lambda preset: len(departures(settings, preset)))


def describe(settings: Settings) -> str:
    """Such as "recommended" or "as published, other sweeps, seed"."""
    preset = nearest_preset(settings)
    changed = ", ".join("λ" if name == "lam" else name for name in departures(settings, preset))
    return f"{preset.lower()}, other {changed}" if changed else preset.lower()
