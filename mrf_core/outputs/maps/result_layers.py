"""The maps of a fit."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from mrf_core.errors import InputError
from mrf_core.model.layout import INTERCEPT
from mrf_core.outputs.maps.atlas_layers import EXCEEDS, EXCEEDS_TITLE, exceedance_layer, rate_layer
from mrf_core.outputs.maps.borders import unexplained_layer, with_borders
from mrf_core.outputs.maps.colours import PALE
from mrf_core.outputs.maps.layers import (
    NOT_KNOWN_TEXT,
    Layer,
    Mark,
    cluster_layer,
    share_layer,
    value_layer,
    variable_layer,
)
from mrf_core.outputs.maps.scales import DEFAULT_SHADING, Shading, scale_for
from mrf_core.outputs.maps.stable_colours import cluster_colours
from mrf_core.outputs.text import rates
from mrf_core.outputs.text.names import band_scale, cluster_titles
from mrf_core.outputs.text.numbers import interval
from mrf_core.outputs.text.vocabulary import (
    NOT_CHECKED,
    UNCONFIRMED,
    are_bands,
    bounded,
    cluster_noun,
    clusters_of,
    count_of,
    includes_zero,
    label,
    level_title,
    position_of,
    shows_intercept,
    slope_title,
    term_titles,
    unconfirmed,
    what_differs,
    worded,
    zero_is_typical,
)
from mrf_core.posterior.view import View

_BY = ("auto", "cluster", "region")
_NO_BORDERS = "Bands are steps along a range: their edges are not borders."
_SLOPES_AT_FIRST = 4


def layer_titles(result: View) -> dict[str, str]:
    """The title of each map by its key. Keys hold none of the user's text."""
    dataset, family = result.dataset, result.settings.outcome
    y = label(result, dataset.y_name)
    titles = {"clusters": f"{cluster_noun(result).title()}s"}
    if family.smoothed:
        titles["raw"] = f"Raw {rates.response(result)}"
        titles["rate"] = f"Smoothed {rates.response(result)}"
        titles[EXCEEDS] = EXCEEDS_TITLE
    if dataset.x_names or dataset.controls:
        titles["level"] = level_title(result, True)
    if shows_intercept(result):
        titles["intercept"] = level_title(result, False)
    for place, name in enumerate(dataset.x_names, 1):
        change = f"% change in {rates.subject(result)} for {rates.rise(result, name)[1]}"
        titles[f"slope-{place}"] = change if family.ratio else slope_title(result, name)
    for place, term in enumerate(result.verdicts.index if "explain" in dataset.named else ()):
        titles[f"left-{place}"] = f"Unexplained: {term_titles(result, True)[term]}"
    titles["sigma2"] = family.dispersion
    mean = {"mean": f"Mean {y}"} if dataset.exposure is None else {}  # else a map of population
    return titles | {"certainty": "Certainty"} | mean


def default_layers(result: View) -> list[str]:
    """The clusters, the levels and the slopes. Where nothing differs, no further flat map."""
    keys, settings = ["clusters"], result.settings
    is_flat = count_of(result) == result.auto_clusters == 1
    if settings.outcome.smoothed:
        keys.append("rate")
    elif settings.region_effects or not is_flat:
        keys.append("intercept" if zero_is_typical(result) else "level")
    if is_flat:
        return keys
    slopes = [key for key in layer_titles(result) if key.startswith("slope-")][:_SLOPES_AT_FIRST]
    if settings.question == "slopes":  # the answer goes beside the clusters
        return [keys[0], *slopes, *keys[1:]]
    return keys + slopes


def varies_by_region(key: str) -> bool:
    """Whether `by` changes this map."""
    return key not in ("clusters", "certainty", "mean", "raw", "rate", EXCEEDS, "paths", "ranks")


