import os
import shlex
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import mrf_core
from mrf_core.cli import main
from mrf_core.cli.fit import FILES
from mrf_core.cli.printout import as_flags
from mrf_core.cli.results_folder import RECORD
from mrf_core.model.priors import NAMED_PRIORS, Priors
from mrf_core.outputs.exports import catalogue
from mrf_core.outputs.exports.catalogue import EXPORTS

ROOT = Path(mrf_core.__file__).parents[1]
COMMAND = [sys.executable, "-c", "from mrf_core.cli import command; command()"]


@pytest.fixture
def settings_of(arguments, monkeypatch):
    """The settings that some flags lead to, with no fit."""

    def parsed(*flags):
        seen = []

        def stop(dataset, settings, **_):
            seen.append(settings)
            raise KeyboardInterrupt

        monkeypatch.setattr("mrf_core.api.analyse", stop)
        assert main([*arguments, *flags]) == 130
        return seen[0]

    return parsed


def test_the_command_gives_the_same_answer_as_python(arguments, capsys):
    flags = ["--lam", "0,0.5", "--seed", "7", "--priors", "partition=mfm", "--neighbors", "rook"]
    assert main([*arguments, *flags, "--prior-sampling", "200"]) == 0
    result = mrf_core.fit(
        mrf_core.read_panel("harvest.csv"),
        mrf_core.read_regions("places.geojson"),
        **{"id": "code", "time": "year", "y": "harvest", "x": ["rain"], "neighbors": "rook"},
        **{"lam": [0, 0.5], "seed": 7, "priors": {"partition": "mfm"}, "sweeps": 100, "chains": 2},
    )
    assert {path.name for path in Path("results").iterdir()} == {*FILES, RECORD}
    expected = {
        "regions.csv": result.regions.assign(name=result.dataset.names),
        "clusters.csv": result.clusters,
        "curve.csv": result.curve.join(result.prior_sampling_curve(200, seed=7)),
    }
    for name, frame in expected.items():
        written = pd.read_csv(f"results/{name}", index_col=0, dtype={"id": str, "name": str})
        written = written.drop(columns="cluster_name", errors="ignore")
        pd.testing.assert_frame_equal(written, frame, check_exact=True)
    pd.testing.assert_frame_equal(mrf_core.load("results/run.zip").regions, result.regions)
    printed = capsys.readouterr()
    assert result.diagnostics.headline in printed.out
    assert "100%" in printed.err
    assert all(note in printed.err for note in result.dataset.notes)


@pytest.mark.slow
def test_quiet_still_says_that_a_run_has_not_converged(arguments, capsys):
    assert main([*arguments, "--lam", "1", "--sweeps", "20", "--quiet", "--all-exports"]) == 0
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "Not converged" in printed.err
    written = {path.name for path in Path("results").iterdir()}
    assert {"analysis.py", "draws.nc", "maps.zip", "figure.pdf", "methods.txt"} < written
    assert {"table.tex", "table.docx", "table.md"} < written


@pytest.mark.slow
def test_a_plain_fit_imports_no_plotting_library(arguments):
    probe = "from mrf_core.cli import main; import sys; main(); print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", probe, *arguments, "--lam", "1", "--quiet"],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        check=True,
    ).stdout.split()
    assert "mrf_core.outputs.exports.report" in modules
    assert not {"matplotlib", "plotly", "xarray", "folium", "docx", "streamlit"} & set(modules)


def test_a_forecast_takes_covariates_from_a_file_and_labels_are_used(arguments, capsys):
    future = pd.DataFrame({"code": [f"{place:05}" for place in range(1, 25)], "year": 2011})
    future.assign(rain=3.0).to_csv("future.csv", index=False)
    flags = ["--lam", "1", "--label", "rain", "Rainfall", "--forecast", "1"]
    assert main([*arguments, *flags, "--forecast-covariates", "future.csv"]) == 0
    forecast = pd.read_csv("results/forecast.csv")
    assert forecast.groupby("cluster")["mean"].mean().tolist() == pytest.approx([16, 11, 30], abs=1)
    printed = capsys.readouterr().out
    assert "slope on Rainfall" in printed and "same as last time" in printed
    assert "Forecast of harvest, 2011" in Path("results/report.html").read_text(encoding="utf-8")


def test_a_remedy_is_given_as_flags_that_the_command_takes(settings_of):
    flags = as_flags({"region_effects": "trend", "time_effects": True})
    settings = settings_of(*shlex.split(flags))
    assert (settings.region_effects, settings.time_effects) == ("trend", True)
    assert as_flags({"drop_cells": [["New York", "2004"]]}) == "--drop-cell 'New York' 2004"


@pytest.mark.parametrize(
    ("flags", "priors"),
    [
        ([], Priors()),
        (["paper"], NAMED_PRIORS["paper"]),
        (["paper,a0=2"], replace(NAMED_PRIORS["paper"], a0=2)),
        (["paper", "a0 = 2"], replace(NAMED_PRIORS["paper"], a0=2)),
        (["partition=dp standardize=False"], Priors(partition="dp", standardize=False)),
        (["mu0=[0, 1.5],precision=1e-3"], Priors(mu0=(0, 1.5), precision=0.001)),
        (['{"partition": "mfm", "mu0": [1, 2]}'], Priors(partition="mfm", mu0=(1, 2))),
        (["priors.json"], Priors(b0=3)),
    ],
)
def test_ways_to_give_priors(settings_of, flags, priors):
    Path("priors.json").write_text('{"b0": 3}', encoding="utf-8-sig")
    assert settings_of(*(f"--priors={flag}" for flag in flags)).priors == priors


