"""A whole run in one zip file. docs/saved-runs.md describes the format."""

import io
import os
import zipfile
from dataclasses import asdict, fields
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import numpy as np
import pandas as pd

from mrf_core import __version__
from mrf_core.errors import InputError
from mrf_core.memory import available_memory
from mrf_core.model.coefficients import SpreadDraws
from mrf_core.model.dataset import Dataset
from mrf_core.model.priors import Priors
from mrf_core.model.settings import FAMILIES, Settings, parse_settings
from mrf_core.posterior.run import Draws, Run
from mrf_core.posterior.view import View
from mrf_core.storage.archive import read_array, read_json, write_array, write_json
from mrf_core.storage.files import replacing
from mrf_core.storage.migrations import migrated
from mrf_core.storage.saved_dataset import read_dataset, write_dataset
from mrf_core.storage.saved_model import read_model, write_model
from mrf_core.storage.saved_tables import read_lambda, read_tables, write_tables

Shown = TypeVar("Shown", bound=View)

FORMAT, VERSION = "mrf-ppm run", 4
# What a reader must understand to show a run rightly. It skips anything else that is new to it.
FEATURES = ("held-out check", "controls", "effects", "noise", "weights", "spread", "named")
_KNOWN = (*FEATURES, *FAMILIES, "counts")  # the last is format 2's name for that family
_MANIFEST = "manifest.json"
_DRAW_ARRAYS = ("sweeps", "labels", "parameters", "log_likelihood", "inner_edges", "predictive")
_NOT_A_RUN = (
    "This is not a saved run, or it was cut short. "
    "Open a run.zip that mrf-ppm wrote, or copy or download it again."
)


def save(result: View, path: str | os.PathLike[str]) -> None:
    """An existing file is replaced only once the new one is complete."""
    with replacing(path) as file:
        _write(result, file)


def to_bytes(result: View) -> bytes:
    buffer = io.BytesIO()
    _write(result, buffer)
    return buffer.getvalue()


def read(
    source: str | os.PathLike[str] | bytes, kind: type[Shown], max_bytes: int | None = None
) -> Shown:
    """The saved run as a `kind`, as it was shown when it was saved."""
    with _opened(source) as archive:
        if _MANIFEST not in archive.namelist():
            raise InputError(_NOT_A_RUN)
        _check_size(archive, max_bytes)
        try:
            manifest = read_json(archive, _MANIFEST)
        except Exception as error:
            raise _damaged(error) from error
        _check_version(manifest)
        try:
            return _read(archive, migrated(manifest), kind)
        except Exception as error:  # zlib, json, numpy, GEOS and PROJ each have their own
            raise _damaged(error) from error


def _write(result: View, file: BinaryIO) -> None:
    run = result.run
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        # The priors in full: what a name such as "default" means may change.
        "settings": run.settings.as_arguments() | {"priors": asdict(run.settings.priors)},
        "lambdas": run.curve.index.tolist(),
        "averaged": run.averaged is not None,
        "chosen_lambda": float(run.chosen_lam),
        "shown_lambda": result.fixed_lam,
        "curve_columns": list(run.curve.columns),
        "sweeps": int(run.sweeps),
        "chains": int(run.chains),
        "seconds": float(run.seconds),
        "versions": run.versions,
        "reassigns": run.reassigns,
        "continued": list(run.continued),
        "recomputed": run.recomputed,
        "needs": _needs(run),
        "means": [draws.means is not None for draws in run.every_draws],
        "moves": [draws.moves for draws in run.every_draws],
    }
    with zipfile.ZipFile(file, "w") as archive:
        manifest |= write_model(archive, run) | write_tables(archive, result)
        write_json(archive, _MANIFEST, manifest)
        write_dataset(archive, run.dataset)
        write_array(archive, "curve", run.curve.to_numpy(dtype=float))
        for place, draws in enumerate(run.every_draws):
            for name in _draw_arrays(run.dataset):
                write_array(archive, f"draws/{place}/{name}", getattr(draws, name))
            if draws.means is not None:
                write_array(archive, f"draws/{place}/means", draws.means)
            for name, values in draws.spread._asdict().items() if draws.spread else ():
                write_array(archive, f"draws/{place}/spread/{name}", values)


def _needs(run: Run) -> list[str]:
    dataset, settings = run.dataset, run.settings
    used = (
        run.held_out is not None,
        dataset.controls,
        settings.region_effects or settings.time_effects,
        settings.noise != "cluster",
        dataset.weights is not None,
        settings.spread,
        dataset.sides is not None or dataset.explanatory is not None,
    )
    return [*compress(FEATURES, used), settings.family]


def _read_settings(saved: dict[str, Any]) -> Settings:
    def known(values: dict[str, Any], kind: Any) -> dict[str, Any]:
        return {field.name: values[field.name] for field in fields(kind) if field.name in values}

    arguments = known(saved, Settings)
    arguments["priors"] = known(saved.get("priors", {}), Priors)
    return parse_settings(**arguments)


