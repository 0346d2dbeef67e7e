"""Each script is run, and must arrive at the very same numbers."""

import io
import runpy
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mrf_core
from mrf_core.outputs.exports.catalogue import available_exports
from mrf_core.outputs.exports.script import replication_package, script, source_files
from tests.outputs.samples import CASES, fit_files, fitted


def assert_repeats(result, folder, capsys):
    runpy.run_path(str(folder / "analysis.py"))
    again = mrf_core.load(folder / "repeated_run.zip")
    assert (again.lam, again.settings) == (result.lam, result.settings)
    assert again.dataset.ids.tolist() == result.dataset.ids.tolist()
    for table in ("regions", "clusters", "curve"):
        np.testing.assert_array_equal(getattr(again, table), getattr(result, table))
    assert "differ from the original" not in capsys.readouterr().out


@pytest.mark.parametrize("case", CASES)
def test_the_package_repeats_any_fit(case, tmp_path, capsys):
    zipfile.ZipFile(io.BytesIO(replication_package(fitted(case)))).extractall(tmp_path)
    assert_repeats(fitted(case), tmp_path, capsys)


@pytest.mark.parametrize(
    "arguments",
    [
        {"y": "log(harvest)", "x": ["lag(rain)", "year"], "neighbors": "rook", "seed": 3},
        {"priors": {"partition": "dp", "mu0": [1, 2]}, "x": "rain", "lam": [0, 0.2]},
        {"neighbors": {f"{place:05}": [f"{place % 24 + 1:05}"] for place in range(1, 25)}},
    ],
)
def test_both_scripts_repeat_a_fit_of_files(arguments, tmp_path, capsys):
    result = fit_files(tmp_path, **arguments)
    result = result.at(result.curve.index[-1])
    assert source_files(result.dataset) == ["harvest.csv", "places.geojson"]
    (tmp_path / "analysis.py").write_bytes(script(result))
    assert_repeats(result, tmp_path, capsys)
    zipfile.ZipFile(io.BytesIO(replication_package(result))).extractall(tmp_path / "package")
    assert_repeats(result, tmp_path / "package", capsys)


def test_a_script_restores_the_number_of_clusters_and_what_things_are_called(tmp_path, capsys):
    result = fit_files(tmp_path, x="rain", region_effects=True).with_clusters(2)
    result.rename({2: '"); raise SystemExit #'})
    result.relabel({"rain": "Rainfall"})
    (tmp_path / "analysis.py").write_bytes(script(result))
    assert_repeats(result, tmp_path, capsys)
    again = mrf_core.load(tmp_path / "repeated_run.zip")
    assert (again.names, again.labels) == (result.names, {"rain": "Rainfall"})


@pytest.mark.slow
def test_a_script_runs_longer_where_the_result_was(tmp_path, capsys):
    first = fit_files(tmp_path, x="rain", region_effects=True, lam=[0, 1])
    first.at(0).run_longer().at(1).run_longer().at(0).save(tmp_path / "longer.zip")
    result = mrf_core.load(tmp_path / "longer.zip")
    assert result.run.continued == (0, 1)
    (tmp_path / "analysis.py").write_bytes(script(result))
    assert_repeats(result, tmp_path, capsys)


@pytest.mark.slow
def test_a_script_names_a_bundled_map(tmp_path, capsys):
    table = shutil.copy(
        Path(mrf_core.__file__).parents[1] / "data/state_productivity.csv", tmp_path
    )
    columns = {"id": "state", "time": "year", "y": "growth_pct"}
    result = mrf_core.fit(mrf_core.read_panel(table), "us-states", **columns, lam=1, sweeps=40)
    assert source_files(result.dataset) == ["state_productivity.csv"]
    (tmp_path / "analysis.py").write_bytes(script(result))
    assert_repeats(result, tmp_path, capsys)


def test_the_script_says_when_the_data_have_changed(tmp_path, capsys):
    (tmp_path / "analysis.py").write_bytes(script(fit_files(tmp_path, x="rain")))
    table = tmp_path / "harvest.csv"
    table.write_text("\n".join(table.read_text().splitlines()[:-10]))
    runpy.run_path(str(tmp_path / "analysis.py"))
    assert "differ from the original" in capsys.readouterr().out


def test_no_script_is_offered_for_files_that_cannot_be_named(tmp_path):
    assert "analysis.py" not in available_exports(fitted())
    dataset = fit_files(tmp_path).dataset
    assert (
        source_files(replace(dataset, recipe=dataset.recipe | {"arguments": {"a=1, b": 2}})) == []
    )
