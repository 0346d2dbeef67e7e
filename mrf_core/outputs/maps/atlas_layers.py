"""The maps of an atlas: raw and smoothed rates, and the probability of exceeding a threshold."""

from dataclasses import replace

import numpy as np

from mrf_core.errors import bad_value
from mrf_core.model.layout import INTERCEPT
from mrf_core.outputs.maps.borders import with_borders
from mrf_core.outputs.maps.layers import NOT_KNOWN_TEXT, Layer, share_layer, value_layer
from mrf_core.outputs.maps.scales import DEFAULT_SHADING, Shading, scale_for
from mrf_core.outputs.text import rates
from mrf_core.outputs.text.numbers import interval, number, round_number
from mrf_core.outputs.text.vocabulary import (
    level_title,
    measure_of,
    slope_columns,
    slope_title,
    unconfirmed,
)
from mrf_core.posterior.view import View

EXCEEDS, EXCEEDS_TITLE = "exceeds", "Exceedance probability"
ATLAS = (EXCEEDS, "raw", "rate")  # the last two maps of a figure always share a row


def rate_layer(result: View, key: str, title: str, shading: Shading) -> Layer:
    """Raw and smoothed rates share the scale of the smoothed, whose outer classes are open."""
    values, smoothed = rates.raw(result), rates.smoothed(result)
    caption, texts = "As counted, in the colours of the smoothed map.", None
    if key == "rate":
        values, texts = smoothed[0], list(map(interval, *smoothed))
        caption = "Regions with few events borrow from the others. Those with many stay as counted."
    scale = scale_for(smoothed[0], replace(shading, listed=False))
    return value_layer(result.dataset, values, title, caption, scale=scale, texts=texts)


def exceedance_layer(
    result: View,
    threshold: float | None = None,
    coefficient: str | None = None,
    shading: Shading = DEFAULT_SHADING,
) -> Layer:
    """`threshold` is in the units on show, such as a rate per 100,000 or a rate ratio."""
    is_slope, ratio = coefficient is not None, result.settings.outcome.ratio
    if coefficient is not None and coefficient not in result.dataset.x_names:
        names = ", ".join(result.dataset.x_names) or "this fit has none"
        raise bad_value("coefficient", repr(coefficient), f"Leave it out, or name an x: {names}.")
    if threshold is not None and ratio and threshold <= 0:
        raise bad_value("threshold", repr(threshold), "A rate, share or ratio must be above 0.")
    shown = usual_threshold(result, coefficient) if threshold is None else threshold
    value = (np.log(shown) if ratio else shown) if is_slope else shown / rates.base(result)
    subject = f"{measure_of(result).noun.capitalize()} of {rates.response(result)}"
    subject = subject if ratio else level_title(result, True)
    subject = slope_title(result, coefficient) if coefficient else subject
    limit = round_number(shown)
    if threshold is None and not is_slope:
        limit = f"the whole map's {number(shown)}"
    column = slope_columns(result).get(coefficient or "", result.coefficient_names[INTERCEPT])
    is_checked = is_slope or (result.settings.cluster_levels and not ratio)
    doubt = unconfirmed(result) * bool(is_checked and not result.check["holds"].get(column))
    layer = share_layer(
        result.dataset,
        result.exceeds(float(value), coefficient).to_numpy(),
        (0.05, 0.2, 0.8, 0.95),
        f"{subject}: probability above {limit}",
        f"Dark regions are very likely above it, and light ones below. {doubt}".strip(),
        shading,
        NOT_KNOWN_TEXT,
    )
    key = f"slope-{result.coefficient_names.index(column)}" if is_slope else "level"
    return with_borders(replace(layer, caveat=doubt), result, key)


def usual_threshold(result: View, coefficient: str | None) -> float:
    """The whole map's rate or level, or for a slope no effect."""
    return rates.overall(result) if coefficient is None else float(rates.as_slope(result, 0))
