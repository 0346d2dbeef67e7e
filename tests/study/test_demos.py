import shlex

import numpy as np
import pandas as pd
import pytest

import mrf_core
from mrf_core.cli import main
from mrf_core.demos import DEMOS, EXAMPLE, example_path
from mrf_core.study.designs import simulate
from mrf_core.study.states import state_edges


def test_the_bundle_is_under_3_mb_and_credits_every_file():
    folder = example_path().parent
    files = [path for path in folder.iterdir() if path.is_file()]
    assert sum(path.stat().st_size for path in files) < 3_000_000
    credits = (folder / "README.md").read_text(encoding="utf-8")
    assert [path.name for path in files if path.name not in credits + "README.md"] == []


@pytest.mark.parametrize(
    ("key", "shape", "region", "time", "value"),
    [
        ("incomes", (48, 9), "AL", "1929", 52.5),
        ("okun", (48, 16), "AL", "1971", 100 * (29375 / 28418 - 1)),
        ("life-expectancy", (135, 12), "Afghanistan", "1952", 28.801),
    ],
)
def test_a_real_demo_joins_every_row_to_its_map(key, shape, region, time, value):
    dataset = DEMOS[key].dataset()
    assert dataset.y.shape == shape
    assert np.isfinite(dataset.y).all()
    cell = dataset.y[dataset.ids.get_loc(region), dataset.time_labels.index(time)]
    assert cell == pytest.approx(value, abs=0.005)


def test_a_simulated_demo_is_the_studys_first_replication_on_the_same_graph():
    dataset, simulated = DEMOS["dgp5"].dataset(), simulate(5, 0)[0]
    assert dataset.y == pytest.approx(simulated.y, abs=1e-4)
    assert np.array_equal(dataset.edges, state_edges())


def test_the_example_is_a_converged_fit_of_its_demo_that_bears_out_its_text():
    result = mrf_core.load(example_path())
    assert np.array_equal(result.dataset.y, EXAMPLE.dataset().y)
    assert result.diagnostics.converged
    lines = result.regions[["intercept", "decades_since_1929"]]
    assert lines.loc["AL"].tolist() == [pytest.approx(60, rel=0.1), pytest.approx(3.5, abs=0.5)]
    assert lines.loc["NY"].tolist() == [pytest.approx(150, rel=0.1), pytest.approx(-4, abs=1)]


def test_the_command_writes_templates_and_a_fit_command_that_works(tmp_path, capsys):
    assert main(["demo", "dgp4", "--out", str(tmp_path / "my class")]) == 0
    _, *arguments = shlex.split(capsys.readouterr().out.splitlines()[-1])
    assert main([*arguments, "--lam", "1", "--sweeps", "100"]) == 0
    found = pd.read_csv(tmp_path / "my class" / "dgp4-results" / "regions.csv")
    assert (2 - found["cluster"]).tolist() == simulate(4, 0)[1].tolist()


def test_the_command_lists_the_demos_and_keeps_an_edited_template(tmp_path, capsys):
    assert main(["demo"]) == 0
    keys = [line.split()[0] for line in capsys.readouterr().out.splitlines()]
    assert keys == [*DEMOS, "precipitation"]
    assert main(["demo", "okum"]) == 2
    assert "Use one of: incomes, okun" in capsys.readouterr().err

    (tmp_path / "state_incomes.csv").write_text("mine")
    assert main(["demo", "incomes", "--out", str(tmp_path)]) == 2
    assert (tmp_path / "state_incomes.csv").read_text() == "mine"
