"""The tables that a saved run showed, so that no later rule can redraw or recompute them."""

import zipfile
from typing import Any

import numpy as np
import pandas as pd

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.layout import ERROR_NAMES
from mrf_core.model.settings import parse_clusters
from mrf_core.posterior.context import RunContext
from mrf_core.posterior.pattern import PARTS, PATTERNS, Pattern
from mrf_core.posterior.run import Run
from mrf_core.posterior.view import View
from mrf_core.storage.archive import read_array, read_finite, write_array
from mrf_core.storage.older_draws import format_2_tables, format_3_pattern, with_verdicts


def _table_shapes(run: Run, clusters: int) -> dict[str, tuple[int, ...]]:
    """By attribute of `Estimates`."""
    (regions, length, covariates), controls = run.dataset.x.shape, len(run.dataset.controls)
    return {
        "region_coefficients": (3, regions, 1 + covariates),
        "intercepts": (3, clusters),
        "levels": (3, clusters),
        "slopes": (3, clusters, covariates),
        "error_parameters": (3, clusters, len(ERROR_NAMES)),
        "common": (3, controls),
        "time_effects": (clusters, length),
    }


def write_tables(archive: zipfile.ZipFile, result: View) -> dict[str, Any]:
    """Of the view on show, and of any whose clusters were named. Gives the manifest's keys."""
    context, views, patterns = result.context, [], dict(result.context.saved_patterns)
    for place, (lam, clusters) in enumerate(dict.fromkeys([result.key, *context.names])):
        found = result.at(lam).with_clusters(clusters).estimates
        for name in ("labels", "membership", *_table_shapes(result.run, found.count)):
            write_array(archive, f"shown/{place}/{name}", getattr(found, name))
        names = list(context.names.get((lam, clusters), {}).items())
        view: dict[str, Any] = {"lambda": lam, "clusters": clusters, "names": names}
        view |= {"tables": True, "differences": found.differences}
        if found.findings.pattern:
            patterns[lam] = found.findings.pattern
        views.append(view)
    write_array(archive, "baselines", context.baselines.to_numpy(float))
    keys: dict[str, Any] = {
        "shown": views,
        "shown_clusters": result.asked,
        "labels": context.labels,
    }
    keys["patterns"] = [[lam, _plain(pattern)] for lam, pattern in patterns.items()]
    return keys | {"baselines": list(context.baselines.index)}


def read_tables(archive: zipfile.ZipFile, manifest: dict[str, Any], run: Run) -> RunContext:
    context = RunContext(run)
    context.labels = {str(name): str(label) for name, label in manifest["labels"].items()}
    if rows := manifest["baselines"]:
        index = pd.Index([str(row) for row in rows], name="regression")
        values = read_array(archive, "baselines").astype(float)
        context.baselines = pd.DataFrame(values, index, context.baseline_columns)
    for place, view in enumerate(manifest["shown"]):
        key = read_lambda(view["lambda"]), parse_clusters(view["clusters"])
        if key[0] not in [draws.lam for draws in run.every_draws]:
            raise ValueError("the clusters on show have no draws")
        labels, membership = context.saved[key] = _read_grouping(archive, f"shown/{place}", run)
        context.names[key] = {int(cluster): str(name) for cluster, name in view["names"]}
        if place == 0 and manifest["shown_clusters"] == "auto":
            context.saved_auto = key
        if view["tables"]:
            shapes = _table_shapes(run, membership.shape[1])
            tables: dict[str, Any] = {
                name: _shaped(read_array(archive, f"shown/{place}/{name}"), shape, name)
                for name, shape in shapes.items()
            }
            differences = tuple(map(str, view["differences"]))
            if not {*context.check.index, "noise"}.issuperset(differences):
                raise ValueError("the clusters differ in something that was not fitted")
            context.saved_tables[key] = tables | {"differences": differences}
        elif not (context.posterior_only or (context.papers_model and key[1] == "all")):
            context.saved_tables[key] = format_2_tables(context, labels)
    patterns = {read_lambda(lam): saved for lam, saved in manifest["patterns"]}
    if run.settings.spread and manifest["version"] == 3:
        for place, lam in enumerate(run.curve.index):
            saved = patterns.get(lam) or format_3_pattern(archive, place, context)
            patterns[lam] = with_verdicts(saved, context)
    context.saved_patterns = {lam: _read_pattern(one, context) for lam, one in patterns.items()}
    return context


def read_lambda(saved: Any) -> float | None:
    return None if saved is None else float(saved)


def _plain(pattern: Pattern) -> dict[str, Any]:
    """As JSON values, which have no NaN."""
    values = {name: np.asarray(part).tolist() for name, part in pattern._asdict().items()}
    return values | {"probabilities": [p if p == p else None for p in values["probabilities"]]}


def _read_grouping(archive: zipfile.ZipFile, folder: str, run: Run) -> tuple[Ints, Floats]:
    labels = read_array(archive, f"{folder}/labels").astype(np.int64, casting="same_kind")
    membership, used = read_finite(archive, f"{folder}/membership"), np.unique(labels)
    fits = (*labels.shape, len(used)) == membership.shape == (len(run.dataset.ids), used[-1] + 1)
    if not fits or used[0] != 0:
        raise ValueError("the clusters on show do not match the regions")
    return labels, membership


def _read_pattern(saved: dict[str, Any], context: RunContext) -> Pattern:
    sizes = _shaped(np.array(saved["sizes"]), (len(PARTS), len(context.check)), "the spread")
    outliers = np.arange(len(context.run.dataset.ids))[np.array(saved["outliers"], np.int64)]
    name, *names = (PATTERNS[PATTERNS.index(one)] for one in (saved["name"], *saved["names"]))
    each = _shaped(np.array(saved["probabilities"], float), (len(names),), "the verdicts")
    probability, in_doubt = float(saved["regime_probability"]), bool(saved["in_doubt"])
    return Pattern(name, probability, sizes, outliers, in_doubt, tuple(names), each)


def _shaped(values: np.ndarray, shape: tuple[int, ...], name: str) -> Floats:
    if values.shape != shape:
        raise ValueError(f"{name} has the wrong shape")
    return values.astype(float)
