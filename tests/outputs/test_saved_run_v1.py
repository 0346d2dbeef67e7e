"""A file written in format 1 must open for ever. If these fail, fix the reader, not the file."""

import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mrf_core
from mrf_core.storage import saved_run

FIXTURE = Path(__file__).parent / "fixtures" / "run_v1.zip"


@pytest.fixture(scope="module")
def result():
    return mrf_core.load(FIXTURE)


def test_its_data(result):
    dataset = result.dataset
    assert (dataset.ids[0], dataset.names[0], dataset.time_labels[0]) == (
        "00001",
        "Place 1",
        "2001",
    )
    assert (dataset.y_name, dataset.x_names) == ("harvest", ("rain",))
    assert dataset.notes == ("One shape has no data.",)
    first = [10.7390337396117, 11.554001071302709, 10.762186152862348, np.nan]
    np.testing.assert_array_equal(dataset.y[0, :4], first)
    assert dataset.x[0, 0, 0] == pytest.approx(0.34558419)
    assert (len(dataset.edges), dataset.edges[1].tolist()) == (38, [0, 6])
    assert (len(dataset.shapes), dataset.shapes.crs.to_epsg()) == (25, 4326)
    assert dataset.shapes.geometry["00001"].bounds == (5, 45, 5.1, 45.1)


def test_its_settings(result):
    settings, run = result.settings, result.run
    assert (settings.seed, settings.lam, settings.errors) == (5, (0, 1), "gp")
    assert (settings.priors.partition, settings.priors.precision) == ("potts", 0.001)
    assert (run.sweeps, run.chains, run.versions["mrf-ppm"]) == (100, 2, "0.1.0")


def test_its_draws(result):
    draws = result.run.draws[1]
    assert (draws.labels.shape, draws.parameters.shape) == ((2, 67, 24), (402, 5))
    assert draws.parameters[0, :2].tolist() == [20.178303314675166, -2.8288993673870952]
    assert (draws.log_likelihood[0, 0], draws.inner_edges[0, 0]) == (-189.51947253925476, 30)
    assert (draws.predictive[0, 0], draws.sweeps.tolist()) == (-8.110812049763187, [100, 100])


def test_its_results(result):
    assert result.lam == 1
    assert result.curve["log_marginal"].tolist() == [0, 12.764956390983844]
    assert result.curve["predictive"].tolist() == [-224.22492291510048, -206.27022432807246]
    assert result.regions["cluster"].tolist() == [1, 1, 1, 2, 2, 3] * 4
    region = result.regions.loc["00004", ["cluster", "certainty", "intercept", "rain"]]
    assert region.tolist() == pytest.approx([2, 1, 20.100002, -2.902660])
    interval = result.clusters.loc[2, ["rain_low", "rain", "rain_high"]].tolist()
    assert interval == pytest.approx([-3.062793, -2.898425, -2.783945])


def test_what_is_written_today_still_has_every_member_of_format_1(result, tmp_path):
    saved_run.save(result, tmp_path / "run.zip")
    with zipfile.ZipFile(FIXTURE) as old, zipfile.ZipFile(tmp_path / "run.zip") as new:
        assert set(old.namelist()) <= set(new.namelist())


def test_it_keeps_its_estimate_when_saved_again_and_a_new_run_keeps_its_own(result):
    assert not mrf_core.load(saved_run.to_bytes(result)).run.reassigns
    new = mrf_core.Result(replace(result.run, reassigns=True))
    assert mrf_core.load(saved_run.to_bytes(new)).run.reassigns
