"""The one verdict on trust."""

from dataclasses import replace

import pytest

from mrf_core import Result
from mrf_core.outputs.text.trust import trust
from mrf_core.posterior.checks.concerns import Concern
from tests.outputs.samples import fitted


@pytest.mark.parametrize(
    ("fault", "verdict", "reason"),
    [
        (None, "This holds up.", "come back in periods left out"),
        ("diagnostics", "Provisional.", "Too short"),
        ("check", "Read with care.", "though some may exist"),
        ("regions", "Read with care.", "regions is uncertain"),
        ("regime_probability", "Read with care.", "close call"),
        ("concerns", "Read with care.", "with cautions"),
    ],
)
def test_any_one_fault_takes_the_green_away(fault, verdict, reason, monkeypatch):
    result = fitted().at(1)
    sound = replace(result.diagnostics, converged=True, advice=())
    faults = {
        "diagnostics": replace(sound, converged=False, headline="Too short."),
        "check": result.check.assign(holds=False),
        "regions": result.regions.assign(certainty=0.6),
        "regime_probability": 0.5,
        "concerns": (Concern("Look.", "", {}),),
    }
    monkeypatch.setattr(Result, "diagnostics", sound)
    monkeypatch.setattr(Result, "concerns", ())
    if fault:
        monkeypatch.setattr(Result, fault, faults[fault])
    found = trust(result)
    assert (found.verdict, found.holds) == (verdict, fault is None)
    assert reason in found.reason


@pytest.mark.parametrize(("least", "is_narrow"), [(0.11, True), (0.3, True), (0.4, False)])
def test_a_narrow_pass_of_the_check_is_called_narrow(least, is_narrow, monkeypatch):
    result = fitted().at(1)
    sound = replace(result.diagnostics, converged=True, advice=())
    monkeypatch.setattr(Result, "diagnostics", sound)
    monkeypatch.setattr(Result, "concerns", ())
    monkeypatch.setattr(Result, "check", result.check.assign(carry_low=least))
    found = trust(result)
    assert found.holds != is_narrow
    assert (f"narrowly confirmed: as little as {least:.0%}" in found.reason) == is_narrow
