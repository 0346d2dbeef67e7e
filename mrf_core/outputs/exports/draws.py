"""The posterior draws as a netCDF file that ArviZ opens."""

import io
import json
import math
import re

import numpy as np
import xarray as xr

from mrf_core.model import layout
from mrf_core.outputs.text.names import cluster_names
from mrf_core.outputs.text.vocabulary import clusters_of, label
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
    found = result.findings
    draws, sample = found.draws, found.sample
    chains = len(draws.labels)
    each = sample.chosen[: len(sample.chosen) // chains]
    step = math.ceil(sample.rows.size * draws.parameters.shape[1] / _MOST_VALUES)
    kept = each[::step]

    def by_chain(values: np.ndarray) -> np.ndarray:
        return values.reshape(chains, len(each), *values.shape[1:])[:, ::step]

    values = draws.parameters.astype(np.float32)[by_chain(sample.rows)]
    values[..., layout.INTERCEPT] = by_chain(found.height_draws(np.zeros(len(sample.typical))))
    for place in range(len(result.dataset.x_names)):
        values[..., 1 + place] = by_chain(found.slope_draws(place))
    errors = {"sigma2": layout.SIGMA2}
    if result.settings.errors == "gp" and result.context.papers_model:
        errors |= {"alpha": layout.ALPHA, "ell": layout.ELL}
    # Where regions or paths have their own levels, the draws hold no intercept.
    shown = layout.COEFFICIENTS if result.settings.cluster_levels else layout.SLOPES
    names = result.coefficient_names[shown.start :]
    variables = {
        "beta": ((*_REGION_DRAW, "coefficient"), values[..., shown]),
        **{name: (_REGION_DRAW, values[..., place]) for name, place in errors.items()},
        "cluster_count": (_DRAW, draws.cluster_counts[:, kept]),
    }
    if draws.spread is not None and sample.basis is not None:
        variables["regimes"] = _DRAW, by_chain(found.regimes)
        variables["lambda"] = _DRAW, draws.spread.lam[:, kept]
    if not names:
        del variables["beta"]
    if controls := list(result.dataset.controls):
        variables["delta"] = (*_DRAW, "control"), draws.common[:, kept]
    coords = {
        **({"control": controls} if controls else {}),
        "chain": np.arange(len(values)),
        "draw": kept,
        "region": _ids(result),
        **({"coefficient": list(names)} if names else {}),
    }
    attrs = {
        "inference_library": "mrf-ppm",
        "lambda": result.lam,
        "thinned_by": math.ceil(draws.labels.shape[1] / len(kept)),
        "settings": json.dumps(result.settings.as_arguments()),
        "versions": json.dumps(result.run.versions),
    }
    if result.pattern is not None:
        attrs |= {"pattern": result.pattern, "regime_probability": result.regime_probability}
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
    y = xr.DataArray(dataset.y, coords, attrs={"long_name": label(result, dataset.y_name)})
    clusters, names = clusters_of(result), cluster_names(result)
    constant = xr.Dataset(
        {
            "cluster": ("region", clusters),
            "cluster_name": ("region", [names[cluster] for cluster in clusters]),
        },
        coords,
    )
    for name, kind, variables in (
        ("x", "covariate", dataset.x_names),
        ("w", "control", dataset.controls),
    ):
        if variables:
            values = np.stack([dataset.variable(variable) for variable in variables], axis=-1)
            constant[name] = xr.DataArray(values, coords | {kind: list(variables)})
            constant[f"{kind}_label"] = kind, [label(result, variable) for variable in variables]
    for name, grid in {"weights": dataset.weights, "exposure": dataset.exposure}.items():
        if grid is not None:
            constant[name] = xr.DataArray(grid, coords)
    return {"observed_data": xr.Dataset({"y": y}), "constant_data": constant}


def _ids(result: View) -> list[str | int]:
    return result.dataset.ids.tolist()
