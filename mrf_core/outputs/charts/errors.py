"""What the clusters' regressions leave unexplained."""

import numpy as np
import pandas as pd

from mrf_core.model.arrays import Floats
from mrf_core.outputs.charts.observations import clouds, lines_over_time
from mrf_core.outputs.charts.style import Chart, new_layout, rule
from mrf_core.outputs.text.rates import denominators
from mrf_core.outputs.text.vocabulary import clusters_of, label
from mrf_core.posterior.view import View


def residuals(result: View) -> Chart:
    layout = new_layout(f"Fitted {label(result, result.dataset.y_name)}", "Residual")
    layout["shapes"].append(rule("y", 0))
    traces, thinned = clouds(result, layout, result.fitted.to_numpy(), _residuals(result))
    caption = (
        "Each cluster should be an even cloud about zero. "
        "A curve or a funnel suggests a transform, such as the logarithm."
    )
    if result.settings.outcome.counted:
        layout["xaxis"]["type"] = "log"
        caption = (
            "Residuals are in standard deviations of the count, so most should lie within ±2. "
            "Small counts form stripes, which is no fault."
        )
    return Chart("Residuals", traces, layout, caption + thinned)


def residuals_over_time(result: View) -> Chart:
    means = pd.DataFrame(_residuals(result)).groupby(clusters_of(result)).mean().to_numpy()
    layout = new_layout("", "Mean residual")
    layout["shapes"].append(rule("y", 0))
    traces, cut = lines_over_time(result, layout, means)
    caption = "The average residual of each cluster. " + (
        "The time effects take up what all share, so long swings are a cluster's own."
        if result.settings.time_effects
        else "Lines that swing together show a trend or shock that time effects would take up."
    )
    return Chart("Residuals over time", traces, layout, caption + cut)


def _residuals(result: View) -> Floats:
    fitted = result.fitted.to_numpy()
    left = result.dataset.y - fitted
    if (scatter := result.settings.outcome.scatter) is None:
        return left
    dispersion = result.clusters["sigma2"].to_numpy()[clusters_of(result) - 1, None]
    return left / np.sqrt(scatter.variance(fitted, dispersion, denominators(result)))
