"""Tables for people to read. The exports hold the same values unrounded."""

import numpy as np
import pandas as pd

from mrf_core.inputs.variables.terms import read_bin
from mrf_core.model.arrays import Floats
from mrf_core.model.layout import INTERCEPT
from mrf_core.outputs.text.names import cluster_titles
from mrf_core.outputs.text.numbers import interval, number
from mrf_core.outputs.text.paths import paths_of
from mrf_core.outputs.text.rates import (
    as_level,
    as_points,
    as_slope,
    points_unit,
    raw,
    response,
    smoothed,
)
from mrf_core.outputs.text.vocabulary import (
    BASELINES,
    bounded,
    checked,
    cluster_noun,
    clusters_of,
    count_of,
    cut_off_note,
    error_titles,
    held_out,
    label,
    level_title,
    measure_of,
    regressor_columns,
    shows_intercept,
    slope_columns,
    slope_title,
    term_titles,
    zero_is_typical,
)
from mrf_core.posterior.view import View

_BOUNDS = ["estimate", "low", "high"]
_TIMES_OF_A_PATH = 4


def cluster_levels(result: View) -> Floats:
    """(3, clusters), as shown: at covariates of 0, or at typical ones if 0 is far from the data."""
    intercepts = bounded(result.clusters, result.coefficient_names[INTERCEPT])
    return as_level(result, intercepts if zero_is_typical(result) else result.levels[_BOUNDS].T)


def cluster_estimates(result: View) -> dict[str, tuple[str, Floats]]:
    """By coefficient that clusters have: its title, and (estimate, low, high) by cluster."""
    clusters, rows = result.clusters, {}
    if result.settings.cluster_levels:
        title = level_title(result, not zero_is_typical(result))
        rows[result.coefficient_names[INTERCEPT]] = title, cluster_levels(result)
    for name, column in slope_columns(result).items():
        rows[column] = slope_title(result, name), as_slope(result, bounded(clusters, column))
        if unit := points_unit(result):
            points = as_points(result, bounded(clusters, column), clusters_of(result) - 1)
            rows[f"{column} ({unit})"] = f"{unit.capitalize()} for {label(result, name)}", points
    return rows


def path_estimates(result: View) -> dict[str, tuple[str, Floats]]:
    """Like `cluster_estimates`: the paths at a few times, and their change. They have no bounds."""
    if not result.settings.paths:
        return {}
    paths, labels = paths_of(result), result.dataset.time_labels
    times = np.linspace(0, len(labels) - 1, _TIMES_OF_A_PATH).round().astype(int)
    rows = {f"path {at}": (f"Path in {labels[at]}", paths.values[:, at]) for at in times}
    change = f"{'% change' if paths.sign else 'Change'}, {paths.first} to {paths.last}"
    rows["path change"] = change, paths.changes
    unknown = np.full((2, len(paths.changes)), np.nan)
    return {key: (title, np.vstack([values, unknown])) for key, (title, values) in rows.items()}


def region_estimates(result: View) -> dict[str, Floats]:
    """By title: each region's own value, as people read it, and its bounds if it has any."""
    regions, columns = result.regions, {}
    if result.settings.outcome.smoothed:
        columns[f"Raw {response(result)}"] = raw(result)[None]
        columns[f"Smoothed {response(result)}"] = smoothed(result)
        columns["Probability above the whole map's"] = result.rates["above"].to_numpy()[None]
    has_levels = result.settings.cluster_levels or result.settings.region_effects
    if has_levels and shows_intercept(result):
        intercepts = bounded(regions, result.coefficient_names[INTERCEPT])
        columns[level_title(result, False)] = as_level(result, intercepts)
    for name, column in slope_columns(result).items():
        columns[slope_title(result, name)] = as_slope(result, bounded(regions, column))
    return columns


def region_table(result: View) -> pd.DataFrame:
    """By id, with numbers as numbers so that they sort."""
    regions = result.regions
    columns = {
        "Name": result.dataset.names,
        cluster_noun(result).title(): regions["cluster"].map(cluster_titles(result)),
        "Certainty": regions["certainty"],
    }
    for title, values in region_estimates(result).items():
        columns |= dict(zip((title, f"{title}, low", f"{title}, high"), values, strict=False))
    return pd.DataFrame(columns, regions.index)


def region_table_caption(result: View) -> str:
    caption = f"{_units(result)}: each region's own, with the ends of its 95% interval."
    unknown = result.regions[list(slope_columns(result).values())].isna().any(axis=None)
    blank = ["A slope with no value is not known: that region's covariate never changes."]
    return " ".join([caption, *_level_note(result), *blank * bool(unknown)])


def cluster_table(result: View, errors: bool = True) -> pd.DataFrame:
    """By cluster: its size, and each parameter as text with its 95% interval."""
    clusters, titles = result.clusters, cluster_titles(result)
    estimates = [*path_estimates(result).values(), *cluster_estimates(result).values()]
    if errors:
        estimates += [(text, bounded(clusters, key)) for key, text in error_titles(result).items()]
    columns = {title: list(map(interval, *values)) for title, values in estimates}
    table = pd.DataFrame({"Regions": clusters["size"], **columns}, index=clusters.index)
    return table.loc[list(titles)].rename(index=titles).rename_axis(cluster_noun(result).title())