def result_layer(
    result: View, key: str, by: str = "auto", shading: Shading = DEFAULT_SHADING
) -> Layer:
    """`by` "auto" shows each region's own estimate where the model gives it one."""
    # These two can be asked for even where they are not offered.
    titles = layer_titles(result) | {"intercept": level_title(result, False), "mean": ""}
    if key == EXCEEDS:
        return exceedance_layer(result, shading=shading)
    if key not in titles:
        raise InputError(f"There is no map {key!r}. Use one of: {', '.join(titles)}.")
    if by not in _BY:
        raise InputError(f"by is {by!r}. Use one of: {', '.join(_BY)}.")
    if by == "auto":
        by = "region" if result.settings.spread else "cluster"
    layer = _layer(result, key, titles[key], by, shading)
    caveats = [text for text in (_NO_BORDERS, UNCONFIRMED, NOT_CHECKED) if text in layer.caption]
    return with_borders(replace(layer, caveat=" ".join(caveats)), result, key)


def _layer(result: View, key: str, title: str, by: str, shading: Shading) -> Layer:
    dataset = result.dataset
    if key == "clusters":
        colours, names = cluster_colours(result), cluster_titles(result)
        layer = cluster_layer(dataset, clusters_of(result), colours, title, _reading(result), names)
        return replace(layer, ordered=are_bands(result))
    if key == "certainty":
        caption = (
            f"How sure the model is of each region's {cluster_noun(result)}. "
            "Light regions could go either way."
        )
        certainty = result.regions["certainty"].to_numpy()
        return share_layer(dataset, certainty, (0.5, 0.7, 0.9, 0.99), title, caption, shading)
    if key == "mean":
        y = dataset.y_name
        return variable_layer(dataset, y, title=label(result, y), shading=shading)
    if key in ("raw", "rate"):
        return rate_layer(result, key, title, shading)
    if key.startswith("left-"):
        return unexplained_layer(result, int(key.removeprefix("left-")), title, shading)
    if key.startswith("slope-"):
        return _slope_layer(result, int(key.removeprefix("slope-")), title, by, shading)
    values, caption = (_noise if key == "sigma2" else _level)(result, key, by)
    return value_layer(dataset, values, title, caption, shading=_tempered(shading, caption))


def shared_layer(result: View, region: Hashable) -> Layer:
    dataset = result.dataset
    name = dataset.names[position_of(result, region)]
    noun = cluster_noun(result)
    caption = f"How often each region falls in the same {noun} as {name}, which is starred."
    shares = result.shared_with(region).to_numpy()
    layer = share_layer(
        dataset, shares, (0.05, 0.25, 0.5, 0.75, 0.95), f"Shares a {noun} with {name}", caption
    )
    if dataset.shapes is None:
        return layer
    return replace(layer, marks=(Mark(int(dataset.shapes.index.get_loc(region)), "★"),))


def forecast_layer(
    result: View, forecast: pd.DataFrame, time: Hashable = None, shading: Shading = DEFAULT_SHADING
) -> Layer:
    """One time of a table from `result.forecast`: by default its last. All times share a scale."""
    dataset = result.dataset
    time = forecast["time"].iloc[-1] if time is None else time
    shown = rates.forecast_rates(result, forecast).assign(id=forecast["id"])
    rows = shown[forecast["time"] == time].drop_duplicates("id").set_index("id")
    values = rows.reindex(dataset.ids).to_numpy().T
    return value_layer(
        dataset,
        values[0],
        f"Forecast of {rates.response(result)}, {time}",
        "The expected value. Point at a region for its 95% interval.",
        scale=scale_for(shown["mean"].to_numpy(), shading),
        texts=list(map(interval, *values)),
        shading=shading,
    )


