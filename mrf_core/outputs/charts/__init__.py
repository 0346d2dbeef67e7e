"""The charts of a fit, as plotly figures that suit a light or a dark page."""

from mrf_core.outputs.charts.borders import distance_chart, step_chart
from mrf_core.outputs.charts.clusters import (
    cluster_intervals,
    cluster_lines,
    cluster_paths,
    fitted_paths,
)
from mrf_core.outputs.charts.errors import residuals, residuals_over_time
from mrf_core.outputs.charts.events import event_chart
from mrf_core.outputs.charts.held_out import check_chart, kept_curve
from mrf_core.outputs.charts.ranks import ranked_regions
from mrf_core.outputs.charts.sampling import cluster_count, coclustering, traces
from mrf_core.outputs.charts.smoothing import smoothing_curve
from mrf_core.outputs.charts.style import Chart

__all__ = [
    "Chart",
    "check_chart",
    "cluster_count",
    "cluster_intervals",
    "cluster_lines",
    "cluster_paths",
    "coclustering",
    "distance_chart",
    "event_chart",
    "fitted_paths",
    "kept_curve",
    "ranked_regions",
    "residuals",
    "residuals_over_time",
    "smoothing_curve",
    "step_chart",
    "traces",
]
