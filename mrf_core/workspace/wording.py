"""The core's messages, naming the dashboard's controls where they named arguments of `fit`."""

from mrf_core.errors import ForCode, Option, as_message
from mrf_core.families import FAMILIES, SIZE_ARGUMENTS

SETTING_NAMES = {
    "region_effects": "region effects",
    "time_effects": "time effects",
    "noise": "noise",
    "spread": "spread within clusters",
    "family": "kind of response",
    "clusters": "number of clusters",
    "lam": "λ",
    "select": "rule for choosing λ",
    "errors": "errors",
    "partition": "prior on partitions",
    "poisson_rate": "expected components",
    "gamma": "evenness of sizes",
    "concentration": "readiness to open a cluster",
    "mu0": "mean of the coefficients",
    "precision": "precision",
    "standardize": "scale of the priors",
    **{
        f"{letter}{place}": f"{part} for {symbol}"
        for place, symbol in enumerate(("1/σ²", "α", "ℓ"))
        for letter, part in (("a", "shape"), ("b", "rate"))
    },
    "sampler": "sampler",
    "sweeps": "sweeps",
    "chains": "chains",
    "seed": "seed",
}
# The labels of the controls of the Data and Neighbours pages.
_CONTROLS = {
    "id": "Region id in the table",
    "region_id": "Region id in the map",
    "where": "Keep rows where",
    "drop_invalid": "Drop invalid values",
    "drop_cells": "Cells left out",
    "neighbors": "Which regions are neighbours",
    "gap": "Gap to bridge",
    "connect": "Connect islands",
    "add_links": "Added links",
    "remove_links": "Removed links",
    "header": "Header rows",
    "rows": "First and last data row",
    "sheet": "Sheets",
    "decimal": "Decimal mark",
    "crs": "Coordinate system",
    "common": "Controls",
    "border": "Border to test",
    "explain": "Explain the differences by",
    "include": "Include only",
    "exclude": "Exclude",
    **{
        name: name.replace("_", " ").capitalize()
        for name in (
            *("date_order", "frequency", "layer", "encoding", "separator", "layout"),
            *SIZE_ARGUMENTS,
            *("region_column", "time_column", "variable_column", "value_columns"),
        )
    },
}
_NAMES = {name: f"“{label}”" for name, label in _CONTROLS.items()} | SETTING_NAMES
# Where the page has its own words for a value.
_CHOICES = {
    Option("neighbors", "knn"): "the neighbours to “Nearest”",
    **{
        Option("family", name): f"“The response is” to “{family.title}”"
        for name, family in FAMILIES.items()
    },
}


def for_dashboard(said: object) -> str:
    """A refusal, a note or any other text."""
    message = as_message(said)
    text = message.worded(_on_page)
    opens_with_option = message.parts and isinstance(message.parts[0], Option)
    return text[0].upper() + text[1:] if opens_with_option and text[0].isascii() else text


def _on_page(part: Option | ForCode) -> str:
    if isinstance(part, ForCode):
        return part.otherwise
    if part in _CHOICES:
        return _CHOICES[part]
    name = _NAMES.get(part.name, part.name.replace("_", " "))
    return name if part.value is None else f"{name} to {part.value!r}"
