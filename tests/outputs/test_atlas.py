"""Counts are shown as rates in every output, and each reads `result.rates`."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mrf_core import InputError
from mrf_core.api import Result, analyse
from mrf_core.model.settings import parse_settings
from mrf_core.outputs import charts
from mrf_core.outputs.exports import gis, spreadsheets
from mrf_core.outputs.exports.report import report
from mrf_core.outputs.figures.files import default_panels
from mrf_core.outputs.maps.atlas_layers import exceedance_layer
from mrf_core.outputs.maps.result_layers import forecast_layer, layer_titles, result_layer
from mrf_core.outputs.region import region_series
from mrf_core.outputs.text import tables
from mrf_core.outputs.text.numbers import interval, percent
from mrf_core.outputs.text.profile import profile_table
from mrf_core.outputs.text.provenance import data_facts
from mrf_core.outputs.text.rates import response
from mrf_core.posterior.checks.held_out import UNCHECKED
from mrf_core.workspace.looking.playback import playable
from tests.outputs.samples import TRUE_CLUSTERS, YEARS, fitted, three_regimes

UNIT = "deaths per 1,000 people"
RATES = np.array([1.0, 2.0, 4.0])[TRUE_CLUSTERS - 1]
PEOPLE = np.tile([40_000.0, 800_000.0], 12)[:, None] * np.ones(YEARS)
QUICK = {"lam": 1, "sweeps": 100, "chains": 2}


@pytest.fixture(scope="module")
def counts():
    """The year is the covariate, and neighbours differ twentyfold in size."""
    dataset = three_regimes()
    deaths = np.random.default_rng(0).poisson(PEOPLE * RATES[:, None] / 1000).astype(float)
    years = np.broadcast_to(dataset.times[:, None], dataset.x.shape).copy()
    names = {"y_name": "deaths", "x_names": ("year",), "exposure_name": "people"}
    dataset = replace(dataset, y=deaths, x=years, exposure=PEOPLE, **names)
    return analyse(dataset, parse_settings(family="count", **QUICK))


def on_map(layer):
    return np.array([float(text.split()[0]) for text in layer.values[1:]])


def test_the_maps_tables_and_files_have_the_same_rates(counts):
    rates = 1000 * counts.rates[["estimate", "low", "high"]].to_numpy()
    np.testing.assert_allclose(rates[:, 0], RATES, rtol=0.2)
    raw, smoothed = (result_layer(counts, key) for key in ("raw", "rate"))
    assert raw.legend == smoothed.legend
    assert list(smoothed.values[1:]) == [interval(*row) for row in rates]
    counted = 1000 * counts.dataset.y.sum(axis=1) / PEOPLE.sum(axis=1)
    np.testing.assert_allclose(on_map(raw), counted, rtol=1e-3)
    np.testing.assert_allclose(tables.region_table(counts).filter(like="Smoothed"), rates)
    shapes = gis.regions_with_shapes(counts).iloc[1:]
    np.testing.assert_allclose(shapes.filter(like="smoothed_rate"), rates)
    np.testing.assert_allclose(shapes[["raw_rate", "above"]].T, [counted, counts.rates["above"]])
    assert set(shapes["unit"]) == {UNIT}
    np.testing.assert_allclose(charts.ranked_regions(counts).traces[0]["y"], np.sort(rates[:, 0]))
    np.testing.assert_allclose(playable(counts)[f"Smoothed {UNIT}"], 1000 * counts.rates_by_time)


def test_forecasts_series_and_profiles_do_not_follow_the_population(counts):
    forecast = counts.forecast(1)
    np.testing.assert_allclose(on_map(forecast_layer(counts, forecast)), RATES, rtol=0.25)
    table = spreadsheets.forecast_table(counts, forecast)
    np.testing.assert_allclose(table["rate"], 1000 * forecast["mean"] / PEOPLE[:, 0])
    series = region_series(counts, counts.dataset.ids[1], forecast)
    shown = np.r_[series.observed, series.fit, series.low, series.high, series.ahead.mean]
    np.testing.assert_allclose(shown, RATES[1], rtol=0.25)
    profile = profile_table(counts)
    assert "deaths" not in profile.index
    assert float(profile.loc[UNIT].iloc[-1]) == pytest.approx(RATES.mean(), rel=0.05)


def test_no_output_gives_a_rate_in_the_year_0(counts):
    assert "intercept" not in layer_titles(counts)
    assert "Base rate" not in tables.region_table(counts)
    assert spreadsheets.coefficients_table(counts).query("term == 'intercept'").ratio.isna().all()
    written = spreadsheets.clusters_table(counts)[["rate", "rate_low", "rate_high"]].to_numpy()
    shown = tables.cluster_table(counts)["Rate at typical covariates"]
    assert set(shown) == {interval(*row) for row in written}


def test_a_threshold_is_in_the_units_of_the_maps(counts):
    layer = exceedance_layer(counts, 1.5)
    assert layer.title == "Rate of deaths per 1,000 people: probability above 1.5"
    assert ((layer.colour_index[1:] == 4) == (RATES > 1.5)).all()
    assert list(result_layer(counts, "exceeds").values[1:]) == [*map(percent, counts.rates.above)]
    assert layer.borders == result_layer(counts, "level").borders != ()
    ratios = exceedance_layer(fitted("counts"), 1.1, "rain")  # 1.22, 0.74 and 1
    assert ((ratios.colour_index[1:] == 4) == (TRUE_CLUSTERS == 1)).all()
    slopes = exceedance_layer(fitted(), -1, "rain")  # 2, -3 and 0
    assert ((slopes.colour_index[1:] == 4) == (TRUE_CLUSTERS != 2)).all()


@pytest.mark.parametrize("bad", [{"threshold": 0}, {"threshold": "1"}, {"coefficient": "sun"}])
def test_a_bad_threshold_or_coefficient_is_named(counts, bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        counts.plot("exceeds", **bad)


@pytest.mark.slow
def test_the_figure_and_the_report_hold_the_atlas(counts):
    figure = counts.plot(["ranks", "raw", "exceeds"], titles=["Last", "First"], threshold=1.5)
    texts = [text.get_text() for text in figure.texts]
    assert {"(a) First", "(c) Last"} < set(texts) and "above 1.5" in " ".join(texts)
    page = report(counts).decode()
    for title in (f"Raw {UNIT}", f"Smoothed {UNIT}", "Regions from lowest to highest"):
        assert page.count(f"<h3>{title}</h3>") == 1
    columns = pd.read_csv(io.BytesIO(spreadsheets.to_csv(spreadsheets.regions_table(counts))))
    assert {"intercept", "smoothed_rate", "scale"} < set(columns)


def test_a_share_names_its_denominator(counts):
    settings = parse_settings(family="binomial", **QUICK)
    assert response(Result(replace(counts.run, settings=settings))) == "deaths as % of people"


def test_one_period_is_named_by_its_variable_and_an_unchecked_map_says_so():
    result = analyse(three_regimes(0).at_times(np.array([0])), parse_settings(spread=True, **QUICK))
    assert layer_titles(result)["intercept"] == "Level of harvest"
    assert data_facts(result)["Times"] == "one period"
    assert "regions left out" in tables.check_table_caption(result)
    unchecked = Result(replace(result.run, held_out=UNCHECKED))
    caveat = result_layer(unchecked, "intercept", "region").caveat
    assert caveat == "No held-out check ran on these differences."


def test_counts_without_shapes_have_the_ranking_as_their_figure(counts):
    dataset = replace(counts.dataset, shapes=None)
    assert default_panels(Result(replace(counts.run, dataset=dataset))) == ["ranks"]
    slopes = analyse(dataset, parse_settings(family="count", region_effects=True, **QUICK))
    assert default_panels(slopes) == ["ranks"]
