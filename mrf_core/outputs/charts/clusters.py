"""How the clusters differ."""

import numpy as np

from mrf_core.model.arrays import Floats
from mrf_core.model.layout import INTERCEPT
from mrf_core.outputs.charts.observations import clouds, lines_over_time
from mrf_core.outputs.charts.style import (
    Chart,
    Spec,
    add_panels,
    axis_of,
    error_bars,
    new_layout,
    rule,
    scatter,
    short_title,
    time_axis,
)
from mrf_core.outputs.maps.stable_colours import cluster_colours
from mrf_core.outputs.text import rates
from mrf_core.outputs.text.names import cluster_titles
from mrf_core.outputs.text.numbers import interval
from mrf_core.outputs.text.paths import paths_of
from mrf_core.outputs.text.tables import cluster_estimates
from mrf_core.outputs.text.vocabulary import (
    bounded,
    cluster_noun,
    clusters_of,
    label,
    slope_columns,
    what_differs,
)
from mrf_core.posterior.view import View

_MOST_CLUSTERS = 40
_PANELS_ACROSS = 3
_CROWDED = 5
_POINTS_ON_A_CURVE = 30


def fitted_paths(result: View, height: int = 380) -> Chart | None:
    """The main figure of a run whose clusters share a path."""
    if not result.settings.paths:
        return None
    paths = paths_of(result)
    layout = new_layout("", paths.unit, height)
    traces, cut = lines_over_time(result, layout, paths.values)
    doubt = " No difference was confirmed." * (len(traces) > 1 and "path" not in result.differences)
    return Chart(paths.title, traces, layout, paths.caption + doubt + cut)


def cluster_paths(result: View) -> Chart:
    dataset, what = result.dataset, rates.response(result)
    means = rates.mean_response(result, dataset.y, clusters_of(result) - 1, by_time=True)
    layout = new_layout("", what, height=380)
    traces, cut = lines_over_time(result, layout, means)
    weighted = "weighted " * (dataset.weights is not None)
    noun = cluster_noun(result)
    caption = f"Each line is the {weighted}mean of the data over a {noun}'s regions."
    if np.isnan(dataset.y).any():
        caption += " It can jump where regions enter or leave the data."
    return Chart(f"{what} over time, by {noun}", traces, layout, caption + cut)


def cluster_intervals(result: View) -> Chart:
    estimates = cluster_estimates(result)
    intercept, slopes = result.coefficient_names[INTERCEPT], slope_columns(result).values()
    if not estimates:  # paths with no covariates have no coefficient
        levels = result.levels[["estimate", "low", "high"]].T
        estimates = {intercept: ("Mean level", rates.as_level(result, levels))}
    titles = {k: title for k, title in cluster_titles(result).items() if k <= _MOST_CLUSTERS}
    rows, colours = np.array(list(titles)) - 1, cluster_colours(result)
    across = min(len(estimates), _PANELS_ACROSS)
    height = (90 + (30 if len(rows) <= 10 else 18) * len(rows)) * -(-len(estimates) // across)
    layout, traces = new_layout(height=height), []
    layout["showlegend"] = False
    panels = add_panels(layout, [title for title, _ in estimates.values()], across, 70)
    for place, (panel, column) in enumerate(zip(panels, estimates, strict=True)):
        values = estimates[column][1][:, rows]
        traces.append(
            scatter(
                values[0],
                np.arange(len(rows)),
                "markers",
                marker={"color": [colours[cluster] for cluster in titles], "size": 11},
                error_x=error_bars(*values),
                text=list(map(interval, *values)),
                hovertemplate="%{text}<extra></extra>",
                **panel,
            )
        )
        axis_of(layout, panel["yaxis"]).update(
            range=[len(rows) - 0.5, -0.5],
            tickvals=np.arange(len(rows)),
            ticktext=[short_title(title, 36) for title in titles.values()],
            showticklabels=place % across == 0,
        )
        no_effect = float(rates.as_slope(result, 0)) if column in slopes else 0
        if column != intercept or values.min() < 0 < values.max():
            layout["shapes"].append(rule(panel["xaxis"], no_effect, "dot"))
    caption, noun = "Dots are estimates and bars are 95% intervals.", cluster_noun(result)
    if any(np.isnan(values[0]).any() for _, values in estimates.values()):
        caption += " A missing dot is a slope that is not known."
    if len(colours) > 1:
        what = what_differs(result)
        caption += f" The {noun}s differ in {what}." if what else " No difference was confirmed."
    if len(rows) < len(colours):
        caption += f" The {len(rows)} largest clusters are shown."
    return Chart(f"Coefficients by {noun}", traces, layout, caption)


def cluster_lines(result: View, x_name: str | None = None) -> Chart:
    """y against one covariate, or against time if there is none."""
    dataset, rows, what = result.dataset, clusters_of(result) - 1, rates.response(result)
    if not dataset.x_names:
        return _over_time(result)
    x_name = dataset.x_names[0] if x_name is None else x_name
    x, title = dataset.variable(x_name), label(result, x_name)
    slopes = bounded(result.clusters, slope_columns(result)[x_name])[0]
    # Hold all else at its cluster's mean, so that each cloud lies on its line.
    fitted, y = (rates.as_rate(result, values) for values in (result.fitted, dataset.y))
    rest = rates.as_predictor(result, fitted) - np.nan_to_num(slopes)[rows, None] * x
    typical = np.bincount(rows, np.nansum(rest, 1)) / np.bincount(rows, np.isfinite(rest).sum(1))
    shift = typical[rows, None] - rest
    layout = new_layout(title, what, height=420)
    traces, thinned = clouds(result, layout, x, rates.moved(result, y, shift))
    for cluster in cluster_titles(result):
        seen = x[rows == cluster - 1]
        along = np.linspace(np.nanmin(seen), np.nanmax(seen), _POINTS_ON_A_CURVE)
        line = rates.as_level(result, typical[cluster - 1] + slopes[cluster - 1] * along)
        traces.append(_line(result, cluster, along, line))
    noun = cluster_noun(result)
    caption = f"Each dot is one region at one time, and each line is a {noun}'s regression."
    if np.isnan(slopes).any():
        caption += " A slope that is not known has no line."
    if np.nanmax(np.abs(shift)) > 1e-6 * np.nanmax(np.abs(rest)):
        caption += f" The dots are adjusted to hold the model's other terms at the {noun}'s means."
    if len(slopes) > _CROWDED:
        caption += " Double-click a cluster in the key to see it alone."
    return Chart(f"{what} against {title}", traces, layout, caption + thinned)


def _over_time(result: View) -> Chart:
    dataset, what = result.dataset, rates.response(result)
    layout = new_layout("", what, height=420)
    layout["xaxis"] |= time_axis(dataset)
    times = np.broadcast_to(dataset.times, dataset.y.shape)
    traces, thinned = clouds(result, layout, times, rates.as_rate(result, dataset.y))
    traces = [trace | {"hovertemplate": "%{text}<br>%{y:,.5~g}"} for trace in traces]
    fits = rates.mean_response(result, result.fitted, clusters_of(result) - 1, by_time=True)
    traces += [_line(result, k, dataset.times, fits[k - 1]) for k in cluster_titles(result)]
    caption = "Each dot is one region at one time, and each line is a cluster's mean fit."
    return Chart(f"{what} over time", traces, layout, caption + thinned)


def _line(result: View, cluster: int, x: Floats, y: Floats) -> Spec:
    line = {"color": cluster_colours(result)[cluster], "width": 3}
    return scatter(
        x, y, "lines", line=line, legendgroup=str(cluster), showlegend=False, hoverinfo="skip"
    )
