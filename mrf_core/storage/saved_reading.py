"""The parts of a saved run that came after the draws: its checks, and what was on show."""

from __future__ import annotations

import zipfile
from dataclasses import fields
from typing import Any

import numpy as np

from mrf_core.model.settings import parse_clusters
from mrf_core.posterior.checks.held_out import HeldOut
from mrf_core.posterior.groups.grouping import Grouping
from mrf_core.posterior.reading import Reading
from mrf_core.posterior.run import Run
from mrf_core.posterior.view import View
from mrf_core.regression.error_model import ErrorModel, Spatial
from mrf_core.regression.whitening import Persistence
from mrf_core.storage.archive import read_array, write_array


def write_checks(archive: zipfile.ZipFile, run: Run) -> dict[str, Any]:
    """Gives the manifest's keys."""
    keys: dict[str, Any] = {"checked": run.held_out is not None, "errors": None}
    if run.held_out is not None:
        for field in fields(HeldOut):
            write_array(archive, f"check/{field.name}", getattr(run.held_out, field.name))
    if run.errors is not None:
        write_array(archive, "noise", run.errors.noise)
        keys["errors"] = run.errors.persistence._asdict() | run.errors.spatial._asdict()
        keys["errors"]["path_variance"] = run.errors.path_variance
    return keys


def read_checks(archive: zipfile.ZipFile, manifest: dict[str, Any]) -> dict[str, Any]:
    """Gives the Run's fields."""
    parts: dict[str, Any] = {}
    if manifest.get("checked"):
        sums = (_finite(archive, f"check/{field.name}") for field in fields(HeldOut))
        parts["held_out"] = HeldOut(*sums)
    if saved := manifest.get("errors"):
        parts["errors"] = ErrorModel(
            Persistence(*(float(saved[name]) for name in Persistence._fields)),
            _finite(archive, "noise"),
            Spatial(*(float(saved[name]) for name in Spatial._fields)),
            float(saved["path_variance"]),
        )
    return parts


def write_shown(archive: zipfile.ZipFile, result: View) -> dict[str, Any]:
    """The clusters on show, and any that were named, so that no later rule can redraw them."""
    reading, views = result.reading, []
    for place, (lam, clusters) in enumerate(dict.fromkeys([result.key, *reading.names])):
        found = result.at(lam).with_clusters(clusters).estimates
        write_array(archive, f"shown/{place}/labels", found.labels)
        write_array(archive, f"shown/{place}/membership", found.membership)
        names = reading.names.get((lam, clusters), {})
        views.append({"lambda": lam, "clusters": clusters, "names": list(names.items())})
    return {"shown": views, "shown_clusters": result.asked, "labels": reading.labels}


def read_shown(
    archive: zipfile.ZipFile, manifest: dict[str, Any], run: Run
) -> tuple[Reading, int | str | None]:
    reading = Reading(run)
    reading.labels = {str(name): str(label) for name, label in manifest.get("labels", {}).items()}
    for place, view in enumerate(manifest.get("shown", [])):
        labels = read_array(archive, f"shown/{place}/labels").astype(np.int64, casting="same_kind")
        membership = _finite(archive, f"shown/{place}/membership")
        used = np.unique(labels)
        fits = (
            (*labels.shape, len(used)) == membership.shape == (len(run.dataset.ids), used[-1] + 1)
        )
        if not fits or used[0] != 0 or float(view["lambda"]) not in run.curve.index:
            raise ValueError("the clusters on show do not match the regions")
        key = float(view["lambda"]), parse_clusters(view["clusters"])
        reading.saved[key] = Grouping(labels, membership)
        reading.names[key] = {int(cluster): str(name) for cluster, name in view["names"]}
        if place == 0 and manifest.get("shown_clusters") == "auto":
            reading.saved_auto = key
    return reading, manifest.get("shown_clusters")


def _finite(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    values = read_array(archive, name).astype(float)
    if not np.isfinite(values).all():
        raise ValueError(f"{name} is not finite")
    return values