def test_ways_to_give_lambda(settings_of):
    assert settings_of("--lam", "auto").lam is None
    for flags in (["1,0.5"], ["0.5", "1"], ["0.5", "--lam", "1"], ["[0.5, 1]"]):
        assert settings_of("--lam", *flags).lam == (0.5, 1)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--y", "harvets"], "harvets"),
        (["--date-order", "dym"], "--date-order is 'dym'"),
        (["--region-id", "region_id"], "no column 'region_id' (given as --region-id)"),
        (["--priors", "papre"], "'papre'"),
        (["--priors", "a0=much"], "a0 is 'much'"),
        (["--priors", "a9=1"], "no prior setting 'a9'"),
        (["--priors", "{partition: mfm}"], "not valid JSON"),
        (["--priors", "absent.json"], "absent.json"),
        (["--lam", "some"], "--lam is 'some'"),
        (["--lam", "nan"], "lam is"),
        (["--sweeps", "0"], "sweeps is 0"),
        (["--prior-sampling", "0"], "--prior-sampling is 0"),
        (["--label", "snow", "Snow"], "--label names 'snow'"),
        (["--forecast", "0"], "--forecast is 0"),
        (["--forecast-covariates", "harvest.csv"], "needs --forecast"),
        (["--forecast", "1", "--forecast-covariates", "absent.csv"], "absent.csv"),
        (["--out", "harvest.csv"], "it is a file"),
        (["--out", "harvest.csv/results"], "Cannot write to the folder"),
    ],
)
def test_bad_input_exits_2_with_its_cause_before_any_fit(
    arguments, flags, cause, capsys, monkeypatch
):
    monkeypatch.setattr("mrf_core.api.analyse", pytest.fail)
    assert main([*arguments, *flags]) == 2
    assert cause in capsys.readouterr().err
    assert not Path("results").exists()


def test_an_input_is_never_replaced_by_a_result(arguments, capsys):
    content = Path("harvest.csv").rename("regions.csv").read_bytes()
    arguments[2] = "regions.csv"
    assert main([*arguments, "--out", "."]) == 2
    assert "would replace your input" in capsys.readouterr().err
    assert Path("regions.csv").read_bytes() == content


def test_a_second_run_leaves_nothing_of_the_first_and_needs_no_h5py(arguments, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    monkeypatch.setattr(
        catalogue,
        "EXPORTS",
        {n: EXPORTS[n] for n in [*FILES, "pattern.csv", "draws.nc", "table.md"]},
    )
    flags = [*arguments, "--lam", "1", "--sweeps", "20", "--quiet"]
    assert main([*flags, "--all-exports", "--forecast", "1"]) == 0
    assert "pip install h5netcdf h5py" in capsys.readouterr().err
    written = {*FILES, RECORD}
    assert {path.name for path in Path("results").iterdir()} == {
        *written,
        "table.md",
        "forecast.csv",
    }
    assert main(flags) == 0
    assert {path.name for path in Path("results").iterdir()} == written


@pytest.mark.skipif(os.name == "nt", reason="sends SIGINT")
def test_ctrl_c_stops_a_fit_with_no_traceback_and_no_litter(arguments):
    with subprocess.Popen(
        [*COMMAND, *arguments, "--lam", "1", "--sweeps", "10000000"],
        env=os.environ | {"PYTHONPATH": str(ROOT), "PYTHONIOENCODING": "ascii"},
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            shown = ""
            while "Sampling" not in shown:
                shown += process.stderr.read(1) or pytest.fail(shown)
            process.send_signal(signal.SIGINT)
            rest = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert process.returncode == 130
    assert rest.endswith("mrf-ppm: stopped.\n")
    assert "Traceback" not in rest
    assert not Path("results").exists()


def test_an_event_study_and_a_profile_are_written_when_asked_for(arguments, capsys):
    panel = pd.read_csv("harvest.csv", dtype={"code": str})
    number = panel["code"].factorize()[0]
    panel["law"] = (
        1 * (panel["year"] >= panel["year"].min() + 2 + number % 3 * 2) * (number % 4 > 0)
    )
    panel.to_csv("harvest.csv", index=False)
    wealth = pd.DataFrame({"place": panel["code"].unique()}).assign(wealth=lambda t: t.index**1.5)
    wealth.to_csv("wealth.csv", index=False)
    flags = ["--common", "event(law, -2, 2)", "--profile", "wealth.csv", "--lam", "1"]
    assert main([*arguments, *flags]) == 0
    assert "not yet treated" in capsys.readouterr().out
    result = mrf_core.load("results/run.zip")
    pd.testing.assert_frame_equal(pd.read_csv("results/events.csv", index_col=0), result.events)
    written = pd.read_csv("results/profile.csv", index_col=0).loc["wealth"].tolist()
    assert sorted(written[:-1]) == pytest.approx(sorted(result.profile(wealth).loc["wealth"]))