def cluster_table_caption(result: View, errors: bool = True) -> str:
    caption = " ".join([f"{_units(result)}, with 95% intervals in brackets.", *unit_notes(result)])
    if not errors or "alpha" not in error_titles(result):
        return caption
    return (
        f"{caption} Errors have a smooth part with variance σ² and a noisy part α times as large; "
        "the larger ℓ is, the longer the smooth part persists."
    )


def unit_notes(result: View) -> list[str]:
    """On those of `cluster_estimates` that are not in the data's own units."""
    notes = _level_note(result) * result.settings.cluster_levels
    if result.settings.spread and count_of(result) > 1:
        notes.append(f"A {cluster_noun(result)}'s estimate is the mean over its regions.")
    if result.clusters[list(slope_columns(result).values())].isna().any(axis=None):
        notes.append(f"A dash is a slope that the {cluster_noun(result)}'s data cannot give.")
    if result.settings.paths:
        unit = paths_of(result).unit
        unit = f"the {unit[0].lower()}{unit[1:]}" if result.settings.region_effects else unit
        notes.append(f"A path is {unit}, and has no interval.")
    if result.dataset.x_names and (unit := points_unit(result)):
        notes.append(
            f"{unit.capitalize()} are for one more unit, from the {cluster_noun(result)}'s mean."
        )
    return notes


def _level_note(result: View) -> list[str]:
    note = f"{measure_of(result).noun.capitalize()}s are {response(result)}."
    return [note] * (response(result) != label(result, result.dataset.y_name))


def check_titles(result: View) -> dict[str, str]:
    """By row of `result.check`."""
    titles = term_titles(result)
    return {key: titles[key] for key in checked(result).index}


def check_table(result: View) -> pd.DataFrame:
    check = checked(result)
    columns = {
        "Share that comes back": list(map(interval, *bounded(check, "carry"))),
        "Holds": ["Yes" if holds else "No" for holds in check["holds"]],
    }
    return pd.DataFrame(columns, pd.Index(check_titles(result).values(), name="Differences in"))


def check_table_caption(result: View) -> str:
    if checked(result).empty:
        return "Nothing was checked on held-out data, so no difference is confirmed."
    return (
        f"How much of the fitted differences between regions comes back in {held_out(result)}: "
        "1 is all and 0 is none. A difference holds if its 95% interval is above 0. "
        + cut_off_note(result)
    ).rstrip()


def baseline_estimates(result: View) -> dict[str, Floats]:
    """By covariate and control: (estimate, low, high) for each row of `result.baselines`."""
    baselines = result.baselines
    return {
        name: as_slope(result, bounded(baselines, column))
        for name, column in regressor_columns(result).items()
    }


def baseline_table(result: View) -> pd.DataFrame:
    columns = {
        slope_title(result, name): list(map(interval, *values))
        for name, values in baseline_estimates(result).items()
        if not read_bin(name)
    }
    titles = [BASELINES[row] for row in result.baselines.index]
    return pd.DataFrame(columns, pd.Index(titles, name="Regression"))


def baseline_table_caption(result: View) -> str:
    caption = (
        "One slope for all regions, with robust 95% intervals in brackets. Mean group averages the "
        "regions' own regressions, and CCE adds every variable's mean over the regions to each."
    )
    if any(np.isnan(values).any() for values in baseline_estimates(result).values()):
        caption += " A dash means that the regression cannot estimate it."
    return caption


def common_estimates(result: View) -> dict[str, Floats]:
    """By control: estimate, low and high."""
    return {name: as_slope(result, row[_BOUNDS]) for name, row in result.common.iterrows()}


def common_table(result: View) -> pd.DataFrame:
    """An event's effects have a table of their own."""
    controls = {x: row for x, row in common_estimates(result).items() if not read_bin(x)}
    rows = {slope_title(result, x): interval(*row) for x, row in controls.items()}
    return pd.DataFrame({"All regions": rows.values()}, pd.Index(rows, name="Control"))


def common_table_caption(result: View) -> str:
    return f"{_units(result)} that all regions share, with 95% intervals in brackets."


def diagnostics_table(result: View) -> pd.DataFrame:
    table = result.diagnostics.table
    columns = {
        "R-hat": [number(value, 4) for value in table["rhat"]],
        "Effective draws": [number(value, 1) for value in table["ess"]],
    }
    return pd.DataFrame(columns, index=table.index.rename("Quantity"))


def _units(result: View) -> str:
    ratio = result.settings.outcome.ratio
    if ratio is None:
        return "Estimates in the data's units"
    if not result.dataset.x_names and not result.dataset.controls:
        return "Estimates"
    return f"{ratio.noun.capitalize()}s for one more unit"
