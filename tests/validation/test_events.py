"""The event study, against its formulas, pyfixest and planted effects."""

import io
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import mrf_core
from benchmarks.simulated import grid
from mrf_core.cli import main
from mrf_core.inputs import prepare
from mrf_core.inputs.neighbours.edges import neighbours_by_id
from mrf_core.model.settings import parse_settings
from mrf_core.outputs.exports.catalogue import EXPORTS
from mrf_core.outputs.text.events import _average, event_table
from mrf_core.outputs.text.narrative import details, finding, findings
from mrf_core.outputs.text.tables import common_table
from mrf_core.validation.events import study_of
from mrf_core.workspace.offers import obstacle
from mrf_core.workspace.presets import model_formula
from mrf_core.workspace.state import Workspace
from tests.dashboard.test_pages import RESULTS, said, visit
from tests.effects.panels import PLAIN, SIDE, SLOPES, fit_table, real_like, table

TERM, QUICK = "event(policy, -3, 4)", {"clusters": 1, "lam": 1, "sweeps": 20, **SLOPES, **PLAIN}
SINCE = np.arange(20) - np.resize([6, 9, 99, 12], SIDE**2)[:, None]
GROWING = 0.5 * (SINCE + 1).clip(0)
OHIO = range(39001, 39176, 2)  # its counties' codes
# pyfixest 0.60: feols(f"{y} ~ i(since, ref=-1) + {x} | fips + year"), with `since` cut to -3 and 4,
# and -1 in the states that never start.
PYFIXEST = {
    ("cigar", "log_sales", "log_real_price", 1972, 2): [
        0.027705,
        -0.005073,
        0,
        0.001766,
        0.002720,
        0.009729,
        0.003562,
        0.018964,
    ],
    ("fatalities", "fatal_per_10k", "beertax", 1983, 1): [
        -0.049088,
        0.022347,
        0,
        0.022485,
        0.021869,
        0.033446,
        0.010686,
        -0.036440,
    ],
}


def study(y, since=SINCE, family="gaussian", term=TERM, **columns):
    frame = table(real_like(), y=y, policy=1 * (since >= 0), **columns)
    graph = neighbours_by_id(sorted(set(frame["id"])), grid(SIDE, SIDE)[1])
    roles = {
        "x": "x" if "x" in columns else (),
        "exposure": "people" if "people" in columns else None,
    }
    dataset = prepare(
        frame,
        None,
        id="id",
        time="year",
        y="y",
        common=term,
        neighbors=graph,
        family=family,
        **roles,
    )
    return study_of(dataset, parse_settings(family=family))


def truths(effect):
    binned = np.where(SINCE < -50, -1, SINCE.clip(-3, 4))
    return [effect[binned == time].mean() for time in range(-3, 5)]


@pytest.mark.parametrize("case", PYFIXEST)
def test_published_panels_agree_with_pyfixest(shared_data, case):
    name, y, x, first, step = case
    panel = pd.read_csv(shared_data / f"published/{name}.csv")
    cohort = panel["fips"] % 7
    panel["policy"] = (cohort < 5) & (panel["year"] >= first + step * cohort)
    result = mrf_core.fit(
        panel, "us-states", id="fips", time="year", y=y, x=x, common=TERM, **QUICK
    )
    np.testing.assert_allclose(result.events["estimate"], PYFIXEST[case], atol=2e-6)


def test_a_growing_effect_misleads_two_way_effects_and_not_the_untreated_comparison():
    x, rng = real_like().x[..., 0] + GROWING, np.random.default_rng(0)
    y = rng.normal(size=(SIDE**2, 1)) + rng.normal(size=20) + 2 * x + GROWING
    found = study(y, x=x)
    np.testing.assert_allclose(found.table["not_yet_treated"], truths(GROWING), atol=1e-6)
    assert np.abs(found.table["estimate"] - truths(GROWING)).max() > 0.2
    assert (found.starts, found.treated) == (3, 61)


def test_one_start_is_a_difference_in_differences_with_its_usual_interval():
    y, treated = np.random.default_rng(1).normal(size=SINCE.shape), SINCE[:, 0] > -10
    row = study(y, np.where(treated[:, None], np.arange(20) - 8, -99)).table.loc[2]
    changes = [(y[:, 10] - y[:, 7])[group] for group in (treated, ~treated)]
    difference = changes[0].mean() - changes[1].mean()
    assert row[["estimate", "not_yet_treated"]].tolist() == pytest.approx([difference] * 2)
    error = np.sqrt(sum(group.var(ddof=1) / len(group) for group in changes))
    assert 1.96 < (row["not_yet_treated_high"] - difference) / error < 3.5


