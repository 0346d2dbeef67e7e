"""What is reported where the answer is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mrf_core
from mrf_core.api import run_longer
from mrf_core.posterior.partitions import adjusted_rand_index
from mrf_core.storage.saved_run import to_bytes
from tests.effects.panels import BANDS, SLOPES, fit_table, fitted, real_like, table

# Closer bands, in their order, can be told from a ramp only by chance on so small a grid.
PLANTED = 0.9 * BANDS


@pytest.fixture(scope="module")
def planted():
    return fitted(real_like(PLANTED), **SLOPES)


def test_regimes_are_found_and_confirmed(planted):
    regions = planted.regions
    assert adjusted_rand_index(regions["cluster"], BANDS) > 0.9
    assert (
        planted.differences == ("x",) and planted.diagnostics.converged and not planted.by_degrees
    )
    assert planted.check.loc["x", "carry_low"] < 1 < planted.check.loc["x", "carry_high"]
    assert np.median(np.abs(regions["x"] - PLANTED)) < 0.1  # a region alone has an error of 0.2
    assert planted.time_effects.shape == (20, 3)


@pytest.mark.slow
@pytest.mark.parametrize("question", [SLOPES, {}], ids=["slopes", "levels"])
def test_placebos_seldom_show_a_difference(question):
    """At the nominal 2.5%, three or more of ten has a chance of 0.2%."""
    results = [fitted(real_like(seed=seed), sweeps=60, **question) for seed in range(10)]
    assert sum("x" in result.differences for result in results) <= 2
    if question:
        assert sum(len(result.clusters) > 1 for result in results) <= 2
        assert (
            np.mean([(r.regions["x_low"] * r.regions["x_high"] < 0).mean() for r in results]) > 0.75
        )


@pytest.mark.slow
def test_paths_are_found_without_covariates():
    paths = np.sin(np.arange(20) / 2 + 2 * BANDS[:, None]) * 2
    data = real_like(paths=paths)
    data = replace(data, x=data.x[:, :, :0], x_names=())
    result = fitted(data, region_effects=True, time_effects="cluster", clusters=3)
    assert adjusted_rand_index(result.regions["cluster"], BANDS) > 0.9
    assert result.differences == ("path",)
    first, last = result.regions["cluster"].iloc[[0, -1]]
    gap = result.time_effects[first] - result.time_effects[last]
    assert np.corrcoef(gap, paths[0] - paths[-1])[0, 1] > 0.9


def test_every_number_of_clusters_can_be_viewed(planted):
    for count in range(1, 13):
        view = planted.with_clusters(count)
        assert view.clusters["size"].is_monotonic_decreasing and len(view.clusters) == count
        assert view.membership.sum(axis=1).between(0.5, 1 + 1e-9).all()
        assert view.regions["certainty"].min() > 0.5 / count  # one regime's bands are all alike
    assert planted.kept[1] == pytest.approx(0) and planted.kept[2] < 0.95 < planted.kept[3]


def test_the_number_asked_for_changes_no_draw(planted):
    asked = fitted(real_like(PLANTED), clusters=5, **SLOPES)
    pd.testing.assert_frame_equal(asked.regions, planted.with_clusters(5).regions)


def test_units_change_no_cluster(planted):
    data = planted.dataset
    other = fitted(replace(data, y=1000 * data.y + 7, x=data.x / 50 - 3), **SLOPES)
    assert other.regions["cluster"].equals(planted.regions["cluster"])
    assert other.clusters["x"].to_numpy() == pytest.approx(50_000 * planted.clusters["x"], rel=1e-4)


def test_a_short_panel_is_checked_by_blocks_of_the_map():
    result = fitted(real_like(2 * PLANTED, length=4), **SLOPES)
    assert result.differences == ("x",) and 0.3 < result.check_gain < 1
    assert result.check.loc["x", "carry"] == pytest.approx(1, abs=0.25)


def test_strong_regimes_do_not_pass_for_noise_or_persistence():
    data, rng = real_like(length=10), np.random.default_rng(3)
    y = 4 * BANDS[:, None] * data.x[:, :, 0] + rng.normal(0, 0.5, data.y.shape)
    result = fitted(replace(data, y=y), **SLOPES)
    assert result.residual_sd.to_numpy() == pytest.approx(0.5, rel=0.15)
    assert result.run.errors.spatial.pull < 0.3


def _wild(frame):
    return frame.assign(y=frame["y"].mask(frame.index == 47, 900.0))


def _trending(frame):
    return frame.assign(x=frame["x"] + (frame["year"] - 2000) * (1 + frame.index // 20 % 3))


@pytest.mark.parametrize(
    ("change", "question", "words"),
    [
        (lambda frame: frame, {}, "shared by all regions"),
        (_trending, SLOPES, "x is mostly trend"),
        (_wild, {}, "y at 2007 (900)"),
        (_wild, SLOPES, "y at 2007 (900)"),
        (lambda frame: frame, SLOPES | {"common": "lag(y)"}, "persistent errors compete"),
    ],
)
def test_each_concern_is_cured_by_its_remedy(change, question, words):
    frame = change(table(real_like(PLANTED)))
    (concern,) = [c for c in fit_table(frame, **question).concerns if words in c.text]
    assert concern.remedy
    assert not [
        c for c in fit_table(frame, **question | concern.changes).concerns if words in c.text
    ]


def test_covariates_that_trend_share_one_concern_under_their_labels():
    frame = _trending(table(real_like(PLANTED)))
    result = fit_table(frame.assign(z=frame["x"] ** 2), x=["x", "z"], **SLOPES)
    assert "x is mostly trend" in result.concerns[0].text
    result.relabel({"x": "Rain"})
    (concern,) = result.concerns
    assert "Rain is mostly trend" in concern.text and "z is mostly trend" in concern.text


def test_a_table_says_when_the_check_is_cut_off(planted):
    noise = fitted(real_like(), sweeps=60, clusters=2, spread=False, **SLOPES)
    assert noise.check.loc["x", "carry_low"] == -1
    assert "cut off at −1 and 2" in " ".join(str(noise.summary()).split())
    assert "cut off" not in " ".join(str(planted.summary()).split())


def test_a_sound_model_has_no_concerns_and_a_confounded_one_is_explained(planted):
    assert planted.concerns == planted.baseline_notes == ()
    note, by_region = fitted(real_like(), errors="iid", clusters=1).baseline_notes
    assert "no level for each region" in note and "also compares regions" in by_region


def test_a_saved_run_keeps_its_view_names_and_data():
    data = real_like(PLANTED)
    frame = table(data, w=data.y[::-1], people=np.abs(data.x) + 1).assign(kind="a")
    result = fit_table(frame, common="w", weights="people", **SLOPES).with_clusters(4)
    result.rename({2: "=Steep <one>"})
    result.relabel({"w": "Control"})
    opened = mrf_core.load(to_bytes(result))
    assert (opened.names, opened.labels) == ({2: "=Steep <one>"}, {"w": "Control"})
    for name in ("regions", "clusters", "common", "check", "baselines", "time_effects", "fitted"):
        pd.testing.assert_frame_equal(getattr(opened, name), getattr(result, name))
    pd.testing.assert_frame_equal(opened.predict(frame[:5]), result.predict(frame[:5]))
    assert opened.with_clusters(3).names == {} and opened.run.draws[0].moves["relabel"][1] > 0


def test_running_longer_goes_on_from_a_reopened_run(planted):
    opened = mrf_core.load(to_bytes(planted))
    opened.rename({int(opened.regions["cluster"].iloc[0]): "North"})
    longer = run_longer(opened)
    assert longer.run.draws[0].sweeps[0] >= 4 * planted.run.draws[0].sweeps[0]
    assert longer.names == {longer.regions["cluster"].iloc[0]: "North"}
    assert adjusted_rand_index(longer.regions["cluster"], planted.regions["cluster"]) > 0.9


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("family", ["gaussian", "count"])
def test_regions_with_a_single_cell_are_absent_from_a_fold(family):
    frame = table(real_like(length=8))
    frame["y"] = frame["y"].abs().round() + (family == "gaussian") / 3
    result = fit_table(
        frame[(frame.index >= 32) | (frame["year"] == 2003)], family=family, sweeps=20, **SLOPES
    )
    assert result.regions["x"].isna().tolist() == [True] * 4 + [False] * 77
    assert np.isfinite(result.regions[4:].to_numpy()).all() and result.check["carry"].notna().all()
