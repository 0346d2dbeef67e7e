"""A file written in format 4 must open for ever. If these fail, fix the reader, not the file."""

from pathlib import Path

import pytest

import mrf_core


@pytest.fixture(scope="module")
def result():
    return mrf_core.load(Path(__file__).parent / "fixtures" / "run_v4.zip")


def test_it_opens_whole(result):
    assert (result.settings.question, result.settings.spread) == ("slopes", True)
    assert (result.fixed_lam, result.lam, result.names) == (None, 1, {1: "Wet west"})
    assert (result.pattern, result.regime_probability) == ("regimes", 1)
    assert not result.run.recomputed
    assert result.regions["cluster"].tolist() == [1, 1, 1, 1, 1, 2] * 4
    assert result.run.averaged.spread.coefficients[0, 0, 0, 0] == pytest.approx(0.15665641)
    assert result.run.averaged.spread.weights[0, 0, 0, 1] == pytest.approx(0.00153783)
    ends = ["rain_low", "rain", "rain_high"]
    assert result.regions[ends].iloc[0].tolist() == pytest.approx([1.773873, 2.130744, 2.492609])
    assert result.at(1).regions["rain"].iloc[0] == pytest.approx(2.135728)
    assert result.common.loc["sun", "estimate"] == pytest.approx(0.9947468)
    assert result.check.loc["rain"].tolist() == pytest.approx([0.997103, 0.941776, 1.052429, True])


def test_its_borders_are_read_from_its_draws(result):
    drawn = result.links.query("border")
    assert drawn["a"].astype(int).tolist() == [3, 5, 9, 11, 15, 17, 21, 23]
    assert drawn["b"].astype(int).tolist() == [4, 6, 10, 12, 16, 18, 22, 24]
    assert drawn["step"].iloc[:2].tolist() == pytest.approx([-5.151723, 3.111619])


def test_it_keeps_its_named_line_and_its_explaining_variable(result):
    step, effect = result.steps.iloc[0], result.explained.iloc[0]
    assert step[["side", "against", "links"]].tolist() == ["east", "west", 4]
    assert step["step"] == pytest.approx(-5.122090)
    assert (effect["variable"], effect["estimate"]) == ("height", pytest.approx(0.0559761))
