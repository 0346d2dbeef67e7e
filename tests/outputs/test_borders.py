"""Borders, named lines and explanations, in sentences, maps, charts and files."""

import base64
import re
import runpy
import shutil
from collections import Counter
from dataclasses import replace
from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from mrf_core.api import Result, analyse
from mrf_core.model.settings import resolve
from mrf_core.outputs import charts
from mrf_core.outputs.exports.catalogue import EXPORTS, available_exports
from mrf_core.outputs.maps.borders import shared_lines
from mrf_core.outputs.maps.result_layers import result_layer
from mrf_core.outputs.maps.svg import map_address
from mrf_core.outputs.text.narrative import details, finding, findings, headline
from mrf_core.outputs.text.numbers import interval
from tests.outputs.samples import HOSTILE, fitted, panel_on_grid

ROW, COLUMN = np.divmod(np.arange(48), 8)
URBAN = np.random.default_rng(3).normal(size=48)


@cache
def planted(named):
    """The slope rises northward. If `named`, it also steps by 1 at a line, and by URBAN / 2."""
    dataset = panel_on_grid(6, 8)
    slopes = ROW / 3 + named * ((COLUMN >= 4) + URBAN / 2)
    dataset = replace(dataset, y=dataset.y + slopes[:, None] * dataset.x[..., 0])
    if named:
        sides = pd.Series(np.where(COLUMN >= 4, "East", "West"), dataset.ids, name="side")
        urban = pd.DataFrame({"urban": URBAN}, dataset.ids)
        dataset = replace(dataset, sides=sides, explanatory=urban)
    request = {"region_effects": True, "lam": 1, "sweeps": 200, "chains": 2}
    return analyse(dataset, resolve(request, dataset))


def judged(result, **columns):
    """The result, had its check come out otherwise."""
    check = result.check.assign(**columns)
    members = {"check": check, "verdicts": result.verdicts.assign(confirmed=check["holds"])}
    return type("Judged", (Result,), members)(result.run, context=result.context)


def test_the_first_sentence_says_where_the_border_runs_and_how_high_it_is():
    step = re.fullmatch(
        r"A border, or sharp step between neighbours, runs from Place 3 to Place 21: the slope on "
        r"rain is higher on their side by ([\d.]+) \(.*\)\.",
        headline(fitted("slopes"))[0],
    )
    assert float(step[1]) == pytest.approx(5, abs=0.4)
    assert not re.search("cluster|band", " ".join(findings(fitted("slopes"))))


def test_a_gradient_denies_no_border_and_is_told_by_its_regions():
    text = " ".join(headline(planted(False)))
    assert text.startswith("The 48 regions differ gradually across the map in the slope on rain.")
    assert "could be missed. " in text and "Naming a line" in text
    low, high = map(int, re.search(r"in Place (\d+) to .* in Place (\d+)\.", text).groups())
    assert (ROW[low], ROW[high]) == (0, 5)


def test_the_headline_and_the_check_agree():
    text = " ".join(headline(judged(fitted("slopes"), holds=False)))
    assert "seems to run" in text and "seem to fall into 3 regimes" in text
    assert text.endswith(
        "No difference between regions was confirmed in periods left out of the fit."
    )
    vague = judged(fitted("slopes"), carry=1.83, carry_low=0.13, carry_high=2.0)
    assert headline(vague)[-1].endswith("come back, though it is unclear how fully.")
    unchecked = judged(fitted("slopes"), carry=np.nan, holds=False)
    assert headline(unchecked)[-1].endswith("were not checked on held-out data.")


def test_a_named_line_and_a_variable_are_told_with_their_limits():
    result = planted(True)
    step, effect = result.steps.iloc[0], result.explained.iloc[0]
    assert (step["step"], effect["estimate"]) == pytest.approx((1, 0.5), abs=0.3)
    size = interval(*step[["step", "low", "high"]])
    assert finding(result).startswith(
        f"At the line from West to East, the slope on rain steps by {size}, net of smooth change. "
        "One more unit of urban"
    )
    for words in ("plain comparison", "20 placebo", "in 2010", "not show the cause", "accounts"):
        assert words in " ".join(details(result))
    summary = result.summary()
    assert "Step from West to East" in repr(summary) and "Share explained" in summary.as_latex()
    assert "a step between the sides of side and a linear effect of urban" in summary.methods


