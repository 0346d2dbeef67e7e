import argparse
import shlex

import numpy as np
import pandas as pd
import pytest

import mrf_core
from mrf_core.api import analyse
from mrf_core.cli import fit as fit_command
from mrf_core.cli import main, model_options
from mrf_core.demos import DEMOS, EXAMPLE, example_path
from mrf_core.model.settings import parse_settings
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
        ("cycle", (48, 16), "AL", "1971", 100 * (29375 / 28418 - 1)),
        ("road-deaths", (48, 25), "TX", "1990", 3250),
        ("state-line", (190, 9), 17001, "1980", np.log(147.0)),
        ("life-paths", (135, 12), "Afghanistan", "1952", 28.801),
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
    assert result.settings.question == "slopes"
    assert (result.pattern, result.differences) == ("gradual", ("national_growth_pct",))
    slopes = result.regions["national_growth_pct"]
    assert slopes[["MI", "IN", "OH"]].between(1.25, 1.75).all()
    assert (slopes[["TX", "OK"]] < 1).all()


def fitted(key, **changes):
    return analyse(DEMOS[key].dataset(), parse_settings(**DEMOS[key].settings, **changes))


@pytest.mark.slow
def test_the_incomes_demo_bears_out_its_text():
    result = fitted("incomes")
    assert result.differences == ("path",)
    assert result.pattern == "gradual"
    change = result.time_effects.iloc[-1] - result.time_effects.iloc[0]
    clusters = result.regions["cluster"]
    assert (change[clusters[["AL", "MS", "GA"]]] > 0).all()
    assert (change[clusters[["NY", "IL", "CA"]]] < 0).all()


@pytest.mark.slow
def test_the_road_deaths_demo_bears_out_its_text():
    result = fitted("road-deaths")
    assert (result.pattern, result.differences) == ("none", ())
    assert np.expm1(result.clusters.loc[1, "decades_since_1980"]) == pytest.approx(-0.18, abs=0.01)


@pytest.mark.slow
def test_the_life_expectancy_demo_bears_out_its_text():
    result = fitted("life-expectancy")
    assert result.regions.loc[["Egypt", "France"], "decades_since_1952"].round().tolist() == [5, 2]
    assert fitted("life-expectancy", spread=True).pattern == "regimes"


@pytest.mark.slow
def test_the_paths_demo_bears_out_its_text():
    result = fitted("life-paths")
    assert (result.pattern, result.differences) == ("regimes", ("path",))
    paths = result.time_effects[result.regions.loc[["Egypt", "France", "Zimbabwe"], "cluster"]]
    egypt, france, _ = paths.iloc[-1] - paths.iloc[0]
    assert egypt > 25
    assert france == pytest.approx(11, abs=1.5)
    assert paths.iloc[:, 2].idxmax() == "1987"


@pytest.mark.slow
def test_the_okun_demos_clusters_differ_only_in_noise():
    assert fitted("okun").differences == ("noise",)
    assert fitted("okun", spread=True).pattern == "gradual"


@pytest.mark.parametrize("key", ["road-deaths", "life-paths"])
def test_the_printed_command_asks_the_demos_question(key, tmp_path, capsys):
    assert main(["demo", key, "--out", str(tmp_path)]) == 0
    words = shlex.split(capsys.readouterr().out.splitlines()[-1])
    parser = argparse.ArgumentParser()
    fit_command.add_arguments(parser)
    args = parser.parse_args(words[2:])
    assert parse_settings(**model_options.request_from(args)) == parse_settings(
        **DEMOS[key].settings
    )
    assert (args.exposure, tuple(args.common or ())) == (DEMOS[key].exposure, DEMOS[key].common)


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
    assert "Use one of: cycle, incomes" in capsys.readouterr().err

    (tmp_path / "state_incomes.csv").write_text("mine")
    assert main(["demo", "incomes", "--out", str(tmp_path)]) == 2
    assert (tmp_path / "state_incomes.csv").read_text() == "mine"
