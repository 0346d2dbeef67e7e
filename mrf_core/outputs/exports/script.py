"""A Python script that repeats an analysis through the public interface.

The user's text enters it only as literals, so no name can become code.
"""

import io
import json
import keyword
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mrf_core.families.family import Size
from mrf_core.inputs.neighbours.edges import neighbours_by_id
from mrf_core.model.dataset import Dataset
from mrf_core.outputs.exports.spreadsheets import side_by_side, unused_name, variable_columns
from mrf_core.posterior.view import View
from mrf_core.storage.files import zipped

_SCRIPT = '''\
"""Repeats an mrf-ppm analysis. Keep it beside its data files, and run: python analysis.py"""

from pathlib import Path

{imports}import mrf_core

HERE = Path(__file__).resolve().parent
# With these versions and the same seed, the answer is the same.
VERSIONS = {versions}
ORIGINAL_SIZES = {sizes}

{reading}

result = mrf_core.fit(
    panel,
    regions,
{arguments}){view}

print(result.diagnostics.headline)
print("lambda:", result.lam)
print(result.summary())
if result.clusters["size"].tolist() != ORIGINAL_SIZES:
    print("These clusters differ from the original run's. Check the data files and VERSIONS.")
result.save(HERE / "repeated_run.zip")
'''


def source_files(dataset: Dataset) -> list[str]:
    """The user's files that `script` reads. Empty if the data did not come straight from files."""
    recipe = dataset.recipe
    try:
        _reading("panel", recipe["panel"])
        _reading("regions", recipe["regions"])
        _keywords(recipe["arguments"])
    except (KeyError, TypeError, ValueError, AttributeError):  # a saved run's may hold anything
        return []
    files = [*recipe["panel"]["files"], *recipe["regions"].get("files", [])]
    return list(dict.fromkeys(map(str, files)))


def script(result: View) -> bytes:
    """Starts from the user's own files. Only for data that have `source_files`."""
    return _script(result, "", *_from_originals(result.dataset), dict(result.labels))


def replication_package(result: View) -> bytes:
    """A zip of the script and the data as they were fitted. It needs no other file."""
    dataset = result.dataset
    panel, columns = _panel(dataset, result.settings.outcome.size)
    files = {"panel.parquet": panel.to_parquet(index=False)}
    arguments = _keywords(columns)
    imports, regions = "import pandas as pd\n", "None"
    if dataset.shapes is not None:
        buffer = io.BytesIO()
        dataset.shapes.rename_axis("id").reset_index().to_parquet(buffer)
        files["regions.parquet"] = buffer.getvalue()
        imports = f"import geopandas as gpd\n{imports}"
        regions = 'gpd.read_parquet(HERE / "regions.parquet")'
        arguments["region_id"] = '"id"'
    reading = [
        f"regions = {regions}",
        'panel = pd.read_parquet(HERE / "panel.parquet")',
        _neighbours(dataset),
    ]
    labels = {name: text for name, text in result.labels.items() if name in panel}
    text = _script(result, f"{imports}\n", reading, arguments | {"neighbors": "neighbors"}, labels)
    return zipped({"analysis.py": text} | files)


def _script(
    result: View, imports: str, reading: list[str], data: dict[str, str], labels: dict[str, str]
) -> bytes:
    settings = {name: _literal(value) for name, value in result.settings.as_arguments().items()}
    return _SCRIPT.format(
        imports=imports,
        versions=_literal(result.run.versions, indent=""),
        sizes=_literal(result.clusters["size"].tolist()),
        reading="\n".join(reading),
        arguments="".join(f"    {name}={value},\n" for name, value in (data | settings).items()),
        view=_view(result, labels),
    ).encode()


def _view(result: View, labels: dict[str, str]) -> str:
    """What turns the fit into the result on show."""
    text, lam = "", result.run.reported
    for wanted, step in [
        *((one, ".run_longer()") for one in result.run.continued),
        (result.fixed_lam, ""),
    ]:
        text += ("" if wanted == lam else f".at({wanted and float(wanted)!r})") + step
        lam = wanted
    if result.asked != result.settings.clusters:
        text += f".with_clusters({_literal(result.asked)})"
    for method, given in {"rename": dict(result.names), "relabel": labels}.items():
        if given:
            text += f"\nresult.{method}({_literal(given, indent='')})"
    return text


def _from_originals(dataset: Dataset) -> tuple[list[str], dict[str, str]]:
    """The lines that read the files, and the source of each data argument of fit()."""
    recipe = dataset.recipe
    reading = [_reading("regions", recipe["regions"]), _reading("panel", recipe["panel"])]
    arguments = _keywords(recipe["arguments"])
    if recipe["arguments"].get("neighbors", "queen") is None:
        reading.append(_neighbours(dataset))
        arguments["neighbors"] = "neighbors"
    return reading, arguments


def _reading(kind: str, source: Mapping[str, Any]) -> str:
    if "bundled" in source:
        return f"{kind} = {_literal(str(source['bundled']))}"
    if "fetched" in source:
        given = (f"{name}={value}" for name, value in _keywords(source["fetched"]).items())
        return f"{kind} = mrf_core.fetch_regions({', '.join(given)})"
    paths = [f"HERE / {_literal(name)}" for name in source["files"]]
    if not paths:
        raise ValueError("no file is named")
    first = paths[0] if len(paths) == 1 else f"[{', '.join(paths)}]"
    options = [f"{name}={value}" for name, value in _keywords(source["options"]).items()]
    return f"{kind} = mrf_core.read_{kind}({', '.join([first, *options])})"


def _keywords(values: Mapping[str, Any]) -> dict[str, str]:
    if not all(name.isidentifier() and not keyword.iskeyword(name) for name in values):
        raise ValueError("an option's name is not a Python name")
    return {name: _literal(value) for name, value in values.items()}


def _literal(value: Any, indent: str = "    ") -> str:
    """Python source for a JSON value, with a long mapping on several lines."""
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False) if value.isprintable() else repr(value)
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_literal, value))}]"
    if not isinstance(value, dict):
        return repr(value)
    items = [f"{_literal(key)}: {_literal(item, indent + '    ')}" for key, item in value.items()]
    if len(items) < 3:
        return f"{{{', '.join(items)}}}"
    return "{\n" + "".join(f"{indent}    {item},\n" for item in items) + indent + "}"


def _neighbours(dataset: Dataset) -> str:
    neighbours = neighbours_by_id(dataset.ids.tolist(), dataset.edges)
    return f"neighbors = {_literal(neighbours, indent='')}"


def _panel(dataset: Dataset, size: Size) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The observed cells, and the arguments of fit() that name their columns."""
    rows, times = np.nonzero(np.isfinite(dataset.y))
    variables = side_by_side(variable_columns(dataset))
    names = iter(variables.columns)
    roles: dict[str, Any] = {"y": next(names), "x": [next(names) for _ in dataset.x_names]}
    if dataset.controls:
        roles["common"] = [next(names) for _ in dataset.controls]
    if getattr(dataset, size.field) is not None:
        roles[size.argument] = next(names)
    for role, table in dataset.named.items():
        for name, values in table.items():
            roles.setdefault(role, []).append(unused_name(str(name), variables))
            variables[roles[role][-1]] = values.to_numpy()[rows]
    id_column, time_column = unused_name("id", variables), unused_name("time", variables)
    variables.insert(0, id_column, dataset.ids[rows])
    variables.insert(1, time_column, dataset.times[times])
    return variables, {"id": id_column, "time": time_column} | roles
