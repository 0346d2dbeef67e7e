"""The finding, the clusters' names and the profile say what the data show, and no more."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mrf_core.api import Result
from mrf_core.outputs import charts
from mrf_core.outputs.maps.result_layers import default_layers, forecast_layer, result_layer
from mrf_core.outputs.region import region_series
from mrf_core.outputs.text.names import cluster_names
from mrf_core.outputs.text.narrative import finding, findings, headline
from mrf_core.outputs.text.profile import profile_columns, profile_table
from mrf_core.outputs.text.tables import cluster_table, region_table
from tests.outputs.samples import CASES, TRUE_CLUSTERS, fitted


def with_verdict(**members):
    """The plain fit, had its checks come out otherwise."""
    return type("Judged", (Result,), members)(fitted().run)


def with_data(**fields):
    run = fitted().run
    return Result(replace(run, dataset=replace(run.dataset, **fields)))


@pytest.mark.parametrize("case", CASES)
def test_the_finding_is_a_few_sentences(case):
    result = fitted(case)
    assert len(headline(result)) <= (6 if result.settings.spread else 3)
    assert len(finding(result).split()) <= 45 and finding(result).startswith(headline(result)[0])


@pytest.mark.parametrize(
    ("case", "names"),
    [
        ("no covariates", {3: "High level", 2: "Middle level", 1: "Low level"}),
        ("slopes", {1: "Positive slope", 3: "No clear slope", 2: "Negative slope"}),
        ("paths", {1: "Rising", 3: "Steady", 2: "Falling"}),
    ],
)
def test_clusters_are_ordered_and_named_by_what_sets_them_apart(case, names):
    assert list(cluster_names(fitted(case)).items()) == list(names.items())


def test_slopes_that_did_not_hold_are_in_no_name_and_never_said_to_differ():
    result = with_verdict(differences=("intercept",))
    text = " ".join(findings(result))
    assert "which differ in level." in text
    assert not re.search("slope[^.]* (runs|positive in|negative in)", text)
    assert "slope" not in " ".join(cluster_names(result).values())
    assert result_layer(result, "slope-1").caveat


def test_clusters_that_differ_in_nothing_or_in_noise_alone_are_called_so():
    nothing, noise = (with_verdict(differences=found) for found in ((), ("noise",)))
    assert list(cluster_names(nothing).values()) == ["Cluster 1", "Cluster 2", "Cluster 3"]
    assert headline(nothing)[0].startswith("No difference is confirmed between the 3 clusters")
    assert headline(noise)[0].endswith("differ in noise alone.")
    assert all("nois" in name.lower() for name in cluster_names(noise).values())


def test_noise_is_named_when_it_shapes_the_clusters_beside_something_else():
    def said(*found):
        return "differ in noise too" in " ".join(findings(with_verdict(differences=found)))

    assert said("intercept", "noise")
    assert not said("intercept") and not said("noise")


def test_a_model_without_spread_says_nothing_of_borders_or_kinds():
    assert not re.search("degrees|kinds|border|regime|band", " ".join(findings(fitted())))


def test_names_stay_distinct_and_the_users_own_enter_the_sentences():
    result = with_data()
    many = result.with_clusters(result.most_clusters)
    assert len(set(cluster_names(many).values())) == len(many.clusters)
    result.rename({1: "West", 2: "West"})
    assert len(set(cluster_names(result).values())) == 3
    assert "in “West”" in headline(result)[1]


def test_clusters_in_one_third_of_the_range_are_named_by_rank():
    levels = pd.DataFrame({"estimate": [1.0, 2.0, 9.0]}, [1, 2, 3])
    names = cluster_names(with_verdict(differences=("intercept",), levels=levels))
    assert list(names.values()) == ["Highest level", "Middle level", "Lowest level"]


def test_clusters_that_no_true_words_tell_apart_get_plain_names():
    clusters = fitted().clusters.copy()
    clusters.loc[2, ["rain", "rain_low", "rain_high"]] = 0.0, -1.0, 1.0
    names = cluster_names(with_verdict(differences=("rain",), clusters=clusters))
    assert names == {1: "Positive slope", 2: "Cluster 2", 3: "Cluster 3"}


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ([0, 2, 4, 6, 8, 10, 12, 10, 8, 7], "Rising to 2007, then falling"),
        ([9, 5, 0, 1, 2, 3, 4, 5, 6, 7], "Falling to 2003, then rising"),
        ([0, 8, 0, 9, 0, 8, 0, 8, 0, 8], "Peak in 2004"),
        ([9, 8, 7, 6, 5, 4, 3, 2, 1, 0], "Falling"),
    ],
)
def test_a_paths_name_is_true_of_all_of_it(path, name):
    effects = fitted("paths").time_effects
    effects[1], effects[2], effects[3] = np.arange(10.0), 2 * np.arange(10.0), path
    result = type("Drawn", (Result,), {"time_effects": effects})(fitted("paths").run)
    assert cluster_names(result) == {1: "Rising by 9.00", 2: "Rising by 18.0", 3: name}


def test_the_sentence_the_table_and_the_chart_give_the_same_paths():
    result = fitted("paths")
    changes = cluster_table(result)["Change, 2001 to 2010"]
    assert changes.str.replace("−", "-").astype(float).tolist() == pytest.approx(
        [18, 0, -27], abs=1
    )
    assert f"from {changes.iloc[2]} in regime 2 to {changes.iloc[0]} in" in headline(result)[3]
    assert "Change, 2001 to 2010" in repr(result.summary())
    lines = [trace["y"] for trace in charts.fitted_paths(result).traces]
    np.testing.assert_array_equal(np.transpose(lines), result.time_effects[[1, 3, 2]])


def test_the_regions_of_counts_have_rates_and_ratios_and_no_logarithms():
    table = region_table(fitted("counts")).iloc[0]
    assert table["Rate ratio for rain"] == pytest.approx(np.exp(0.2), rel=0.03)
    assert table["Base rate"] == pytest.approx(1000 * np.exp(-6), rel=0.05)


def test_counts_are_told_as_rates_and_ratios():
    result = fitted("counts")
    fewer, more = re.fullmatch(
        r"A rise of 1 in rain goes with a change in the rate of deaths that runs "
        r"from −(\d+)% in regime 2 to \+(\d+)% in regime 1\.",
        headline(result)[3],
    ).groups()
    assert [int(fewer), int(more)] == pytest.approx([26, 22], abs=2)  # exp(-0.3) and exp(0.2)
    rates = result_layer(result, "rate")
    assert rates.title == "Smoothed deaths per 1,000 people"
    assert float(rates.values[6].split()[0]) == pytest.approx(1000 * np.exp(-6), rel=0.05)
    assert "Rate ratio for rain" in cluster_table(result)


def test_the_intercept_is_read_at_typical_covariates_when_0_is_far_outside_the_data():
    assert default_layers(fitted()) == ["clusters", "intercept", "slope-1"]
    assert default_layers(with_data(x=fitted().dataset.x + 50))[1] == "level"
    assert default_layers(fitted("slopes")) == ["clusters", "slope-1", "intercept"]
    assert "Intercept" not in cluster_table(fitted("slopes"))


def test_a_slope_whose_interval_holds_0_has_a_class_of_its_own():
    layer = result_layer(fitted(), "slope-1")
    unclear = [layer.legend[at].label == "Interval includes 0" for at in layer.colour_index[1:]]
    assert unclear == (TRUE_CLUSTERS == 3).tolist()


def test_the_profile_leads_with_what_tells_the_clusters_apart():
    ids = fitted().dataset.ids
    coast = np.where(TRUE_CLUSTERS == 1, "yes", "no")
    columns = {"row": np.arange(24) // 6, "coast": coast, "code": ids}
    result = with_data(profile=pd.DataFrame(columns, ids))
    order = profile_columns(result)
    assert (order[0], order[-1], len(order)) == ("coast", "row", 4)
    table = profile_table(result, ["coast", "row"])
    assert table.loc["coast"].astype(float).tolist()[:3] == pytest.approx([0, 0, 1], abs=0.05)
    assert set(table.loc["row"]) == {"1.50"}


def test_each_clusters_path_is_the_mean_of_its_data():
    result = fitted("paths")
    for cluster, line in zip(
        cluster_names(result), charts.cluster_paths(result).traces, strict=True
    ):
        members = result.dataset.y[cluster == TRUE_CLUSTERS]
        np.testing.assert_allclose(line["y"], np.nanmean(members, axis=0))


def test_a_forecast_is_a_map_and_the_rest_of_a_series():
    result = fitted()
    forecast = result.forecast(2)
    ahead = region_series(result, "00004", forecast).ahead
    assert (ahead.times.tolist(), ahead.labels) == ([2011, 2012], ("2011", "2012"))
    layer = forecast_layer(result, forecast)
    assert layer.title == "Forecast of harvest, 2012"
    assert float(layer.values[4].split()[0]) == pytest.approx(ahead.mean[1], rel=0.01)


@pytest.mark.parametrize("case", ["slopes", "paths", "counts"])
def test_the_band_of_a_series_covers_about_95_percent_under_each_model(case):
    result = fitted(case)
    series = [region_series(result, region) for region in result.dataset.ids]
    inside = sum(((s.low <= s.observed) & (s.observed <= s.high)).sum() for s in series)
    assert 0.9 < inside / 239 < 0.995  # three binomial standard errors


def test_colours_stay_put_as_the_number_of_clusters_moves():
    result = fitted()
    maps = {
        count: np.array(result_layer(result.with_clusters(count), "clusters").colours[1:])
        for count in range(1, min(result.most_clusters, 6) + 1)
    }
    for count in list(maps)[1:]:
        before, after = maps[count - 1], maps[count]
        assert set(before) < set(after)
        assert (before == after).mean() >= 0.5
