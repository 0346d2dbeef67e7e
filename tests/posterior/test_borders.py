"""Whole fits with a planted cliff, a named line and explaining variables."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mrf_core
from benchmarks import borders, planted
from mrf_core.storage.saved_run import to_bytes
from tests.effects.panels import SIDE, SLOPES, fitted, real_like

ROW, COLUMN = np.divmod(np.arange(SIDE**2), SIDE)
EAST, RAMP, STEP = COLUMN > 4, 0.25 * ROW, 1.2


@pytest.fixture(scope="module")
def cliff():
    return fitted(real_like(RAMP + STEP * EAST), **SLOPES, lam=[0.5, 1], sweeps=120)


def test_a_cliff_on_a_ramp_is_drawn_with_its_step(cliff):
    links, ids = cliff.links, cliff.dataset.ids
    true = EAST[ids.get_indexer(links["a"])] != EAST[ids.get_indexer(links["b"])]
    assert (links["border"] == true).all() and cliff.pattern == "regimes"
    (border,) = cliff.borders.itertuples()
    assert border.links == true.sum() and abs(border.step - STEP) < border.high - border.low
    slopes = cliff.regions["x"]
    gaps = slopes[links["b"]].to_numpy() - slopes[links["a"]].to_numpy()
    assert links["step"].to_numpy() == pytest.approx(gaps, abs=1e-5)
    assert 0 < cliff.resolution["x"] < STEP


def test_what_is_on_show_changes_no_estimate(cliff):
    for count in (1, 5):
        other = cliff.with_clusters(count)
        for name in ("fitted", "dependence", "links", "spread", "verdicts"):
            pd.testing.assert_frame_equal(getattr(other, name), getattr(cliff, name))
        pd.testing.assert_frame_equal(other.regions.iloc[:, 2:], cliff.regions.iloc[:, 2:])
        pd.testing.assert_series_equal(other.time_effects[1], cliff.time_effects[1])
        pd.testing.assert_frame_equal(other.forecast(2), cliff.forecast(2))
        assert other.backtest == cliff.backtest


def test_the_answer_averages_over_lambda_and_one_lambda_is_still_on_offer(cliff):
    one = cliff.at(cliff.lam)
    assert (cliff.fixed_lam, one.fixed_lam, one.at(None).key) == (None, cliff.lam, cliff.key)
    assert not one.regions["x"].equals(cliff.regions["x"])
    longer = mrf_core.load(to_bytes(cliff)).run_longer()
    assert longer.fixed_lam is None and longer.run.continued == (None,)


def test_a_named_line_and_a_variable_get_their_own_effects():
    height = np.random.default_rng(1).normal(100, 20, SIDE**2)
    data = real_like(RAMP + 0.6 * EAST + 0.02 * height)
    sides = pd.Series(np.where(EAST, "East", "West"), data.ids, name="side")
    named = replace(data, sides=sides, explanatory=pd.DataFrame({"height": height}, data.ids))
    result = mrf_core.load(to_bytes(fitted(named, **SLOPES, sweeps=120)))
    (step,), (effect,) = result.steps.itertuples(), result.explained.itertuples()
    assert (step.side, step.against, step.links) == ("East", "West", 3 * SIDE - 2)
    # Within the interval's whole width, which is four standard errors.
    assert abs(step.step - 0.6) < step.high - step.low < 0.6
    assert abs(effect.estimate - 0.02) < effect.high - effect.low < 0.01
    assert result.pattern == "regimes" and result.spread.loc["x", "sides"] > 0.15
    assert abs(np.corrcoef(result.unexplained["x"], height)[0, 1]) < 0.25
    assert len(result.steps_by_time) == 20 and "Without a map" in result.concerns[0].text


def test_a_model_without_spread_has_not_looked_for_borders():
    result = fitted(real_like(RAMP), sweeps=20)
    assert result.links.empty and result.resolution.empty and not result.by_degrees
    assert result.verdicts["pattern"].isna().all()


@pytest.mark.slow
@pytest.mark.usefixtures("shared_data")
class TestOnRealPanels:
    def scores(self, score, data, shapes, seeds):
        source = planted.source(data)
        rows = [score(source, 300 + seed, shape) for shape in shapes for seed in range(seeds)]
        return pd.DataFrame(rows).astype(float)

    def test_cliffs_among_the_divisions(self):
        found = self.scores(borders.found, "divisions", planted.STEPS, 2).sum()
        assert found["true and drawn"] >= 0.85 * max(found["true"], found["drawn"])

    def test_few_links_are_drawn_where_there_is_no_border(self):
        """At one in ten, six or more of 20 has a chance of 1%."""
        assert self.scores(borders.found, "states", borders.BORDERLESS, 4)["any"].sum() <= 5

    def test_sharp_regimes_among_the_states(self):
        """At nine in ten, five or fewer of ten has a chance of 0.2%."""
        assert self.scores(borders.found, "states", ["regimes"], 10)["regimes"].sum() > 5

    def test_a_named_line(self):
        """At 88%, ten or fewer of 16 has a chance of 1%."""
        found = self.scores(borders.named, "states", [*planted.STEPS[:2], "gradient", "hills"], 4)
        assert found["covered"].sum() > 10 and found["clear of 0"][:8].sum() > 4

    @pytest.mark.filterwarnings("ignore::UserWarning")
    def test_the_old_border_through_germany(self):
        result, old = borders.germany("childcare_u3_pct")
        longest = result.findings.stretches[0].links  # Franconia has a lower border of its own
        assert old[longest].sum() >= 0.85 * max(34, len(longest))  # `old` has Berlin's too
        result, _ = borders.germany("log(income)", time="year", border="side", lam=1, sweeps=60)
        steps = result.steps_by_time.query("against == 'West'").set_index("time")["step"]
        assert (
            steps["2000"] == pytest.approx(-0.15, abs=0.04) and steps["2022"] > steps["2000"] / 1.5
        )
