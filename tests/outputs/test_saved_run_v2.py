"""A file written in format 2 must open for ever. If these fail, fix the reader, not the file."""

from pathlib import Path

import pytest

import mrf_core


def test_it_opens_whole():
    result = mrf_core.load(Path(__file__).parent / "fixtures" / "run_v2.zip")
    assert (result.settings.question, result.settings.noise) == ("slopes", "region")
    assert (result.lam, result.names, result.dataset.weights_name) == (1, {1: "Wet west"}, "farms")
    assert result.regions["cluster"].tolist() == [1, 1, 1, 2, 2, 3] * 4
    assert result.run.draws[1].common[0, 0, 0] == pytest.approx(0.9443435)
    interval = result.clusters.loc[1, ["rain_low", "rain", "rain_high"]].tolist()
    assert interval == pytest.approx([1.814984, 1.956990, 2.098996])
    assert result.common.loc["sun", "estimate"] == pytest.approx(0.984218)
    assert result.check.loc["rain"].tolist() == pytest.approx([1.001828, 0.949373, 1.054284, True])
