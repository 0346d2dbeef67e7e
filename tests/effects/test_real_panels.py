"""Small seeded versions of the benchmarks on real panels."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import findings, forecasts, panels, planted, real
from mrf_core.api import analyse
from mrf_core.model.settings import parse_settings
from mrf_core.posterior.partitions import adjusted_rand_index

pytestmark = [
    pytest.mark.usefixtures("shared_data"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]
QUICK = {"sweeps": 120, **findings.PLAIN}


def means(kind, data, seeds):
    return pd.DataFrame([panels.scores(kind, data, seed) for seed in range(seeds)]).mean()


def test_the_beer_tax():
    result = findings.beer_tax(clusters=1, lam=1, **QUICK)
    assert result.clusters.loc[1, "beertax"] == pytest.approx(-0.640, abs=0.001)
    ordinary = result.baselines["beertax"][["pooled", "region", "two-way"]]
    assert ordinary.tolist() == pytest.approx([0.365, -0.656, -0.640], abs=0.001)


def test_persistent_errors_change_the_price_slope_and_the_note_says_why():
    result = findings.cigarettes(clusters=1, lam=1, sweeps=60)
    assert result.baselines.loc["two-way", "log_real_price"] == pytest.approx(-1.035, abs=0.001)
    assert "weighs changes" in result.baseline_notes[0]


@pytest.mark.slow
def test_the_democracy_groups():
    result, agreement = findings.democracy(clusters=4, **findings.PLAIN)
    assert agreement >= 0.85
    assert (result.common["low"] < [0.302, 0.082]).all() and (
        result.common["high"] > [0.302, 0.082]
    ).all()


@pytest.mark.slow
def test_the_savings_groups():
    result, _ = findings.savings(clusters=2, **findings.PLAIN)
    clusters = result.clusters.sort_values("cpi_z")
    published = np.array([[0.55, -0.15, -0.11, 0.28], [0.58, 0.26, 0.13, 0.09]])
    low, high = (
        clusters[[name + end for name in result.dataset.x_names]] for end in ("_low", "_high")
    )
    assert (low < published).all(axis=None) and (high > published).all(axis=None)


@pytest.mark.slow
def test_planted_regimes_on_states():
    """One case has a standard deviation near 0.2, so 0.75 is two errors of 16 below 0.85."""
    found = means("planted", "states", 16)
    assert found["ours"] > max(0.75, found["Ward"], found["k-means"])
    assert found["regions covered"] > 0.8


@pytest.mark.slow
def test_placebos_on_states():
    found = means("placebo", "states", 16)
    assert found["several"] <= 3 / 16 and found["regions covered"] > 0.8


@pytest.mark.slow
def test_smooth_slopes_beat_both_ordinary_estimates():
    """The lead is near 0.04, with a standard deviation of 0.07 a case: over three errors of 40."""
    found = means("smooth", "states", 40)
    assert found["ours error"] < min(found["own error"], found["pooled error"])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["world", "divisions"])
def test_the_defaults_give_a_readable_and_steady_answer(name):
    dataset = findings.world_bank() if name == "world" else real.dataset(name)
    first, second = (analyse(dataset, parse_settings(seed=seed)) for seed in (0, 1))
    assert 2 <= len(first.clusters) <= 12
    assert adjusted_rand_index(first.regions["cluster"], second.regions["cluster"]) > 0.8
    assert (
        min(view.regions["certainty"].min() for view in (first, first.with_clusters("all"))) > 0.05
    )


@pytest.mark.slow
def test_forecasts_of_temperature():
    found = forecasts.scores("division temperature")
    assert found["ours"] < found["last value"]
    # Both are ruled by ten shared shocks, and cannot be told apart more finely than this.
    assert found["ours"] < 1.05 * found["fixed effects with AR(1)"]
    assert 0.9 <= found["covered"] <= 0.98


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_burn_in_keeps_real_borders_where_each_county_says_little(seed):
    settings = parse_settings(family="count", lam=1, **panels.SLOPES)
    assert analyse(planted.dataset(planted.counts(seed)), settings).pattern == "regimes"
