"""The core's messages, naming the dashboard's controls where they named arguments of `fit`."""

import re

SETTING_NAMES = {
    "region_effects": "region effects",
    "time_effects": "time effects",
    "noise": "noise",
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
    **{
        name: name.replace("_", " ").capitalize()
        for name in (
            *("date_order", "frequency", "layer", "encoding", "separator", "layout", "exposure"),
            *("region_column", "time_column", "variable_column", "value_columns", "value_columns"),
        )
    },
}
# Where a value is spelt out, or the Python way has no match on the page.
_PHRASES = {
    " (set matches to 'suggested')": "",
    "et neighbors to 'knn'": "et the neighbours to “Nearest”",
    "et family to 'count'": "et “The response is” to a count",
    "with start or end": "under “Period and regions”",
    "set start and end within that": "choose a period within that",
    "unless connect links it": "unless it is linked",
    " nearest (k)": " nearest",
    "Change include or exclude": "Change “Include only” or “Exclude”",
    "read the table with it as a missing mark (missing)": "add it to the table's “Missing marks”",
    " Build it with the same ids, as from regions.set_index(id).": " Make it with the same ids.",
    " That is an option of read_panel, which also takes a DataFrame.": "",
    "(given as common)": "(given as a control)",
    "with start and end": "under “Period and regions”",
    'Use "auto", a number': "Leave it empty, or give a number",
    'use sampler="default"': "choose the adaptive sampler",
    "'ymd' (year first)": "year first",
    "'dmy' (day first)": "day first",
    "'mdy' (month first)": "month first",
}
_NAMES = {name: f"“{label}”" for name, label in _CONTROLS.items()} | SETTING_NAMES
# A name that is also a word counts only where a sentence treats it as a setting.
_CODE = "|".join(name for name in _NAMES if re.search(r"[_\d]|^(lam|neighbors|crs)$", name))
_ANY = "|".join(_NAMES)
_ARGUMENT = re.compile(
    r"(?<!\w)'[^']*'"  # the user's own text
    rf"|(?P<phrase>{'|'.join(map(re.escape, _PHRASES))})"
    rf"|(?<![\w/\\.-])(?P<name>(?:{_CODE})|^(?:{_ANY})(?= is | has )"
    rf"|(?:(?<=\b[Ss]et ))(?:{_ANY})|(?<=with )where)(?![\w/\\]|\.\w)"
)


def for_dashboard(message: str) -> str:
    def reworded(found: re.Match[str]) -> str:
        if found["phrase"]:
            return _PHRASES[found["phrase"]]
        name = _NAMES.get(found["name"], found[0])
        return name[0].upper() + name[1:] if found.start() == 0 and name[0].isascii() else name

    return _ARGUMENT.sub(reworded, message)
