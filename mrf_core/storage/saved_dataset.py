"""The data/ folder of a saved run."""

from __future__ import annotations

import re
import zipfile
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from mrf_core.model.dataset import Dataset
from mrf_core.storage.archive import read_array, read_json, write_array, write_json

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_ARRAYS = {"times": np.float64, "y": np.float64, "x": np.float64, "edges": np.int32}
_SIZES = ("weights", "exposure")
_BY_REGION = ("profile", "sides", "explanatory")
_TEXT_LISTS = ("names", "time_labels", "x_names", "notes")
# Only a code: a free-form CRS can name files for PROJ to open.
_CRS_CODE = re.compile(r"[A-Za-z_0-9]+:[A-Za-z0-9]+")


def write_dataset(archive: zipfile.ZipFile, dataset: Dataset) -> None:
    description = {
        "ids": dataset.ids.tolist(),
        "y_name": dataset.y_name,
        **{name: list(getattr(dataset, name)) for name in _TEXT_LISTS},
        "recipe": dataset.recipe,
        "controls": list(dataset.controls),
        **{f"{name}_name": getattr(dataset, f"{name}_name") for name in _SIZES},
        **{name: _write_columns(archive, name, getattr(dataset, name)) for name in _BY_REGION},
        "shapes": None if dataset.shapes is None else _write_shapes(archive, dataset.shapes),
    }
    write_json(archive, "data/dataset.json", description)
    for name in _ARRAYS:
        write_array(archive, f"data/{name}", getattr(dataset, name))
    for place, values in enumerate(dataset.controls.values()):
        write_array(archive, f"data/controls/{place}", values)
    for name in _SIZES:
        if getattr(dataset, name) is not None:
            write_array(archive, f"data/{name}", getattr(dataset, name))


def read_dataset(archive: zipfile.ZipFile) -> Dataset:
    """Raises ValueError, KeyError or TypeError where the parts do not fit together."""
    description = read_json(archive, "data/dataset.json")
    parts: dict[str, Any] = {name: _texts(description[name]) for name in _TEXT_LISTS}
    for name, dtype in _ARRAYS.items():
        parts[name] = read_array(archive, f"data/{name}").astype(dtype, casting="same_kind")
    parts["controls"] = {
        name: read_array(archive, f"data/controls/{place}").astype(float)
        for place, name in enumerate(_texts(description.get("controls", [])))
    }
    for name in _SIZES:
        if description.get(f"{name}_name") is not None or f"data/{name}.npy" in archive.NameToInfo:
            parts[name] = read_array(archive, f"data/{name}").astype(float)
            parts[f"{name}_name"] = _texts([description[f"{name}_name"] or name])[0]
    for name in filter(lambda name: description.get(name) is not None, _BY_REGION):
        table = _read_columns(archive, name, description[name], _ids(description["ids"]))
        parts[name] = table.iloc[:, 0] if name == "sides" else table
    dataset = Dataset(
        ids=_ids(description["ids"]),
        y_name=_texts([description["y_name"]])[0],
        shapes=description["shapes"] and _read_shapes(archive, description["shapes"]),
        recipe=dict(description["recipe"]),
        **parts,
    )
    _check(dataset)
    return dataset


def _write_columns(
    archive: zipfile.ZipFile, folder: str, table: pd.DataFrame | pd.Series | None
) -> list[dict[str, Any]] | None:
    """A column of text is saved as positions in its list of texts, with -1 for none."""
    if table is None:
        return None
    columns: list[dict[str, Any]] = []
    for place, (name, values) in enumerate(pd.DataFrame(table).items()):
        columns.append({"name": str(name), "texts": None})
        if pd.api.types.is_numeric_dtype(values):
            numbers = values.to_numpy(dtype=float, na_value=np.nan)
        else:
            numbers, texts = pd.factorize(values)
            columns[-1]["texts"] = list(map(str, texts))
        write_array(archive, f"data/{folder}/{place}", numbers)
    return columns