def test_the_maps_draw_the_border_where_it_is():
    result = fitted("slopes")
    layer = result_layer(result, "slope-1")
    widths = {border.rows: border.width for border in layer.borders}
    assert set(widths) == {(at, at + 1) for row in range(4) for at in (6 * row + 3, 6 * row + 5)}
    assert widths[5, 6] / widths[3, 4] == pytest.approx(3 / 5, abs=0.1)
    assert "From Place 3 to Place 4, the slope on rain steps by −" in str(layer.borders)
    assert base64.b64decode(map_address(result.dataset.shapes, layer)[26:]).count(b"opacity") == 8
    lines = result.plot("rain").axes[0].collections[-1]
    assert len(lines.get_segments()) == 8
    assert not result_layer(planted(False), "slope-1").borders


def test_regions_that_do_not_touch_get_a_stroke_between_them():
    shapes = np.array([shapely.Point(0, 0), shapely.Point(10, 0), shapely.Point(), None])
    stroke, *blanks = shared_lines(shapes, np.array([[0, 1], [0, 2], [0, 3]]))
    assert stroke.bounds == (5, -2, 5, 2)
    assert not shapely.get_num_coordinates(blanks).any()


def test_the_charts_show_each_region_on_its_side_and_each_time():
    west, east = charts.distance_chart(planted(True)).traces
    assert (west["name"], len(west["x"]), len(east["x"])) == ("West", 24, 24)
    assert -max(west["x"]) == pytest.approx(min(east["x"]), rel=0.02) == pytest.approx(3.9, abs=0.2)
    steps = charts.step_chart(planted(True)).traces[1]["y"]
    np.testing.assert_array_equal(steps, planted(True).steps_by_time["step"])
    assert charts.distance_chart(planted(False)) is charts.step_chart(planted(False)) is None


def test_what_is_left_to_explain_has_lost_the_variable():
    layer = result_layer(planted(True), "left-0")
    left = [float(text.replace("−", "-")) for text in layer.values]
    assert np.corrcoef(left, ROW / 3 + (COLUMN >= 4))[0, 1] > 0.95


@pytest.mark.slow
def test_the_files_hold_the_lines_the_steps_and_the_request(tmp_path):
    result = planted(True)
    for name, export in available_exports(result).items():
        (tmp_path / name).write_bytes(export.make(result))
    for path in ("regions.gpkg", "borders.geojson", "regions_shapefile.zip"):
        lines = gpd.read_file(tmp_path / path, layer="borders")
        assert len(lines) == 6
        assert lines.total_bounds == pytest.approx([5.4, 45, 5.4, 45.6], abs=0.001)
    steps = pd.read_csv(tmp_path / "steps.csv")
    assert Counter(steps["kind"]) == {"named": 1, "plain": 1, "placebo": 20, "by time": 10}
    assert steps["step"][0] == pytest.approx(result.steps["step"][0])
    assert "Steps at the named line" in (tmp_path / "report.html").read_text(encoding="utf-8")
    shutil.unpack_archive(tmp_path / "replication.zip", tmp_path)
    again = runpy.run_path(str(tmp_path / "analysis.py"))["result"]
    pd.testing.assert_frame_equal(again.steps, result.steps)
    pd.testing.assert_frame_equal(again.explained, result.explained)


def test_the_names_of_sides_stay_text():
    run = planted(True).run
    sides = run.dataset.sides.map({"East": HOSTILE[0], "West": HOSTILE[3]})
    result = Result(replace(run, dataset=replace(run.dataset, sides=sides)))
    assert b",'=1+1," in EXPORTS["steps.csv"].make(result)
    assert HOSTILE[0] not in result.summary().as_html() + str(charts.distance_chart(result).traces)
