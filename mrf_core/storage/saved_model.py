"""What a fit estimated besides its draws: the errors, the check, their units and their basis."""

import zipfile
from dataclasses import fields
from typing import Any

import numpy as np

from mrf_core.model.coefficients import Basis, CoefficientUnits
from mrf_core.model.dataset import Dataset
from mrf_core.posterior.checks.held_out import HeldOut
from mrf_core.posterior.run import OneCluster, Run
from mrf_core.regression.error_model import ErrorModel
from mrf_core.regression.neighbour_errors import NeighbourErrors
from mrf_core.regression.whitening import Persistence
from mrf_core.storage.archive import read_array, read_finite, write_array


def write_model(archive: zipfile.ZipFile, run: Run) -> dict[str, Any]:
    """Gives the manifest's keys."""
    keys: dict[str, Any] = {"checked": run.held_out is not None, "errors": None}
    keys["one_cluster"] = run.one_cluster and run.one_cluster._asdict()
    if run.held_out is not None:
        for field in fields(HeldOut):
            write_array(archive, f"check/{field.name}", getattr(run.held_out, field.name))
    if run.errors is not None:
        pull, fresh = run.errors.spatial
        write_array(archive, "noise", run.errors.noise)
        keys["errors"] = run.errors.persistence._asdict()
        keys["errors"] |= {"pull": pull, "fresh": np.asarray(fresh).tolist()}
    for name, values in run.units._asdict().items() if run.units else ():
        write_array(archive, f"units/{name}", values)
    for name, values in run.basis._asdict().items() if run.basis else ():
        write_array(archive, f"basis/{name}", values)
    keys |= {"units": run.units is not None, "basis": run.basis is not None}
    return keys | {"dispersion": run.dispersion and list(map(float, run.dispersion))}


def read_model(
    archive: zipfile.ZipFile, manifest: dict[str, Any], dataset: Dataset
) -> dict[str, Any]:
    """Gives the Run's fields."""
    parts: dict[str, Any] = {}
    if manifest["checked"]:
        sums = (read_finite(archive, f"check/{field.name}") for field in fields(HeldOut))
        parts["held_out"] = HeldOut(*sums)
    if saved := manifest["errors"]:
        parts["errors"] = ErrorModel(
            Persistence(*(float(saved[name]) for name in Persistence._fields)),
            read_finite(archive, "noise"),
            NeighbourErrors(float(saved["pull"]), np.asarray(saved["fresh"], float)),
        )
    if saved := manifest["one_cluster"]:
        parts["one_cluster"] = OneCluster(float(saved["log_marginal"]), bool(saved["at_most"]))
    if saved := manifest["dispersion"]:
        parts["dispersion"] = float(saved[0]), float(saved[1])
    if manifest["units"]:
        names = CoefficientUnits._fields[: None if manifest["version"] >= 4 else 4]
        units = [read_finite(archive, f"units/{name}") for name in names]
        # Format 3 had the shared error in its draws.
        nothing = np.zeros((len(dataset.ids), len(units[2])))
        absent = [nothing, nothing, np.zeros(dataset.regressors.shape[2])]
        parts["units"] = CoefficientUnits._make([*units, *absent][: len(CoefficientUnits._fields)])
    if manifest["basis"]:
        columns, frequency = (read_finite(archive, f"basis/{name}") for name in Basis._fields[:2])
        block = read_array(archive, "basis/block").astype(np.int64, casting="same_kind")
        if (
            not columns.shape
            == (len(dataset.ids), *frequency.shape)
            == (len(columns), *block.shape)
        ):
            raise ValueError("the basis has the wrong shape")
        parts["basis"] = Basis(columns, frequency, block)
    return parts