def _reading(result: View) -> str:
    if count_of(result) == 1:
        if result.pattern not in (None, "none"):
            return "All regions are shown as one cluster, though they differ."
        if result.in_doubt:
            return "All regions are shown as one cluster, since no difference is confirmed."
        return "One regression describes all regions."
    if are_bands(result):
        doubt = f" {unconfirmed(result)}" * (not result.differences)
        return f"Darker bands have a higher {band_scale(result)[1]}. {_NO_BORDERS}{doubt}"
    if what := what_differs(result):
        return f"The colours differ in {what}. Regions of one colour need not touch."
    return unconfirmed(result)


def _slope_layer(result: View, place: int, title: str, by: str, shading: Shading) -> Layer:
    dataset, column = result.dataset, result.coefficient_names[place]
    name = dataset.x_names[place - 1]
    table = result.clusters.loc[clusters_of(result)] if by == "cluster" else result.regions
    known = result.regions[column].notna().to_numpy()
    values = np.where(known, bounded(table, column), np.nan)
    y, x = label(result, dataset.y_name), label(result, name)
    meaning = f"The difference in {y} that goes with one more unit of {x}."
    if ratio := result.settings.outcome.ratio:
        values, meaning = rates.percent_change(result, name, values), f"From the {ratio.noun}."
    distinct, rows = np.unique(np.nan_to_num(values), axis=1, return_inverse=True)
    caption = f"{meaning} {_source(result, by)}{_doubt(result, column, by)}"
    texts = list(map(interval, *distinct))
    return value_layer(
        dataset,
        values[0],
        title,
        caption,
        texts=[texts[row] for row in rows.ravel()],
        shading=_tempered(shading, caption),
        not_clear=includes_zero(table, column) & known,
        gap_text=NOT_KNOWN_TEXT,
    )


def _level(result: View, key: str, by: str) -> tuple[np.ndarray, str]:
    column, what = result.coefficient_names[INTERCEPT], rates.response(result)
    if result.settings.region_effects:
        by, source = "region", f"Each region has its own, whatever its {cluster_noun(result)}."
    else:
        source = _source(result, by) + _doubt(result, column, by) * result.settings.cluster_levels
    if key == "level":
        by_cluster, by_region = result.levels["estimate"], result.region_levels
        meaning = f"The expected {what} with every covariate at its overall mean."
    else:
        by_cluster, by_region = result.clusters[column], result.regions[column]
        meaning = f"The expected {what} when every covariate is 0."
        if not result.dataset.regressors.size:
            meaning = f"The level of {what}."
        elif not zero_is_typical(result):
            meaning += " That is far outside the data."
    values = by_cluster.loc[clusters_of(result)] if by == "cluster" else by_region
    return rates.as_level(result, values), f"{meaning} {source}"


def _noise(result: View, key: str, by: str) -> tuple[np.ndarray, str]:
    family = result.settings.outcome
    meaning = worded(result, family.dispersion_meaning)
    if result.settings.noise == "region" and family.has_errors:
        return result.region_sigma2.to_numpy(), f"{meaning} Each region has its own."
    by_cluster = result.clusters[key].loc[clusters_of(result)]
    values = by_cluster if by == "cluster" else result.region_sigma2
    return values.to_numpy(), f"{meaning} {_source(result, by)}{_doubt(result, 'noise', by)}"


def _source(result: View, by: str) -> str:
    if by == "cluster":
        return f"Every region shows its {cluster_noun(result)}'s value."
    if result.settings.spread:
        return "Each region's own estimate, which borrows strength from the others."
    return "Each region's own estimate, which blends the clusters it may belong to."


def _doubt(result: View, quantity: str, by: str) -> str:
    if by == "region" and result.settings.spread:  # these do not depend on the clusters on show
        return f" {unconfirmed(result)}" * (not result.check["holds"].get(quantity, False))
    varies = by == "region" or count_of(result) > 1
    return f" {unconfirmed(result)}" * (varies and quantity not in result.differences)


def _tempered(shading: Shading, caption: str) -> Shading:
    """What is not confirmed is kept out of the strong colours."""
    return replace(shading, reach=PALE) if UNCONFIRMED in caption else shading