def _read_columns(
    archive: zipfile.ZipFile, folder: str, columns: list[dict[str, Any]], ids: pd.Index
) -> pd.DataFrame:
    values = {}
    for place, column in enumerate(columns):
        numbers = read_array(archive, f"data/{folder}/{place}")
        texts = column["texts"] is not None and np.array([*_texts(column["texts"]), None], object)
        values[str(column["name"])] = numbers if texts is False else texts[numbers]
    return pd.DataFrame(values, ids)


def _write_shapes(archive: zipfile.ZipFile, shapes: GeoDataFrame) -> dict[str, Any]:
    if shapes.crs is not None and shapes.crs.to_authority() is None:
        shapes = shapes.to_crs(4326)
    records = [record or b"" for record in shapely.to_wkb(shapes.geometry.to_numpy())]
    write_array(archive, "data/shape_bytes", np.frombuffer(b"".join(records), np.uint8))
    write_array(archive, "data/shape_ends", np.cumsum(list(map(len, records)), dtype=np.int64))
    return {
        "ids": shapes.index.tolist(),
        "names": [str(name) for name in shapes["name"]],
        "crs": None if shapes.crs is None else ":".join(shapes.crs.to_authority()),
    }


def _read_shapes(archive: zipfile.ZipFile, description: dict[str, Any]) -> GeoDataFrame:
    from geopandas import GeoDataFrame

    crs = description["crs"]
    if crs is not None and not _CRS_CODE.fullmatch(crs):
        raise ValueError("the coordinate system is not a code such as EPSG:4326")
    content = read_array(archive, "data/shape_bytes").tobytes()
    ends = read_array(archive, "data/shape_ends").tolist()
    if len(ends) != len(description["ids"]):
        raise ValueError("the shapes do not match their ids")
    geometries = shapely.from_wkb([content[a:b] or None for a, b in pairwise([0, *ends])])
    if not np.isfinite(shapely.get_coordinates(geometries)).all():
        raise ValueError("a shape has a coordinate that is not a number")
    columns = {"name": _texts(description["names"]), "geometry": geometries}
    return GeoDataFrame(columns, index=_ids(description["ids"]), crs=crs)


def _texts(values: Any) -> tuple[str, ...]:
    if not isinstance(values, list) or not all(isinstance(value, str) for value in values):
        raise ValueError("a name is not text")
    return tuple(values)


def _ids(values: Any) -> pd.Index:
    if not isinstance(values, list) or not {type(value) for value in values} <= {str, int}:
        raise ValueError("an id is neither text nor a whole number")
    if len(set(values)) < len(values):
        raise ValueError("an id is repeated")
    return pd.Index(values, name="id")


def _check(dataset: Dataset) -> None:
    regions, times = len(dataset.ids), len(dataset.time_labels)
    edges, seen = dataset.edges, np.isfinite(dataset.y)
    shapes = (len(dataset.names), dataset.times.shape, seen.shape, dataset.x.shape, edges.shape[1:])
    cells = (regions, times)
    if shapes != (regions, (times,), cells, (*cells, len(dataset.x_names)), (2,)):
        raise ValueError("the data's arrays do not match in size")
    if not (np.isfinite(dataset.times).all() and (np.diff(dataset.times) > 0).all()):
        raise ValueError("the times are out of order")
    if not (seen.size and seen.any(axis=1).all() and np.isfinite(dataset.x[seen]).all()):
        raise ValueError("a region has no complete observation")
    sizes = [values for name in _SIZES if (values := getattr(dataset, name)) is not None]
    for values in (*dataset.controls.values(), *sizes):
        if values.shape != cells or not np.isfinite(values[seen]).all():
            raise ValueError("a control, weight or exposure does not match the data")
    if not all((values[seen] > 0).all() for values in sizes):
        raise ValueError("a weight or exposure is not positive")
    named = dataset.named.values()
    if any(t.empty or t.isna().any(axis=None) or t.nunique().min() < 2 for t in named):
        raise ValueError("a side or an explaining variable is missing, or never varies")
    if edges.size and not 0 <= edges.min() <= edges.max() < regions:
        raise ValueError("a neighbour is not one of the regions")
    if dataset.shapes is not None and not dataset.ids.isin(dataset.shapes.index).all():
        raise ValueError("a region is not among the shapes")
