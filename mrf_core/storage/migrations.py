"""The manifest of an older saved run, as today's format would have written it.

No older array changed its meaning. Formats 1 and 2 hold no tables of results,
which are therefore worked out again from their draws.
"""

from collections.abc import Callable
from typing import Any

Manifest = dict[str, Any]


def _from_1(manifest: Manifest) -> Manifest:
    """It showed all the sampler's clusters, with posterior intervals, and had no check."""
    absent: Manifest = {"reassigns": False, "checked": False, "errors": None, "labels": {}}
    absent |= {"moves": [{} for _ in manifest["lambdas"]], "shown": [], "shown_clusters": None}
    return absent | manifest | {"settings": {"clusters": "all"} | manifest["settings"]}


def _from_2(manifest: Manifest) -> Manifest:
    """It had no spread, and one size for the errors that are left of what neighbours share."""
    return (
        {"continued": []}
        | manifest
        | {
            "settings": manifest["settings"] | {"spread": False},
            "errors": manifest["errors"] and manifest["errors"] | {"fresh": 1.0},
            "one_cluster": None,
            "shown": [view | {"tables": False} for view in manifest["shown"]],
            "baselines": None,
            "recomputed": True,
        }
    )


def _from_3(manifest: Manifest) -> Manifest:
    """It showed one λ. older_draws.py finds the patterns that it did not save."""
    patterns = [
        [view["lambda"], view["pattern"]] for view in manifest["shown"] if "pattern" in view
    ]
    absent = {"averaged": False, "dispersion": None, "basis": False, "patterns": patterns}
    means = [False] * len(manifest["lambdas"])
    return manifest | absent | {"means": means, "units": manifest["settings"]["spread"]}


_STEPS: dict[int, Callable[[Manifest], Manifest]] = {1: _from_1, 2: _from_2, 3: _from_3}


def migrated(manifest: Manifest) -> Manifest:
    for version in range(manifest["version"], len(_STEPS) + 1):
        manifest = _STEPS[version](manifest)
    return manifest