def test_counts_get_log_rate_ratios():
    rng = np.random.default_rng(2)
    people = rng.uniform(1e5, 1e6, (SIDE**2, 1)) * np.linspace(1, 2, 20)
    effect = -0.3 * (SINCE >= 0)
    rate = 0.002 * np.exp(rng.normal(size=(SIDE**2, 1)) + rng.normal(0, 0.3, 20) + effect)
    found = study(rng.poisson(rate * people), family="count", people=people).table
    for column in ("estimate", "not_yet_treated"):
        np.testing.assert_allclose(found[column], truths(effect), atol=0.02)


def test_what_the_data_cannot_give_has_no_estimate_or_no_interval():
    y = real_like().y
    everyone = np.arange(20) - np.resize([6, 9], SIDE**2)[:, None]
    found = study(y, everyone, term="event(policy, -20, 20)").table.drop(-1)
    assert found["estimate"].isna().all() and found["not_yet_treated"].dropna().index.max() == 2
    alone = study(y, np.where(np.arange(SIDE**2)[:, None] == 0, SINCE, -99))
    assert alone.table.drop(-1)[["low", "not_yet_treated_low"]].isna().all(axis=None)
    assert alone.is_flat_before is None


def test_the_outputs_tell_of_the_effect_an_earlier_drift_and_staggered_starts(tmp_path):
    dataset = real_like()
    frame = table(dataset, y=dataset.y + GROWING, policy=1 * (SINCE >= 0))
    result = fit_table(frame, common=TERM, **QUICK)
    text = " ".join(findings(result))
    assert (
        "at 3 different times" in text and "not flat" not in text and "no clear effect" not in text
    )
    exported = pd.read_csv(io.BytesIO(EXPORTS["events.csv"].make(result)), index_col=0)
    pd.testing.assert_frame_equal(exported, result.events)
    assert b"Event study of policy" in EXPORTS["report.html"].make(result)
    result.save(tmp_path / "run.zip")
    pd.testing.assert_frame_equal(mrf_core.load(tmp_path / "run.zip").events, result.events)
    assert study(dataset.y + (SINCE > -50) * 0.5 * np.arange(20)).is_flat_before is False
    assert fit_table(frame, **QUICK).events.empty


def test_adoption_by_one_part_of_the_map_is_noticed():
    y, north = real_like().y, np.arange(SIDE**2)[:, None] < 3 * SIDE
    assert study(y, np.where(north, np.arange(20) - 8, -99)).is_regional
    assert not study(y, np.random.default_rng(3).permutation(SINCE)).is_regional


@pytest.mark.parametrize(("family", "after"), [("count", 0), ("binomial", 1)])
def test_a_policy_that_ends_all_events_or_all_failures_has_no_finite_ratio(family, after):
    y = np.where(SINCE >= 0, after, np.random.default_rng(4).integers(0, 2, SINCE.shape))
    found = study(y, family=family)
    assert found.table.loc[0:, ["estimate", "not_yet_treated"]].isna().all(axis=None)
    assert found.table.loc[:-2, "estimate"].notna().all()
    result = SimpleNamespace(settings=parse_settings(family=family))
    assert "has no finite estimate" in _average(result, found, "policy")
    everyone = study(y[[0] * len(y)] ^ np.eye(*y.shape, dtype=int), SINCE[[0] * len(y)], family)
    assert "No region is still untreated" in _average(result, everyone, "policy")


@pytest.mark.slow
def test_an_event_study_needs_no_covariate(tmp_path):
    dataset = real_like()
    frame = table(dataset, y=dataset.y + GROWING, policy=1 * (SINCE >= 0))
    result = fit_table(frame, x=(), common=TERM, sweeps=20, **SLOPES)
    pd.testing.assert_frame_equal(result.events, study(dataset.y + GROWING).table, atol=1e-6)
    assert result.settings.paths and "grouped by their paths" in " ".join(details(result))
    assert event_table(result).shape[1] == 4 and not event_table(result).isna().any(axis=None)
    assert common_table(result).empty and model_formula(result.dataset) == "y on event(policy)"
    assert finding(result).startswith("After policy starts")

    workspace = Workspace()
    workspace.open_dataset(result.dataset, parse_settings(lam=1, sweeps=20, **SLOPES), "events")
    workspace.suit_settings_to_data()
    assert not obstacle(result.dataset, workspace.settings)
    assert workspace.changes_since(result) == []
    workspace.open_run(result, "events")
    assert "Report the effects against the not yet" in said(visit(RESULTS, workspace).caption)

    frame["id"] = frame["id"].map(dict(zip(dataset.ids, OHIO, strict=False)))
    frame.to_csv(panel := tmp_path / "panel.csv", index=False)
    flags = "--id id --time year --y y --region-effects --time-effects --lam 1 --sweeps 20 --quiet"
    words = ["fit", "us-counties", str(panel), "--common", TERM, "--out", str(tmp_path / "out")]
    assert main(words + flags.split()) == 0
    written = pd.read_csv(tmp_path / "out" / "events.csv")
    np.testing.assert_allclose(written["estimate"], result.events["estimate"], atol=1e-6)
