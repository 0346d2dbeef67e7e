"""A cloud of observations, thinned to what a browser draws quickly."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import plotly.graph_objects as go
from numpy.typing import NDArray

from mrf_core.outputs.charts.style import cluster_legend, plotly_text
from mrf_core.outputs.maps.result_layers import cluster_colours
from mrf_core.outputs.text.vocabulary import clusters_of

if TYPE_CHECKING:
    from mrf_core.posterior.view import View

MOST_POINTS = 3000
_FEWEST_FOR_A_CLUSTER = 20


def add_observations(
    figure: go.Figure, result: View, x: NDArray[np.float64], y: NDArray[np.float64]
) -> str:
    """Draw region-by-time arrays in the clusters' colours. Returns a sentence if it thinned."""
    dataset, clusters, colours = result.dataset, clusters_of(result), cluster_colours(result)
    known = np.isfinite(y)
    total, shown = int(known.sum()), 0
    generator = np.random.default_rng(0)
    for cluster, colour in colours.items():
        members = np.flatnonzero(clusters == cluster)
        cells = np.argwhere(known[members])
        quota = max(len(cells) * MOST_POINTS // total, _FEWEST_FOR_A_CLUSTER)
        if quota < len(cells):
            cells = cells[generator.choice(len(cells), quota, replace=False)]
        rows, times = members[cells[:, 0]], cells[:, 1]
        shown += len(rows)
        figure.add_scatter(
            x=x[rows, times],
            y=y[rows, times],
            text=[
                plotly_text(f"{dataset.names[row]}, {dataset.time_labels[time]}")
                for row, time in zip(rows, times, strict=True)
            ],
            name=f"Cluster {cluster}",
            legendgroup=str(cluster),
            mode="markers",
            marker={"color": colour, "size": 5, "opacity": 0.55},
            hovertemplate="%{text}<br>%{x:,.5~g}, %{y:,.5~g}",
        )
    cluster_legend(figure, len(colours))
    figure.update_layout(legend_tracegroupgap=0)
    return f" A random {shown:,} of the {total:,} observations are drawn." if shown < total else ""
