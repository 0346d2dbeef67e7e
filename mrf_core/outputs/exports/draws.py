"""The posterior draws as a netCDF file that ArviZ opens."""

from __future__ import annotations

import io
import json
import math
import re
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from mrf_core.outputs.text.vocabulary import draws_of

if TYPE_CHECKING:
    from mrf_core.posterior.view import View

_MOST_VALUES = 50_000_000  # 200 MB; larger runs are thinned
_DRAW = ("chain", "draw")
_REGION_DRAW = (*_DRAW, "region")


def netcdf(result: View) -> bytes:
    """Parameters are given by region, since cluster numbers mean nothing from draw to draw."""
    posterior = _posterior(result)
    tree = xr.DataTree.from_dict(
        {
            "posterior": posterior,
            "sample_stats": _sample_stats(result, posterior),
            **_data(result),
        }
    )
    buffer = io.BytesIO()
    packed = {name: {"zlib": True, "complevel": 1} for name in tree["posterior"].data_vars}
    tree.to_netcdf(buffer, engine="h5netcdf", encoding={"/posterior": packed})
    return buffer.getvalue()


def _posterior(result: View) -> xr.Dataset:
    draws = draws_of(result)
    names = result.coefficient_names
    step = math.ceil(draws.labels.size * (len(names) + 3) / _MOST_VALUES)
    kept = np.arange(0, draws.labels.shape[1], step)
    values = draws.region_values(step)
    errors = ["sigma2", "alpha", "ell"] if result.settings.errors == "gp" else ["sigma2"]
    variables = {
        "beta": ((*_REGION_DRAW, "coefficient"), values[..., : len(names)]),
        **{name: (_REGION_DRAW, values[..., len(names) + i]) for i, name in enumerate(errors)},
        "cluster_count": (_DRAW, draws.cluster_counts[:, kept]),
    }
    coords = {
        "chain": np.arange(len(values)),
        "draw": kept,
        "region": _ids(result),
        "coefficient": list(names),
    }
    attrs = {
        "inference_library": "mrf-ppm",
        "lambda": result.lam,
        "thinned_by": step,
        "settings": json.dumps(result.settings.as_arguments()),
        "versions": json.dumps(result.run.versions),
    }
    return xr.Dataset(variables, coords, attrs)


def _sample_stats(result: View, posterior: xr.Dataset) -> xr.Dataset:
    kept = posterior["draw"].to_numpy()
    # ArviZ takes a variable named log_likelihood for the pointwise one, which this is not.
    names = {"log likelihood": "total_log_likelihood"}
    variables = {
        names.get(name, re.sub(r"\W+", "_", name)): (_DRAW, trace[:, kept])
        for name, trace in result.traces.items()
    }
    return xr.Dataset(variables, {name: posterior[name] for name in _DRAW})


def _data(result: View) -> dict[str, xr.Dataset]:
    dataset = result.dataset
    coords = {"region": _ids(result), "time": list(dataset.time_labels)}
    y = xr.DataArray(dataset.y, coords, attrs={"long_name": dataset.y_name})
    groups = {"observed_data": xr.Dataset({"y": y})}
    if dataset.x_names:
        x = xr.DataArray(dataset.x, coords | {"covariate": list(dataset.x_names)})
        groups["constant_data"] = xr.Dataset({"x": x})
    return groups


def _ids(result: View) -> list[str | int]:
    return result.dataset.ids.tolist()
