"""Whose the outlines are, and where the base map comes from."""

import os

from mrf_core.model.dataset import Dataset

TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
TILES_VARIABLE = "MRF_PPM_TILES_URL"  # a mirror to use instead


def tiles_address() -> str:
    return os.environ.get(TILES_VARIABLE) or TILES


def map_credit(dataset: Dataset) -> str:
    """With the year and the licence. '' where they are not known, as for most uploads."""
    about = _about(dataset)
    return "{credit}, borders of {year} ({licence})".format(**about) if about else ""


def required_credit(dataset: Dataset) -> str:
    """The line that must stand beside a map, unless it is in the public domain."""
    about = _about(dataset)
    # Maps that 0.3.0 downloaded state only their source's licence, and geoBoundaries has its own.
    is_free = about.get("licence", "").lower() == "public domain"
    if not about or (is_free and not about["credit"].startswith("geoBoundaries")):
        return ""
    # Terms that are spelled out after a colon are for the author, and not for the reader.
    licence = "" if ":" in about["licence"] else f" ({about['licence']})"
    return f"Map of {about['year']}: {about['credit']}{licence}."


def credit_columns(dataset: Dataset) -> dict[str, str]:
    """As a downloaded map has them, so that an export that is read again keeps its credit."""
    return {f"map_{name}": text for name, text in _about(dataset).items()}


def _about(dataset: Dataset) -> dict[str, str]:
    about, fields = dataset.recipe.get("map"), ("credit", "year", "licence")
    is_whole = isinstance(about, dict) and all(name in about for name in fields)
    return {name: str(dataset.recipe["map"][name]) for name in fields} if is_whole else {}
