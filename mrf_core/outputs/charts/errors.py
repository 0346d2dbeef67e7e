"""What the clusters' regressions leave unexplained."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mrf_core.outputs.charts.observations import add_observations
from mrf_core.outputs.charts.style import (
    Chart,
    cluster_legend,
    new_figure,
    plotly_text,
    time_axis,
    zero_line,
)
from mrf_core.outputs.maps.result_layers import cluster_colours
from mrf_core.outputs.text.vocabulary import clusters_of

if TYPE_CHECKING:
    from mrf_core.posterior.view import View

_MOST_LINES = 12


def residuals(result: View) -> Chart:
    fitted = result.fitted.to_numpy()
    figure = new_figure(f"Fitted {result.dataset.y_name}", "Residual")
    thinned = add_observations(figure, result, fitted, result.dataset.y - fitted)
    zero_line(figure)
    caption = (
        "Each cluster should be an even cloud about zero. "
        "A curve or a funnel suggests a transform, such as the logarithm."
    )
    return Chart("Residuals", figure, caption + thinned)


def residuals_over_time(result: View) -> Chart:
    dataset, colours = result.dataset, cluster_colours(result)
    left = pd.DataFrame(dataset.y - result.fitted.to_numpy())
    means = left.groupby(clusters_of(result)).mean().head(_MOST_LINES)
    figure = new_figure("", "Mean residual").update_xaxes(time_axis(dataset))
    labels = [plotly_text(label) for label in dataset.time_labels]
    for cluster, series in means.iterrows():
        figure.add_scatter(
            x=dataset.times,
            y=np.asarray(series),
            text=labels,
            name=f"Cluster {cluster}",
            mode="lines+markers",
            line={"color": colours[cluster], "width": 1.5},
            marker_size=4,
            hovertemplate="%{text}: %{y:,.3~g}",
        )
    zero_line(figure)
    cluster_legend(figure, len(means))
    caption = (
        "The average residual of each cluster. Lines that swing together show a trend or shock "
        "that the model lacks, which makes its intervals too narrow."
    )
    if len(means) < len(colours):
        caption += f" The {len(means)} largest clusters are shown."
    return Chart("Residuals over time", figure, caption)
