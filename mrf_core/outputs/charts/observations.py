"""What is drawn in the clusters' colours: clouds of observations, and lines over time."""

import numpy as np

from mrf_core.model.arrays import Floats
from mrf_core.outputs.charts.style import (
    Spec,
    cluster_legend,
    plotly_text,
    scatter,
    short_title,
    time_axis,
)
from mrf_core.outputs.maps.stable_colours import cluster_colours
from mrf_core.outputs.text.names import cluster_titles
from mrf_core.outputs.text.paths import MOST_LINES
from mrf_core.outputs.text.vocabulary import clusters_of
from mrf_core.posterior.view import View

MOST_POINTS = 3000
_FEWEST_FOR_A_CLUSTER = 20
_MOST_DOTTED_TIMES = 40


def clouds(result: View, layout: Spec, x: Floats, y: Floats) -> tuple[list[Spec], str]:
    """Region-by-time arrays, thinned to what a browser draws quickly, and a sentence if so."""
    dataset, clusters, colours = result.dataset, clusters_of(result), cluster_colours(result)
    known = np.isfinite(y)
    total, shown, traces = int(known.sum()), 0, []
    generator = np.random.default_rng(0)
    for cluster, title in cluster_titles(result).items():
        members = np.flatnonzero(clusters == cluster)
        cells = np.argwhere(known[members])
        quota = max(len(cells) * MOST_POINTS // total, _FEWEST_FOR_A_CLUSTER)
        if quota < len(cells):
            cells = cells[generator.choice(len(cells), quota, replace=False)]
        rows, times = members[cells[:, 0]], cells[:, 1]
        shown += len(rows)
        traces.append(
            scatter(
                x[rows, times],
                y[rows, times],
                "markers",
                text=[
                    plotly_text(f"{dataset.names[row]}, {dataset.time_labels[time]}")
                    for row, time in zip(rows, times, strict=True)
                ],
                name=short_title(title),
                legendgroup=str(cluster),
                marker={"color": colours[cluster], "size": 5, "opacity": 0.55},
                hovertemplate="%{text}<br>%{x:,.5~g}, %{y:,.5~g}",
            )
        )
    cluster_legend(layout, len(colours))
    thinned = f" A random {shown:,} of the {total:,} observations are drawn."
    return traces, thinned * (shown < total)


def lines_over_time(result: View, layout: Spec, values: Floats) -> tuple[list[Spec], str]:
    """A cluster-by-time array, and a sentence if some clusters were left out."""
    dataset, colours = result.dataset, cluster_colours(result)
    labels = [plotly_text(label) for label in dataset.time_labels]
    traces = [
        scatter(
            dataset.times,
            values[cluster - 1],
            "lines+markers" if len(labels) <= _MOST_DOTTED_TIMES else "lines",
            text=labels,
            name=short_title(title),
            line={"color": colours[cluster], "width": 2},
            marker={"size": 4},
            hovertemplate="%{text}: %{y:,.4~g}",
        )
        for cluster, title in cluster_titles(result).items()
        if cluster <= MOST_LINES
    ]
    layout["xaxis"] |= time_axis(dataset)
    cluster_legend(layout, len(traces))
    return traces, f" The {len(traces)} largest clusters are shown." * (len(traces) < len(colours))
