"""Borders, named lines and explanations, in sentences, maps, charts and files."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from mrf_core.api import Result, analyse
from mrf_core.model.settings import resolve
from mrf_core.outputs.text.narrative import details, finding, findings, headline
from mrf_core.outputs.text.numbers import interval
from tests.outputs.samples import fitted, panel_on_grid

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
