"""A table and a map behind a demo or a saved run, so that its variables can be changed."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from mrf_core.demos import DEMOS
from mrf_core.errors import InputError
from mrf_core.families import FAMILIES, Family
from mrf_core.inputs import read_panel, read_regions
from mrf_core.inputs.choices import Choices, NeighbourChoices, several
from mrf_core.inputs.columns import unique_names
from mrf_core.inputs.files import InputFile
from mrf_core.inputs.preparation import draft, link
from mrf_core.inputs.variables.terms import term_parts
from mrf_core.model.dataset import Dataset


@dataclass(frozen=True, eq=False)
class SourceTable:
    panel: pd.DataFrame
    regions: GeoDataFrame | str | None
    choices: dict[str, Any]  # that give the dataset again, with y and x as plain columns
    transforms: dict[Any, list[str]]  # by column, innermost first


def source_table_of(dataset: Dataset) -> SourceTable:
    """A demo has its files. A saved run has only the values that were fitted."""
    with suppress(InputError, KeyError, TypeError, AttributeError):  # a recipe may hold anything
        if source := _from_demo(dataset):
            return source
    return _from_fitted(dataset)


def _from_demo(dataset: Dataset) -> SourceTable | None:
    sources, own = dataset.recipe, vars(NeighbourChoices())
    demo = next((d for d in DEMOS.values() if sources["panel"]["files"] == [d.table_file]), None)
    if demo is None:
        return None
    files = {name: InputFile(name, content) for name, content in demo.files().items()}
    panel = read_panel(files.pop(demo.table_file))
    regions = sources["regions"].get("bundled") or read_regions(list(files.values()))
    choices = {name: value for name, value in sources["arguments"].items() if name not in own}
    again = draft(link(panel, regions, Choices.parse(**choices))).dataset
    if not all(np.array_equal(getattr(again, a), getattr(dataset, a), True) for a in ("y", "x")):
        return None  # a user's own file of the same name
    choices |= {n: several(choices[n]) for n in ("id", "time", "region_id") if n in choices}
    transforms: dict[Any, list[str]] = {}

    def plain(text: Any) -> Any:
        column, applied = term_parts(text, panel.columns)
        if column in transforms:
            return text
        transforms[column] = applied[::-1]
        return column

    # Plain columns go first, so that none of them takes on another term's transforms.
    texts = [choices["y"], *choices["x"], *choices.get("common", [])]
    columns = {text: plain(text) for text in sorted(texts, key=lambda text: text not in panel)}
    choices |= {role: [columns[text] for text in choices.get(role, [])] for role in ("x", "common")}
    return SourceTable(panel, regions, choices | {"y": columns[choices["y"]]}, transforms)


def _family_of(dataset: Dataset) -> Family:
    """As the recipe has it. Without one, the first that takes the dataset's sizes."""
    arguments = dataset.recipe.get("arguments")
    named = FAMILIES.get(str(arguments.get("family"))) if isinstance(arguments, dict) else None
    is_divided = dataset.exposure is not None
    return named or next(one for one in FAMILIES.values() if one.size.divides == is_divided)


def _from_fitted(dataset: Dataset) -> SourceTable:
    names = [dataset.y_name, *dataset.x_names, *dataset.controls]
    variables = {name: dataset.variable(name) for name in names}
    choices: dict[str, Any] = {
        "y": names[0],
        "x": [*dataset.x_names],
        "common": [*dataset.controls],
    }
    family = _family_of(dataset)
    choices["family"], size = family.name, family.size
    if (values := getattr(dataset, size.field)) is not None:
        choices[size.argument] = getattr(dataset, f"{size.field}_name")
        variables[choices[size.argument]] = values
    for role, table in dataset.named.items():
        columns = unique_names([*variables, *table])[len(variables) :]
        for name, values in zip(columns, table.to_numpy().T, strict=True):
            variables[name] = np.broadcast_to(values[:, None], dataset.y.shape)
        choices[role] = columns[0] if role == "border" else columns
    id, time = unique_names([*variables, "id", "time"])[-2:]
    rows, moments = np.nonzero(np.isfinite(dataset.y))
    keys = {id: dataset.ids[rows], time: np.array(dataset.time_labels)[moments]}
    panel = pd.DataFrame(keys | {name: grid[rows, moments] for name, grid in variables.items()})
    regions = None if dataset.shapes is None else dataset.shapes.rename_axis("id").reset_index()
    choices |= {"id": [id], "time": [time], "region_id": [] if regions is None else ["id"]}
    return SourceTable(panel, regions, choices, {})