def _draw_arrays(dataset: Dataset) -> tuple[str, ...]:
    return (*_DRAW_ARRAYS, "common") if dataset.controls else _DRAW_ARRAYS


def _read_draws(
    archive: zipfile.ZipFile,
    manifest: dict[str, Any],
    dataset: Dataset,
    place: int,
    lam: float | None,
) -> Draws:
    arrays = {name: read_array(archive, f"draws/{place}/{name}") for name in _draw_arrays(dataset)}
    moves = manifest["moves"][place]
    counts: dict[str, tuple[int, ...]] = {
        str(name): (int(tried), int(taken)) for name, (tried, taken) in moves.items()
    }
    if manifest["means"][place]:
        arrays["means"] = read_array(archive, f"draws/{place}/means")
    spread, folder = None, f"draws/{place}/spread"
    if manifest["settings"]["spread"] and manifest["version"] >= 4:
        spread = SpreadDraws._make(
            read_array(archive, f"{folder}/{n}") for n in SpreadDraws._fields
        )
    elif manifest["settings"]["spread"]:  # format 3 kept no field
        own = read_array(archive, f"{folder}/coefficients")
        nothing = np.empty((*own.shape[:2], own.shape[3], 0))
        spread = SpreadDraws(own, nothing, nothing, np.full(own.shape[:2], lam))
    return Draws(lam=lam, moves=counts, spread=spread, **arrays)


def _read(archive: zipfile.ZipFile, manifest: dict[str, Any], kind: type[Shown]) -> Shown:
    lambdas = pd.Index([float(lam) for lam in manifest["lambdas"]], name="lambda")
    dataset = read_dataset(archive)
    draws = partial(_read_draws, archive, manifest, dataset)
    run = Run(
        dataset=dataset,
        settings=_read_settings(manifest["settings"]),
        draws=tuple(draws(place, lam) for place, lam in enumerate(lambdas.tolist())),
        averaged=draws(len(lambdas), None) if manifest["averaged"] else None,
        curve=pd.DataFrame(read_array(archive, "curve"), lambdas, manifest["curve_columns"]),
        chosen_lam=float(manifest["chosen_lambda"]),
        sweeps=int(manifest["sweeps"]),
        chains=int(manifest["chains"]),
        seconds=float(manifest["seconds"]),
        versions={name: str(version) for name, version in manifest["versions"].items()},
        reassigns=bool(manifest["reassigns"]),
        continued=tuple(map(read_lambda, manifest["continued"])),
        recomputed=bool(manifest["recomputed"]),
        **read_model(archive, manifest, dataset),
    )
    run.check()
    context = read_tables(archive, manifest, run)
    return kind(run, read_lambda(manifest["shown_lambda"]), manifest["shown_clusters"], context)


def _opened(source: str | os.PathLike[str] | bytes) -> zipfile.ZipFile:
    if not isinstance(source, str | os.PathLike | bytes):
        raise InputError(f"Give the path of a saved run, not a {type(source).__name__}.")
    try:
        if isinstance(source, bytes):
            return zipfile.ZipFile(io.BytesIO(source))
        return zipfile.ZipFile(Path(source).expanduser())
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(
            f"Cannot open {error.filename}: {error.strerror}. Give the path of a run.zip."
        ) from error
    except Exception as error:
        raise InputError(_NOT_A_RUN) from error


def _check_size(archive: zipfile.ZipFile, max_bytes: int | None) -> None:
    limit = available_memory() // 2 if max_bytes is None else max_bytes
    size = sum(member.file_size for member in archive.infolist())
    if size > limit:
        raise InputError(
            f"This saved run unpacks to {size / 1e6:,.1f} MB, and there is room for "
            f"{limit / 1e6:,.1f} MB. Open it where there is more memory, or fit with fewer λ."
        )


def _check_version(manifest: dict[str, Any]) -> None:
    version = manifest.get("version")
    if manifest.get("format") != FORMAT or type(version) is not int or version < 1:
        raise InputError(_NOT_A_RUN)
    if version > VERSION:
        raise InputError(
            f"This run was saved by a newer mrf-ppm, in format {version}. Version {__version__} "
            f"reads formats up to {VERSION}. Upgrade mrf-ppm to open it."
        )
    needs = manifest.get("needs", [])
    unknown = (
        [str(need)[:40] for need in needs if need not in _KNOWN] if type(needs) is list else []
    )
    if unknown:
        raise InputError(
            f"This run was saved by a newer mrf-ppm, and uses {', '.join(unknown[:5])}. Version "
            f"{__version__} would show it wrongly. Upgrade mrf-ppm to open it."
        )


def _damaged(error: Exception) -> InputError:
    cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:200].rstrip(".")
    return InputError(
        f"This saved run is damaged ({cause or 'it ends too soon'}). "
        "Copy or download it again, or repeat the fit."
    )
